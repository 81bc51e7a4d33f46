#!/usr/bin/env python
"""The `mam` command, for a checkout."""

from mam.cli import main

if __name__ == "__main__":
    main()
