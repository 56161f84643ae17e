"""The 12-strain assembly graph's size and sites, and how much of an independent catalog ours recovers."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from cases import PYTHON, SIX, Cases, parser_for, print_table, svweave, timed

from svweave.api import load_graph
from svweave.formats.fasta import read_fasta
from svweave.formats.graphs.paf import read_paf
from svweave.formats.tables import write_rows
from svweave.graph.model import haplotype_paths
from svweave.graph.topology import spell
from svweave.steps.evaluation import evaluate_calls
from svweave.steps.simulation import read_files
from svweave.steps.summaries import summarise

REARRANGED = ("UFRJ50816", "UWOPS034614")
MIN_SEGMENT = 10_000


def graph_figures(cases: Cases, vg: Path | None) -> Iterator[Sequence[object]]:
    folder = cases.graph("all.asm")
    graph, size = load_graph(folder), summarise([folder])
    yield from ([name, f"{count:,}"] for name, count in size.items() if name != "skipped")
    lengths, nodes, is_exact = np.diff(graph.topology.node_start), {}, True
    for (strain, _), paths in haplotype_paths(graph.path_names).items():
        steps = np.concatenate([graph.paths.walk(path) for path in paths])
        nodes[strain] = steps >> 1
        is_exact &= np.array_equal(spell(graph.topology, steps), read_fasta(cases.assembly(strain)).letters)
    users = np.bincount(np.concatenate(list(nodes.values())))
    yield ["Every assembly is spelled exactly", is_exact]
    yield ["No path has a cycle", all(np.bincount(own).max() == 1 for own in nodes.values())]
    yield [
        "Least share of a strain that others use",
        min(lengths[n] @ (users[n] > 1) / lengths[n].sum() for n in nodes.values()),
    ]
    if vg:
        svweave("export-gfa", folder, "--gfa-version", "1.0", "-o", cases.work / "all.gfa")
        timed(vg, "convert", "-g", "-p", cases.work / "all.gfa", output=cases.work / "all.vg")
        timed(vg, "validate", cases.work / "all.vg")
        yield ["vg validate", "passes"]


def rearranged_recall(cases: Cases, strain: str) -> list[object]:
    """Within the segments that the strain has inverted, or on another chromosome."""
    assembly, stem = cases.assembly(strain), cases.work / strain
    paf, bed, calls = (stem.with_suffix(suffix) for suffix in (".paf", ".bed", ".vcf"))
    svweave("align", assembly, cases.reference, "-o", paf)
    query, target, rows = read_fasta(assembly), read_fasta(cases.reference), []
    for each in read_paf(paf, query, target).primary:
        contig = target.contig_at(each.target_span[0])
        start, end = (position - target.bounds(contig)[0] for position in each.target_span)
        if end - start >= MIN_SEGMENT and (each.strand < 0 or query.names[each.query_contig] != target.names[contig]):
            rows.append([target.names[contig], start, end])
    write_rows(bed, rows)
    svweave("simulate", "reads", assembly, "--depth", 10, "-o", stem)
    svweave("genotype", cases.graph("all.asm"), "--reads", *read_files(stem), "--ploidy", 1, "-o", calls)
    scores = evaluate_calls(cases.reference, calls, [assembly], alignments=[paf], strata=[bed])["genotype"]
    inside = scores["strata"][f"region:{bed.name}"]
    return [
        f"{strain}: recall in rearranged segments, and overall",
        f"{inside['recall']:.3f} of {inside['true']}; {scores['recall']:.3f}",
    ]


def catalog_recall(cases: Cases) -> list[object]:
    ours = cases.work / "six.unmerged.vcf.gz"
    svweave("catalog", "--reference", cases.reference, *map(cases.assembly, SIX), "--no-merge", "-o", ours)
    with TemporaryDirectory() as folder:
        theirs = cases.catalog("six.catalog")
        timed(*PYTHON, "-m", "truvari", "bench", "-b", theirs, "-c", ours, "-o", f"{folder}/out")
        return [
            "Share of six.catalog in our catalog",
            json.loads(Path(folder, "out/summary.json").read_text())["recall"],
        ]


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--vg", type=Path, help="to validate the exported graph")
    arguments = parser.parse_args()
    benchmark = Cases(arguments)
    print_table(["The 12-strain graph", "Value"], graph_figures(benchmark, arguments.vg))
    recalls = [rearranged_recall(benchmark, strain) for strain in REARRANGED]
    print_table(["Measure", "Value"], [*recalls, catalog_recall(benchmark)])
