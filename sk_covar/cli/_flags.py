"""No flag is ignored: a repeat is refused, and one that cannot act draws a warning."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from sk_covar._utils.warn import warn

Add = Callable[..., object]
READING = ["kind", "value_column", "date_column", "dayfirst", "decimal", "encoding", "sheet"]
READING += ["table", "date_origin"]
WINDOWS = ("train_size", "test_size", "expanding", "jobs")


class _Once(argparse.Action):
    """Stores a value or a constant, and notes in ``given`` which flag gave it."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        given = vars(namespace).setdefault("given", {})
        value = self.const if self.nargs == 0 else values
        if self.dest in given and getattr(namespace, self.dest) != value:
            parser.error(
                f"{flag} takes one value, but is given twice"
                if given[self.dest] == flag
                else f"{given[self.dest]} and {flag} contradict each other"
            )
        given[self.dest] = flag
        setattr(namespace, self.dest, value)


def adder(container: Any) -> Add:
    """Return ``add_argument``, with flags that take one value unless they are given an action."""

    def add(name: str, **options: Any) -> object:
        once = {"action": _Once} if name.startswith("--") else {}
        return container.add_argument(name, **once | options)

    return add


def is_given(args: argparse.Namespace, name: str) -> bool:
    """Tell whether the user gave a flag, even with its default value."""
    value = getattr(args, name, None)
    return (
        name in getattr(args, "given", {})
        or value is True
        or (isinstance(value, list) and bool(value))
    )


def warn_of_no_effect(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Warn of those of these flags that were given."""
    spelt = {"states": "--state"} | getattr(args, "given", {})
    flags = [
        spelt.get(name, f"--{name.replace('_', '-')}") for name in names if is_given(args, name)
    ]
    if flags:
        warn(
            f"{', '.join(flags)} {'have' if flags[1:] else 'has'} no effect {reason}.", UserWarning
        )
