#!/usr/bin/env python3
"""Take people out of a pangenome graph of one locus, so that they can be genotyped on the rest.

FOLDER/graph.gfa          the graph without their paths, and without the nodes and edges that only they used
FOLDER/ref.fa             the reference's path
FOLDER/panel/NAME_N.fa    each haplotype that stays
FOLDER/left/NAME_N.fa     each haplotype of those left out
"""

import argparse
import gzip
import random
import re
from itertools import pairwise
from pathlib import Path

COMPLEMENT = str.maketrans("ACGT", "TGCA")
Walk = list[tuple[str, bool]]


def read(path: str) -> tuple[dict[str, str], dict[tuple[str, str], Walk]]:
    """Return the nodes, and each haplotype's longest walk as (node, is forward) pairs."""
    nodes, walks = dict[str, str](), dict[tuple[str, str], Walk]()
    for line in gzip.decompress(Path(path).read_bytes()).decode().splitlines():
        kind, *fields = line.rstrip("\n").split("\t")
        if kind == "S":
            nodes[fields[0]] = fields[1].upper()
        elif kind in ("P", "W"):
            if kind == "W":
                name, walk = (
                    fields[:2],
                    [(node, side == ">") for side, node in re.findall(r"([<>])([^<>]+)", fields[5])],
                )
            else:
                name, walk = fields[0].split("#")[:2], [(step[:-1], step[-1] == "+") for step in fields[1].split(",")]
            key = name[0], name[1] if name[1].isdigit() else "0"
            walks[key] = max(walks.get(key, []), walk, key=len)
    return nodes, walks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("gfa", help="gzipped")
    parser.add_argument("reference", help="a sample")
    parser.add_argument("seed", type=int)
    parser.add_argument("--leave", type=int, default=12, help="people")
    parser.add_argument("--keep", type=int, default=1000, help="people, at most")
    args = parser.parse_args()
    nodes, walks = read(args.gfa)
    people = sorted(name for name, number in walks if number == "1" and (name, "2") in walks)
    random.Random(args.seed).shuffle(people)
    left, kept = people[: args.leave], people[args.leave :][: args.keep]
    graph = {name: walk for name, walk in walks.items() if name[0] in (args.reference, *kept)}

    def spell(walk: Walk) -> str:
        return "".join(nodes[node] if forward else nodes[node][::-1].translate(COMPLEMENT) for node, forward in walk)

    for (sample, number), walk in walks.items():
        place = "ref" if sample == args.reference else f"{'left' if sample in left else 'panel'}/{sample}_{number}"
        if sample in (args.reference, *left, *kept):
            (args.folder / place).parent.mkdir(parents=True, exist_ok=True)
            (args.folder / f"{place}.fa").write_text(f">locus\n{spell(walk)}\n")
    with (args.folder / "graph.gfa").open("w") as out:
        print("H\tVN:Z:1.1", file=out)
        for node in dict.fromkeys(node for walk in graph.values() for node, _ in walk):
            print("S", node, nodes[node], sep="\t", file=out)
        for (one, a), (other, b) in dict.fromkeys(edge for walk in graph.values() for edge in pairwise(walk)):
            print("L", one, "-+"[a], other, "-+"[b], "0M", sep="\t", file=out)
        for name, walk in graph.items():
            steps = "".join("<>"[forward] + node for node, forward in walk)
            print("W", *name, "locus", 0, len(spell(walk)), steps, sep="\t", file=out)


if __name__ == "__main__":
    main()
