"""The time and memory of a panel's history, and its ranking on the eve of Lehman's failure."""

import resource
import sys
import time
import warnings

from pandas.testing import assert_frame_equal

from benchmarks._common import show, yardstick
from benchmarks._markets import markets, read
from sk_covar.panel import risk_history


def timed(title, X, **options):
    before, start = yardstick(), time.perf_counter()
    history = risk_history(X, **options)
    cost = (time.perf_counter() - start) / min(before, yardstick())
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    size = f"{history['firm'].nunique()} firms, {history['date'].nunique()} dates"
    print(f"{title}: {size}, {cost:,.0f} yardsticks, {memory:.2f} GB", flush=True)
    return history


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, end = sys.argv[1], "2008-08-31"
    X = markets(folder)["US financials"]
    files = {"market_values": "us_financials_market_value", "debt": "us_financials_debt"}
    books = {name: read(folder, file) for name, file in files.items()}
    cut = risk_history(X[:end], system="SP500", **{name: b[:end] for name, b in books.items()})
    last = cut[cut["date"] == cut["date"].max()].nlargest(8, "SRISK")
    show(f"SRISK at {end}", last.set_index("firm")[["SRISK", "LRMES"]], 2)
    assert_frame_equal(cut, timed("US", X, system="SP500", **books)[: len(cut)], check_exact=True)
    print("Cutting the files there changes no figure.")
    if "--europe" in sys.argv:
        timed("Europe", markets(folder)["Europe"], system="EW")
