"""How many cores one sample could use: all CPU time of a run on 32 threads, over the part that cannot be shared out.

That part is the busiest thread, or the time for which the main process holds Python's lock.
"""

import shutil
import sys
from collections import defaultdict
from pathlib import Path

from cases import SVWEAVE, YARDSTICK, Workspace, parser_for, print_table, timed
from whole_genome import Human

THREADS, SAMPLES_A_SECOND = 32, 50
# The files, and how they are given
CASES = {
    "gzip": ("gzip", ["--reads"]),
    "kmer": ("gzip", ["--method", "kmer", "--reads"]),
    "bgzf": ("bgzf", ["--reads"]),
    "bam": ("bam", ["--reads"]),
    "cram": ("cram", ["--reads"]),
    "near-sites": ("bam", ["--bam"]),
}


def files_of(human: Human, depth: int, kind: str, scratch: Path) -> list[Path]:
    fastqs, bam = human.reads(depth)
    if kind == "bgzf":
        for path in fastqs:
            pipe = '"$0" -m isal.igzip -dc "$1" | bgzip -l1'
            timed("bash", "-o", "pipefail", "-c", pipe, sys.executable, path, output=scratch / path.name)
        return [scratch / path.name for path in fastqs]
    if kind == "cram":
        timed("samtools", "view", "-C", "-T", human.reference, "--write-index", "-o", scratch / "r.cram", bam)
        return [scratch / "r.cram"]
    return fastqs if kind == "gzip" else [bam]


def locked_seconds(profile: Path) -> float:
    """In the interpreter and its extension modules, over the threads of the one process that has many.

    Kernels and isal run without the lock. numpy does at times, so this errs on the high side.
    """
    timed("perf", "script", "-i", profile, "-F", "pid,tid,ip,dso", output=profile.with_suffix(".txt"))
    threads, samples = defaultdict(set), defaultdict[str, int](int)
    for line in profile.with_suffix(".txt").read_text().splitlines():
        (process, thread), library = line.split()[0].split("/"), line.rpartition("/")[2]
        threads[process].add(thread)
        samples[process] += "python" in library and "isal" not in library
    return samples[max(threads, key=lambda process: len(threads[process]))] / SAMPLES_A_SECOND


def row(space: Workspace, human: Human, depth: int, case: str) -> list[str]:
    (kind, options), scratch = CASES[case], space.fresh / case
    scratch.mkdir()
    command = [*SVWEAVE, "genotype", human.graph, *options, *files_of(human, depth, kind, scratch)]
    cost = timed(
        *("perf", "record", "-e", "cpu-clock", "-F", SAMPLES_A_SECOND, "-o", scratch / "profile"),
        *(sys.executable, YARDSTICK / "most_cores.py", *command, "--threads", THREADS, "-o", scratch / "calls.vcf.gz"),
        output=scratch / "cores",
    )
    cores, locked = (scratch / "cores").read_text().strip(), locked_seconds(scratch / "profile")
    shutil.rmtree(scratch)
    return [case, f"{cost.cpu_seconds:.0f}", cores, f"{cost.cpu_seconds / locked:.1f}", f"{cost.gigabytes:.1f}"]


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--megabases", type=int, default=200)
    parser.add_argument("--depth", type=int, default=30)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    given = parser.parse_args()
    workspace = Workspace(given)
    person = Human(workspace, given.megabases)
    for step in ("vcf-graph", "kmer-index"):
        person.run(step, 2)
    print_table(
        ["Case", "CPU seconds", "Cores by the busiest thread", "By the lock", "Peak GB"],
        (row(workspace, person, given.depth, case) for case in given.only),
    )
