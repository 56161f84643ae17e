#!/usr/bin/env python3
"""Print the phased truth of a sample whose haplotypes are the given haploid columns of a VCF, one for each copy."""

import argparse
import gzip
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vcf", type=Path, help="gzipped")
    parser.add_argument("lines", nargs="+")
    args = parser.parse_args()
    for line in gzip.decompress(args.vcf.read_bytes()).decode().splitlines():
        fields = line.rstrip("\n").split("\t")
        if line.startswith("##"):
            print(*fields)
        elif line.startswith("#"):
            columns = [fields.index(name) for name in args.lines]
            print(*fields[:9], "sample", sep="\t")
        elif fields[2] != "." or any(fields[column] != "0" for column in columns):
            print(*fields[:9], "|".join(fields[column] for column in columns), sep="\t")


if __name__ == "__main__":
    main()
