"""What a user can say about files, where looking at them is not enough."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sk_covar._utils.checks import check_count

STATES = "--state (states= in Python)"


@dataclass(frozen=True)
class Options:
    """The fields are the arguments of :func:`~sk_covar.io.read_returns`."""

    kind: str = "auto"
    value_column: str | None = None
    date_column: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    states: Sequence[str] = ()
    ranges: bool = False
    table: int = 1
    date_origin: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("auto", "prices", "returns"):
            raise ValueError(f"kind must be 'auto', 'prices' or 'returns'; got {self.kind!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ','; got {self.decimal!r}.")
        if isinstance(self.states, str):
            object.__setattr__(self, "states", [self.states])
        check_count(self.table, "table")
        if self.date_origin is not None and not re.fullmatch(
            r"(18|19|20)\d\d-\d\d-\d\d", str(self.date_origin)
        ):
            raise ValueError(
                f"date_origin must be spelt like 1960-01-01; got {self.date_origin!r}."
            )


def flag(name: str) -> str:
    """Name an option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
