"""Table 2 of Hoga (2023) and Table 1 of Cantin, Francq and Zakoian (2022)."""

import warnings

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from benchmarks._common import replicate, show
from benchmarks.inference.systemic import SPILLOVER, covers
from sk_covar import MESEVT, GARCHCoVaR
from sk_covar._numerics.bivariate import band_covar
from sk_covar.datasets import make_ccc_garch, make_spillover_garch


def hoga_table_2(seed, p):
    warnings.simplefilter("ignore")
    truth = make_ccc_garch(1011, distress=p, random_state=seed)
    model = MESEVT(distress=p, k="paper", positive_part=True).fit(truth.returns[:-1])
    return covers(model, truth, "asymptotic")["MES", "asymptotic"]


def cantin_table_1(seed, n):
    model = GARCHCoVaR(volatility=SPILLOVER).fit(make_spillover_garch(n, random_state=seed).returns)
    condition, target = model._residual_losses()
    return np.sqrt(n) * (np.mean(target[condition >= 0] >= band_covar(0.5, 0.05, (0, 0.5))) - 0.05)


def theorem_4_1():
    """The limit of that variance. At the condition's median its terms in y vanish."""
    u = -band_covar(0.5, 0.05, (0, 0.5))

    def density(x):
        return norm.pdf(x) * norm.cdf(-0.5 * x / np.sqrt(0.75)) / 0.5

    squares = quad(lambda x: x * x * density(x), -np.inf, u)[0]
    return 0.05 * 0.95 / 0.5 + (u * density(u)) ** 2 / 2 + u * density(u) * (squares - 0.05)


if __name__ == "__main__":
    paper = {0.01: 83.1, 0.001: 90.4, 0.0001: 92.5}
    ours = {p: 100 * np.mean(replicate(hoga_table_2, 5000, p)) for p in paper}
    show(
        "Hoga's Table 2: coverage of (10) with the paper's k, 5,000 runs",
        {"ours": ours, "paper": paper},
        1,
    )

    paper = {1000: 0.071, 5000: 0.075, 15000: 0.073}
    ours = {n: np.var(replicate(cantin_table_1, 5000, n)) for n in paper}
    show("Cantin's Table 1 (its limit is 0.074), 5,000 runs", {"ours": ours, "paper": paper})

    print(f"Theorem 4.1 by quadrature: {theorem_4_1():.4f}")
