"""`python -m experiments` is the `bnb` command."""

import sys

from experiments.cli import main

sys.exit(main())
