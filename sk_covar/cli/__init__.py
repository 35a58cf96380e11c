"""The ``sk-covar`` command."""

import argparse
from collections.abc import Sequence
from pathlib import Path

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(prog="sk-covar")
    command = parser.add_subparsers(required=True).add_parser(
        "backtest", help="compare CoCAViaR models out of sample on the S&P 500 and NASDAQ"
    )
    command.add_argument("--out", type=Path, default=Path("out"), help="where to write")
    args = parser.parse_args(argv)

    import pandas as pd

    from sk_covar.datasets import load_indices
    from sk_covar.model_selection import WalkForward, backtest
    from sk_covar.systemic import CoCAViaR

    specs = ("sav-diag", "sav-full-a", "as-signs", "as-mixed")
    models = {spec: CoCAViaR(condition="NASDAQ", target="SP500", spec=spec) for spec in specs}
    result = backtest(models, load_indices(), cv=WalkForward(3000, 100))
    args.out.mkdir(parents=True, exist_ok=True)
    pd.concat(result.forecasts, names=["model"]).to_csv(args.out / "forecasts.csv")
    print(result.summary().to_string())
    return 0
