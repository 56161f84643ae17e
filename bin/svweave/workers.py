"""Forked processes, for work that spends much of its time in Python. They end when their command does.

Each has a pipe of its own. A pool's shared queue would hang for ever if a worker were killed while writing to it.
"""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from svweave.errors import SvweaveError
from svweave.progress import tracked

Item = TypeVar("Item")
Result = TypeVar("Result")
_MIN_FORKED_ITEMS = 20
_WATCH_SECONDS = 0.2
# Small shares even out the workers' loads, and large ones save messages.
_SHARES_PER_WORKER = 64


class WorkerError(SvweaveError):
    """Has the exit status that the worker's fate would have given this process."""

    def __init__(self, status: int) -> None:
        self.exit_code = 128 - status if status < 0 else status or 1
        if status == -signal.SIGILL:
            message = "illegal instruction: the kernels were compiled for another processor; check NUMBA_CPU_NAME"
        elif status == -signal.SIGKILL:
            message = "a worker process was killed, most likely because the job ran out of memory"
        elif status == -signal.SIGTERM:
            message = "a worker process was told to end"
        else:
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            message = f"a worker process crashed ({cause}); please report this"
        super().__init__(message)


def _end_with(parent: int) -> None:
    """An orphan would hold its parent's locks and output streams.

    Linux's own signal of a parent's death also comes when only the thread that forked has ended.
    """
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _serve(job: Callable[[int], object], pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    while True:
        number = pipe.recv()
        try:
            pipe.send((job(number), None))
        except Exception as error:
            error.add_note(traceback.format_exc())
            pipe.send((None, error))


class Worker:
    """Inherits the caller's memory, and runs `job` on the numbers that it is given."""

    def __init__(self, job: Callable[[int], object]) -> None:
        context = get_context("fork")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(job, far_end, os.getpid()), daemon=True)
        self._process.start()
        far_end.close()

    def _death(self) -> WorkerError:
        self._process.join()
        return WorkerError(self._process.exitcode or 0)

    def start(self, number: int) -> None:
        try:
            self.pipe.send(number)
        except OSError:
            raise self._death() from None

    def outcome(self) -> tuple[Any, Exception | None]:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            raise self._death() from None

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def in_workers(job: Callable[[int], Result], count: int, processes: int, lead: int) -> Iterator[Result]:
    """job(0), job(1) and so on, at most `lead` ahead of the caller. Errors too come in that order."""
    with ExitStack() as stack:
        idle = [stack.enter_context(closing(Worker(job))) for _ in range(min(processes, count))]
        busy: dict[Any, tuple[Worker, int]] = {}
        outcomes: dict[int, tuple[Any, Exception | None]] = {}
        started = wanted = 0
        while wanted < count:
            for pipe in wait(list(busy), 0 if wanted in outcomes else None) if busy else ():
                worker, number = busy.pop(pipe)
                outcomes[number] = worker.outcome()
                idle.append(worker)
            while idle and started < min(count, wanted + lead):
                worker = idle.pop()
                worker.start(started)
                busy[worker.pipe] = worker, started
                started += 1
            if wanted in outcomes:
                result, error = outcomes.pop(wanted)
                if error:
                    raise error
                wanted += 1
                yield result


def forked_map(function: Callable[[Item], Result], items: Sequence[Item], processes: int, label: str) -> list[Result]:
    # The first item is done here, so that the workers inherit the kernels that it loads.
    first, rest = [function(item) for item in items[:1]], items[1:]
    if processes == 1 or len(rest) < _MIN_FORKED_ITEMS:
        return first + list(tracked(map(function, rest), label, len(rest)))
    size = max(1, len(rest) // (_SHARES_PER_WORKER * processes))
    count = -(-len(rest) // size)

    def share(number: int) -> list[Result]:
        return [function(item) for item in rest[number * size : (number + 1) * size]]

    results = (result for each in in_workers(share, count, processes, count) for result in each)
    return first + list(tracked(results, label, len(rest)))


def forked_stream(
    function: Callable[[Item], Result], items: Sequence[Item], processes: int, warms_up: bool = True
) -> Iterator[Result]:
    """As `forked_map`, for results too large to be held all at once. Long jobs gain nothing if one `warms_up`."""
    first, rest = items[: int(warms_up)], items[int(warms_up) :]
    yield from map(function, first)
    if processes == 1 or len(rest) < 2:
        yield from map(function, rest)
    else:
        yield from in_workers(lambda number: function(rest[number]), len(rest), processes, processes + 2)
