"""The deltas between one sample's mappings to its two sample graphs, and the loci behind them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from svweave.construct.sample_graph import Liftover
from svweave.errors import InputError, UsageError
from svweave.evaluate.contested import contested_bins, contested_regions
from svweave.evaluate.loci import Side, driving_loci
from svweave.evaluate.mappability import Compared, Wins, deltas
from svweave.evaluate.normalise import Speller
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.vcf.carried import read_carried
from svweave.graph.model import ASSEMBLY, VCF
from svweave.mapping.evidence.folder import MAPPING_FOLDER, read_results
from svweave.mapping.evidence.rows import BIN_BITS


class CallFiles(NamedTuple):
    """What the two sample graphs were built from."""

    fasta: Path
    assembly: Path
    vcf: Path
    sample: str | None = None


def _distance(on_reference: list[ArrayFolder]) -> float:
    matches, span = (sum(folder.facts[name] for folder in on_reference) for name in ("matches", "span"))
    return 1 - matches / max(span, 1)


def _compared(chunks: list[list[ArrayFolder]], has_structure: bool) -> Iterator[Compared]:
    for folders in chunks:
        unexplained = [read_results(folder, "unexplained") for folder in folders[:2] if has_structure]
        for assembly, vcf, reference, *bases in zip(*map(read_results, folders), *unexplained, strict=True):
            yield Compared(assembly, vcf, reference, bases)


def _sides(genome: Genome, files: CallFiles, chunks: list[list[ArrayFolder]], threads: int) -> dict[str, Side]:
    paths = {ASSEMBLY: files.assembly, VCF: files.vcf}
    calls = {kind: list(read_carried(path, genome, files.sample)) for kind, path in paths.items()}
    liftovers = {kind: Liftover(genome, own) for kind, own in calls.items()}
    for kind, mapping in zip(paths, chunks[0], strict=False):
        if liftovers[kind].length != mapping.facts["reference_bases"]:
            raise InputError(
                paths[kind], f"these are not the calls of the sample graph that {mapping.path} was mapped to"
            )
    contested = contested_regions(
        Speller(genome, _distance([folders[2] for folders in chunks])), calls.values(), threads
    )
    return {kind: Side(calls[kind], own, Wins(contested_bins(contested, own))) for kind, own in liftovers.items()}


def compare_mappings(
    assembly: Sequence[Path],
    vcf: Sequence[Path],
    reference: Sequence[Path],
    calls: CallFiles | None = None,
    threads: int = 1,
) -> dict[str, Any]:
    """Each list has the same chunks of one sample's reads, in the same order.

    With `calls`, structure counts only where the two graphs' SVs differ, and the loci are listed.
    """
    if not len(assembly) == len(vcf) == len(reference):
        raise UsageError("give as many mapping folders for each of the three graphs")
    chunks = [
        [ArrayFolder(path, MAPPING_FOLDER) for path in paths] for paths in zip(assembly, vcf, reference, strict=True)
    ]
    for first, *others in chunks:
        for other in others:
            if any(other.facts[name] != first.facts[name] for name in ("reads", "reads_checksum")):
                raise InputError(other.path, f"holds other reads than {first.path}")
    old = [folder for folders in chunks for folder in folders[:2] if "unexplained" not in folder.checksums]
    if old and calls:
        raise InputError(
            old[0].path, "an earlier svweave made this mapping, which cannot show loci; map the reads again"
        )
    bin_count = (chunks[0][2].facts["reference_bases"] >> BIN_BITS) + 1
    if not calls:
        return deltas(_compared(chunks, not old), bin_count)
    genome = read_fasta(calls.fasta)
    sides = _sides(genome, calls, chunks, threads)
    summary = deltas(_compared(chunks, True), bin_count, [side.wins for side in sides.values()])
    return {**summary, "loci": driving_loci(genome, sides, summary["divergent_reads"])}
