#!/usr/bin/env python
"""The same as the `cardsys` command."""

from cardsys.site.cli import main

if __name__ == "__main__":
    main()
