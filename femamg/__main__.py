"""`python -m femamg` is the `femamg` command."""

import sys

from femamg.cli.main import main

sys.exit(main())
