"""How far a long step has come: a bar on a terminal, and otherwise a line in the log now and then."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

log = logging.getLogger(__name__)
Item = TypeVar("Item")
LOG_SECONDS = 30.0


@contextmanager
def progress(label: str, total: int | None, unit: str = "") -> Iterator[Callable[[int], object]]:
    """Yield a function that takes what was done since its last call."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=label, total=total, unit=unit, unit_scale=True, leave=False, delay=1) as bar:
            yield bar.update
        return
    done, began = 0, time.monotonic()
    logged = began

    def advance(amount: int) -> None:
        nonlocal done, logged
        done += amount
        if (now := time.monotonic()) - logged >= LOG_SECONDS and done != total:
            logged = now
            log.info("%s: %s after %.1f min", label, f"{done / total:.0%}" if total else "running", (now - began) / 60)

    yield advance


def tracked(items: Iterable[Item], label: str, total: int | None) -> Iterator[Item]:
    with progress(label, total) as advance:
        for item in items:
            yield item
            advance(1)
