"""A made-up sample on a made-up catalog."""

from helpers import genotypes, run, write_vcf_text
from svweave.formats.fasta import write_fasta
from svweave.steps.simulation import read_files


def call(tmp_path, reference, rows, haplotypes, *options, depth=20, samples=()):
    """Genotype a sample made of these haplotypes on the graph of these VCF rows."""
    write_fasta(tmp_path / "ref.fa", [("c", reference)])
    paths = [tmp_path / f"h{number}.fa" for number in range(len(haplotypes))]
    for path, bases in zip(paths, haplotypes, strict=True):
        write_fasta(path, [("c", bases)])
    run(
        "vcf-graph",
        "--reference",
        tmp_path / "ref.fa",
        "--vcf",
        write_vcf_text(tmp_path / "in.vcf", rows, samples),
        "-o",
        tmp_path / "graph",
    )
    run("simulate", "reads", *paths, "--depth", depth, "-o", tmp_path / "r")
    run("genotype", tmp_path / "graph", "--reads", *read_files(tmp_path / "r"), "-o", tmp_path / "out.vcf.gz", *options)
    return list(genotypes(tmp_path / "out.vcf.gz").values())


def insertion(position, bases):
    return "c", position, "N", "<INS>", f"SEQ={bases.decode()}"


def deletion(start, end):
    return "c", start, "N", "<DEL>", f"END={end}"
