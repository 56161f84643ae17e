"""The guide tree of a run's assemblies, and the pairwise alignments that its graph sets need."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from svweave.construct.guide_tree import distance_matrix, neighbour_joining, pairs_to_align, sketch
from svweave.errors import UsageError
from svweave.formats.fasta import read_fasta
from svweave.formats.graphs.newick import format_newick
from svweave.formats.tables import write_json, write_rows
from svweave.outputs import new_folder, refuse_overwriting
from svweave.parallel import ordered_map
from svweave.steps.building.assemblies import AssemblyFile, in_fixed_order

SUMMARY = "guide_tree.json"


def make_guide_tree(
    reference: AssemblyFile,
    others: Sequence[AssemblyFile],
    output: Path,
    sets: Sequence[Sequence[str]] | None = None,
    threads: int = 1,
) -> dict[str, Any]:
    """`sets` list the ids of the assemblies in each graph; by default there is one of all. Each gets its pairs."""
    refuse_overwriting([output], [file.path for file in (reference, *others)])
    files = in_fixed_order(reference, others)
    ids, samples = [file.id for file in files], [file.sample for file in files]
    names = [file.sample if samples.count(file.sample) == 1 else file.id for file in files]
    with new_folder(output, SUMMARY) as folder:
        distances = distance_matrix(list(ordered_map(lambda file: sketch(read_fasta(file.path)), files, threads)))
        pairs = []
        for members in [ids[1:]] if sets is None else sets:
            if unknown := set(members) - set(ids):
                raise UsageError(f"a set names {min(unknown)}, which is none of the assemblies")
            numbers = [0, *sorted(map(ids.index, members))]
            pairs.append(
                [[ids[numbers[end]] for end in pair] for pair in pairs_to_align(distances[np.ix_(numbers, numbers)])]
            )
        tree = neighbour_joining(distances)
        summary = {"ids": ids, "names": names, "distances": distances.tolist(), "tree": tree, "pairs": pairs}
        (folder / "tree.nwk").write_text(format_newick(tree, names), encoding="utf-8")
        write_rows(
            folder / "distances.tsv",
            [["assembly", *names], *([name, *row] for name, row in zip(names, distances.tolist(), strict=True))],
        )
        write_json(folder / SUMMARY, summary)
    return summary
