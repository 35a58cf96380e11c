"""Series that stop before the data end, which matters to a forecast of the next period."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from sk_covar._core.halts import blank_rows, halted_rows, warn_of_stops
from sk_covar._core.table import row_name
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning
from sk_covar.io import Panel

#: A firm that has been gone for more rows is no news, unless the user asks for it by name.
_LONG_GONE = 20


class Endings:
    """Where each series of a panel stops, as far as can be seen on the ``end`` date."""

    def __init__(self, panel: Panel, end: str | None) -> None:
        dated = isinstance(panel.values.index, pd.DatetimeIndex)
        values = panel.values.loc[:end] if dated else panel.values
        self._panel = panel
        self._rows = np.flatnonzero(values.drop(columns=list(panel.states)).notna().any(axis=1))

    def _own(self, panel: Panel, name: str) -> pd.Series:
        return panel.values[name].iloc[self._rows]

    def without_halts(self, names: Iterable[str]) -> Panel:
        """Blank the prices that were carried forward, or their series would seem to calm down."""
        panel, traded = self._panel, {}
        for name in (name for name in names if name in panel.values and name not in panel.states):
            own = self._own(panel, name).to_numpy()
            known = np.isfinite(own)
            if count := halted_rows(np.diff(own[known]) if name in panel.prices else own[known]):
                first = self._rows[known][-count]
                traded[name] = panel.values[name].where(np.arange(len(panel.values)) < first)
        return replace(panel, values=panel.values.assign(**traded)) if traded else panel

    def warn_if_early(
        self, traded: Panel, names: Iterable[str], named: Collection[str], usual_gaps: bool = False
    ) -> None:
        """Warn of those series that stop early in ``traded``, the panel without its halts.

        A gap that a series often has counts only with ``usual_gaps``.
        """
        lasts = {}
        for name in names:
            own = self._own(traded, name)
            last = int(np.flatnonzero(own.notna()).max(initial=0))
            halted = own.count() < self._own(self._panel, name).count()
            news = name in named or len(own) - 1 - last <= _LONG_GONE
            if news and (halted or usual_gaps or blank_rows(own.to_numpy())):
                lasts[name] = row_name(own.to_frame(), last)
        warn_of_stops(lasts, "the forecasts that need them are made from an earlier date")

    def warn_if_frozen(self, covariates: Iterable[str]) -> None:
        """A covariate, such as a policy rate, may rightly stand still, so it is never cut."""
        for name in covariates:
            own = self._own(self._panel, name).dropna()
            steps = np.diff(own.to_numpy())
            count, pauses = halted_rows(steps), np.diff(np.flatnonzero(steps)) - 1
            if count and len(pauses) and np.median(pauses) == 0 and count > pauses.max():
                warn(
                    f"The covariate {name!r} has not changed since "
                    f"{row_name(own.to_frame(), -count - 1)}, which is its longest pause. If that "
                    "value was carried forward, bring it up to date.",
                    DataWarning,
                )
