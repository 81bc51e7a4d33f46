"""The evidence pack: the records of a period, in a zip that can be checked without MaM."""
