"""GBZ written plainly from its specification."""

import struct
from itertools import accumulate, groupby

import zstandard


def elements(*values):
    return struct.pack(f"<{len(values)}Q", *values)


def byte_vector(data):
    return elements(len(data)) + data + bytes(-len(data) % 8)


def bits(value, length):
    words = -(-length // 64)
    return elements(length, words) + value.to_bytes(8 * words, "little")


def integers(values, width):
    return elements(len(values), width) + bits(
        sum(each << width * at for at, each in enumerate(values)), len(values) * width
    )


def sparse(values, length, width=3):
    high = sum(1 << (each >> width) + at for at, each in enumerate(values))
    low = integers([each % 2**width for each in values], width)
    return elements(length, len(values)) + bits(high, len(values) + (length >> width) + 1) + elements(0, 0, 0) + low


def index(parts):
    starts = [0, *accumulate(map(len, parts))]
    return sparse(starts[:-1], starts[-1])


def strings(parts):
    alphabet = bytes(sorted(set(b"".join(parts))))
    return index(parts) + byte_vector(alphabet) + integers([alphabet.index(each) for each in b"".join(parts)], 7)


def byte_code(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + byte_code(value >> 7)


def _records(walks, last):
    """`walks` are lists of GBWT nodes. A node's visits are sorted by what came before them."""
    visits = sorted(
        (node, walk[:at][::-1], number, [*walk, 0][at + 1])
        for number, walk in enumerate(walks)
        for at, node in enumerate(walk)
    )
    bodies = {0: [walk[0] for walk in walks]} | {
        node: [each[3] for each in own] for node, own in groupby(visits, lambda each: each[0])
    }
    for node in [0, *range(2, last + 1)]:
        targets = sorted(set(bodies.get(node, [])))
        record = byte_code(len(targets))
        for before, target in zip([0, *targets], targets, strict=False):
            rank = sum(body.count(target) for other, body in bodies.items() if other < node)
            record += byte_code(target - before) + byte_code(rank)
        for target, run in groupby(bodies.get(node, [])):
            length, most = len(list(run)), 256 // len(targets)
            record += bytes([targets.index(target) + len(targets) * (min(length, most) - 1)])
            record += byte_code(length - most) if length >= most else b""
        yield record


def gbz_bytes(sequences, paths, version):
    """Nodes count from 1. `paths` has signed nodes by sample, haplotype, contig and start."""
    forward = [[2 * abs(node) + (node < 0) for node in walk] for walk in paths.values()]
    walks = [each for walk in forward for each in (walk, [node ^ 1 for node in walk[::-1]])]
    records, tags = list(_records(walks, 2 * len(sequences) + 1)), strings([b"source", b"test"])
    samples, contigs = (sorted({name[field] for name in paths}) for field in (0, 2))
    metadata = struct.pack("<2I", 0x6B375E7A, 2) + elements(len(samples), 1, len(contigs), 7, len(paths))
    for sample, haplotype, contig, start in paths:
        metadata += struct.pack("<4I", samples.index(sample), contigs.index(contig), haplotype, start)
    for names in (samples, contigs):
        metadata += strings([each.encode() for each in names]) + integers(range(len(names)), 16)
    data, letters = b"".join(records), b"".join(sequences)
    return b"".join(
        [
            b"GBZ " + struct.pack("<IQ", version, 0) + tags + struct.pack("<2I", 0x6B376B37, 5 + (version > 2)),
            elements(len(walks), sum(map(len, walks)) + len(walks), 1, 2 * len(sequences) + 2, 7) + tags,
            index(records) + byte_vector(zstandard.compress(data) if version > 2 else data),
            elements(0, len(metadata) // 8) + metadata,
            struct.pack("<2I", 0x6B3764AF, 3 + (version > 1)) + elements(len(sequences), 2),
            index(sequences) + elements(len(letters)) + byte_vector(zstandard.compress(letters))
            if version > 1
            else strings(sequences),
            strings([]) + sparse([], 0),
        ]
    )
