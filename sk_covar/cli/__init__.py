"""The ``sk-covar`` command."""

from sk_covar.cli._main import main

__all__ = ["main"]
