"""`python -m epilib` is the `epilib` command."""

import sys

from epilib._cli import main

if __name__ == "__main__":
    sys.exit(main())
