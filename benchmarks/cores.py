"""How many cores one sample could use: all CPU time over that of the busiest thread, with 32 threads."""

import sys
from collections.abc import Iterator

from cases import SVWEAVE, YARDSTICK, Workspace, made_whole, print_table, scoring_parser, svweave, timed


def rows(space: Workspace, megabases: int, depth: int, seed: int) -> Iterator[list[object]]:
    name = f"human{megabases}.{seed}"
    folder = made_whole(space.work / name, lambda own: space.yardstick("make_human.py", own / "h", megabases, seed))
    graph = space.vcf_graph(name, folder / "h.fa", folder / "h.panel.vcf.gz")
    reads = space.simulated(f"{name}.", sorted(folder.glob("h.hap?.fa")), depth, 1, "clean")
    svweave("kmer-index", graph)
    for method in ("map", "kmer"):
        command = [*SVWEAVE, "genotype", graph, "--reads", *reads, "--method", method, "--threads", 32]
        script, printed = YARDSTICK / "most_cores.py", space.fresh / "cores"
        cost = timed(sys.executable, script, *command, "-o", space.fresh / "calls.vcf", output=printed)
        yield [method, printed.read_text().strip(), f"{cost.gigabytes:.2f}"]


if __name__ == "__main__":
    parser = scoring_parser(__doc__, [3], ["cores"])
    parser.add_argument("--megabases", type=int, default=20)
    parser.add_argument("--depth", type=int, default=30)
    given = parser.parse_args()
    print_table(["Method", "Cores", "Peak GB"], rows(Workspace(given), given.megabases, given.depth, given.seeds[0]))
