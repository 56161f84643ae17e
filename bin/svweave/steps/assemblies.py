"""Steps that start from assemblies: guide tree, pairwise alignment, catalog and assembly graph."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from svweave.construct import guide_tree
from svweave.construct.align import align_assemblies
from svweave.construct.assembly_graph import Assembly, build_assembly_graph
from svweave.construct.catalog import Catalog
from svweave.construct.detectors import Comparison, in_place
from svweave.construct.guide_tree import Pair
from svweave.errors import InputError, UsageError
from svweave.formats.fasta import Genome, read_fasta, strain_name
from svweave.formats.graphs.paf import Alignment, read_paf, write_paf
from svweave.formats.streams import guess_size, require_file
from svweave.formats.vcf.writer import check_sample_name, check_vcf_name
from svweave.graph.store import GRAPH_FOLDER
from svweave.memory import require_memory
from svweave.outputs import new_file, new_folder, refuse_overwriting
from svweave.parallel import ordered_map
from svweave.steps.indexing import store_indexed

log = logging.getLogger(__name__)
# The least that an assembly graph takes, for assemblies that are much alike.
_BYTES_PER_LARGEST_BASE, _BYTES_PER_BASE = 80, 4


class AssemblyFile(NamedTuple):
    """Files with one sample are its haplotypes. `id` names the file in the alignments folder."""

    sample: str
    id: str
    path: Path

    @classmethod
    def named_by_file(cls, path: Path) -> "AssemblyFile":
        return cls(strain_name(path), path.name.removesuffix(".gz").rpartition(".")[0] or path.name, path)


def alignment_name(query: str, target: str) -> str:
    return f"{query}.to.{target}.paf.gz"


def align_genomes(query: Genome, target: Genome, threads: int) -> list[Alignment]:
    distance = guide_tree.sketch_distance(guide_tree.sketch(query), guide_tree.sketch(target))
    return in_place(align_assemblies(query, target, distance, threads))


def align_pair(query_path: Path, target_path: Path, output: Path, threads: int = 1) -> None:
    refuse_overwriting([output], [query_path, target_path])
    query, target = read_fasta(query_path), read_fasta(target_path)
    alignments = align_genomes(query, target, threads)
    with new_file(output) as draft:
        write_paf(draft, query, target, alignments)
    log.info("aligned %.1f%% of the query", 100 * sum(each.length.sum() for each in alignments) / len(query))


def in_fixed_order(reference: AssemblyFile, others: Sequence[AssemblyFile]) -> list[AssemblyFile]:
    """The reference, then the others by name, so that the order of the arguments does not matter."""
    for file in (reference, *others):
        require_file(file.path)
        check_sample_name(file.sample)
    files = sorted(
        file for file in others if not (file.sample == reference.sample and file.path.samefile(reference.path))
    )
    if not files:
        raise UsageError("give at least one assembly besides the reference")
    for file in files:
        if file.sample == reference.sample or [other.id for other in files].count(file.id) > 1:
            raise InputError(file.path, f"another assembly is named {file.sample} too; rename one of the files")
    return [reference, *files]


class _Panel:
    """Assemblies, and their alignments: read from a folder where they are in it, and made otherwise."""

    def __init__(self, files: list[AssemblyFile], folder: Path | None, threads: int) -> None:
        self.files, self._folder, self._threads = files, folder, threads
        self.genomes = [read_fasta(file.path) for file in files]

    def _align(self, pair: Pair) -> tuple[Pair, list[Alignment]]:
        query, target = self.genomes[pair.query], self.genomes[pair.target]
        stored = self._folder and self._folder / alignment_name(self.files[pair.query].id, self.files[pair.target].id)
        alignments = (
            read_paf(stored, query, target)
            if stored and stored.exists()
            else align_genomes(query, target, self._threads)
        )
        if not alignments and pair.target == 0:
            raise InputError(self.files[pair.query].path, f"nothing in it aligns to the reference {self.files[0].path}")
        return pair, alignments

    def aligned(self, pairs: list[Pair]) -> Iterator[tuple[Pair, list[Alignment]]]:
        # Two at a time, so that one's indexing and last contig do not leave threads idle.
        return ordered_map(self._align, pairs, min(2, self._threads))


def make_catalog(
    reference: AssemblyFile,
    others: Sequence[AssemblyFile],
    output: Path,
    *,
    alignments: Path | None = None,
    is_merged: bool = True,
    threads: int = 1,
) -> None:
    check_vcf_name(output)
    refuse_overwriting([output], [file.path for file in (reference, *others)])
    panel = _Panel(in_fixed_order(reference, others), alignments, threads)
    catalog = Catalog(panel.genomes[0], is_merged)
    for (query, _), found in panel.aligned([Pair(query, 0) for query in range(1, len(panel.files))]):
        catalog.add(panel.files[query].sample, Comparison(panel.genomes[0], panel.genomes[query], found))
    log.info("catalog: %s SVs", f"{catalog.write(output):,}")


def _haplotype_numbers(files: Sequence[AssemblyFile]) -> Iterator[int]:
    totals: Mapping[str, int] = Counter(file.sample for file in files)
    seen: Counter[str] = Counter()
    for file in files:
        seen[file.sample] += 1
        yield seen[file.sample] if totals[file.sample] > 1 else 0


def make_assembly_graph(
    reference: AssemblyFile,
    others: Sequence[AssemblyFile],
    output: Path,
    *,
    alignments: Path | None = None,
    threads: int = 1,
) -> None:
    refuse_overwriting([output], [file.path for file in (reference, *others)])
    with new_folder(output, GRAPH_FOLDER.manifest) as folder:
        files = in_fixed_order(reference, others)
        sizes = [guess_size(file.path)[0] for file in files]
        require_memory(_BYTES_PER_LARGEST_BASE * max(sizes) + _BYTES_PER_BASE * sum(sizes), "building this graph")
        panel = _Panel(files, alignments, threads)
        distances = guide_tree.distance_matrix(list(ordered_map(guide_tree.sketch, panel.genomes, threads)))
        names = zip(panel.files, _haplotype_numbers(panel.files), panel.genomes, strict=True)
        assemblies = [Assembly(file.sample, haplotype, genome) for file, haplotype, genome in names]
        store_indexed(folder, build_assembly_graph(assemblies, panel.aligned(guide_tree.pairs_to_align(distances))))
