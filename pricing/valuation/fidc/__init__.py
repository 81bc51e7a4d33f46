"""FIDCs: receivables and their provisions, series, and the recoveries of a FIDC-NP."""
