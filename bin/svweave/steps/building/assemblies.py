"""Steps that start from assemblies: guide tree, pairwise alignment, catalog and assembly graph."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.construct import guide_tree
from svweave.construct.align.pairwise import align_assemblies
from svweave.construct.catalog import Catalog
from svweave.construct.detectors import Comparison
from svweave.construct.guide_tree import Pair
from svweave.errors import InputError, UsageError, some_of
from svweave.formats.array_folder import map_array, release, save_array
from svweave.formats.fasta import Genome, read_fasta, strain_name
from svweave.formats.graphs.paf import Aligned, read_paf, write_paf
from svweave.formats.streams import require_file
from svweave.formats.vcf.writer import check_sample_name, check_vcf_name
from svweave.limits import require_memory, workers_that_fit
from svweave.outputs import new_file, refuse_overwriting, scratch_beside
from svweave.parallel import ordered_map

log = logging.getLogger(__name__)
_BYTES_PER_ALIGNED_BASE = 5
# With more than this share of haplotigs, contigs of both haplotypes overlap in ways that cannot be sorted out.
MAX_HAPLOTIG_SHARE = 0.3


class AssemblyFile(NamedTuple):
    """Files with one sample are its haplotypes. `id` names the file in the alignments folder."""

    sample: str
    id: str
    path: Path

    @classmethod
    def named_by_file(cls, path: Path) -> "AssemblyFile":
        return cls(strain_name(path), path.name.removesuffix(".gz").rpartition(".")[0] or path.name, path)


def on_disk(genome: Genome, scratch: Path, name: str) -> Genome:
    """With its letters mapped from a file, so that their pages can be given back."""
    save_array(scratch, name, genome.letters)
    return replace(genome, letters=map_array(scratch / f"{name}.npy"))


def alignment_name(query: str, target: str) -> str:
    return f"{query}.to.{target}.paf.gz"


def align_genomes(query: Genome, target: Genome, threads: int) -> Aligned:
    distance = guide_tree.sketch_distance(guide_tree.sketch(query), guide_tree.sketch(target))
    return align_assemblies(query, target, distance, threads)


def check_haplotigs(path: Path, genome: Genome, aligned: Aligned) -> None:
    """`aligned` is to the reference."""
    contigs = sorted({each.query_contig for each in aligned.haplotigs})
    bases, names = int(np.diff(genome.offsets)[contigs].sum()), some_of([genome.names[each] for each in contigs])
    if bases > MAX_HAPLOTIG_SHARE * (len(genome) - bases):
        cause = f"holds more than one haplotype: {bases:,} bases, in {names}, align where other contigs do"
        raise InputError(
            path, f"{cause}. Give each haplotype as a file of its own, such as NAME.hap1.fa and NAME.hap2.fa"
        )
    if contigs:
        log.warning(
            "%s: %s bases, in %s, are haplotigs, and are taken for a second haplotype", path, f"{bases:,}", names
        )


def align_pair(query_path: Path, target_path: Path, output: Path, threads: int = 1) -> None:
    refuse_overwriting([output], [query_path, target_path])
    query, target = read_fasta(query_path), read_fasta(target_path)
    aligned = align_genomes(query, target, threads)
    with new_file(output) as draft:
        write_paf(draft, query, target, aligned)
    bases = sum(each.length.sum() for layer in aligned for each in layer)
    log.info("aligned %.1f%% of the query", 100 * bases / len(query))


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


class Assemblies:
    """With their alignments: read from a folder where they are in it, and made otherwise.

    Each file is read once, since it may be a pipe, and its bases then wait in `scratch`.
    """

    def __init__(self, files: list[AssemblyFile], folder: Path | None, threads: int, scratch: Path) -> None:
        self.files, self._folder, self._threads, self._scratch = files, folder, threads, scratch
        self._at_once = min(2, threads)
        self.genomes, self._sketches = map(
            list, zip(*ordered_map(self._read, range(len(files)), self._at_once), strict=True)
        )

    def _read(self, number: int) -> tuple[Genome, Array]:
        genome = read_fasta(self.files[number].path)
        return on_disk(genome, self._scratch, f"letters{number}"), guide_tree.sketch(genome)

    def distances(self) -> Array:
        return guide_tree.distance_matrix(self._sketches)

    def _align(self, pair: Pair) -> tuple[Pair, Aligned]:
        query, target, path = self.genomes[pair.query], self.genomes[pair.target], self.files[pair.query].path
        stored = self._folder and self._folder / alignment_name(self.files[pair.query].id, self.files[pair.target].id)
        if stored and stored.exists():
            aligned = read_paf(stored, query, target)
        else:
            require_memory(_BYTES_PER_ALIGNED_BASE * max(len(query), len(target)), "aligning these assemblies")
            distance = guide_tree.sketch_distance(self._sketches[pair.query], self._sketches[pair.target])
            aligned = align_assemblies(query, target, distance, -(-self._threads // self._at_once))
            release(query.letters, target.letters)
        if pair.target == 0:
            if not aligned.primary:
                raise InputError(path, f"nothing in it aligns to the reference {self.files[0].path}")
            check_haplotigs(path, query, aligned)
        return pair, aligned

    def aligned(self, pairs: list[Pair]) -> Iterator[tuple[Pair, Aligned]]:
        # Two at a time, since finding anchors takes one thread.
        fitting = workers_that_fit(_BYTES_PER_ALIGNED_BASE * max(map(len, self.genomes)))
        return ordered_map(self._align, pairs, min(self._at_once, fitting))


def build_catalog(
    reference: AssemblyFile,
    others: Sequence[AssemblyFile],
    scratch: Path,
    *,
    alignments: Path | None = None,
    is_merged: bool = True,
    threads: int = 1,
) -> Catalog:
    panel = Assemblies(in_fixed_order(reference, others), alignments, threads, scratch)
    catalog = Catalog(panel.genomes[0], is_merged)
    for (query, _), aligned in panel.aligned([Pair(query, 0) for query in range(1, len(panel.files))]):
        for layer in filter(None, aligned):
            catalog.add(panel.files[query].sample, Comparison(panel.genomes[0], panel.genomes[query], layer))
        release(panel.genomes[query].letters)
    return catalog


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
    with scratch_beside(output) as scratch:
        catalog = build_catalog(reference, others, scratch, alignments=alignments, is_merged=is_merged, threads=threads)
        log.info("catalog: %s SVs", f"{catalog.write(output):,}")
    for cause, count in sorted(catalog.left_out.items()):
        log.info("%s differences of single assemblies are left out: %s", f"{count:,}", cause)
