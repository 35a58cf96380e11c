"""``python -m sk_covar`` runs the command line."""

import sys

from sk_covar.cli import main

if __name__ == "__main__":
    sys.exit(main())
