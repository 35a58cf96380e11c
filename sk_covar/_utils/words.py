"""Parts of sentences that messages and reports share."""

from collections.abc import Sequence


def listed(names: Sequence[str]) -> str:
    """Join names as a sentence does."""
    names = list(map(str, names))
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def first_few(names: Sequence[str], most: int) -> str:
    """Join the first names, and count the rest."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return listed(names)


def counted(count: float, noun: str) -> str:
    """Return "1 day" or "2,000 days"."""
    return f"{count:,.0f} {noun}{'s' * int(count != 1)}"
