"""`python -m magscale` runs the command."""

import sys

from magscale.command import main

if __name__ == "__main__":
    sys.exit(main())
