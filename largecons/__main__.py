"""`python -m largecons` is the command line."""

import sys

from largecons.cli import main

if __name__ == "__main__":
    sys.exit(main())
