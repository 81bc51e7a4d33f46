"""ANBIMA's position file. Its records have the names of layout 4.01, and `iso` translates 5.0."""
