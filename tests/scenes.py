"""Small made-up samples and catalogs, genotyped as a user would."""

from functools import cached_property

import mappy
import numpy as np
import pysam

from helpers import records, run, text_of, write_fastq, write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta

LETTERS = np.frombuffer(b"ACGT", np.uint8)


def symbolic(kind, start, end, info=""):
    return "c", start, "N", f"<{kind}>", f"END={end};{info}".rstrip(";")


def spelled(reference, start, end, bases=b""):
    return "c", start, reference[start - 1 : end], reference[start - 1 : start] + bases, "."


def doubled(sequence, start, end, copies=2):
    return sequence[:start] + sequence[start:end] * copies + sequence[end:]


def turned(sequence, start, end):
    return sequence[:start] + reverse_complement(sequence[start:end]) + sequence[end:]


def without(sequence, start, end):
    return sequence[:start] + sequence[end:]


def pairs_of(random, haplotypes, depth=30, fragment=(400, 50), length=150, gc_slope=0.0, copies=1.0):
    """`depth` is of all haplotypes together, and counts each molecule once however many `copies` are read."""
    pairs = []
    for haplotype in haplotypes:
        bases = np.frombuffer(haplotype, np.uint8)
        strong = np.append(0, np.cumsum(np.isin(bases, list(b"CG"))))
        count = int(len(haplotype) * depth / len(haplotypes) / 2 / length)
        sizes = random.normal(*fragment, 4 * count).clip(length, len(haplotype)).astype(int)
        starts = random.integers(len(haplotype) - sizes + 1)
        weights = np.exp(gc_slope * (strong[starts + sizes] - strong[starts]) / sizes)
        for chosen in random.choice(len(starts), count, replace=False, p=weights / weights.sum()):
            molecule = haplotype[starts[chosen] : starts[chosen] + sizes[chosen]]
            mates = [molecule[:length], reverse_complement(molecule[-length:])][:: random.choice([1, -1])]
            pairs += [[_with_errors(random, mate) for mate in mates] for _ in range(random.geometric(1 / copies))]
    return [pairs[number] for number in random.permutation(len(pairs))]


def _with_errors(random, read):
    bases = bytearray(read)
    for place in random.integers(len(read), size=random.poisson(0.003 * len(read))):
        bases[place] = LETTERS[random.integers(4)]
    return bases.decode()


class Scene:
    def __init__(self, folder, reference, rows, pairs, other_contigs=()):
        self.folder, self.pairs = folder, pairs
        write_fasta(folder / "ref.fa", [("c", reference), *other_contigs])
        write_vcf_text(folder / "in.vcf", rows)
        self.log = run(
            "vcf-graph", "--reference", folder / "ref.fa", "--vcf", folder / "in.vcf", "-o", folder / "graph"
        )
        self.fastq = [
            write_fastq(folder / f"r{mate}.fq", [(f"p{number}", pair[mate]) for number, pair in enumerate(pairs)])
            for mate in (0, 1)
        ]

    @cached_property
    def bam(self):
        """By minimap2, each read on its own."""
        aligner = mappy.Aligner(str(self.folder / "ref.fa"), preset="sr")
        lines = [f"@SQ\tSN:{name}\tLN:{len(aligner.seq(name))}" for name in aligner.seq_names]
        for number, pair in enumerate(self.pairs):
            hits = [next(aligner.map(bases), None) for bases in pair]
            for mate, (hit, other) in enumerate((hits, hits[::-1])):
                lines.append(_sam_line(f"p{number}", mate, pair[mate], hit, other))
        (self.folder / "reads.sam").write_text("\n".join(lines) + "\n")
        pysam.sort("-o", str(self.folder / "reads.bam"), str(self.folder / "reads.sam"))
        pysam.index(str(self.folder / "reads.bam"))
        return self.folder / "reads.bam"

    def call(self, *options, source="reads"):
        """The records, in the order of the rows."""
        given = ["--bam", self.bam] if source == "bam" else ["--reads", *self.fastq]
        method = ["--method", "kmer"] if source == "kmer" else []
        run("genotype", self.folder / "graph", *given, *method, *options, "-o", self.folder / "out.vcf", "-t", 1)
        return sorted(records(self.folder / "out.vcf"), key=lambda record: int(record.id[1:]))


def _sam_line(name, mate, bases, hit, other):
    here, there, is_reversed, cigar = hit or other, other or hit, bool(hit and hit.strand < 0), "*"
    if hit:
        before, after = [hit.q_st, len(bases) - hit.q_en][:: hit.strand]
        cigar = f"{before}S" * bool(before) + hit.cigar_str + f"{after}S" * bool(after)
    flag = 1 | 64 << mate | 4 * (not hit) | 8 * (not other) | 16 * is_reversed
    place = [here.ctg, here.r_st + 1, hit.mapq if hit else 0, cigar, there.ctg, there.r_st + 1] if here else "*00**0"
    bases = reverse_complement(bases.encode()).decode() if is_reversed else bases
    return "\t".join(map(str, [name, flag, *place, 0, bases, "*"]))


def dosages(called):
    """Copies of ALT; None for a call that is missing or filtered."""
    return [sum(each.samples[0]["GT"]) if list(each.filter) == ["PASS"] else None for each in called]


def values(called, key):
    return [each.samples[0].get(key) for each in called]


def fact(folder, name):
    return float(text_of(folder / "out.vcf").partition(f"##svweave_{name}=")[2].split()[0])
