"""Contigs that spell a part of another contig again: ALT, patch, HLA and decoy sequences.

A sample has no such extra copy. Left in the index, one would draw the reads of an allele away from its site.
"""

import re

import numpy as np

from svweave.arrays import Array
from svweave.dna import encode
from svweave.formats.fasta import Genome
from svweave.graph.depth_regions import spread
from svweave.graph.topology import Walks
from svweave.graph.variants import Variants
from svweave.jit import kernel
from svweave.mapping.index.seeds import POSITION_MASK, SeedIndex
from svweave.mapping.index.specificity import seed_places
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text, handle_at

_NAMES = re.compile(r".*_(alt|fix|decoy)|HLA-.*|hs37d5|hs38d1|HSCHR.*_CTG.*|.*_PATCH|.*_hap\d+", re.IGNORECASE)
# The longest ALT contig of GRCh38 has 5.2 Mb.
_MAX_LENGTH = 6_000_000
# A contig under another name is an alternate if most of these samples of it lie in one stretch of a longer contig.
_SAMPLES, _SAMPLE_BASES = 40, 200
_MIN_SHARED = 0.6
_MIN_LENGTH_RATIO = 2


def has_alternate_name(name: str) -> bool:
    return bool(_NAMES.fullmatch(name))


def _repeats_a_site(reference: Genome, target: Target, contig: int) -> bool:
    windows, (first, last) = target.windows, reference.bounds(contig)
    starts, lengths = (
        first + _SAMPLE_BASES * spread((last - first) // _SAMPLE_BASES, _SAMPLES),
        np.diff(reference.offsets),
    )
    homes = []
    for start in starts.tolist():
        places = seed_places(target, encode(reference.spell(start, start + _SAMPLE_BASES)), first, last)
        if 3 * np.count_nonzero(places >= 0) > len(places):
            homes.append(int(np.median(places[places >= 0])))
    if not homes:
        return False
    near = np.array(homes)[np.abs(np.array(homes) - np.median(homes)) <= last - first]
    return bool(
        len(near) >= _MIN_SHARED * len(starts)
        and lengths[reference.contig_at(near[0])] >= _MIN_LENGTH_RATIO * lengths[contig]
        and ((windows.end >= near.min()) & (windows.start <= near.max())).any()
    )


def find_alternates(reference: Genome, variants: Variants, target: Target) -> list[int]:
    """A contig with SV records of its own is to be genotyped, and so is none."""
    has_records = set(variants.contig[variants.is_structural()].tolist())
    return [
        contig
        for contig, (name, length) in enumerate(zip(reference.names, np.diff(reference.offsets), strict=True))
        if has_records
        and contig not in has_records
        and (has_alternate_name(name) or (length <= _MAX_LENGTH and _repeats_a_site(reference, target, contig)))
    ]


@kernel
def _drop_entries(text: Text, index: SeedIndex, is_dropped: Array) -> int:
    kept = start = 0
    for bucket in range(len(index.bucket_start) - 1):
        for number in range(start, index.bucket_start[bucket + 1]):
            index.entries[kept] = index.entries[number]
            kept += not is_dropped[handle_at(text, index.entries[number] & POSITION_MASK) >> 1]
        start, index.bucket_start[bucket + 1] = index.bucket_start[bucket + 1], kept
    return kept


def without_seeds_of(target: Target, reference: Walks, contigs: list[int]) -> SeedIndex:
    """Changes the index in place."""
    is_dropped = np.zeros(len(target.places), bool)
    for contig in contigs:
        is_dropped[reference.walk(contig) >> 1] = True
    for contig in set(range(len(reference.start) - 1)) - set(contigs):
        is_dropped[reference.walk(contig) >> 1] = False
    kept = _drop_entries(target.text, target.seeds, is_dropped)
    return target.seeds._replace(entries=target.seeds.entries[:kept])
