#!/usr/bin/env python3
"""Run a command, and print how many cores it could use at most: all its CPU time over that of its busiest thread.

Give the command many threads, such as 32, whatever the machine has. Time spent holding Python's lock in several
threads is not seen, so the figure is an upper bound.
"""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path


def main() -> None:
    process, ticks = subprocess.Popen(sys.argv[1:]), {}
    while process.poll() is None:
        try:
            for task in Path(f"/proc/{process.pid}/task").iterdir():
                ticks[task.name] = sum(map(int, (task / "stat").read_text().rpartition(")")[2].split()[11:13]))
        except OSError:
            continue
        time.sleep(0.05)
    if process.returncode:
        sys.exit(process.returncode)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(round((usage.ru_utime + usage.ru_stime) * os.sysconf("SC_CLK_TCK") / max(ticks.values()), 1))


if __name__ == "__main__":
    main()
