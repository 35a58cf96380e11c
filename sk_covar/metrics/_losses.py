"""The losses. In the formulas ``x`` and ``y`` are losses, that is, minus the returns."""

from typing import Any

from numpy.typing import ArrayLike

from sk_covar._core.loss_formulas import covar_rows, fz0_rows, mes_rows, quantile_rows
from sk_covar._core.series import check_series, exceeds
from sk_covar._utils.checks import check_tail
from sk_covar._utils.typing import FloatArray


def _reduce(rows: FloatArray, average: bool) -> Any:
    return float(rows.mean()) if average else rows


def tick_loss(
    returns: ArrayLike,
    var: ArrayLike,
    *,
    alpha: float = 0.05,
    homogeneity: int = 1,
    average: bool = True,
) -> Any:
    """Return the quantile loss of VaR forecasts ``v``.

    ``(1{x <= v} - 1 + alpha) (v - x)``, or with ``homogeneity=0``
    ``alpha log(v) + 1{x > v} log(x / v)``, whose differences do not depend on the unit.

    Parameters
    ----------
    returns : array of shape (n_rows,)
        What happened.
    var : array of shape (n_rows,)
        The forecasts, as positive losses.
    alpha : float, default=0.05
        The tail probability.
    homogeneity : {1, 0}, default=1
        Which of the two losses.
    average : bool, default=True
        Return the mean rather than each row's loss.

    Returns
    -------
    float or array
        The loss; lower is better.

    Examples
    --------
    >>> round(tick_loss([-3.0, 1.0], [2.0, 2.0], alpha=0.05), 3)
    0.55
    """
    returns, var = check_series(returns=returns, var=var)
    return _reduce(quantile_rows(-returns, var, check_tail(alpha, "alpha"), homogeneity), average)


def fz0_loss(
    returns: ArrayLike, var: ArrayLike, es: ArrayLike, *, alpha: float = 0.05, average: bool = True
) -> Any:
    """Return the joint loss of VaR ``v`` and ES ``e`` (Patton, Ziegel and Chen 2017).

    ``1{x > v} (x - v) / (alpha e) + v / e + log(e) - 1``. Its level depends on the unit; its
    differences do not. It is infinite, with a warning, where ES is not positive.

    Parameters
    ----------
    returns : array of shape (n_rows,)
        What happened.
    var, es : array of shape (n_rows,)
        The forecasts, as positive losses.
    alpha : float, default=0.05
        The tail probability.
    average : bool, default=True
        Return the mean rather than each row's loss.

    Returns
    -------
    float or array
        The loss; lower is better.

    Examples
    --------
    >>> round(fz0_loss([-1.0], [1.64], [2.06]), 3)
    0.519
    """
    returns, var, es = check_series(returns=returns, var=var, es=es)
    return _reduce(fz0_rows(-returns, var, es, check_tail(alpha, "alpha")), average)


def covar_loss(
    condition: ArrayLike,
    target: ArrayLike,
    var: ArrayLike,
    covar: ArrayLike,
    *,
    alpha: float = 0.05,
    homogeneity: int = 1,
    average: bool = True,
) -> Any:
    """Return the second loss of the pair (VaR, CoVaR) (Fissler and Hoga 2024).

    ``1{x > v}`` times the :func:`tick_loss` of the target's loss ``y`` and the CoVaR. It ranks
    only forecasts whose VaR is equally good: a VaR that is never exceeded makes it zero.

    Parameters
    ----------
    condition, target : array of shape (n_rows,)
        The returns of the two series.
    var, covar : array of shape (n_rows,)
        The condition's VaR and the target's CoVaR, as positive losses.
    alpha : float, default=0.05
        The CoVaR's tail probability.
    homogeneity : {1, 0}, default=1
        As in :func:`tick_loss`.
    average : bool, default=True
        Return the mean over all rows rather than each row's loss.

    Returns
    -------
    float or array
        The loss; lower is better.

    Examples
    --------
    >>> covar_loss([-3.0, 1.0], [-5.0, -9.0], 2.0, 4.0, average=False)
    array([0.95, 0.  ])
    """
    x, y, var, covar = check_series(condition=condition, target=target, var=var, covar=covar)
    rows = covar_rows(exceeds(-x, var), -y, covar, check_tail(alpha, "alpha"), homogeneity)
    return _reduce(rows, average)


def mes_loss(
    condition: ArrayLike,
    target: ArrayLike,
    var: ArrayLike,
    mes: ArrayLike,
    *,
    homogeneity: int = 1,
    average: bool = True,
) -> Any:
    """Return the second loss of the pair (VaR, MES) (Fissler and Hoga 2024).

    ``1{x > v} (y - m)**2``, or with ``homogeneity=0`` ``1{x > v} (y / m + log(m) - 1)``. Like
    :func:`covar_loss` it ranks only forecasts whose VaR is equally good.

    Parameters
    ----------
    condition, target : array of shape (n_rows,)
        The returns of the two series.
    var, mes : array of shape (n_rows,)
        The condition's VaR and the target's MES ``m``, as positive losses.
    homogeneity : {1, 0}, default=1
        1 is the partner of the tick loss, the squared error; 0 has unit-free differences.
    average : bool, default=True
        Return the mean over all rows rather than each row's loss.

    Returns
    -------
    float or array
        The loss; lower is better.

    Examples
    --------
    >>> mes_loss([-3.0, 1.0], [-5.0, -9.0], 2.0, 3.0)
    2.0
    """
    x, y, var, mes = check_series(condition=condition, target=target, var=var, mes=mes)
    return _reduce(mes_rows(exceeds(-x, var), -y, mes, homogeneity), average)
