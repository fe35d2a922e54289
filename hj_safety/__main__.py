"""`python -m hj_safety` is the `hj-safety` command."""

import sys

from hj_safety.cli import main

sys.exit(main())
