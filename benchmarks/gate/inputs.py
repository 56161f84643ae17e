"""The gate's inputs: small cuts of the benchmarks' data, made once, and without any tool but Python's."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import haplotypes as hap
import mappy
import pysam
import vcf
from cases import PACKAGES, SIX, YARDSTICK, made_whole

YEAST_CONTIGS = ("chrII", "chrV", "chrIX", "chrXI", "chrXIV")
DIGEST_BASES = 2_000_000


def _write_fasta(path: Path, contigs: dict[str, str]) -> Path:
    path.write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
    return path


def _rewrite(source: Path, target: Path, change: Callable[[list[str]], list[str] | None]) -> Path:
    """`change` gets the columns of the #CHROM line and of each record, and returns None to leave one out."""
    with target.open("w") as out, pysam.BGZFile(str(source), "rb", None) as stream:
        for line in stream.read().decode().splitlines():
            if line.startswith("##"):
                print(line.partition(",length=")[0] + ">" if line.startswith("##contig") else line, file=out)
            elif columns := change(line.split("\t")):
                print(*columns, sep="\t", file=out)
    return target


class Inputs:
    def __init__(self, data: Path, work: Path) -> None:
        makers = [Path(__file__), *sorted(YARDSTICK.glob("make_*.py")), YARDSTICK / "haplotypes.py"]
        self.data = data
        self._work = work / hashlib.sha256(b"".join(map(Path.read_bytes, makers))).hexdigest()[:12]
        self._work.mkdir(parents=True, exist_ok=True)

    def _made(self, name: str, fill: Callable[[Path], object]) -> Path:
        return made_whole(self._work / name, fill)

    def yardstick(self, script: str, *words: object) -> str:
        command, environment = [sys.executable, YARDSTICK / script, *words], {**os.environ, "PYTHONPATH": str(PACKAGES)}
        return subprocess.check_output(list(map(str, command)), env=environment, text=True)

    def reads(self, genomes: Sequence[Path], depth: float, library: str = "clean") -> list[Path]:
        name = ".".join([genomes[0].parent.name, *(each.stem for each in genomes), str(depth), library])
        folder = self._made(name, lambda own: self.yardstick("make_library.py", own / "r", library, depth, 5, *genomes))
        return [folder / f"r_{mate}.fq.gz" for mate in (1, 2)]

    def bam(self, reference: Path, reads: Sequence[Path]) -> Path:
        """By minimap2."""

        def fill(folder: Path) -> None:
            aligner = mappy.Aligner(str(reference), preset="sr")
            with (folder / "r.sam").open("w") as sam:
                sam.writelines(f"@SQ\tSN:{name}\tLN:{len(aligner.seq(name))}\n" for name in aligner.seq_names)
                for mates in zip(*(mappy.fastx_read(str(path)) for path in reads), strict=True):
                    sam.writelines(_sam_lines(aligner, mates))
            pysam.sort("-l1", "-o", str(folder / "r.bam"), str(folder / "r.sam"))
            pysam.index(str(folder / "r.bam"))
            (folder / "r.sam").unlink()

        return self._made(f"{reads[0].parent.name}.bam", fill) / "r.bam"

    def yeast(self, strain: str) -> Path:
        def fill(folder: Path) -> None:
            for name in ("S288C", *SIX):
                genome = hap.read_fasta(self.data / f"yeast/{name}.fa.gz")
                _write_fasta(folder / f"{name}.fa", {contig: genome[contig] for contig in YEAST_CONTIGS})

        return self._made("yeast", fill) / f"{strain}.fa"

    def catalogs(self, reference: str, strains: Sequence[str]) -> Path:
        """A folder with c.catalog.vcf.gz and c.panel.vcf.gz, and the catalog without samples in two spellings."""

        def as_symbol(row: list[str]) -> list[str]:
            if row[0] == "#CHROM" or len(row[4]) > 1:
                return row[:8]
            return [*row[:3], row[3][0], "<DEL>", *row[5:7], f"{row[7]};END={int(row[1]) + len(row[3]) - 1}"]

        def fill(folder: Path) -> None:
            self.yardstick("make_catalog.py", folder / "c", *map(self.yeast, (reference, *strains)))
            _rewrite(folder / "c.catalog.vcf.gz", folder / "sites.vcf", lambda row: row[:8])
            _rewrite(folder / "c.catalog.vcf.gz", folder / "symbolic.vcf", as_symbol)

        return self._made(".".join([reference, *strains]), fill)

    def mixed(self, source: Path, members: Sequence[str]) -> Path:
        """The truth of a sample that has the first haplotype of each of these columns."""

        def fill(folder: Path) -> None:
            columns = [9 + list(pysam.VariantFile(str(source)).header.samples).index(name) for name in members]

            def joined(row: list[str]) -> list[str]:
                call = "sample" if row[0] == "#CHROM" else "|".join(row[each].partition("|")[0] for each in columns)
                return [*row[:9], call]

            _rewrite(source, folder / "truth.vcf", joined)

        return self._made(".".join([source.parent.name, source.name, *members]), fill) / "truth.vcf"

    def panel_of(self, source: Path, columns: int) -> Path:
        """The first few samples, and the records that they carry."""

        def kept(row: list[str]) -> list[str] | None:
            return row[: 9 + columns] if set(row[9 : 9 + columns]) - {"0", "."} else None

        name = f"{source.parent.name}.panel{columns}"
        return self._made(name, lambda folder: _rewrite(source, folder / "panel.vcf", kept)) / "panel.vcf"

    def variants(self, reference: str, strains: Sequence[str]) -> Path:
        """Those of a sample made of these strains, phased, by minimap2."""

        def fill(folder: Path) -> None:
            genome, aligner = hap.read_fasta(self.yeast(reference)), hap.make_aligner(self.yeast(reference))
            found = [set(hap.compare(aligner, genome, hap.read_fasta(self.yeast(each)))[0]) for each in strains]
            edits = sorted(edit for edit in set().union(*found) if hap.size(edit))
            rows = ((edit, ["|".join(str(int(edit in own)) for own in found)]) for edit in edits)
            vcf.write_svs(str(folder / "truth.vcf"), genome, ["sample"], rows)

        return self._made(".".join(["variants", reference, *strains]), fill) / "truth.vcf.gz"

    def digest(self) -> Path:
        """The start of chr20's digest: ref.fa, its three VCFs, and HG002's haplotypes."""

        def inside(row: list[str]) -> list[str] | None:
            return row if row[0] == "#CHROM" or int(row[1]) + len(row[3]) < DIGEST_BASES - 2000 else None

        def fill(folder: Path) -> None:
            source = self.data / "human/chr20"
            ((name, bases),) = hap.read_fasta(source / "digest.fa.gz").items()
            _write_fasta(folder / "ref.fa", {name: bases[:DIGEST_BASES]})
            for stem in ("all.sites", "others.panel", "HG002"):
                _rewrite(source / f"{stem}.vcf.gz", folder / f"{stem}.vcf", inside)
            for copy in (0, 1):
                spelled = hap.apply_edits(bases[:DIGEST_BASES], list(_edits(folder / "HG002.vcf", copy)))
                _write_fasta(folder / f"hap{copy + 1}.fa", {name: spelled})

        return self._made("digest", fill)

    def simulated(self, name: str, script: str, *words: object) -> Path:
        """A folder of what the script writes, with the prefix s."""
        return self._made(name, lambda folder: self.yardstick(script, folder / "s", *words))


def _edits(path: Path, copy: int) -> Iterable[hap.Edit]:
    reached = 0
    record: Any
    for record in pysam.VariantFile(str(path)):
        if (allele := record.samples[0]["GT"][copy]) and record.start >= reached:
            reached = record.start + len(record.ref)
            yield hap.Edit(record.contig, record.start, reached, record.alleles[allele])


def _sam_lines(aligner: mappy.Aligner, mates: Sequence[tuple[str, str, str]]) -> Iterable[str]:
    hits = [next(aligner.map(bases), None) for _, bases, _ in mates]
    if not (placed := [hit for hit in hits if hit]):
        return
    span = max(hit.r_en for hit in placed) - min(hit.r_st for hit in placed)
    is_proper = len({hit.strand for hit in placed}) == 2 and placed[0].ctg == placed[1].ctg and span < 1000
    for number, ((name, bases, qualities), hit, mate) in enumerate(zip(mates, hits, hits[::-1], strict=True)):
        here, there, cigar = hit or placed[0], mate or placed[0], "*"
        flag = 1 | 2 * is_proper | 4 * (not hit) | 8 * (not mate) | 32 * bool(mate and mate.strand < 0) | 64 << number
        if hit:
            before, after = (hit.q_st, len(bases) - hit.q_en)[:: hit.strand]
            cigar = f"{before}S" * (before > 0) + hit.cigar_str + f"{after}S" * (after > 0)
            if hit.strand < 0:
                flag, bases, qualities = flag | 16, mappy.revcomp(bases), qualities[::-1]
        place = here.ctg, here.r_st + 1, hit.mapq if hit else 0, cigar, there.ctg, there.r_st + 1
        yield "\t".join(map(str, [name, flag, *place, is_proper * here.strand * span, bases, qualities])) + "\n"
