"""The log of a morning job: a CSV file to which each run adds its forecasts."""

import io
import os
import shutil
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from sk_covar._core.provenance import note_file
from sk_covar._core.task import Task
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.cli._output import check_writable, to_csv
from sk_covar.exceptions import DataWarning

#: What tells one forecast from another. ``date`` is that of the last return behind it.
KEY = ["date", "horizon", "model", "target", "condition", "alpha", "distress", "event", "fit_end"]
BEYOND, AT = "beyond the VaR", "at the VaR"
_LOCK_SECONDS = 60


def describe(task: Task) -> dict[str, object]:
    """Return the levels and the event of distress, as the log holds them."""
    if len(task.targets) > 1 or len(task.conditions) > 1 or task.listed:
        raise ValueError(
            "--log takes one series for each of --target and --condition. Repeat those flags."
        )
    if not task.conditions:
        return {"alpha": task.alpha}
    return {
        "alpha": task.alpha,
        "distress": task.distress[0],
        "event": AT if task.at_var else BEYOND,
    }


def _texts(csv: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(csv), dtype=str, keep_default_na=False, index_col=False)


def is_log(path: Path) -> bool:
    """Tell whether a file opens as a log does."""
    with path.open("rb") as file:
        return file.read(500).removeprefix(b"\xef\xbb\xbf").startswith(",".join(KEY).encode())


def read_log(path: Path) -> pd.DataFrame:
    """Return the rows as text, so that writing them again changes none."""
    if not is_log(path):
        raise ValueError(
            f"{path} is not a log of sk-covar forecast, whose columns begin {', '.join(KEY[:3])}. "
            "Check the name."
        )
    note_file(path, data := path.read_bytes())
    try:
        return _texts(data.decode("utf-8-sig"))
    except (pd.errors.ParserError, UnicodeError) as error:
        raise ValueError(f"{path} is damaged, and was left as it is. Repair it: {error}") from None


def _existing(path: Path) -> pd.DataFrame:
    return read_log(path) if path.exists() and path.stat().st_size else pd.DataFrame(columns=KEY)


def check_log(path: Path) -> None:
    """Fail before the work if the file cannot be added to."""
    check_writable(path.resolve().parent, "--log")
    _existing(path)


def _warn_if_revised(old: pd.DataFrame, new: pd.DataFrame) -> None:
    both = old.merge(new, on=KEY)
    if "VaR_x" in both:
        before, now = (pd.to_numeric(both[name], errors="coerce") for name in ("VaR_x", "VaR_y"))
        if (revised := (before - now).abs() > 1e-6 * now.abs()).any():
            warn(
                f"The log already has other values for {counted(revised.sum(), 'forecast')} of "
                f"{both['date'][revised].iloc[0]}, and keeps them. Check whether the prices were "
                "revised, or --start changed.",
                DataWarning,
            )


def add_to_log(path: Path, rows: pd.DataFrame) -> str:
    """Add the forecasts that the log lacks, and say how many they were.

    A lock keeps a second process waiting, and a complete new file takes the place of the old one.
    """
    name, path = str(path), path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    new = _texts(to_csv(rows.reindex(columns=list(dict.fromkeys([*KEY, *rows])))))
    staging = path.with_name(f".{path.name}.new")
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=_LOCK_SECONDS):
            old = _existing(path)
            _warn_if_revised(old, new)
            new = new[
                ~pd.MultiIndex.from_frame(new[KEY]).isin(list(map(tuple, old[KEY].to_numpy())))
            ]
            if len(new):
                with staging.open("w", encoding="utf-8", newline="") as file:
                    pd.concat([old, new]).to_csv(file, index=False, lineterminator="\n")
                    file.flush()
                    os.fsync(file.fileno())
                if path.exists():
                    shutil.copymode(path, staging)
                staging.replace(path)
    except Timeout:
        raise ValueError(
            f"Another process has held {path} for {_LOCK_SECONDS} seconds. Run again when it ends."
        ) from None
    known = f"; {len(rows) - len(new)} already there" * (len(new) < len(rows))
    return f"{counted(len(new), 'forecast')} added to {name}{known}"
