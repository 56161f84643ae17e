"""Reads as a site's fragments."""

from itertools import pairwise

import numpy as np

from svweave.arrays import pack_bytes
from svweave.dna import READ_UNKNOWN, encode, reverse_complement
from svweave.genotype.sample import cleaning


def packed(reads):
    letters, offsets = pack_bytes(reads)
    return np.minimum(encode(letters), READ_UNKNOWN), offsets


def fragments_of(pairs):
    count = len(pairs)
    reads = packed([read for pair in pairs for read in pair])
    return cleaning.Fragments(*reads, np.zeros(count, np.int64), np.zeros(count, np.int64), 1.0)


def pairs_of(fragments):
    reads = [bytes(b"ACGTN"[code] for code in fragments.codes[start:end]) for start, end in pairwise(fragments.offsets)]
    return list(zip(reads[::2], reads[1::2], strict=True))


def pairs_over(haplotype, starts, read=100, length=300):
    return [
        (haplotype[at : at + read], reverse_complement(haplotype[at + length - read : at + length])) for at in starts
    ]
