import contextlib
import gzip
import io
import os
import re
import tempfile
import threading
from itertools import pairwise
from pathlib import Path

import numpy as np
import pysam
from hypothesis import strategies as st

from svweave import api
from svweave.commands import main
from svweave.dna import reverse_complement
from svweave.mapping.index.building import SeedIndexBuilder
from svweave.mapping.index.seeds import SeedIndex

ROOT = Path(__file__).resolve().parent.parent
seeds = st.integers(0, 2**32 - 1)
SHEET = (
    "sample,assembly,fastq_1,fastq_2,ploidy,sets\n001,a.fa,,,,\nNA,b.fa,1.fq,2.fq,1,x\nStamm Ä "
    "1,,3.fq,,,\nStamm Ä 1,,4.fq,,,\n"
)
VCF_HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"


def attempt(*words):
    errors = io.StringIO()
    with contextlib.redirect_stderr(errors):
        return main([str(word) for word in words]), errors.getvalue()


def run(*words):
    status, errors = attempt(*words)
    assert status == 0, errors
    return errors


def failure(*words):
    """The one line that a failing command prints."""
    status, errors = attempt(*words, "--quiet")
    assert status in (1, 2)
    assert errors.startswith("svweave: error: ") and errors.count("\n") == 1, errors
    return errors


def substituted(sequence, positions):
    letters = bytearray(sequence)
    for position in positions:
        letters[position] = b"CGTA"[b"ACGT".index(sequence[position])]
    return bytes(letters)


def stored_graph(folder):
    return api.load_graph(folder)


def write_vcf_text(path, records, samples=()):
    """A record is CHROM, POS, REF, ALT, INFO and then the genotypes."""
    lines = [VCF_HEADER + "".join(f"\t{name}" for name in (["FORMAT", *samples] if samples else []))]
    for number, (contig, position, ref, alt, info, *genotypes) in enumerate(records):
        fields = [contig, position, f"v{number}", ref, alt, ".", ".", info, *(["GT", *genotypes] if samples else [])]
        lines.append("\t".join(field.decode() if isinstance(field, bytes) else str(field) for field in fields))
    path.write_text("\n".join(lines) + "\n")
    return path


def piped(path, data):
    """A named pipe that delivers `data` once."""

    def feed():
        with contextlib.suppress(BrokenPipeError):
            path.write_bytes(data)

    os.mkfifo(path)
    threading.Thread(target=feed, daemon=True).start()
    return path


def records(path):
    with pysam.VariantFile(str(path)) as vcf:
        return list(vcf)


def genotypes(path, sample=0):
    return {
        record.id: tuple(sorted(record.samples[sample]["GT"], key=lambda allele: allele or 0))
        for record in records(path)
    }


def text_of(path):
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()


def without_command(path):
    return re.sub("(?m)^##svweave_command=.*\n", "", text_of(path))


def read_fastq(path):
    lines = text_of(path).splitlines()
    return [(name[1:].split()[0], bases) for name, bases in zip(lines[::4], lines[1::4], strict=True)]


def write_fastq(path, reads):
    path.write_text("".join(f"@{name}\n{bases}\n+\n{'I' * len(bases)}\n" for name, bases in reads))
    return path


def seed_index(text, walks):
    with tempfile.TemporaryDirectory() as folder:
        builder = SeedIndexBuilder(Path(folder), text.size)
        builder.add(text, 0, [walks])
        builder.finish(text.size)
        k, bits, starts, entries = (np.load(f"{folder}/index.{name}.npy") for name in SeedIndex._fields)
    return SeedIndex(k.item(), bits.item(), starts, entries)


class PlainGfa:
    """GFA 1.1 read without any of the product's code."""

    def __init__(self, path):
        rows = [line.split("\t") for line in text_of(path).splitlines()]
        self.segments = {row[1]: row[2] for row in rows if row[0] == "S"}
        self.links = set()
        for _, source, source_sign, target, target_sign, *_ in (row for row in rows if row[0] == "L"):
            self.links.add(("<>"[source_sign == "+"] + source, "<>"[target_sign == "+"] + target))
            self.links.add(("><"[target_sign == "+"] + target, "><"[source_sign == "+"] + source))
        self.walks = {(row[1], int(row[2]), row[3]): row[6] for row in rows if row[0] == "W"}

    def spell(self, walk):
        steps = re.findall(r"[<>][^<>]+", walk)
        assert all(link in self.links for link in pairwise(steps))
        pieces = ((step[0], self.segments[step[1:]]) for step in steps)
        return "".join(bases if sign == ">" else reverse_complement(bases.encode()).decode() for sign, bases in pieces)


def can_spell(topology, sequence):
    """Whether some walk from the start of a node spells exactly `sequence`."""

    def bases(handle):
        letters = topology.sequence[topology.node_start[handle >> 1] : topology.node_start[(handle >> 1) + 1]].tobytes()
        return reverse_complement(letters) if handle & 1 else letters

    waiting, seen = [(handle, 0) for handle in range(2 * topology.node_count)], set()
    while waiting:
        handle, done = state = waiting.pop()
        if state not in seen and sequence.startswith(bases(handle), done):
            seen.add(state)
            done += len(bases(handle))
            if done == len(sequence):
                return True
            waiting += [
                (int(target), done)
                for target in topology.edge_to[topology.edge_start[handle] : topology.edge_start[handle + 1]]
            ]
    return False
