"""A tiny genome with sex chromosomes, and the reads of a mother and a father."""

import numpy as np
import pysam

from helpers import write_fastq, write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import random_bases

LENGTHS = {"chr1": 60_000, "chrX": 30_000, "chrY": 20_000, "decoy": 2000}
# Deletions of 300 bases. The one at the start of X is pseudoautosomal.
DELETIONS = [("chr1", 10_000), ("chrX", 3000), ("chrX", 20_000), ("chrY", 8000)]
PLOIDY_FILE = "X 6001 30000 M 1\nY 1 20000 M 1\nY 1 20000 F 0\n* * * M 2\n* * * F 2\n"
# Each copy of a chromosome: the contig, how much of it, and the deletion that it carries.
_COPIES = {
    "mother": [("chr1", None, 10_000), ("chr1", None, None), ("chrX", None, 20_000), ("chrX", None, None)],
    "father": [*[("chr1", None, None)] * 2, ("chrX", None, 20_000), ("chrX", 6000, 3000), ("chrY", None, 8000)],
}
GENOTYPES = {"mother": ["0/1", "0/0", "0/1", "."], "father": ["0/0", "0/1", "1", "1"]}


def _pairs(random, genome, sample):
    """At 12× for each copy: the name, the contig, and each mate's position and bases on the forward strand."""
    for number, (contig, end, deletion) in enumerate(_COPIES[sample]):
        places = np.delete(np.arange(end or LENGTHS[contig]), slice(deletion, deletion + 300) if deletion else [])
        bases = np.frombuffer(genome[contig], np.uint8)[places].tobytes().decode()
        for pair, start in enumerate(random.integers(0, len(bases) - 450, len(bases) * 12 // 200).tolist()):
            starts = start, start + int(random.integers(250, 350))
            yield f"{sample}{number}_{pair}", contig, [(int(places[at]), bases[at : at + 100]) for at in starts]


def _write_aligned(folder, pairs):
    lines = [f"@SQ\tSN:{name}\tLN:{length}" for name, length in LENGTHS.items()]
    lines += [f"@RG\tID:{sample}\tSM:{sample}" for sample in pairs]
    for sample, own in pairs.items():
        for number, (name, contig, mates) in enumerate(own):
            flags = (163, 83) if number % 2 else (99, 147)
            for flag, (position, bases), (other, _) in zip(flags, mates, mates[::-1], strict=True):
                fields = [name, flag, contig, position + 1, 60, "100M", "=", other + 1, 0, bases, "*", f"RG:Z:{sample}"]
                lines.append("\t".join(map(str, fields)))
    lines.append(f"stray\t0\tdecoy\t1\t60\t4M\t*\t0\t0\tACGT\t*\tRG:Z:{sample}")
    (folder / "both.sam").write_text("\n".join(lines) + "\n")
    for name in ("both.bam", "both.cram"):
        pysam.sort("--reference", str(folder / "full.fa"), "-o", str(folder / name), str(folder / "both.sam"))
        pysam.index(str(folder / name), str(folder / ("both.bai" if name == "both.bam" else "both.crai")))


def write_family(folder):
    """ref.fa lacks the decoy of full.fa. Reads are in SAMPLE.fq, and all together in both.bam and both.cram."""
    random = np.random.default_rng(8)
    genome = {name: random_bases(random, length) for name, length in LENGTHS.items()}
    write_fasta(folder / "full.fa", genome.items())
    write_fasta(folder / "ref.fa", list(genome.items())[:-1])
    catalog = [(contig, at, "N", "<DEL>", f"SVTYPE=DEL;END={at + 300}") for contig, at in DELETIONS]
    write_vcf_text(folder / "catalog.vcf", catalog)
    (folder / "ploidy.txt").write_text(PLOIDY_FILE)
    pairs = {sample: list(_pairs(random, genome, sample)) for sample in _COPIES}
    for sample, own in pairs.items():
        reads = []
        for number, (name, _, ((_, left), (_, right))) in enumerate(own):
            reads += [(name, left), (name, reverse_complement(right.encode()).decode())][:: -1 if number % 2 else 1]
        write_fastq(folder / f"{sample}.fq", reads)
    _write_aligned(folder, pairs)
    # A CRAM's header says where its reference was, and that must not be how it is found.
    (folder / "full.fa").rename(folder / "aligned_to.fa")
    return folder


def run_options(folder, *rows, header="sample,fastq_1,sex"):
    """Writes the samplesheet too."""
    (folder / "sheet.csv").write_text("\n".join([header, *rows, ""]))
    return ["--input", folder / "sheet.csv", "--reference", folder / "ref.fa", "--catalog", folder / "catalog.vcf"]
