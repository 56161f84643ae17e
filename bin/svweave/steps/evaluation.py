"""Score a sample's calls against a truth VCF or its own assembly."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import runs_of
from svweave.construct.catalog import covered_bases, strain_svs
from svweave.construct.detectors import Comparison
from svweave.construct.guide_tree import sketch, sketch_distance
from svweave.errors import InputError, UsageError, some_of
from svweave.evaluate.accuracy import score_calls
from svweave.evaluate.genomes import score_genome
from svweave.evaluate.left_out import outside, passing
from svweave.evaluate.normalise import TRUTH_DETECTORS, Speller, Sv
from svweave.evaluate.sex_chromosomes import Coverage, sex_chromosomes, without_absent_copies
from svweave.evaluate.spellable import GraphAlleles
from svweave.evaluate.true_genome import TrueGenome
from svweave.formats.alleles import Edit, Kind
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Regions, read_regions
from svweave.formats.fasta import Genome, is_fasta, read_fasta
from svweave.formats.graphs.paf import read_paf
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.carried import read_carried
from svweave.graph.store import GRAPH_FOLDER, load_reference, load_variants
from svweave.parallel import ordered_map
from svweave.steps.building.assemblies import align_genomes, check_haplotigs

log = logging.getLogger(__name__)


class Truth(NamedTuple):
    svs: list[Sv]
    confident: Regions | None
    speller: Speller  # calls must be spelled as the truth was
    left_out: Mapping[str, int] = {}  # its alleles that are not among those SVs, by cause
    genome: TrueGenome | None = None  # where it is of assemblies


def _regions(path: Path, reference: Genome) -> Regions:
    return read_regions(path, {name: reference.bounds(number) for name, number in reference.numbers.items()})


def _assembly_truth(
    reference: Genome, assemblies: Sequence[tuple[Path, Genome]], alignments: Sequence[Path], threads: int
) -> tuple[list[Sv], Regions, Speller]:
    """The SVs of a sample's haplotypes, and the regions that all of them cover."""
    edits: list[Edit] = []
    coverage, distance = Coverage(reference), 0.0
    for number, (path, genome) in enumerate(assemblies):
        found = (
            read_paf(alignments[number], genome, reference) if alignments else align_genomes(genome, reference, threads)
        )
        check_haplotigs(path, genome, found)
        comparison = Comparison(reference, genome, found.primary)
        entries = strain_svs(comparison, TRUTH_DETECTORS)
        is_covered = covered_bases(comparison, entries)
        # Where there is a haplotig, the assembly does not say which of two alleles this haplotype has.
        for alignment in found.haplotigs:
            is_covered[slice(*alignment.target_span)] = False
        coverage.add(is_covered)
        distance = max(distance, sketch_distance(sketch(genome), sketch(reference)))
        edits += [entry.edit for entry in entries]
    speller = Speller(reference, distance)
    spelled = ordered_map(
        lambda edit: speller.svs(reference.contig_at(edit.start), edit, Fraction(1), 0.0), edits, threads
    )
    counts = Counter(sv for own in spelled for sv in own)
    shares = ((sv, Fraction(count, coverage.copies_at(sv.contig, sv.start))) for sv, count in counts.items())
    svs = sorted(sv._replace(share=min(share, Fraction(1))) for sv, share in shares)
    return svs, Regions(*runs_of(coverage.is_confident())), speller


def load_truth(
    reference_path: Path,
    truth: Sequence[Path],
    *,
    alignments: Sequence[Path] = (),
    sample: str | None = None,
    truth_sample: str | None = None,
    regions: Path | None = None,
    threads: int = 1,
) -> Truth:
    """`truth` is one VCF, or the sample's assembly, or each of its haplotypes."""
    reference = read_fasta(reference_path)
    if len(truth) > MAX_PLOIDY or (alignments and len(alignments) != len(truth)):
        raise UsageError("give one truth VCF, or an assembly of each haplotype with an alignment for each or for none")
    confident = _regions(regions, reference) if regions else None
    # Looking into a pipe would use it up, so one on its own is taken for a VCF.
    if is_fasta(truth[0]) if truth[0].is_file() else len(truth) > 1 or alignments:
        genomes = list(map(read_fasta, truth))
        svs, covered, speller = _assembly_truth(reference, list(zip(truth, genomes, strict=True)), alignments, threads)
        whole = TrueGenome(genomes, reference, confident, threads)
        return Truth(svs, covered.within(confident) if confident else covered, speller, genome=whole)
    if len(truth) > 1:
        raise InputError(truth[0], "is not FASTA; only assemblies can be given several times as the truth")
    carried = read_carried(truth[0], reference, truth_sample or sample, is_optional=truth_sample is None)
    speller, left_out, haploid = Speller(reference, 0.0), Counter[str](), sex_chromosomes(reference)
    kept = (without_absent_copies(call, haploid) for call in passing(carried, left_out))
    return Truth(speller.called_svs(kept, threads), confident, speller, left_out)


def graph_alleles(graph: Path, reference: Genome) -> GraphAlleles | None:
    """None for a graph of another reference, or of part of this one."""
    folder = ArrayFolder(graph, GRAPH_FOLDER)
    own = load_reference(folder)
    if own.names != reference.names or not np.array_equal(own.offsets, reference.offsets):
        log.warning("%s has other contigs than the reference, so what it cannot spell is not counted", graph)
        return None
    return GraphAlleles(reference, load_variants(folder))


def score_against(
    truth: Truth,
    calls: Path,
    *,
    sample: str | None = None,
    strata: Sequence[Path] = (),
    keeps_filtered: bool = False,
    graph: Path | None = None,
    threads: int = 1,
) -> dict[str, Any]:
    """`graph` is the one that the calls were made on."""
    reference = truth.speller.reference
    named, left_out = {path.name: _regions(path, reference) for path in strata}, Counter[str]()
    carried = passing(read_carried(calls, reference, sample), left_out, keeps_filtered)
    kept = [each for each in carried if each.edit.kind != Kind.SMALL or each.edit.size]
    called = truth.speller.called_svs(kept, threads)
    scores = score_calls(truth.svs, called, len(reference), truth.confident, named)
    if truth.genome:
        alleles = graph_alleles(graph, reference) if graph else None
        scores["genotype"]["by_genome"] = score_genome(truth.genome, kept, alleles, threads)
    scores["genotype"]["left_out"] = sides = {
        "true": {**truth.left_out, **outside(truth.svs, truth.confident, reference)},
        "called": {**left_out, **outside(called, truth.confident, reference)},
    }
    for side, causes in sides.items():
        if counts := [f"{count} {cause}" for cause, count in causes.items()]:
            log.info("%s SVs that are not scored: %s", side, some_of(counts, 12))
    return scores


def evaluate_calls(
    reference_path: Path,
    calls: Path,
    truth: Sequence[Path],
    *,
    alignments: Sequence[Path] = (),
    sample: str | None = None,
    truth_sample: str | None = None,
    regions: Path | None = None,
    strata: Sequence[Path] = (),
    keeps_filtered: bool = False,
    graph: Path | None = None,
    threads: int = 1,
) -> dict[str, Any]:
    loaded = load_truth(
        reference_path,
        truth,
        alignments=alignments,
        sample=sample,
        truth_sample=truth_sample,
        regions=regions,
        threads=threads,
    )
    return score_against(
        loaded, calls, sample=sample, strata=strata, keeps_filtered=keeps_filtered, graph=graph, threads=threads
    )
