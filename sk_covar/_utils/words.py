"""Parts of sentences that messages and reports share."""

from collections.abc import Sequence


def listed(names: Sequence[str]) -> str:
    """Join names as a sentence does."""
    names = list(map(str, names))
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: float, noun: str) -> str:
    """Return "1 day" or "2,000 days"."""
    return f"{count:,.0f} {noun}{'s' * int(count != 1)}"
