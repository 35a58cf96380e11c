"""Work spread over several processes or machines."""

import multiprocessing
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import threadpool_limits

T = TypeVar("T")
_inherited: Sequence[Callable[[], Any]] = ()  # in a forked worker, its parent's tasks


def _can_fork() -> bool:
    """Tell whether the user has left the back end to us, and a copy of this process is safe.

    A copy has none of the other threads, and would wait for ever for any lock that they held.
    """
    chosen = (
        get_active_backend()[0] is get_active_backend()[0]
    )  # the default is made anew each time
    others = [thread for thread in threading.enumerate() if thread.name != "tqdm_monitor"]
    top = multiprocessing.parent_process() is None
    return sys.platform == "linux" and top and not chosen and len(others) == 1


def _inherit(tasks: Sequence[Callable[[], Any]]) -> None:
    global _inherited
    _inherited = tasks
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run_inherited(index: int) -> Any:
    return _inherited[index]()


def _forked(tasks: Sequence[Callable[[], T]], n_workers: int) -> Iterator[T]:
    """Run on copies of this process, which have its libraries, kernels and data at once."""
    before = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        n_workers, multiprocessing.get_context("fork"), _inherit, (tasks,)
    ) as pool:
        try:
            with warnings.catch_warnings():  # the threads that Python counts are numpy's idle ones
                warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
                futures = [pool.submit(_run_inherited, index) for index in range(len(tasks))]
            yield from (future.result() for future in futures)
        except BaseException:
            for worker in set(multiprocessing.active_children()) - before:
                worker.terminate()
            raise


def spread(
    work: Callable[..., T], tasks: Iterable[Sequence[Any]], n_jobs: int | None, own: bool = False
) -> Iterator[T]:
    """Give ``work(*task)`` for each task in order, as soon as the back end can.

    That is joblib's, with scikit-learn's configuration. But its new workers take seconds to import
    their libraries, so work that runs only our ``own`` code is forked where it can be. Others' code
    may use OpenMP, which hangs in a fork.
    """
    if own and (n_workers := effective_n_jobs(n_jobs)) > 1 and _can_fork():
        calls = [partial(work, *task) for task in tasks]
        return _forked(calls, min(n_workers, len(calls))) if calls else iter(())
    streams = get_active_backend()[0].supports_return_generator
    pool = Parallel(n_jobs, return_as="generator" if streams else "list")
    return iter(pool(delayed(work)(*task) for task in tasks))


def progress_bar(progress: bool | None, total: int, unit: str, items: Any = None) -> Any:
    """Return a bar over any ``items``; if ``progress`` is None it shows only on a terminal."""
    from tqdm import tqdm

    hidden = None if progress is None else not progress
    return tqdm(items, total=total, unit=unit, disable=hidden, leave=False)
