"""Walk-forward splitting, backtesting and choosing a model."""

from sk_covar.model_selection._backtest import backtest
from sk_covar.model_selection._evaluate import evaluate
from sk_covar.model_selection._refit import lexicographic_refit
from sk_covar.model_selection._result import BacktestResult, Failure
from sk_covar.model_selection._walk_forward import WalkForward

# isort: split
# For the other packages only; what is public is in __all__.
from sk_covar.model_selection._evaluation import further_last as further_last
from sk_covar.model_selection._evaluation import on_shared_rows as on_shared_rows
from sk_covar.model_selection._result import is_external as is_external
from sk_covar.model_selection._result import outcomes_of as outcomes_of

__all__ = [
    "BacktestResult",
    "Failure",
    "WalkForward",
    "backtest",
    "evaluate",
    "lexicographic_refit",
]
