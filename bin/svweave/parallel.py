"""Work on several cores, with results in order. Kernels release the GIL, so threads are mostly enough."""

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing import get_context
from typing import Any, TypeVar, cast

from svweave.errors import SvweaveError
from svweave.progress import tracked

Item = TypeVar("Item")
Result = TypeVar("Result")
_MIN_FORKED_ITEMS = 20


class IllegalInstructionError(SvweaveError):
    exit_code = 128 + signal.SIGILL

    def __str__(self) -> str:
        return "illegal instruction: the kernels were compiled for another processor; check NUMBA_CPU_NAME"


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ordered_map(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Like `map`, with only a few items in flight, so that memory stays level on long inputs."""
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > threads + 4:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def process_pool(processes: int, method: str) -> Iterator[ProcessPoolExecutor]:
    """A worker's death ends the command as it would have ended it in this process."""
    try:
        with ProcessPoolExecutor(processes, get_context(method)) as pool:
            workers = pool._processes
            yield pool
    except BrokenProcessPool as error:
        if any(worker.exitcode == -signal.SIGILL for worker in workers.values()):
            raise IllegalInstructionError from error
        raise MemoryError from error


_forked: list[Callable[[Any], Any]] = []


def _call_forked(item: Any) -> Any:
    return _forked[-1](item)


def forked_map(function: Callable[[Item], Result], items: Sequence[Item], processes: int, label: str) -> list[Result]:
    """For work that spends much of its time in Python.

    Workers inherit the caller's memory, and send back only results.
    """
    # The first item is done here, so that the workers inherit the kernels that it loads.
    first, rest = [function(item) for item in items[:1]], items[1:]
    if processes == 1 or len(rest) < _MIN_FORKED_ITEMS or sys.platform != "linux":
        return first + list(tracked(map(function, rest), label, len(rest)))
    _forked.append(function)
    try:
        with process_pool(processes, "fork") as pool:
            results = pool.map(_call_forked, rest, chunksize=max(1, len(rest) // (64 * processes)))
            return first + list(tracked(results, label, len(rest)))
    finally:
        _forked.pop()


def forked_stream(function: Callable[[Item], Result], items: Sequence[Item], processes: int) -> Iterator[Result]:
    """As `forked_map`, for results too large to be held all at once."""
    yield from map(function, items[:1])
    if processes == 1 or len(items) < 3 or sys.platform != "linux":
        yield from map(function, items[1:])
        return
    with process_pool(processes, "fork") as pool:
        _forked.append(function)
        try:
            pending = deque([pool.submit(_call_forked, items[1])])  # all workers are forked now
        finally:
            _forked.pop()
        for item in items[2:]:
            pending.append(pool.submit(_call_forked, item))
            if len(pending) > processes + 1:
                yield pending.popleft().result()
        yield from (pending.popleft().result() for _ in range(len(pending)))


def ahead(items: Iterator[Item], count: int = 3) -> Generator[Item, None, None]:
    """The same items, made on a thread of their own up to so many ahead."""
    pool, end = ThreadPoolExecutor(1), object()
    try:
        pending = deque(pool.submit(next, items, end) for _ in range(count))
        while (item := pending.popleft().result()) is not end:
            pending.append(pool.submit(next, items, end))
            yield cast(Item, item)
    finally:
        pool.shutdown(cancel_futures=True)
