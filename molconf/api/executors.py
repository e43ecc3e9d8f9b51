"""Where a batch's jobs run: local processes, or a Dask cluster."""

import multiprocessing
import os
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from molconf._errors import InputError


def _end_with_parent() -> None:
    """Make a worker exit once the process that started it has gone, however that ended."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Processes(ThreadPoolExecutor):
    """Each process has a pool to itself, so that its death breaks no other job."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
        self._pools: list[ProcessPoolExecutor] = []
        self._pids: set[int] = set()

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        return super().submit(self._in_process, task, *arguments)

    def _in_process(self, task: Callable[..., Any], *arguments: Any) -> Any:
        try:
            pool = self._idle.get_nowait()
        except queue.Empty:
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _end_with_parent)
            self._pools.append(pool)
            self._pids.add(pool.submit(os.getpid).result())
        answer = pool.submit(task, *arguments).result()
        self._idle.put(pool)
        return answer

    def close(self) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        for process in multiprocessing.active_children():
            if process.pid in self._pids:
                process.terminate()
        for pool in self._pools:
            pool.shutdown(cancel_futures=True)


@contextmanager
def executor_for(workers: int, scheduler: str | None) -> Iterator[Executor]:
    """Local processes, unless a scheduler's address is given."""
    if scheduler is None:
        processes = _Processes(workers)
        try:
            yield processes
        finally:
            processes.close()
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from None
    with client:
        yield client.get_executor(pure=False)
