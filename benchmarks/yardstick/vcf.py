"""Write the truths and catalogs as VCF."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pysam
from haplotypes import Edit, size

HEADER = """\
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="SV type">
##INFO=<ID=SVLEN,Number=1,Type=Integer,Description="ALT length minus REF length">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"""


def write(path: Path | str, reference: dict[str, str], samples: list[str], rows: Iterable[Sequence[object]]) -> str:
    """Write sorted rows of VCF fields to `path`.gz, with a tabix index."""
    with Path(path).open("w") as out:
        print("##fileformat=VCFv4.2", file=out)
        for name, sequence in reference.items():
            print(f"##contig=<ID={name},length={len(sequence)}>", file=out)
        print(HEADER + "\t".join(samples), file=out)
        for row in rows:
            print(*row, sep="\t", file=out)
    return pysam.tabix_index(str(path), preset="vcf", force=True)


def write_svs(
    path: Path | str, reference: dict[str, str], samples: list[str], svs: Iterable[tuple[Edit, list[str]]]
) -> str:
    """Write (edit, genotypes) pairs as explicit biallelic records."""
    rows = []
    for number, (edit, genotypes) in enumerate(svs, 1):
        ref = reference[edit.contig][edit.start - 1 : edit.end]
        info = f"SVTYPE={'INS' if size(edit) > 0 else 'DEL'};SVLEN={size(edit)}"
        alt = ref[0] + edit.sequence
        rows.append((edit.contig, edit.start, f"sv{number}", ref, alt, 60, "PASS", info, "GT", *genotypes))
    return write(path, reference, samples, rows)
