"""Walk-forward splitting, backtesting and choosing a model."""

from sk_covar.model_selection._backtest import backtest
from sk_covar.model_selection._refit import lexicographic_refit
from sk_covar.model_selection._result import BacktestResult, Failure
from sk_covar.model_selection._walk_forward import WalkForward

__all__ = ["BacktestResult", "Failure", "WalkForward", "backtest", "lexicographic_refit"]
