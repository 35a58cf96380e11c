"""Walk-forward splitting, backtesting and choosing a model."""

from sk_covar._evidence.record import Failure
from sk_covar.model_selection._backtest import backtest
from sk_covar.model_selection._evaluate import evaluate
from sk_covar.model_selection._refit import lexicographic_refit
from sk_covar.model_selection._result import BacktestResult
from sk_covar.model_selection._walk_forward import WalkForward

__all__ = [
    "BacktestResult",
    "Failure",
    "WalkForward",
    "backtest",
    "evaluate",
    "lexicographic_refit",
]
