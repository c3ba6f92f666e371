"""`python -m sampled_regulator` is the `sampled-regulator` command."""

import sys

from sampled_regulator.cli.main import main

sys.exit(main())
