"""The pricing manual, generated from the methodology."""
