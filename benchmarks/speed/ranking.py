"""The time of a CoVaREVT fit, and of ranking 20 firms from the shell beside another checkout."""

import subprocess
import sys
from pathlib import Path

from benchmarks._common import WINDOW, seconds, yardsticks
from sk_covar import CoVaREVT

if __name__ == "__main__":
    pair = WINDOW[["JPM", "SP500"]]
    print(f"A fit on 3,000 rows: {yardsticks(lambda: CoVaREVT().fit(pair)):.2f} yardstick")
    prices = Path(sys.argv[1], "us_financials_prices.csv").resolve()
    command = [
        sys.executable,
        "-m",
        "sk_covar",
        "forecast",
        prices,
        "--target=SP500",
        "--condition=all",
    ]
    for checkout in [".", *sys.argv[2:]]:
        options = {"cwd": checkout, "capture_output": True, "check": True}
        best = min(seconds(lambda o=options: subprocess.run(command, **o)) for _ in range(2))
        print(f"sk-covar forecast --condition all, in {checkout}: {best:.2f} s")
