"""Reading returns from the price and return files that people download."""

from sk_covar.io._read import read_returns

__all__ = ["read_returns"]
