"""Score a sample's calls against a truth VCF or its own assembly."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import runs_of
from svweave.construct.catalog import covered_bases, strain_svs
from svweave.construct.detectors import Comparison
from svweave.construct.guide_tree import sketch, sketch_distance
from svweave.errors import InputError, UsageError
from svweave.evaluate.accuracy import score_calls
from svweave.evaluate.normalise import TRUTH_DETECTORS, Speller, Sv
from svweave.formats.alleles import Edit
from svweave.formats.bed import Regions, read_regions
from svweave.formats.fasta import Genome, is_fasta, read_fasta
from svweave.formats.graphs.paf import read_paf
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.carried import read_carried
from svweave.parallel import ordered_map
from svweave.steps.building.assemblies import align_genomes, check_haplotigs


class Truth(NamedTuple):
    svs: list[Sv]
    confident: Regions | None
    speller: Speller  # calls must be spelled as the truth was


def _regions(path: Path, reference: Genome) -> Regions:
    return read_regions(path, {name: reference.bounds(number) for name, number in reference.numbers.items()})


def _assembly_truth(
    reference: Genome, assemblies: Sequence[Path], alignments: Sequence[Path], threads: int
) -> tuple[list[Sv], Regions, Speller]:
    """The SVs of a sample's haplotypes, and the regions that all of them cover."""
    edits: list[Edit] = []
    is_covered, distance = np.ones(len(reference), bool), 0.0
    for number, path in enumerate(assemblies):
        genome = read_fasta(path)
        found = (
            read_paf(alignments[number], genome, reference) if alignments else align_genomes(genome, reference, threads)
        )
        check_haplotigs(path, genome, found)
        comparison = Comparison(reference, genome, found.primary)
        entries = strain_svs(comparison, TRUTH_DETECTORS)
        is_covered &= covered_bases(comparison, entries)
        # Where there is a haplotig, the assembly does not say which of two alleles this haplotype has.
        for alignment in found.haplotigs:
            is_covered[slice(*alignment.target_span)] = False
        distance = max(distance, sketch_distance(sketch(genome), sketch(reference)))
        edits += [entry.edit for entry in entries]
    speller, share = Speller(reference, distance), Fraction(1, len(assemblies))
    spelled = ordered_map(lambda edit: speller.svs(reference.contig_at(edit.start), edit, share, 0.0), edits, threads)
    copies = Counter(sv for own in spelled for sv in own)
    return (
        sorted(sv._replace(share=min(count * share, Fraction(1))) for sv, count in copies.items()),
        Regions(*runs_of(is_covered)),
        speller,
    )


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
        svs, covered, speller = _assembly_truth(reference, truth, alignments, threads)
        return Truth(svs, covered.within(confident) if confident else covered, speller)
    if len(truth) > 1:
        raise InputError(truth[0], "is not FASTA; only assemblies can be given several times as the truth")
    carried = read_carried(truth[0], reference, truth_sample or sample, is_optional=truth_sample is None)
    speller = Speller(reference, 0.0)
    return Truth(speller.called_svs((call for call in carried if call.record.passes), threads), confident, speller)


def score_against(
    truth: Truth,
    calls: Path,
    *,
    sample: str | None = None,
    strata: Sequence[Path] = (),
    keeps_filtered: bool = False,
    threads: int = 1,
) -> dict[str, Any]:
    reference = truth.speller.reference
    kept = (call for call in read_carried(calls, reference, sample) if keeps_filtered or call.record.passes)
    named = {path.name: _regions(path, reference) for path in strata}
    return score_calls(truth.svs, truth.speller.called_svs(kept, threads), len(reference), truth.confident, named)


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
    return score_against(loaded, calls, sample=sample, strata=strata, keeps_filtered=keeps_filtered, threads=threads)
