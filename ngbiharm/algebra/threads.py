"""Who gets the cores: NGSolve while it integrates, and a pool while matrices are solved.

BLAS keeps to one thread throughout. NGS_NUM_THREADS limits both of the others.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

import ngsolve as ngs
from threadpoolctl import threadpool_limits

# With fewer points of quadrature than this, starting threads costs more than it saves.
THREADED_POINTS = 20_000
# More threads than this only queue for Python's lock and the memory bus.
MOST_THREADS = 4

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


def thread_count() -> int:
    """The size of the pool, the calling thread included."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("NGS_NUM_THREADS", "")
    return max(1, min(cores or 1, int(asked) if asked.isdecimal() else MOST_THREADS))


def native_threads(points: int) -> AbstractContextManager:
    """NGSolve's threads, if they pay for so many points. They spin while they wait."""
    pays = points >= THREADED_POINTS and thread_count() > 1
    return ngs.TaskManager() if pays else nullcontext()


@contextmanager
def pool() -> Iterator[None]:
    """The setting for an analysis. No thread outlives it."""
    with threadpool_limits(limits=1), ThreadPoolExecutor(thread_count()) as executor:
        token = _pool.set(executor)
        try:
            yield
        finally:
            _pool.reset(token)


def each(work: Callable[[Any], Any], items: Sequence[Any]) -> None:
    """Do the work on every item, side by side if there is a pool."""
    executor, queue = _pool.get(), iter(items)

    def drain() -> None:
        for item in queue:
            work(item)

    spare = min(thread_count(), len(items)) - 1 if executor and len(items) > 1 else 0
    helpers = [executor.submit(drain) for _ in range(spare)] if executor else []
    drain()
    for helper in helpers:
        helper.result()
