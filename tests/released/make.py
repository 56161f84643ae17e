"""Writes a release's folders and interface with its own code: python tests/released/make.py COMMIT"""

import os
import random
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
LENGTH = 20_000


def write_inputs(folder):
    """A reference, three haplotypes, and their phased catalog. The sample is haplotypes a and b."""
    rng = random.Random(1)
    reference, inserted, unseen = ("".join(rng.choices("ACGT", k=length)) for length in (LENGTH, 300, 200))
    turned = reference[7500:8100][::-1].translate(str.maketrans("ACGT", "TGCA"))
    # ID, start, end, new bases, symbolic ALT and INFO, carriers
    variants = [
        ("ins", 2000, 2000, inserted, None, "abc"),
        ("del", 4500, 4900, "", ("<DEL>", "END=4900"), "a"),
        ("inv", 7500, 8100, turned, ("<INV>", "END=8100"), "b"),
        ("dup", 10_500, 10_500, reference[10_500:10_700], ("<DUP>", "END=10700"), "ab"),
        ("absent", 13_500, 13_500, unseen, None, "c"),
    ]
    for number, at in enumerate((1000, 3200, 6200, 9300, 12_000, 15_000)):
        base = "ACGT"["ACGT".index(reference[at]) - 1]
        variants.append((f"snp{number}", at, at + 1, base, None, ("a", "bc", "ab")[number % 3]))
    variants.sort(key=lambda variant: variant[1])

    lines = ["##fileformat=VCFv4.2", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc"]
    for name, start, end, bases, symbolic, carriers in variants:
        alt, info = symbolic or (reference[start - 1] + bases, ".")
        ref = reference[start - 1 : start if symbolic else end]
        genotypes = [str(int(haplotype in carriers)) for haplotype in "abc"]
        lines.append("\t".join(["chr", str(start), name, ref, alt, ".", ".", info, "GT", *genotypes]))
    (folder / "catalog.vcf").write_text("\n".join(lines) + "\n")
    for haplotype in ("reference", *"abc"):
        sequence = reference
        for _, start, end, bases, _, carriers in reversed(variants):
            if haplotype in list(carriers):
                sequence = sequence[:start] + bases + sequence[end:]
        (folder / f"{haplotype}.fa").write_text(f">chr\n{sequence}\n")


def main(release):
    (HERE / release).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        tree, folder = Path(scratch, "tree"), Path(scratch, "folders")
        tree.mkdir()
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", release], cwd=HERE.parent.parent)
        subprocess.run(["tar", "x"], input=archive, cwd=tree, check=True)

        def released(*words):
            environment = {**os.environ, "PYTHONPATH": str(tree / "bin")}
            return subprocess.check_output([sys.executable, *words], cwd=folder, env=environment)

        write_inputs(folder)
        for command in (
            "vcf-graph --reference reference.fa --vcf catalog.vcf -o vcf_graph",
            "assembly-graph --reference reference.fa a.fa b.fa c.fa -o assembly_graph",
            "simulate reads a.fa b.fa --depth 30 -o ../reads",
            "map vcf_graph ../reads_1.fq.gz ../reads_2.fq.gz -o mapping",
            "kmer-index vcf_graph -o kmers",
        ):
            released("-m", "svweave", *command.split(), "--threads", "1")
        with tarfile.open(HERE / release / "folders.tar.xz", "w:xz") as packed:
            for path in sorted(folder.iterdir()):
                packed.add(path, path.name)
        (HERE / release / "interface.jsonl").write_bytes(released(HERE / "interface.py", tree))


if __name__ == "__main__":
    main(sys.argv[1])
