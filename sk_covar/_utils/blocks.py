"""Long work in pieces of bounded memory."""

from collections.abc import Iterator


def blocks(stop: int, size: int, start: int = 0) -> Iterator[slice]:
    """Cut the range from ``start`` to ``stop`` into slices of at most ``size``."""
    return (slice(first, min(first + size, stop)) for first in range(start, stop, size))
