"""Work spread over several processes or machines."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from sklearn.utils.parallel import Parallel, delayed

T = TypeVar("T")


def spread(
    work: Callable[..., T], tasks: Iterable[Sequence[Any]], n_jobs: int | None
) -> Iterator[T]:
    """Give ``work(*task)`` for each task in order, on joblib with scikit-learn's configuration."""
    try:
        pool = Parallel(n_jobs, return_as="generator")
    except ValueError:  # a back end that can give results only at the end
        pool = Parallel(n_jobs)
    return iter(pool(delayed(work)(*task) for task in tasks))


def progress_bar(progress: bool | None, total: int, unit: str, items: Any = None) -> Any:
    """Return a bar over any ``items``; if ``progress`` is None it shows only on a terminal."""
    from tqdm import tqdm

    hidden = None if progress is None else not progress
    return tqdm(items, total=total, unit=unit, disable=hidden, leave=False)
