"""Whether each call is right, and what its GQ claimed, as docs/methods.md defines a wrong call."""

import bisect
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import haplotypes as hap
import pysam
import score_genome
import score_left_out
import score_loci
from score_loci import Change, is_sv, size_of

pysam.set_verbosity(0)

SIZE_TOLERANCE = 0.15
# Records this near may be spellings of one SV.
NEAR = 250


class Verdict(NamedTuple):
    place: str
    is_right: bool
    quality: int | None  # None for a call that is filtered or missing, and so claims nothing
    note: str = ""
    is_listed: bool = True  # the inputs alone decide that this place is judged


class _Record(NamedTuple):
    contig: str
    start: int
    end: int
    name: str
    genotype: tuple[int, ...]
    sizes: list[int]  # by allele
    quality: int | None
    is_new: bool
    is_repeated: bool
    is_sv: bool


def _records(path: Path, sample: int | str = 0) -> Iterator[_Record]:
    record: Any
    for record in pysam.VariantFile(str(path)):
        call, filters = record.samples[sample], set(record.filter) - {"PASS"}
        genotype = tuple(sorted(-1 if each is None else each for each in call["GT"]))
        sizes = [size_of(record, number) for number in range(len(record.alleles))]
        name = record.id or f"{record.contig}:{record.pos}"
        quality = None if filters or genotype[0] < 0 else call.get("GQ") or 0
        flags = "DISCOVERED" in record.info, "Duplicate" in filters, "SVTYPE" in record.info
        yield _Record(record.contig, record.start, record.stop, name, genotype, sizes, quality, *flags)


def _are_alike(one: int, other: int) -> bool:
    return abs(one - other) <= SIZE_TOLERANCE * max(abs(one), abs(other))


def _carried(records: list[_Record]) -> list[int]:
    sizes = (record.sizes[allele] for record in records for allele in record.genotype if allele > 0)
    return sorted(size for size in sizes if abs(size) >= hap.MIN_SV)


def by_records(truth: Path, calls: Path, sample: int | str = 0) -> list[Verdict]:
    """Against the same records' true genotypes. A carrier is right too if the SVs nearby have the true sizes."""
    true = {(each.start, each.name): each for each in _records(truth, sample)}
    pairs = [(call, true.get((call.start, call.name))) for call in _records(calls) if not call.is_repeated]
    known = [(call, other) for call, other in pairs if other and min(other.genotype) >= 0]
    found = []
    for number, (call, other) in enumerate(known):
        is_right = call.genotype == other.genotype
        if not is_right and _carried([call]):
            near = [
                pair
                for pair in known[max(0, number - 50) : number + 50]
                if pair[0].contig == call.contig and pair[0].start < call.end + NEAR and pair[0].end > call.start - NEAR
            ]
            called, real = (_carried([pair[side] for pair in near]) for side in (0, 1))
            is_right = len(called) == len(real) and all(map(_are_alike, called, real))
        is_right &= call.quality is not None or not any(call.genotype)
        found.append(Verdict(call.name, is_right, call.quality, f"{call.genotype}, truly {other.genotype}"))
    return found


def _locus(place: str, true: list[Change], called: list[Change], records: list[_Record]) -> Verdict:
    true_svs, called_svs = ([change for change in side if is_sv(change.sizes)] for side in (true, called))
    targets = list(zip(score_loci.net(true_svs), score_loci.net(true), strict=True))
    is_right = any(
        all(any(score_loci.is_near(length, each) for each in own) for length, own in zip(total, targets, strict=True))
        for total in score_loci.phasings(called_svs)
    )
    qualities = [change.quality for change in called_svs]
    if not called_svs:
        # A 0/0 claims nothing about an SV that no record is like.
        missed = [size for change in true_svs for size in change.sizes if abs(size) >= hap.MIN_SV]
        like = (each for each in records if any(_are_alike(size, other) for size in each.sizes for other in missed))
        qualities = [each.quality for each in (records if is_right else like)]
    quality = None if not qualities or None in qualities else min(qualities)
    note = f"{[each.sizes for each in called_svs]}, truly {[each.sizes for each in true_svs]}"
    return Verdict(place, is_right, quality, note, bool(true_svs) or any(not each.is_new for each in records))


def by_loci(truth: Path, calls: Path, regions: Path | None = None) -> list[Verdict]:
    """Against a phased VCF of all the sample's variants, by each haplotype's length, as in score_loci.py."""
    spans = [line.split() for line in regions.read_text().splitlines()] if regions else []

    def is_judged(each: Change | _Record) -> bool:
        is_inside = any(contig == each.contig and int(start) <= each.start < int(end) for contig, start, end in spans)
        return each.end - each.start <= score_loci.LONGEST and (is_inside or not regions)

    true = sorted(filter(is_judged, score_loci.changes(truth, True)))
    called = sorted(filter(is_judged, score_loci.changes(calls, False)))
    records = sorted(each for each in _records(calls) if is_sv(each.sizes) and is_judged(each) and not each.is_repeated)
    places = [change for change in true if is_sv(change.sizes)]
    places += [Change(each.contig, each.start, each.end, (), 0, "") for each in records]
    found = []
    for contig, start, end in score_loci.spans(places):
        own = records[bisect.bisect_left(records, (contig, start)) : bisect.bisect_left(records, (contig, end + 1))]
        sides = (score_loci.within(side, contig, start, end) for side in (true, called))
        found.append(_locus(f"{contig}:{start + 1}", next(sides), next(sides), own))
    return found


def by_genome(reference: Path, truth: Path, calls: Path) -> list[Verdict]:
    """A haploid's calls, by whether the genome that they spell differs there from its assembly, as in score_genome.py.

    Where it differs at a 0, the SV may be one that no record has, so that call claims nothing.
    """
    bases = hap.read_fasta(reference)
    genome, edits = score_genome.called_genome(calls, bases, False), score_genome.applied_edits(calls, bases, False)
    masks = score_genome.differing(genome, score_genome.lone_words(genome), hap.read_fasta(truth))
    differs, spanned = (dict(zip(genome, each, strict=True)) for each in zip(*masks, strict=True))
    found = []
    for record in (each for each in _records(calls) if each.is_sv):
        start = record.start + sum(hap.size(edit) for edit in edits[record.contig] if edit.end <= record.start)
        size = record.sizes[max(record.genotype[0], 0)]
        own = slice(start, start + max(record.end - record.start + size, 1))
        if spanned[record.contig][own].any():
            is_right = not differs[record.contig][own].any()
            quality = record.quality if is_right or record.genotype[0] > 0 else None
            found.append(Verdict(record.name, is_right, quality, f"{record.genotype} of the sizes {record.sizes}"))
    return found


def by_length(folder: Path, person: str, calls: Path, slack: int = 1500) -> Verdict:
    """A person that make_left_out.py left out, as in score_left_out.py."""
    reference = score_left_out.length(folder / "ref.fa")
    true = sum(score_left_out.length(each) - reference for each in folder.glob(f"left/{person}_?.fa"))
    total, _ = score_left_out.called(calls, slack)
    qualities = [each.quality for each in _records(calls) if max(map(abs, each.sizes)) > slack and not each.is_repeated]
    quality = None if None in qualities else min(filter(None, qualities), default=0) * (0 not in qualities)
    return Verdict(person, abs(total - true) <= slack, quality, f"{total} bases, truly {true}")


def _snp_calls(path: Path, sample: int | str) -> dict[tuple[str, int, str], Any]:
    records: Iterator[Any] = iter(pysam.VariantFile(str(path)))
    return {
        (each.contig, each.pos, each.alts[0]): each.samples[sample]
        for each in records
        if len(each.alleles) == 2 and len(each.ref) == len(each.alts[0]) == 1
    }


def by_snps(truth: Path, calls: Path, sample: int | str = 0) -> list[Verdict]:
    """Those that either file has the sample carry, among the records of the calls."""
    true, found = _snp_calls(truth, 0), []
    for place, call in _snp_calls(calls, sample).items():
        copies, true_copies = call["GT"].count(1), true[place]["GT"].count(1) if place in true else 0
        if copies or true_copies:
            note = f"{copies} copies, truly {true_copies}"
            found.append(Verdict("{}:{}".format(*place), copies == true_copies, call["GQ"], note))
    return found


def by_phase(truth: Path, calls: Path) -> list[Verdict]:
    """Whether each right heterozygote is in phase with the one before. Its quality is PQ."""
    true = _snp_calls(truth, 0)
    sides = [
        (place, call["GT"] == true[place]["GT"], call.get("PQ"))
        for place, call in _snp_calls(calls, 0).items()
        if place in true and set(call["GT"]) == set(true[place]["GT"]) == {0, 1}
    ]
    return [
        Verdict("{}:{}".format(*place), quality is not None and side == side_before, quality)
        for (before, side_before, _), (place, side, quality) in pairwise(sides)
        if before[0] == place[0]
    ]
