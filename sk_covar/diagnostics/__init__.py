"""Tests of risk forecasts: whether one is calibrated, and whether it beats another.

They take plain arrays, returns as they are and forecasts as positive losses, so they also serve
forecasts made elsewhere.
"""

from sk_covar.diagnostics._acerbi_szekely import acerbi_szekely
from sk_covar.diagnostics._bayer_dimitriadis import es_regression
from sk_covar.diagnostics._common import TestResult
from sk_covar.diagnostics._comparison import diebold_mariano, model_confidence_set
from sk_covar.diagnostics._density import berkowitz, du_escanciano
from sk_covar.diagnostics._duration import duration_test
from sk_covar.diagnostics._es_calibration import (
    conditional_calibration,
    des_regression,
    mcneil_frey,
)
from sk_covar.diagnostics._fissler_hoga import FisslerHogaResult, fissler_hoga
from sk_covar.diagnostics._monitor import MonitorResult, monitor
from sk_covar.diagnostics._systemic import covar_calibration, mes_calibration
from sk_covar.diagnostics._var import (
    TrafficLight,
    christoffersen,
    dq_regression,
    dynamic_quantile,
    kupiec,
    traffic_light,
)

# isort: split
# For the other packages only; what is public is in __all__.
from sk_covar.diagnostics._common import chi_squared as chi_squared
from sk_covar.diagnostics._fissler_hoga import ZONES as ZONES
from sk_covar.diagnostics._systemic import hit_rate_test as hit_rate_test

__all__ = [
    "FisslerHogaResult",
    "MonitorResult",
    "TestResult",
    "TrafficLight",
    "acerbi_szekely",
    "berkowitz",
    "christoffersen",
    "conditional_calibration",
    "covar_calibration",
    "des_regression",
    "diebold_mariano",
    "dq_regression",
    "du_escanciano",
    "duration_test",
    "dynamic_quantile",
    "es_regression",
    "fissler_hoga",
    "kupiec",
    "mcneil_frey",
    "mes_calibration",
    "model_confidence_set",
    "monitor",
    "traffic_light",
]
