"""The memory and cores that the machine, the cgroup and the scheduler leave to this job."""

import math
import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from svweave.errors import SvweaveError

_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Python, numba and the kernels
_BASE_BYTES = 300_000_000
_SWITCH = "SVWEAVE_IGNORE_MEMORY"


class TooLittleMemoryError(SvweaveError):
    exit_code = 128 + signal.SIGKILL  # as a scheduler's kill, so that the pipeline retries with more


def _cgroup_settings(controller: str, files: Sequence[str], version_1_files: Sequence[str]) -> Iterator[list[int]]:
    """The numbers in these files, for our group and those above it. In a container the root may be our own group."""
    for line in _OWN_CGROUPS.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root, names = (_CGROUPS / controller, version_1_files) if controllers else (_CGROUPS, files)
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                # A group without a limit has no such file, or the word max in it.
                with suppress(OSError, ValueError):
                    yield [int(word) for file in names for word in (root / folder / file).read_text().split()]


def available_threads() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    with suppress(OSError, ValueError):
        quotas = _cgroup_settings("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
        limits += [math.ceil(quota / period) for quota, period in quotas if quota > 0]
    # Slurm binds a job to its cores only where the site has asked for that.
    allocations = (os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"))
    limits += [int(cores) for cores in allocations if cores.isdecimal() and int(cores)]
    return min(limits)


def memory_limit() -> tuple[int, str]:
    """In bytes, and whose limit that is."""
    limits = [(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "this machine has")]
    with suppress(OSError, ValueError):
        settings = _cgroup_settings("memory", ["memory.max"], ["memory.limit_in_bytes"])
        limits += [(limit, "this job's cgroup allows") for (limit,) in settings]
    return min(limits)


def require_memory(estimate: float, task: str) -> None:
    needed, (limit, owner) = estimate + _BASE_BYTES, memory_limit()
    if needed > limit and not os.environ.get(_SWITCH):
        figures = f"{task} needs about {needed / 1e9:.1f} GB of memory, and {owner} {limit / 1e9:.1f} GB"
        raise TooLittleMemoryError(f"{figures}. To try all the same, set {_SWITCH}=1")


def workers_that_fit(estimate: float) -> int:
    """An estimate is the least that a task takes, so each is allowed twice that."""
    return max(1, int(memory_limit()[0] // (2 * estimate + _BASE_BYTES)))
