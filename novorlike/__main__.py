"""`python -m novorlike` is the `novorlike` command."""

import sys

from novorlike.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
