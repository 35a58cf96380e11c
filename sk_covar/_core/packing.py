"""pandas' objects as plain values, which any supported pandas can load and skops can store."""

from contextlib import suppress
from dataclasses import is_dataclass, replace
from datetime import datetime, timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd

_KIND = "sk_covar_packed"


def _zone_name(zone: tzinfo) -> Any:
    """Return a zone's name, as pandas 3 lacks pytz; or the zone itself if it has none."""
    offset = zone.utcoffset(None)
    name = str(zone if offset is None else timezone(offset))
    try:
        pd.Timestamp(0, tz=name)
    except (KeyError, ValueError):
        return zone
    return name


def _pack_level(level: pd.Index) -> dict[str, Any]:
    packed = {"name": level.name, "dtype": str(level.dtype)}
    if isinstance(level, pd.PeriodIndex):
        return packed | {"values": level.astype("int64").to_numpy()}
    if level.dtype.kind != "M":
        return packed | {"values": level.to_numpy()}
    dates = pd.DatetimeIndex(level)
    packed |= {"freq": dates.freqstr, "zone": dates.tz and _zone_name(dates.tz)}
    return packed | {"values": (dates.tz_convert(None) if dates.tz else dates).to_numpy()}


def _unpack_level(packed: dict[str, Any]) -> pd.Index:
    values, name, dtype = packed["values"], packed["name"], None
    with suppress(ImportError, NameError, TypeError):  # Arrow's types need pyarrow
        dtype = pd.api.types.pandas_dtype(packed["dtype"])
    if isinstance(dtype, pd.PeriodDtype):
        return pd.PeriodIndex.from_ordinals(values, freq=dtype.freq, name=name)
    if "freq" not in packed:
        return pd.Index(values, dtype, name=name, tupleize_cols=False)
    dates = pd.DatetimeIndex(values, name=name)
    if zone := packed.get("zone", getattr(dtype, "tz", None)):  # format 2 has only the dtype
        dates = dates.tz_localize("UTC").tz_convert(zone)
    with suppress(ValueError):  # the name of a frequency leaves out its holidays
        dates = pd.DatetimeIndex(dates, freq=packed["freq"])
    return dates.astype(dtype) if isinstance(dtype, pd.ArrowDtype) else dates


def pack_index(index: pd.Index) -> list[dict[str, Any]]:
    """Return an index as a dict for each level."""
    return [_pack_level(index.get_level_values(k)) for k in range(index.nlevels)]


def unpack_index(packed: list[dict[str, Any]]) -> pd.Index:
    """Undo :func:`pack_index`."""
    levels = [_unpack_level(level) for level in packed]
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def _each(function: Any, value: Any) -> Any:
    """Apply a function to the contents of a dict, a list, a tuple or a dataclass."""
    if type(value) is dict:
        return {key: function(item) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **_each(function, vars(value)))
    return type(value)(map(function, value)) if type(value) in (list, tuple) else value


def pack(value: Any) -> Any:
    """Replace the frames, indexes, dates and arrays in a value.

    Arrays go too, because numpy 1 cannot load numpy 2's from the highest protocol of pickle.
    """
    if isinstance(value, pd.DataFrame):
        columns = [
            _pack_level(pd.Index(column, tupleize_cols=False)) for _, column in value.items()
        ]
        parts: tuple[Any, ...] = "frame", columns, value.index, value.columns, value.attrs
    elif isinstance(value, pd.Series):
        parts = "series", value.to_frame(0), value.name
    elif isinstance(value, pd.Index):
        parts = "index", pack_index(value), isinstance(value, pd.MultiIndex)
    elif type(value) is dict and any(type(key) is not str for key in value):
        parts = "dict", list(value.items())
    elif isinstance(value, datetime | pd.Period) and value is not pd.NaT:
        parts = "date", pd.Index([value])
    elif isinstance(value, np.ndarray):
        data = value.ravel().tolist() if value.dtype == object else value.tobytes()
        parts = "array", data, value.dtype.str, value.shape
    else:
        return value.item() if isinstance(value, np.number | np.str_) else _each(pack, value)
    return _KIND, *map(pack, parts)


def unpack(value: Any) -> Any:
    """Undo :func:`pack`."""
    if not (type(value) is tuple and value[:1] == (_KIND,)):
        return _each(unpack, value)
    _, kind, data, *rest = map(unpack, value)
    if kind == "frame":
        frame = pd.DataFrame(dict(enumerate(map(_unpack_level, data))), range(len(rest[0])))
        frame.index, frame.columns, frame.attrs = rest
        return frame
    if kind == "array":
        flat = np.fromiter(data, object) if rest[0] == "|O" else np.frombuffer(data, rest[0])
        return flat.reshape(rest[1]).copy()
    if kind == "index":
        index = unpack_index(data)
        return pd.MultiIndex.from_arrays([index]) if rest[0] and len(data) == 1 else index
    if kind == "series":
        return data[0].rename(rest[0])
    return dict(data) if kind == "dict" else data[0]
