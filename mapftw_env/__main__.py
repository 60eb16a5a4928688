"""`python -m mapftw_env` is the `mapftw` command."""

import sys

from mapftw_env._cli import main

if __name__ == "__main__":
    sys.exit(main())
