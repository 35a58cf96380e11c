"""Series that stop before the data end, which matters to a forecast of the next period."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from sk_covar._core.halts import blank_rows, halted_rows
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

    def warn_if_early(self, traded: Panel, names: Iterable[str], named: Collection[str]) -> None:
        """Warn of those series that stop early in ``traded``, the panel without its halts."""
        for name in (name for name in names if name in traded.values):
            own = self._own(traded, name)
            last = int(np.flatnonzero(own.notna()).max(initial=0))
            count = len(own) - 1 - last
            if own.count() < self._own(self._panel, name).count():
                fault = "does not move"
            elif blank_rows(own.to_numpy()) and (name in named or count <= _LONG_GONE):
                fault = "has no value"
            else:
                continue
            warn(
                f"{name!r} {fault} on the last {f'{count} dates' if count > 1 else 'date'} of the "
                f"data, so the forecast uses nothing after {row_name(own.to_frame(), last)}. Check "
                "for a halt or a local holiday, and that the data are up to date.",
                DataWarning,
            )
