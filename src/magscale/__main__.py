"""`python -m magscale` runs the command."""

import sys

from magscale.cli import main

if __name__ == "__main__":
    sys.exit(main())
