"""The mapper's sensitivity, and how often a read is misplaced at each MAPQ."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import mappy
import numpy as np
from cases import Cases, parser_for, print_table, svweave

from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import read_fasta, write_fasta
from svweave.formats.streams import read_lines
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.steps.simulation import read_files
from svweave.steps.summaries import summarise

COLUMNS = ("identity_50", "identity_90", "identity_100", "mapq_30")
# A read is in its place if it starts within this distance of its fragment.
TOLERANCE = 50


def mappability(cases: Cases, graph: Path, reads: list[Path]) -> list[float]:
    svweave("map", graph, *reads, "-o", cases.work / "mapped")
    summary = summarise([cases.work / "mapped"])
    return [summary[column] for column in COLUMNS]


def minimap2_mappability(reference: Path, reads: Path) -> list[float]:
    aligner, rows = mappy.Aligner(str(reference), preset="sr"), []
    for _, bases, _ in mappy.fastx_read(str(reads)):
        hit = next(aligner.map(bases), None)
        identity = hit.mlen / (len(bases) + sum(length for length, kind in hit.cigar if kind == 2)) if hit else 0
        rows.append([identity >= 0.5, identity >= 0.9, identity == 1, hit is not None and hit.mapq >= 30])
    return np.mean(rows, axis=0).tolist()


def sensitivity(cases: Cases) -> Iterator[list[object]]:
    for name, graph in (("the bare reference", "bare"), ("the 12-strain graph", "all.asm")):
        yield [f"cbs5 on {name}", *mappability(cases, cases.graph(graph), cases.reads("cbs", 5))]
    human, folder = cases.data / "human", cases.work / "human.g"
    svweave("import-gfa", human / "micb-kir3dl1.gfa.gz", "--reference", "GRCh38", "-o", folder)
    yield ["HG003 on the human graph", *mappability(cases, folder, [human / "HG003.fq.gz"])]
    write_fasta(cases.work / "GRCh38.fa", load_reference(ArrayFolder(folder, GRAPH_FOLDER)).contigs())
    yield [
        "HG003 by minimap2 on its GRCh38 paths",
        *minimap2_mappability(cases.work / "GRCh38.fa", human / "HG003.fq.gz"),
    ]


def calibration(cases: Cases) -> Iterator[list[object]]:
    """Reads of S288C itself, whose true place is known to the base on the bare reference."""
    genome, work = read_fasta(cases.reference), cases.work
    svweave("simulate", "reads", cases.reference, "--depth", 6, "-o", work / "own")
    for name, reads in (("pairs", read_files(work / "own")), ("single reads", read_files(work / "own")[:1])):
        svweave("map", cases.graph("bare"), *reads, "-o", work / "mapped", "--gaf", work / "reads.gaf")
        qualities, is_wrong = [], []
        for _, line in read_lines(work / "reads.gaf"):
            read, _, _, _, _, walk, length, start, end, _, _, quality = islice(line.split("\t"), 12)
            if walk != "*":
                _, _, contig, first, last, _ = read.split(":")
                position = int(start) if walk[0] == ">" else int(length) - int(end)
                qualities.append(int(quality))
                is_wrong.append(
                    genome.names[int(walk[1:]) - 1] != contig or not int(first) - TOLERANCE <= position <= int(last)
                )
        for low, high in ((0, 9), (10, 29), (30, 59), (60, 60)):
            chosen = np.array(is_wrong)[np.clip(qualities, low, high) == qualities]
            yield [name, f"{low} to {high}", len(chosen), int(chosen.sum())]


if __name__ == "__main__":
    benchmark = Cases(parser_for(__doc__).parse_args())
    print_table(["Case", "Identity ≥ 0.5", "≥ 0.9", "= 1", "MAPQ ≥ 30"], sensitivity(benchmark))
    print_table(["Reads", "MAPQ", "Mapped", "Misplaced"], calibration(benchmark))
