#!/usr/bin/env python3
"""Make an SV catalog and a phased panel from haploid assemblies.

PREFIX.catalog.vcf.gz  every strain's SVs, one record per distinct allele, overlaps left in
PREFIX.panel.vcf.gz    SNPs, indels and SVs, overlaps merged into multi-allelic records
Each strain is a homozygous sample; it is missing where it does not cover the record once.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import haplotypes as hap
import vcf


def catalog(strains: list[hap.Compared]) -> Iterator[tuple[hap.Edit, list[str]]]:
    owned = [set(edits) for edits, _ in strains]
    for edit in sorted(e for e in set().union(*owned) if abs(hap.size(e)) >= hap.MIN_SV):
        yield (
            edit,
            [
                "1|1" if edit in edits else "0|0" if hap.is_inside(edit, once) else ".|."
                for edits, (_, once) in zip(owned, strains, strict=False)
            ],
        )


def padded_start(edit: hap.Edit) -> int:
    is_snp = edit.end - edit.start == len(edit.sequence)
    return edit.start if is_snp else edit.start - 1


def overlapping_groups(strains: list[hap.Compared]) -> Iterator[tuple[Any, list[tuple[hap.Edit, int]]]]:
    tagged = sorted((e.contig, padded_start(e), e, i) for i, (edits, _) in enumerate(strains) for e in edits)
    span, members = None, []
    for contig, start, edit, strain in tagged:
        if span and (contig != span.contig or start >= span.end):
            yield span, members
            span, members = None, []
        span = span._replace(end=max(span.end, edit.end)) if span else hap.Edit(contig, start, edit.end, "")
        members.append((edit, strain))
    yield span, members


def panel(reference: dict[str, str], strains: list[hap.Compared]) -> Iterator[tuple[object, ...]]:
    for span, members in overlapping_groups(strains):
        alleles, genotypes = [reference[span.contig][span.start : span.end]], []
        for index, (_, once) in enumerate(strains):
            if not hap.is_inside(span, once):
                genotypes.append(".|.")
                continue
            allele = hap.apply_edits(alleles[0], sorted(e for e, i in members if i == index), span.start)
            if allele not in alleles:
                alleles.append(allele)
            genotypes.append("{0}|{0}".format(alleles.index(allele)))
        if len(alleles) > 1 and "N" not in "".join(alleles):
            yield span.contig, span.start + 1, ".", alleles[0], ",".join(alleles[1:]), 60, "PASS", ".", "GT", *genotypes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix")
    parser.add_argument("reference", type=Path)
    parser.add_argument("assemblies", type=Path, nargs="+")
    args = parser.parse_args()
    reference, aligner = hap.read_fasta(args.reference), hap.make_aligner(args.reference)
    strains = [hap.compare(aligner, reference, hap.read_fasta(path)) for path in args.assemblies]
    names = [path.name.split(".")[0] for path in args.assemblies]
    vcf.write_svs(f"{args.prefix}.catalog.vcf", reference, names, catalog(strains))
    vcf.write(f"{args.prefix}.panel.vcf", reference, names, panel(reference, strains))


if __name__ == "__main__":
    main()
