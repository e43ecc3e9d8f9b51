"""Run kernels side by side. Work is split the same way however many threads there are."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from molconf._errors import require_count
from molconf.numerics.cores import core_count

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

Progress = Callable[[str, float], None]  # the stage, and the share of it that is done


def silent(stage: str, done: float) -> None:
    """Report nothing. It is the default progress callback."""


class _Local(threading.local):
    pool: ThreadPoolExecutor | None = None
    abandoned: threading.Event | None = None


_local = _Local()


@cache
def _native_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def using_threads(workers: int | None) -> Iterator[None]:
    """Give `in_parallel` its threads, and keep BLAS from competing with them."""
    if workers is not None:
        require_count("workers", workers)
    if _local.abandoned is not None:  # an outer caller has already chosen
        yield
        return
    count = workers or core_count()
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=setattr, initargs=(_local, "abandoned", abandoned))
    _local.pool = pool if count > 1 else None
    _local.abandoned = abandoned
    try:
        with _native_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        abandoned.set()
        _local.pool = _local.abandoned = None
        pool.shutdown(wait=False, cancel_futures=True)


def stop_if_abandoned() -> None:
    """End a worker's long loop once its caller has gone, as after Ctrl-C."""
    if _local.abandoned is not None and _local.abandoned.is_set():
        raise KeyboardInterrupt


def in_parallel(task: Callable[[_Item], _Answer], items: Iterable[_Item]) -> Iterator[_Answer]:
    """Yield `task(item)` for each item, in order, computed on the threads of `using_threads`.

    Inside a worker, or outside `using_threads`, it is plain `map`.
    """
    items = list(items)
    if _local.pool is None or len(items) == 1:
        return map(task, items)
    return _local.pool.map(task, items)
