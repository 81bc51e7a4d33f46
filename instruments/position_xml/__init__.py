"""ANBIMA's position file, layout 4.01."""
