"""Pages of the fixes that ANBIMA's figures suggest."""
