"""How a book of positions keeps the estimator contract."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sk_covar._core.assets import check_histories, named
from sk_covar._core.columns import Columns
from sk_covar._core.dates import training_dates
from sk_covar._core.halts import blank_rows, halted_rows, warn_of_stops
from sk_covar._core.sample import Sample
from sk_covar._core.series import exceeds
from sk_covar._core.table import index_of, row_name
from sk_covar._core.task import Task
from sk_covar._core.timeline import Timeline
from sk_covar._numerics.inference import Covariance
from sk_covar._utils.checks import check_share, check_tail
from sk_covar._utils.threads import one_thread
from sk_covar._utils.typing import BoolArray, Bounds, FloatArray, Table
from sk_covar._utils.warn import warn_if_few_paths
from sk_covar._utils.words import counted
from sk_covar.base import Estimate, Member, RiskEstimator
from sk_covar.portfolio._book import Assets, Futures, History
from sk_covar.portfolio._ledger import AFTER, NAME, PROFIT, Ledger, by_date, columns_of

# No exchange's holidays last so many rows.
_STALE_ROWS = 10


def _stopped_rows(returns: FloatArray) -> int:
    """Return for how many last rows a price has stopped, unless that is usual for the asset."""
    moves = np.flatnonzero(np.nan_to_num(returns))
    still = len(returns) - 1 - int(moves.max(initial=-1))
    return still if still >= _STALE_ROWS or halted_rows(returns) or blank_rows(returns) else 0


class BookModel(RiskEstimator):
    """The hooks of :class:`~sk_covar.PortfolioRisk`, whose target is the book's profit."""

    positions: Any
    alpha: float
    percent: bool | None
    log: bool
    blend: float
    random_state: Any

    _cure = "Check the positions, and check the returns for stale prices or a structural break."

    def _find_columns(self, labels: Sequence[Any]) -> Columns:
        held = columns_of(by_date(self.positions), labels, "positions")
        return Columns(labels, {"positions": tuple(held)})

    def _describe(self, columns: Columns) -> Task:
        check_share(self.blend, "blend")
        return Task(("VaR", "ES"), (NAME,), check_tail(self.alpha, "alpha"))

    def _prepare(self, table: Table, labels: Sequence[Any]) -> tuple[Timeline, Task]:
        task, (dates, clock) = self._describe(Columns(labels, {})), training_dates(table)
        if len(table) < 3:
            raise ValueError(f"X has {counted(len(table), 'sample')}; a fit needs at least 3 rows.")
        self._ledger, self._blend = (
            Ledger.of(self.positions, table, self.percent, self.log),
            self.blend,
        )
        return Timeline(self._ledger.sample(table), dates, len(table), index_of(table), clock), task

    @property
    def _labels(self) -> Sequence[Any]:
        return self._ledger.labels

    def _as_series(self, table: Table) -> Table:
        return self._ledger.series(table)

    def _history(self, sample: Sample, extra: Sequence[int] = ()) -> History:
        """With ``extra`` columns that are not held, the joint model is estimated again."""
        returns, assets = self._ledger.returns(sample, [*self._ledger.held, *extra]), self._assets
        if extra:
            check_histories(returns[:, -len(extra) :], self._ledger.names(extra))
            assets = Assets.fit(returns[: assets.n_train])
        return History(assets, returns, self._task.alpha, self._blend)

    def _estimate(self, sample: Sample) -> Estimate:
        ledger = self._ledger
        returns, last = ledger.returns(sample, ledger.held), ledger.books_from(sample, len(sample))
        # The estimates that are shown are of the last book that held anything.
        filled = np.flatnonzero(ledger.books.any(axis=1))
        amounts = ledger.books[filled[max(np.searchsorted(filled, last[0], "right") - 1, 0)]]
        held = np.flatnonzero(amounts if last[0] >= 0 else [])
        check_histories(returns[:, held], ledger.names([ledger.held[j] for j in held]))
        with one_thread():
            self._assets = Assets.fit(returns)
            self._own_model = self._history(sample).own_model(amounts).model
        params, units = self._own_model.params_, ledger.units
        facts = {
            "exog": "",
            "positions": f"{np.count_nonzero(amounts)}: {amounts.clip(0).sum():,.0f} long and "
            f"{(-amounts).clip(0).sum():,.0f} short",
            "returns": f"{'log' if units.log else 'simple'}, "
            f"{'in percent' if units.percent else 'as fractions'}",
            "estimates": "from a PooledHAR of the portfolio's own history",
        }
        names = [name.replace("[1]", "[market]") for name in params.index]
        return Estimate(params.to_numpy(), names, 1.0, Member(self._own_model).problem, facts)

    def _books(self, sample: Sample, start: int) -> FloatArray:
        """Return the amounts held over each row from ``start``, and over the next period."""
        return self._ledger.amounts(self._ledger.books_from(sample, start))

    def _with_training(self, sample: Sample) -> Sample:
        """A book's own model needs all the training rows, even to forecast only the first."""
        return sample if len(sample) >= self._timeline.n_train else self._timeline.training

    def _filter(self, sample: Sample, start: int) -> FloatArray:
        whole = self._with_training(sample)
        with one_thread():
            risk = self._history(whole).risk(self._books(whole, start), start)[1]
        return risk[: len(sample) + 1 - start] / self._units

    def _interval(self, sample: Sample, start: int, level: float, method: str) -> Bounds:
        """The relative error is that of the model of the book's own history."""
        count, sample = len(sample) + 1 - start, self._with_training(sample)
        bounds = np.array([self._filter(sample, start)] * 2)
        with one_thread():
            for rows, own in self._history(sample).own_models(self._books(sample, start)):
                view = Member(own.model)
                sides = view.interval(own.sample, 0, level, method) / view.filter(own.sample, 0)
                bounds[:, rows] *= [own.rows(side, start)[rows] for side in sides]
        return bounds[0, :count], bounds[1, :count]

    def _estimate_covariance(self, sample: Sample) -> Covariance:
        return Covariance.of(self._own_model.covariance_.to_numpy())

    def _training_hits(self, sample: Sample) -> BoolArray:
        own = (view := Member(self._own_model)).timeline.sample
        return exceeds(own.loss("target")[:, None], view.filter(own, 0)[:-1, :1])

    def _futures(
        self, history: History, amounts: FloatArray, horizon: int, n_paths: int
    ) -> Futures:
        warn_if_few_paths(n_paths, self._task.alpha)
        return Futures(history, amounts, horizon, n_paths, self.random_state)

    def _simulate_risk(self, sample: Sample, horizon: int, n_paths: int) -> FloatArray:
        (amounts,) = self._books(sample, len(sample))
        with one_thread():
            return (
                self._futures(self._history(sample), amounts, horizon, n_paths).risk() / self._units
            )

    def _in_periods(self, sample: Sample, start: int, horizon: int) -> Sample:
        """A period's profits are those of the book that was held the night before it began."""
        ledger, values = self._ledger, sample.values.copy()
        eves = start - 1 + np.arange(len(sample) - start) // horizon * horizon
        returns = np.nan_to_num(ledger.returns(sample, ledger.held)[start:])
        amounts = ledger.amounts(values[AFTER, eves].astype(int))
        values[PROFIT, start:] = (returns * amounts).sum(axis=1) / self._units[0]
        return replace(sample, values=values)

    def _judged(self, forecasts: FloatArray) -> BoolArray:
        """A day without positions has no risk, and says nothing of the model."""
        return forecasts[:, -1] != 0

    def _check_books(self, sample: Sample, start: int, table: Table, count: int) -> None:
        """Refuse to forecast new rows without positions, or for an asset without any return."""
        ledger, timeline = self._ledger, self._timeline
        name = (lambda _: timeline.next_period) if table is None else partial(row_name, table)
        books, rows = ledger.books_from(sample, start)[:count], np.arange(start, start + count)
        if (lacking := (books < 0) & (rows >= timeline.n_train)).any():
            raise ValueError(
                f"No positions are dated before {name(lacking.argmax())}. Positions apply from the "
                "day after their date. Add earlier positions, or give positions without dates to "
                "hold them constant."
            )
        history, held = self._history(sample), ledger.amounts(books) != 0
        names = np.array(ledger.names(ledger.held), object)
        new = rows[:, None] >= timeline.n_train
        if (unknown := held & new & (rows[:, None] <= history.listing_rows)).any():
            row = unknown.any(axis=1).argmax()
            raise ValueError(
                f"There is no return of {named(names[unknown[row]])} before {name(row)}, when the "
                "portfolio holds it, so its risk is unknown. Add earlier prices of this asset, or "
                "of a similar one."
            )
        if table is None:
            self._warn_of_stopped_prices(history.returns[: rows[-1], held[-1]], names[held[-1]])

    def _warn_of_stopped_prices(self, returns: FloatArray, names: Iterable[str]) -> None:
        lasts = {}
        for name, own in zip(names, returns.T, strict=True):
            if count := _stopped_rows(own):
                lasts[name] = self._timeline.row_name(max(len(own) - 1 - count, 0))
        warn_of_stops(lasts, "the risk may be misjudged")

    def _vetted(
        self, forecasts: FloatArray, sample: Sample, start: int, table: Table, horizon: int = 1
    ) -> FloatArray:
        self._check_books(sample, start, table, len(forecasts))
        if self._ledger.dates is None:
            return super()._vetted(forecasts, sample, start, table, horizon)
        return self._in_units(forecasts)  # past profits say nothing of the size of today's risk

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
