"""Real returns from other packages' data, and simulators with their true risk paths."""

from sk_covar.datasets._loaders import load_indices, load_us_stocks
from sk_covar.datasets._simulators import Simulation, make_eccc_garch, make_garch

__all__ = ["Simulation", "load_indices", "load_us_stocks", "make_eccc_garch", "make_garch"]
