"""Where on the reference an allele shows: its ends, the repeats that blur them, and how far off they may be."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import encode, reverse_complement
from svweave.formats.alleles import MIN_SV, Edit, Kind, left_aligned
from svweave.formats.fasta import Genome
from svweave.graph.variants import Variants
from svweave.jit import kernel
from svweave.rolling import next_kmer, short_slot

# How far a breakpoint is followed into a repeat, and how far the match may fall off on the way.
MAX_HOMOLOGY = 8_000
HOMOLOGY_DROP = 30
# A shorter insertion that copies its neighbourhood is a tandem repeat's, and is better judged by its sequence.
MIN_SPELLED_DUPLICATION = 1_000
# Ends that come from read pairs or depth are off by about a fragment's deviation, and more for longer SVs.
IMPRECISION_SHARE = 0.25
IMPRECISION_BOUNDS = (150, 700)
MAX_IMPRECISION = 2_000
# A tandem repeat goes on where words of this length recur within this distance.
_WORD = 12
_MAX_PERIOD = 300
_REPEAT_DROP = 50
_MAX_REPEAT_GROWTH = 1_500


class Footprint(NamedTuple):
    """The stretch that an allele deletes, copies or replaces; its ends can slide this far left and right."""

    start: int
    end: int
    left: int
    right: int


def _matches(one: bytes, other: bytes) -> Array:
    length = min(len(one), len(other))
    return np.frombuffer(one, np.uint8, length) == np.frombuffer(other, np.uint8, length)


@kernel
def _best_extent(is_gain: Array, loss: int, drop: int) -> int:
    score = best = extent = 0
    for place in range(len(is_gain)):
        score += 1 if is_gain[place] else -loss
        if score > best:
            best, extent = score, place + 1
        elif best - score > drop:
            break
    return extent


def _homology(one: bytes, other: bytes) -> int:
    """How far two sequences stay alike, allowing for scattered mismatches."""
    return _best_extent(_matches(one, other), 3, HOMOLOGY_DROP)


def as_duplication(reference: Genome, contig: int, edit: Edit) -> Edit:
    """A long insertion that is a second copy of the reference beside it becomes the duplication that it is."""
    if edit.kind != Kind.INS or edit.end > edit.start or edit.size < MIN_SPELLED_DUPLICATION:
        return edit
    copy = left_aligned(reference, contig, edit)
    end = copy.start + copy.size
    is_copy = end <= reference.bounds(contig)[1] and reference.spell(copy.start, end) == copy.sequence
    return copy._replace(kind=Kind.DUP) if is_copy else edit


def is_reversal(reference: Genome, edit: Edit) -> bool:
    return edit.kind == Kind.INV and reverse_complement(edit.sequence) == reference.spell(edit.start, edit.end)


def span_of(edit: Edit) -> tuple[int, int]:
    """A duplication is written before the bases that it copies."""
    return (edit.start, edit.start + edit.size) if edit.kind == Kind.DUP else (edit.start, edit.end)


def footprint(reference: Genome, contig: int, edit: Edit) -> Footprint:
    """In a tandem repeat both alleles read the same past the breakpoint; only reads beyond the repeat differ."""
    start, end = span_of(edit)
    sequence = b"" if edit.kind == Kind.DUP else edit.sequence
    if abs(len(sequence) - (end - start)) < MIN_SV:
        return Footprint(start, end, 0, 0)
    (first, last), reach = reference.bounds(contig), MAX_HOMOLOGY
    after = sequence[:reach] + reference.spell(end, min(last, end + reach))
    before = reference.spell(max(first, start - reach), start) + sequence[-reach:]
    right = _homology(reference.spell(start, min(last, start + reach)), after)
    left = _homology(reference.spell(max(first, end - reach), end)[::-1], before[::-1])
    replaced = min(len(sequence), end - start)
    return Footprint(start, end, min(start - first, max(0, left - replaced)), min(last - end, max(0, right - replaced)))


def stated_imprecision(variants: Variants, record: int) -> int:
    """How far off the record says that its ends may be; 1 if it only says that they may."""
    if not (info := variants.given_info(record)):
        return 0
    bounds = [text.lstrip("+-") for key in ("CIPOS", "CIEND") for text in info.get(key, "").split(",")]
    return max([int("IMPRECISE" in info), *(int(text) for text in bounds if text.isdecimal() and len(text) < 12)])


def has_symbolic_alt(variants: Variants, record: int) -> bool:
    columns = variants.given_columns(record)
    return bool(columns) and "<" in columns[3]


def imprecision_of(variants: Variants, record: int, edit: Edit) -> int:
    """How far off a record's ends may be. 0 for one that spells its bases and claims to be precise."""
    stated = stated_imprecision(variants, record)
    if edit.kind == Kind.SMALL or not (stated or has_symbolic_alt(variants, record)):
        return 0
    start, end = span_of(edit)
    return min(MAX_IMPRECISION, max(stated, int(np.clip(IMPRECISION_SHARE * (end - start), *IMPRECISION_BOUNDS))))


def _words(letters: bytes) -> Array:
    codes = encode(letters).astype(np.int64) & 3
    return np.convolve(codes, 4 ** np.arange(_WORD), "valid") if len(codes) >= _WORD else codes[:0]


@kernel
def _repeat_growth(codes: Array, inside: int) -> int:
    """How far beyond its first `inside` bases the words of a sequence go on recurring."""
    latest, words = np.full(1 << 14, -1, np.int32), np.zeros(len(codes), np.int64)
    is_covered, word = np.zeros(len(codes), np.bool_), 0
    for end in range(len(codes)):
        words[end] = word = next_kmer(word, codes[end], _WORD)
        slot = short_slot(word, len(latest), 14)
        earlier, latest[slot] = latest[slot], end
        if earlier >= _WORD - 1 and words[earlier] == word and end - earlier <= _MAX_PERIOD:
            is_covered[earlier + 1 - _WORD : earlier + 1] = is_covered[end + 1 - _WORD : end + 1] = True
    return _best_extent(is_covered[inside:], 1, _REPEAT_DROP)


def repeat_around(reference: Genome, contig: int, start: int, end: int) -> tuple[int, int]:
    """The stretch, widened over a tandem repeat whose units are too unlike for its alleles to slide along."""
    first, last = reference.bounds(contig)

    def growth(letters: bytes, inside: int) -> int:
        return _repeat_growth(encode(letters), inside)

    low, high = max(first, end - _MAX_PERIOD), min(last, start + _MAX_PERIOD)
    left = growth(reference.spell(max(first, start - _MAX_REPEAT_GROWTH), high)[::-1], high - start)
    return start - left, end + growth(reference.spell(low, min(last, end + _MAX_REPEAT_GROWTH)), end - low)


@kernel
def _count_new_words(codes: Array, first: int) -> int:
    """The distinct words from `first` on that do not lie before it."""
    size, count = 64, 0
    while size < 2 * len(codes):
        size *= 2
    seen, word = np.full(size, -1, np.int32), 0
    for end in range(len(codes)):
        word = next_kmer(word, codes[end], _WORD)
        if end >= _WORD - 1 and not first <= end < first + _WORD - 1:
            slot = short_slot(word, size, 14)
            while seen[slot] != word and seen[slot] >= 0:
                slot = slot + 1 & size - 1
            count, seen[slot] = count + (end >= first and seen[slot] < 0), word
    return count


def is_tandem(reference: Genome, contig: int, edit: Edit) -> bool:
    """Whether most of what an edit adds or removes stands beside it too, or again within itself."""
    (first, last), (start, end) = reference.bounds(contig), span_of(edit)
    if edit.kind not in (Kind.INS, Kind.DEL):
        return False
    letters = edit.sequence if edit.size > 0 else reference.spell(start, end)
    changed = letters[:_MAX_REPEAT_GROWTH].replace(b"N", b"")
    words = max(len(changed) + 1 - _WORD, 0)
    reach = words + _MAX_PERIOD
    beside = reference.spell(max(first, start - reach), start) + reference.spell(end, min(last, end + reach))
    return 2 * _count_new_words(encode(beside + changed), len(beside)) < words


def has_short_period(letters: bytes) -> bool:
    """Whether most of it is a tandem repeat of units that a read pair spans."""
    words = _words(letters[: 4 * _MAX_REPEAT_GROWTH])
    order = np.argsort(words, kind="stable")
    recurs = (np.diff(words[order]) == 0) & (np.diff(order) <= _MAX_PERIOD)
    return bool(4 * np.count_nonzero(recurs) > len(words))
