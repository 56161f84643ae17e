"""Score a sample's calls against a truth VCF or its own assembly."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import runs_of
from svweave.build.catalog import covered_bases, strain_svs
from svweave.build.detectors import Comparison
from svweave.build.guide_tree import sketch, sketch_distance
from svweave.errors import InputError, UsageError
from svweave.evaluate.accuracy import score_calls
from svweave.evaluate.normalise import TRUTH_DETECTORS, Sv, called_svs, plain_svs
from svweave.formats.bed import Regions, read_regions
from svweave.formats.calls import read_carried
from svweave.formats.fasta import Genome, is_fasta, read_fasta
from svweave.formats.paf import read_paf
from svweave.steps.assemblies import align_genomes


def _assembly_truth(
    reference: Genome, assemblies: Sequence[Path], alignments: Sequence[Path], threads: int
) -> tuple[list[Sv], Regions, float]:
    """The SVs of a sample's one or two haplotypes, the regions that all of them cover, and their distance."""
    svs: list[Sv] = []
    is_covered, distance = np.ones(len(reference), bool), 0.0
    for number, path in enumerate(assemblies):
        genome = read_fasta(path)
        found = (
            read_paf(alignments[number], genome, reference) if alignments else align_genomes(genome, reference, threads)
        )
        comparison = Comparison(reference, genome, found)
        entries = strain_svs(comparison, TRUTH_DETECTORS)
        is_covered &= covered_bases(comparison, entries)
        distance = max(distance, sketch_distance(sketch(genome), sketch(reference)))
        for entry in entries:
            svs += plain_svs(reference, reference.contig_at(entry.edit.start), entry.edit, len(assemblies) == 1, 0.0)
    twice = {sv for sv, count in Counter(svs).items() if count > 1}
    return (
        sorted(sv._replace(is_homozygous=True) if sv in twice else sv for sv in set(svs)),
        Regions(*runs_of(is_covered)),
        distance,
    )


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
    """`truth` is one VCF, or the sample's assembly, or both its haplotypes."""
    reference = read_fasta(reference_path)
    bounds = {name: reference.bounds(number) for name, number in reference.numbers.items()}
    if len(truth) > 2 or (alignments and len(alignments) != len(truth)):
        raise UsageError("give one truth VCF, or one or two assemblies with an alignment for each or for none")
    confident, distance = read_regions(regions, bounds) if regions else None, 0.0
    # Looking into a pipe would use it up, so one on its own is taken for a VCF.
    if is_fasta(truth[0]) if truth[0].is_file() else len(truth) > 1 or alignments:
        true_svs, covered, distance = _assembly_truth(reference, truth, alignments, threads)
        confident = covered.within(confident) if confident else covered
    elif len(truth) == 1:
        carried = read_carried(truth[0], reference, truth_sample or sample, is_optional=truth_sample is None)
        true_svs = called_svs(reference, (call for call in carried if call.record.passes), distance)
    else:
        raise InputError(truth[0], "is not FASTA; only assemblies can be given twice as the truth")
    kept = (call for call in read_carried(calls, reference, sample) if keeps_filtered or call.record.passes)
    return score_calls(
        true_svs,
        called_svs(reference, kept, distance),
        confident,
        {path.name: read_regions(path, bounds) for path in strata},
    )
