"""A pandas index as plain arrays, which tools such as skops can store."""

from typing import Any

import pandas as pd


def _pack_level(level: pd.Index) -> dict[str, Any]:
    packed = {"name": level.name, "dtype": str(level.dtype)}
    if isinstance(level, pd.PeriodIndex):
        return packed | {"values": level.asi8}
    if isinstance(level, pd.DatetimeIndex):
        naive = level.tz_convert(None) if level.tz else level
        return packed | {"values": naive.to_numpy(), "freq": level.freqstr}
    return packed | {"values": level.to_numpy()}


def _unpack_level(packed: dict[str, Any]) -> pd.Index:
    dtype, values, name = (packed[key] for key in ("dtype", "values", "name"))
    dtype = pd.api.types.pandas_dtype(dtype)
    if isinstance(dtype, pd.PeriodDtype):
        return pd.PeriodIndex.from_ordinals(values, freq=dtype.freq, name=name)
    if "freq" not in packed:
        return pd.Index(values, dtype, name=name, tupleize_cols=False)
    dates = pd.DatetimeIndex(values, name=name)
    if zone := getattr(dtype, "tz", None):
        dates = dates.tz_localize("UTC").tz_convert(zone)
    return pd.DatetimeIndex(dates, freq=packed["freq"])


def unpack(packed: Any) -> pd.Index | None:
    """Undo :func:`pack`."""
    if not isinstance(packed, list):
        return packed
    levels = [_unpack_level(level) for level in packed]
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def pack(index: pd.Index | None) -> Any:
    """Return the index as a list of dicts; or as it is, if those would not give it back."""
    if index is None:
        return None
    packed = [_pack_level(index.get_level_values(k)) for k in range(index.nlevels)]
    try:
        return packed if index.equals(unpack(packed)) else index
    except (TypeError, ValueError):  # a time zone or a frequency that has no name
        return index
