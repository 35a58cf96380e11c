"""The likelihood of a Markov-switching GARCH model at several points at once."""

from typing import Any, NamedTuple

from sk_covar._kernels.ascent import State, take_turns
from sk_covar._kernels.chain import chain_gradient, fill_chain
from sk_covar._kernels.densities import shape_of
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import fma, lanes_of, like
from sk_covar._kernels.parameters import coefficients, own_moments
from sk_covar._kernels.regimes import hamilton, run_density, run_recursion, smooth, sum_scores
from sk_covar._utils.typing import BoolArray, FloatArray, IntArray

MAX_REGIMES = 4
#: How far an evaluation goes.
VALUE, GRADIENT, INFORMATION, CLIMB = range(4)
#: A regime's parameters, any of which it may lack.
PARAMETERS = ("omega", "alpha", "gamma", "beta", "mu", "nu", "xi")
_OMEGA, _ALPHA, _GAMMA, _BETA, _MU, _NU, _XI = range(7)
#: A regime's table has a row per parameter, with the derivatives of what ``sum_scores`` takes; then
#: the row that it carries along, and the coefficients.
_CARRIED, _COEF = 7, 8
TABLE = (9, 8)
_BLOCKS = 200  # the information is the outer product of the scores, summed over so many spans


class Model(NamedTuple):
    """A model and its returns, with room to work in."""

    y: FloatArray
    counted: BoolArray
    #: A row per regime: its kind, and the place in a point of each of ``PARAMETERS``, or -1.
    kinds: IntArray
    slots: IntArray
    #: The angles come last in a point.
    n_angles: int
    #: Whether the regimes' parameters are the free ones, or else the natural ones.
    free: bool
    #: The probability of a return that is not zero, and the lowest log-variance.
    moving: float
    floor: float
    work: FloatArray
    tables: FloatArray
    chains: FloatArray


@part
def _kind(kinds: IntArray, i: int) -> tuple[int, ...]:
    return kinds[i, 0], kinds[i, 1], kinds[i, 2], kinds[i, 3]


@part
def _set_up(
    x: Any, slots: IntArray, kind: tuple[int, ...], free: bool, moving: float, table: Any
) -> Any:
    """Fill a regime's table, and return its mean, coefficients and shape."""
    power, family, skewed, _ = kind
    zero, values, tilted = like(0.0, x[0]), table[_COEF], slots[_GAMMA] >= 0
    for j in range(_CARRIED):
        values[j] = x[slots[j]] if slots[j] >= 0 else zero + (j >= _NU)
    mean, nu, xi = values[_MU], values[_NU], values[_XI]
    d_nu = d_xi = zero + 1.0
    if free:
        nu, xi = 1.0 / nu, 1.0 / xi
        d_nu, d_xi = -nu * nu, -xi * xi
    shape = shape_of(family, nu, xi, moving)
    m = own_moments(family, tilted & (skewed > 0), shape, moving)
    point = values[_OMEGA], values[_ALPHA], values[_GAMMA], values[_BETA], m[0], m[1]
    for j in range(_CARRIED):
        by_nu, by_xi, row = d_nu * (j == _NU), d_xi * (j == _XI), table[j]
        d_size, d_square = by_nu * m[2] + by_xi * m[4], by_nu * m[3] + by_xi * m[5]
        move = zero + (j == 0), zero + (j == 1), zero + (j == 2), zero + (j == 3), d_size, d_square
        coef, slopes = coefficients(point, move, power, tilted, free, 0.0)
        for c in range(5):
            row[c], values[c] = slopes[c], coef[c]
        row[5], row[6], row[7] = zero + (j == _MU), by_nu, by_xi
        table[_CARRIED, j] = zero + (j == 4)
    table[_CARRIED, 6], table[_CARRIED, 7] = coef[3], mean
    return mean, coef, shape


@part
def _filter(k: int, counted: BoolArray, depth: int, chain: Any, work: Any, by_chain: Any) -> Any:
    value = hamilton(k, counted, chain, work)
    if depth > VALUE:
        smooth(k, chain, work, by_chain)
    return value


@part
def _evaluate(model: Model, trials: FloatArray, depth: int, results: FloatArray) -> None:
    y, counted, kinds, slots = model.y, model.counted, model.kinds, model.slots
    x, out, chains = lanes_of(trials), lanes_of(results), lanes_of(model.chains)
    work, tables = lanes_of(model.work), lanes_of(model.tables)
    k, n, size, first = kinds.shape[0], y.size, x.size, x.size - model.n_angles
    for i in range(k):
        kind = _kind(kinds, i)
        mean, coef, shape = _set_up(x, slots[i], kind, model.free, model.moving, tables[i])
        run_recursion(y, kind, mean, coef, model.floor, work[i])
        run_density(y, kind, mean, shape, depth > VALUE, work[i])
    angles, chain, by_chain = x[first:], chains[0], chains[1]
    fill_chain(angles, chain)
    if k == 2:  # loops of a known length are unrolled, and a known limit keeps the others short
        value = _filter(2, counted, depth, chain, work, by_chain)
    else:
        value = _filter(
            k if k < MAX_REGIMES else MAX_REGIMES, counted, depth, chain, work, by_chain
        )
    if depth > VALUE:
        for i in range(size + 2):
            for j in range(size):
                out[i, j] = like(0.0, value)
        chain_gradient(angles, chain, by_chain, first, out)
        scores, length = out[size + 1], 1 + n // _BLOCKS if depth == INFORMATION else n
        for start in range(0, n, length):
            span = start, start + length if start + length < n else n
            for i in range(k):
                sums = sum_scores(y, counted, span, _kind(kinds, i), tables[i, _CARRIED], work[i])
                for j in range(_CARRIED):
                    for c in range(8 if slots[i, j] >= 0 else 0):
                        scores[slots[i, j]] = fma(sums[c], tables[i, j, c], scores[slots[i, j]])
            for i in range(first):
                for j in range(i, first):
                    out[j, i] = out[i, j] = fma(scores[i], scores[j], out[i, j])
                out[size, i], scores[i] = out[size, i] + scores[i], like(0.0, value)
        for i in range(first):  # far from the top, the scores' mean would swamp their spread
            for j in range(first):
                out[i, j] -= out[size, i] * out[size, j] / (n / length + 2.0)
    out[size + 1, 0] = value


@kernel
def switching_likelihood(
    model: Model, slack: float, race: State, trials: FloatArray, depth: int, results: FloatArray
) -> None:
    """Evaluate the ``trials`` to a ``depth``; or, if that is ``CLIMB``, all that a race asks for.

    One kernel does both, so that the likelihood is compiled once.
    """
    count, asked = 1, depth
    while count:
        if depth == CLIMB:
            count, informed = take_turns(slack, race, trials, results)
            asked = INFORMATION if informed else GRADIENT
        if count:
            _evaluate(model, trials, asked, results)
        count *= depth == CLIMB
