"""One small file of each kind."""

import contextlib
from functools import partial

from svweave.construct.gfa_graph import import_parts
from svweave.formats.graphs.gfa import read_gfa
from svweave.formats.graphs.graph_files import Part
from svweave.formats.reads.fastq import read_batches
from svweave.formats.streams import Source

FASTA = b">a first\nACGTR\nNNAC\n>b\nGG\n"

FASTQ = b"@r1/1\nACGTN\n+\nIIIII\n@r2/1\n\n+\n\n@r3/1\nGG\n+r3\n@I\n"

GFA = "H\tVN:Z:1.1\nS\ts1\tACGT\nS\tx\tT\nS\ts3\tGGA\nL\ts1\t+\tx\t-\t0M\nL\tx\t-\ts3\t+\t*\nL\ts1\t+\ts3\t+\t0M\n"

WALKS = "W\tother\t1\tc\t0\t8\t>s1<x>s3\nW\tref\t0\tc\t100\t107\t>s1>s3\n"


def import_gfa(path, reference):
    return next(import_parts([Part(path, partial(read_gfa, path), 0)], reference))


def reads_of(*paths, fragments=2, threads=1):
    with contextlib.ExitStack() as opened:
        sources = [opened.enter_context(Source(path)) for path in paths]
        batches = list(read_batches(sources, fragments=fragments, threads=threads))
    reads = [
        bytes(batch.codes[start:end])
        for batch in batches
        for start, end in zip(batch.offsets, batch.offsets[1:], strict=False)
    ]
    return reads, {batch.mates for batch in batches}


def write(path, data):
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path
