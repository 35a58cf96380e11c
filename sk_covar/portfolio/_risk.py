"""The risk of today's positions, and what drives it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.checks import check_count
from sk_covar._utils.threads import one_thread
from sk_covar._utils.typing import FloatArray
from sk_covar.portfolio._book import History
from sk_covar.portfolio._ledger import columns_of, numbers_of
from sk_covar.portfolio._model import BookModel
from sk_covar.portfolio._stress import expected_returns, worst_runs


class PortfolioRisk(BookModel):
    r"""The VaR and ES, in money, of a portfolio of long and short positions.

    With the amounts :math:`w` and the simple returns :math:`r`, the portfolio's profit is
    :math:`w^\top r`. Its volatility :math:`\sigma` combines two forecasts:

    .. math::

        \sigma = (w^\top \Sigma w)^{(1 - b) / 2} \, h^b, \quad VaR = \sigma VaR(z),
        \quad ES = \sigma ES(z)

    Here :math:`\Sigma` is the forecast of :class:`~sk_covar.covariance.DynamicCovariance`, and
    :math:`b` is ``blend``. The volatility :math:`h` comes from a :class:`~sk_covar.PooledHAR`,
    fitted to the profits that today's positions would have made in the past. That model also gives
    the skewed t distribution of the innovation :math:`z`.

    For a horizon of several periods, the returns of every asset are simulated and compounded. No
    trading takes place within the horizon.

    Parameters
    ----------
    positions : dict, Series, array or DataFrame, optional
        The amount of money in each column of ``X``, negative for a short position. The default is
        one unit of money, split equally among the columns.

        A DataFrame gives positions that change over time. Each row holds the amounts at the close
        of its date, and a blank means zero. Each day's forecast is then for the positions held at
        the previous close.
    alpha : float, default=0.05
        The tail probability.
    percent : bool, optional
        True if the returns are in percent, and False if they are fractions. The default assumes
        percent. If the returns are clearly too small for that, it assumes fractions and warns.
    log : bool, default=True
        True for log-returns, and False for simple returns.
    blend : float, default=0.5
        The weight of the volatility from the portfolio's own history, from 0 to 1.
    random_state : int, Generator or None, default=0
        The seed for simulating horizons above 1.

    Notes
    -----
    ``X`` may have NaN before an asset is listed and on its holidays. Columns without a position
    do not affect the forecasts, but a scenario or a trade can refer to them.

    ``params_`` and the relative width of the intervals come from the ``PooledHAR`` of the
    portfolio's own history. See :class:`~sk_covar.base.RiskEstimator` for the other methods and
    attributes.

    Examples
    --------
    >>> from sk_covar import PortfolioRisk
    >>> from sk_covar.datasets import load_indices
    >>> model = PortfolioRisk({"NASDAQ": 1e6, "SP500": -4e5}, alpha=0.025).fit(load_indices())
    >>> model.forecast().round(-3).to_dict()
    {'VaR': 29000.0, 'ES': 37000.0}
    """

    def __init__(
        self,
        positions: Any = None,
        *,
        alpha: float = 0.05,
        percent: bool | None = None,
        log: bool = True,
        blend: float = 0.5,
        random_state: Any = 0,
    ) -> None:
        self.positions = positions
        self.alpha = alpha
        self.percent = percent
        self.log = log
        self.blend = blend
        self.random_state = random_state

    def _today(self) -> FloatArray:
        """Return the amounts that are held after the last row."""
        sample = self._fitted._timeline.sample
        self._check_books(sample, len(sample), None, 1)
        return self._books(sample, len(sample))[0]

    def _with(self, given: Any, what: str) -> tuple[History, list[int], FloatArray]:
        """Return the history of the held series and these, their places in it, and the numbers."""
        if not isinstance(given, Mapping | pd.Series):
            raise TypeError(
                f"The {what} must be a dict or a Series, keyed by column; got {given!r}."
            )
        held, columns = self._ledger.held, columns_of(given, self._labels, what)
        (values,), extra = (
            numbers_of(given, len(columns), what),
            [j for j in columns if j not in held],
        )
        places = [(held + extra).index(j) for j in columns]
        history = self._history(self._timeline.sample, extra)
        self._warn_of_stopped_prices(history.returns[:, len(held) :], self._ledger.names(extra))
        return history, places, values

    @property
    def _assets_index(self) -> pd.Index:
        return pd.Index(self._ledger.names(self._ledger.held), name="asset", tupleize_cols=False)

    def contributions(self, *, horizon: int = 1, n_paths: int = 100_000) -> pd.DataFrame:
        r"""Split the VaR and the ES into the contributions of the positions.

        A position's contribution to the ES is its expected loss when the portfolio's loss exceeds
        the VaR. This is the position's marginal expected shortfall (see Hoga 2023). For one period,
        position :math:`i` has the same share of the VaR and of the ES:

        .. math::

            w_i (\Sigma w)_i / (w^\top \Sigma w)

        Here :math:`w` holds the amounts, and :math:`\Sigma` is the forecast covariance. A hedge has
        a negative contribution.

        Parameters
        ----------
        horizon, n_paths : int
            As in :meth:`forecast`.

        Returns
        -------
        DataFrame
            One row for each asset, with the columns ``position``, ``VaR`` and ``ES``. The last two
            columns add up to ``forecast(horizon=horizon)``.
        """
        amounts, history = self._today(), self._history(self._timeline.sample)
        with one_thread():
            if check_horizon(horizon) == 1:
                parts = np.outer(history.shares(amounts), history.next_risk(amounts)[1])
            else:
                n_paths = check_count(n_paths, "n_paths", 100)
                parts = self._futures(history, amounts, horizon, n_paths).contributions()
        values = np.column_stack([amounts, parts]) + 0.0
        return pd.DataFrame(values, self._assets_index, ["position", "VaR", "ES"])

    def what_if(self, trade: Any, *, horizon: int = 1, n_paths: int = 100_000) -> pd.DataFrame:
        """Return the risk before and after a proposed trade.

        Parameters
        ----------
        trade : dict or Series
            The amount to buy of each column of ``X``, negative to sell. The trade may include
            assets that the portfolio does not hold yet.
        horizon, n_paths : int
            As in :meth:`forecast`.

        Returns
        -------
        DataFrame
            The rows ``before``, ``after`` and ``change``, with the columns ``VaR`` and ``ES``.
        """
        amounts, before = self._today(), self.forecast(horizon=horizon, n_paths=n_paths).to_numpy()
        with one_thread():
            history, places, bought = self._with(trade, "trades")
            amounts = np.pad(amounts, (0, history.returns.shape[1] - len(amounts)))
            traded = amounts + np.bincount(places, bought, len(amounts))
            old, after = (
                history.next_risk(book)[1]
                if horizon == 1
                else self._futures(history, book, horizon, n_paths).risk()
                for book in (amounts, traded)
            )
        if old.all():  # a new column moves all estimates a little, which is no effect of the trade
            after = before * (after / old)
        rows = ["before", "after", "change"]
        return pd.DataFrame([before, after, after - before], rows, self.measures_)

    def scenario(self, shocks: Any) -> pd.Series:
        r"""Return the expected profit of each position, given shocks to some of the series.

        The series that are not shocked move by their regression on the shocked ones:

        .. math::

            E[r \mid r_S = x] = \Sigma_{\cdot S} \Sigma_{SS}^{-1} x

        Here :math:`r` holds all the returns, :math:`S` is the set of shocked series and :math:`x`
        holds the shocks. :math:`\Sigma` is the forecast covariance for the next period.

        Parameters
        ----------
        shocks : dict or Series
            The return of each shocked column, in the unit of ``X``, such as ``{"SP500": -5}``. The
            portfolio need not hold these series.

        Returns
        -------
        Series
            The profit on each asset. A loss is negative.
        """
        amounts, units = self._today(), self._ledger.units
        with one_thread():
            history, places, given = self._with(shocks, "shocks")
            units.simple(given)  # refuses a loss of more than everything
            returns = expected_returns(history.now.covariance(), places, given)[: len(amounts)]
        simple = units.simple(returns if units.log else np.maximum(returns, -1 / units.scale))
        return pd.Series(amounts * simple + 0.0, self._assets_index, name="profit")

    def worst_periods(self, *, length: int = 1, count: int = 5) -> pd.DataFrame:
        """Return the past periods in which today's positions would have lost the most.

        Parameters
        ----------
        length : int, default=1
            The number of observations in a period; for daily data, 250 is a year. No trading takes
            place within a period.
        count : int, default=5
            The largest number of periods to return. The periods do not overlap, and only periods
            with a loss are returned.

        Returns
        -------
        DataFrame
            One row for each period, worst first, with the columns ``start``, ``end``, ``loss`` and
            ``estimated``. ``estimated`` is the share of the gross exposure in assets that were not
            yet listed at the start. Their returns are inferred from those of the other assets.
        """
        amounts, timeline = self._today(), self._timeline
        history = self._history(timeline.sample)
        length = check_count(length, "length", 1, len(timeline.sample))
        with one_thread():
            firsts, losses = worst_runs(history.past, amounts, length, check_count(count, "count"))
        early = (firsts[:, None] < history.listing_rows) @ np.abs(amounts)
        ends = {
            name: [timeline.date(row) or row for row in rows]
            for name, rows in (("start", firsts), ("end", firsts + length - 1))
        }
        return pd.DataFrame(ends).assign(
            loss=losses, estimated=early / (np.abs(amounts).sum() or 1)
        )
