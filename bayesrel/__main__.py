"""Runs the command as `python -m bayesrel`."""

import sys

from bayesrel.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
