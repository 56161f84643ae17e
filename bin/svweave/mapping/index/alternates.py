"""Contigs that spell a part of another contig again: ALT, patch, HLA and decoy sequences.

A sample has no such extra copy. Left in the index, one would draw the reads of an allele away from its site.
"""

import re

import numpy as np

from svweave.arrays import Array
from svweave.dna import encode
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.graph.depth_regions import spread
from svweave.graph.topology import Walks
from svweave.graph.variants import Variants
from svweave.jit import kernel
from svweave.mapping.index.projection import project
from svweave.mapping.index.seeds import POSITION_MASK, SeedIndex
from svweave.mapping.index.specificity import seed_places
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text, handle_at

# As GRCh37 and GRCh38 name them. Other genomes have chromosomes such as chr1_hap1 and chr2_fix.
_DECOYS = re.compile(r".*_decoy|hs37d5|hs38d1", re.IGNORECASE)
_NAMES = re.compile(r".+_.+_(alt|fix)|HLA-[^*]+\*.+|HSCHR.*_CTG.*|HG.*_PATCH|chr[^_]+_[^_]+_hap\d+", re.IGNORECASE)
# A chromosome may hold a whole copy of one of these.
_ORGANELLES = re.compile(r"(.*[#_|])?(chr)?(M|MT|mt?DNA|C|CP|Pt|Pltd)|.*(mito|chloro|plastid|plasmid).*", re.IGNORECASE)
# The longest ALT contig of GRCh38 has 5.2 Mb.
_MAX_LENGTH = 6_000_000
# A contig under another name is an alternate if most of these samples of it lie in one stretch of a longer contig.
_SAMPLES, _SAMPLE_BASES = 40, 200
_MIN_SHARED = 0.6
_MIN_LENGTH_RATIO = 2


def has_alternate_name(name: str) -> bool:
    return bool(_NAMES.fullmatch(name) or _DECOYS.fullmatch(name))


def _home(reference: Genome, target: Target, contig: int, start: int) -> int:
    """Where else the reference has the contig's bases from `start` on; -1 if nowhere."""
    places = seed_places(target, encode(reference.spell(start, start + _SAMPLE_BASES)), *reference.bounds(contig))
    return int(np.median(places[places >= 0])) if 3 * np.count_nonzero(places >= 0) > len(places) else -1


def _repeats_a_site(reference: Genome, target: Target, contig: int) -> bool:
    """An alternate starts and ends in the sequence that it stands for. An organelle's copy is cut elsewhere."""
    windows, (first, last) = target.windows, reference.bounds(contig)
    if last - first < 2 * _SAMPLE_BASES:
        return False
    low, high = sorted(_home(reference, target, contig, start) for start in (first, last - _SAMPLE_BASES))
    if low < 0 or not (last - first) / 2 <= high - low + _SAMPLE_BASES <= 2 * (last - first):
        return False
    starts = first + _SAMPLE_BASES * spread((last - first) // _SAMPLE_BASES, _SAMPLES)
    homes = np.array([_home(reference, target, contig, start) for start in starts.tolist()])
    return bool(
        np.mean((low - _SAMPLE_BASES <= homes) & (homes <= high + _SAMPLE_BASES)) >= _MIN_SHARED
        and np.ptp(reference.bounds(reference.contig_at(low))) >= _MIN_LENGTH_RATIO * (last - first)
        and ((windows.end >= low) & (windows.start <= high)).any()
    )


def _is_alternate(reference: Genome, target: Target, contig: int, longest: int) -> bool:
    name, (first, last) = reference.names[contig], reference.bounds(contig)
    if _DECOYS.fullmatch(name):
        return True
    if last - first > min(_MAX_LENGTH, longest / _MIN_LENGTH_RATIO) or _ORGANELLES.fullmatch(name):
        return False
    return has_alternate_name(name) or _repeats_a_site(reference, target, contig)


def find_alternates(reference: Genome, variants: Variants, target: Target) -> list[int]:
    """A contig with SV records of its own is to be genotyped, and so is none."""
    has_records = set(variants.contig[variants.is_structural()].tolist())
    others = (contig for contig in range(len(reference.names)) if has_records and contig not in has_records)
    longest = int(np.diff(reference.offsets).max())
    return [contig for contig in others if _is_alternate(reference, target, contig, longest)]


@kernel
def _drop_entries(text: Text, places: Array, index: SeedIndex, is_dropped: Array, masked: Regions) -> int:
    kept = start = 0
    for bucket in range(len(index.bucket_start) - 1):
        for number in range(start, index.bucket_start[bucket + 1]):
            index.entries[kept] = index.entries[number]
            position = index.entries[number] & POSITION_MASK
            handle = handle_at(text, position)
            place, is_kept = project(text, places, handle, position), not is_dropped[handle >> 1]
            for region in range(len(masked.start)):
                is_kept &= not masked.start[region] <= place < masked.end[region]
            kept += is_kept
        start, index.bucket_start[bucket + 1] = index.bucket_start[bucket + 1], kept
    return kept


def without_seeds_of(target: Target, reference: Walks, contigs: list[int], masked: Regions) -> SeedIndex:
    """Changes the index in place."""
    is_dropped = np.zeros(len(target.places), bool)
    for contig in contigs:
        is_dropped[reference.walk(contig) >> 1] = True
    for contig in set(range(len(reference.start) - 1)) - set(contigs):
        is_dropped[reference.walk(contig) >> 1] = False
    masked = Regions(*map(np.ascontiguousarray, masked))
    kept = _drop_entries(target.text, target.places, target.seeds, is_dropped, masked)
    return target.seeds._replace(entries=target.seeds.entries[:kept])
