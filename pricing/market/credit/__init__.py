"""Ratings, spread curves and the samples that they are calibrated on."""
