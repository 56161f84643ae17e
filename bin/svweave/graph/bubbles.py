"""The SVs that a bubble's allele holds. An allele with only SNPs across another's deletion has none."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.dna import encode
from svweave.formats.alleles import MIN_SV, SV_KINDS, Edit, Kind, kind_by_size, trimmed_edit
from svweave.formats.streams import to_bytes
from svweave.formats.vcf.info import given_size
from svweave.rising import longest_rising

ANCHOR = 20
# An allele is a plain insertion or deletion if its other bases differ from the reference's by no more.
PLAIN_MISMATCHES, PLAIN_SHARE = 3, 0.2


def _single_words(letters: bytes) -> tuple[Array, Array]:
    words = np.convolve(encode(letters).astype(np.int64) & 3, 4 ** np.arange(ANCHOR), "valid")
    distinct, places, counts = np.unique(words, return_index=True, return_counts=True)
    return distinct[counts == 1], places[counts == 1]


def _anchors(old: bytes, new: bytes) -> list[tuple[int, int]]:
    """The longest rising chain of the words that each has once."""
    if min(len(old), len(new)) < ANCHOR:
        return []
    (one, one_places), (other, other_places) = _single_words(old), _single_words(new)
    _, firsts, seconds = np.intersect1d(one, other, assume_unique=True, return_indices=True)
    order = np.argsort(one_places[firsts])
    starts, others = one_places[firsts][order], other_places[seconds][order]
    chain = longest_rising(others)
    return list(zip(starts[chain].tolist(), others[chain].tolist(), strict=True))


def _plainest(start: int, old: bytes, new: bytes) -> Edit:
    one, other = np.frombuffer(old, np.uint8), np.frombuffer(new, np.uint8)
    shared, change = min(len(old), len(new)), len(new) - len(old)
    costs = offsets_of(one[:shared] != other[:shared]) + offsets_of(one[::-1][:shared] != other[::-1][:shared])[::-1]
    cut = int(costs.argmin())
    if abs(change) < MIN_SV or costs[cut] > PLAIN_MISMATCHES + PLAIN_SHARE * shared:
        return trimmed_edit(start, old, new)
    return Edit(start + cut, start + cut + max(-change, 0), new[cut : cut + max(change, 0)], kind_by_size(change))


def held_svs(old: bytes, new: bytes) -> Iterator[Edit]:
    """Positions count along `old`."""
    whole = trimmed_edit(0, old, new)
    if whole.kind == Kind.INV:
        yield whole
        return
    old, new = old[whole.start : whole.end], whole.sequence
    for (start, first), (end, last) in pairwise([(0, 0), *_anchors(old, new), (len(old), len(new))]):
        if max(end - start, last - first) >= MIN_SV:
            edit = _plainest(whole.start + start, old[start:end], new[first:last])
            yield from [edit] if edit.kind in SV_KINDS else []


def is_sv(ref: str, alt: str, info: dict[str, str], number: int) -> bool:
    """For ALT `number`, from 0, of a record of our calls."""
    if not alt.isalpha():
        return alt.startswith("<") and not 0 < given_size(info, number) < MIN_SV
    return max(len(ref), len(alt)) >= MIN_SV and any(held_svs(to_bytes(ref).upper(), to_bytes(alt).upper()))
