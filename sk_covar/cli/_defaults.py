"""The models that run without ``--model``: the winners of the league in docs/benchmarks.md."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import TypeAlias

#: From the arguments, whether there is a condition, and whether every series has a range.
Defaults: TypeAlias = Callable[[Namespace, bool, bool], Sequence[str]]

_BEST = {False: "garch-average", True: "covar-evt"}
_BEST_WITH_RANGES = {
    False: "garch:variance=tgarch,distribution=skew-t,exog=[{} range]",
    True: "covar-evt:volatility__exog=[{} range]",
}
_RIVALS = {
    False: ("historical", "garch", "garch:variance=gjr,tail=empirical", "fzgas"),
    True: ("dcc", "garch-covar", "cocaviar", "cocaviar:spec=as-mixed", "average"),
}
_ANCHORED = "cocaviar:spec=as-mixed,second_step=anchored"


def for_forecast(args: Namespace, systemic: bool, ranged: bool) -> Sequence[str]:
    """Return the best model that can do what the flags ask."""
    if systemic and args.method in ("resample", "asymptotic", "gaussian"):
        return ["garch-covar"]
    return [(_BEST_WITH_RANGES if ranged and args.horizon == 1 else _BEST)[systemic]]


def for_backtest(args: Namespace, systemic: bool, ranged: bool) -> Sequence[str]:
    """Return the usual rivals, the first of which is the baseline, and then the winners."""
    winners = [_ANCHORED] * systemic + [_BEST[systemic]] + [_BEST_WITH_RANGES[systemic]] * ranged
    return [*_RIVALS[systemic], *winners]
