"""Stop before a step that the machine has too little memory for."""

import os
import signal
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from svweave.errors import SvweaveError

_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Python, numba and the kernels
_BASE_BYTES = 300_000_000
_SWITCH = "SVWEAVE_IGNORE_MEMORY"


class TooLittleMemoryError(SvweaveError):
    exit_code = 128 + signal.SIGKILL  # as a scheduler's kill, so that the pipeline retries with more


def _cgroup_limits() -> Iterator[int]:
    """Of either version, and of the groups above ours too. In a container the root may be our own group."""
    for line in _OWN_CGROUPS.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            root, file = (_CGROUPS / "memory", "memory.limit_in_bytes") if controllers else (_CGROUPS, "memory.max")
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):
                    yield int((root / folder / file).read_text())


def memory_limit() -> tuple[int, str]:
    """In bytes, and whose limit that is."""
    limits = [(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "this machine has")]
    with suppress(OSError, ValueError):
        limits += [(limit, "this job's cgroup allows") for limit in _cgroup_limits()]
    return min(limits)


def require_memory(estimate: float, task: str) -> None:
    needed, (limit, owner) = estimate + _BASE_BYTES, memory_limit()
    if needed > limit and not os.environ.get(_SWITCH):
        figures = f"{task} needs about {needed / 1e9:.1f} GB of memory, and {owner} {limit / 1e9:.1f} GB"
        raise TooLittleMemoryError(f"{figures}. To try all the same, set {_SWITCH}=1")


def workers_that_fit(estimate: float) -> int:
    """An estimate is the least that a task takes, so each is allowed twice that."""
    return max(1, int(memory_limit()[0] // (2 * estimate + _BASE_BYTES)))
