"""Size, power and coverage over the whole range of use, with each method's worst cell."""

import argparse
import re
from pathlib import Path

from benchmarks.inference import _intervals, _panels, _sizes
from benchmarks.inference._cells import over_grid, show_worst

RANGE = {"level": [0.05, 0.025, 0.01], "n_rows": [250, 1000, 5000], "tails": list(_sizes.DF)}
EXTREME = {"level": [0.05, 0.01, 0.001], "n_rows": RANGE["n_rows"]}
SLOW = [m for m in _intervals.MODELS if re.search("CAViaR|FZGAS|switching|Regressor", m)]
#: Each study's run, grid and number of runs.
STUDIES = {
    "calibration": (_sizes.calibration, RANGE, 500),
    "validation": (_sizes.validation, RANGE, 400),
    "comparison": (_sizes.comparison, RANGE | {"errors": ["independent", "persistent"]}, 1000),
    "equal risk": (
        _panels.equal_risk,
        EXTREME
        | {"level": [0.05, 0.001], "n_firms": [2, 8, 30, 100], "design": ["t(4)", "factor"]},
        100,
    ),
    "restrictions": (_intervals.restrictions, RANGE, 100),
    "coverage MESEVT": (
        _panels.mes_interval,
        EXTREME | {"design": ["t(4)", "normal", "factor", "Gaussian copula"]},
        200,
    ),
    **{
        f"coverage {name}": (
            _intervals.coverage,
            {"model": [name], **RANGE},
            100 if name in SLOW else 200,
        )
        for name in _intervals.MODELS
    },
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--study", default="", help=f"an expression that chooses among {list(STUDIES)}"
    )
    parser.add_argument("--runs", type=int, help="for each cell; by default 100 to 1,000")
    parser.add_argument("--keep", type=Path, help="a folder for every cell's figures, as CSV")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for name, (run, grid, n_runs) in STUDIES.items():
        if re.search(args.study, name):
            found = over_grid(run, grid, n_runs := args.runs or n_runs, args.jobs)
            if args.keep:
                found.to_csv(args.keep / f"{name}.csv", index=False)
            column = "size" if "size" in found else "coverage"
            keys = [key for key in grid if key != "model"]
            show_worst(
                f"{name}: {column} in %, {n_runs} runs", found, keys, column, column == "size"
            )
