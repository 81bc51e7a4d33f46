"""Atas: issuing, rendering, attesting and exporting them."""
