"""The market values and the debt of ``sk-covar panel``, each by its own flags."""

import math
from argparse import Namespace

import numpy as np
import pandas as pd

from sk_covar._utils.warn import warn
from sk_covar.cli._flags import warn_of_no_effect
from sk_covar.exceptions import DataWarning
from sk_covar.io import Options, read_accounts

_FILES = ("market_values", "debt")
_OWN = {"column": "value_column"} | {
    name: name
    for name in ("sheet", "decimal", "date_column", "dayfirst", "encoding", "table", "date_origin")
}
#: What is said of the prices holds for the accounts too, unless they have a flag of their own.
_SHARED = ("decimal", "dayfirst", "encoding")


def _options(args: Namespace, file: str) -> Options:
    own = {field: getattr(args, f"{file}_{name}") for name, field in _OWN.items()}
    given = {field: value for field, value in own.items() if value is not None}
    shared = {name: getattr(args, name) for name in _SHARED if name not in given}
    return Options(**shared | given, used=set(shared))


def _warn_if_prices(values: pd.DataFrame, prices: pd.DataFrame) -> None:
    own, theirs = values.align(prices, "inner")
    same = np.isclose(own, theirs, rtol=1e-3)[(own.notna() & theirs.notna()).to_numpy()]
    if same.size and same.mean() > 0.5:
        warn(
            "The market values equal the share prices. A market value is the price times the "
            "number of shares; give --market-values a file of those.",
            DataWarning,
        )


def accounts_of(
    args: Namespace, prices: pd.DataFrame, notes: list[str]
) -> dict[str, pd.DataFrame | None]:
    """Return both tables in one unit, for the firms that have these prices."""
    read, scales = {}, dict[str, float]()
    for file in _FILES:
        flag, scale = file.replace("_", "-"), getattr(args, f"{file}_scale")
        if (path := getattr(args, file)) is None:
            own = [f"{file}_{name}" for name in (*_OWN, "scale", "firm_column")]
            warn_of_no_effect(args, own, f"without --{flag}")
            continue
        if scale is not None and not 0 < scale < math.inf:
            raise ValueError(
                f"--{flag}-scale must be a positive number such as 0.001, not {scale}."
            )
        firm_column = getattr(args, f"{file}_firm_column")
        read[file] = read_accounts(path, flag, list(prices), _options(args, file), firm_column)
        notes.append(read[file].note + f"; multiplied by {scale or 1:g}" * (scale is not None))
        scales |= {} if scale is None else {file: scale}
    units = [read[file].unit if file in read else None for file in _FILES]
    if not scales and units[0] and units[1] and units[0] != units[1]:
        scales["market_values"] = units[0] / units[1]
        notes.append(
            f"by their column names the market values are in units of {units[0]:,.0f} and the debt "
            f"in units of {units[1]:,.0f}, so the market values were turned into the debt's"
        )
    if "market_values" in read:
        _warn_if_prices(read["market_values"].amounts, prices)
    return {
        file: read[file].amounts * scales.get(file, 1) if file in read else None for file in _FILES
    }
