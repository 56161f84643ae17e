"""What the benchmarks share: their inputs, made once in a work folder, and timing of whole processes."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SVWEAVE = [sys.executable, "-m", "svweave"]
SIX = ("DBVPG6044", "DBVPG6765", "SK1", "Y12", "YPS128", "UWOPS034614")
PARADOXUS = ("CBS432", "N44", "YPS138", "UFRJ50816", "UWOPS919171")
# The strains that each set of reads is an even mix of, and its seed.
MIXES = {"mix": (("SK1", "Y12"), 1), "alt": (("DBVPG6765", "UWOPS034614"), 7), "cbs": (("CBS432",), 1)}


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def timed(*words: object, output: Path | str = os.devnull) -> Cost:
    """Wall time, and the peak memory of the largest process."""
    start = time.perf_counter()
    with Path(output).open("wb") as out:
        process = subprocess.Popen([str(word) for word in words], stdout=out, stderr=subprocess.PIPE)
        errors = process.stderr.read() if process.stderr else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{errors.decode()}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1e6)


def svweave(*words: object, threads: int = 2) -> Cost:
    return timed(*SVWEAVE, *words, "--threads", threads)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="laid out as docs/benchmarks.md says")
    parser.add_argument("--work", type=Path, default=ROOT / "work/benchmarks", help="inputs made here are reused")
    return parser


class Cases:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.data, self.work = arguments.data, arguments.work
        self.work.mkdir(parents=True, exist_ok=True)
        self.reference = self.assembly("S288C")

    def assembly(self, strain: str) -> Path:
        return self.data / f"data/yeast/{strain}.fa.gz"

    def reads(self, mix: str, depth: int) -> list[Path]:
        strains, seed = MIXES[mix]
        paths = [self.work / f"{mix}{depth}_{mate}.fq.gz" for mate in (1, 2)]
        if not paths[1].exists():
            timed(
                self.data / "yardstick/make_reads.sh",
                self.work / f"{mix}{depth}",
                depth,
                seed,
                *map(self.assembly, strains),
            )
        return paths

    def catalog(self, name: str) -> Path:
        """six.sites is six.catalog without its sample columns."""
        if name != "six.sites":
            return self.data / f"data/catalogs/{name}.vcf.gz"
        import pysam.bcftools

        pysam.bcftools.view(
            "-G", "-o", str(self.work / "six.sites.vcf"), str(self.catalog("six.catalog")), catch_stdout=False
        )
        return self.work / "six.sites.vcf"

    def build(self, name: str) -> Cost:
        source: list[object] = ["vcf-graph"]
        if name.endswith(".asm"):
            source = ["assembly-graph", *map(self.assembly, SIX if name == "six.asm" else SIX + PARADOXUS)]
        elif name != "bare":
            source += ["--vcf", self.catalog(name)]
        return svweave(*source, "--reference", self.reference, "-o", self.work / f"{name}.g")

    def graph(self, name: str) -> Path:
        if not (self.work / f"{name}.g").exists():
            self.build(name)
        return self.work / f"{name}.g"

    def bwa_index(self) -> Path:
        if not (self.work / "ref.fa.bwt").exists():
            timed("bwa", "index", "-p", self.work / "ref.fa", self.reference)
        return self.work / "ref.fa"

    def bam(self) -> Path:
        path = self.work / "mix20.bam"
        if not path.exists():
            import pysam

            timed("bwa", "mem", "-t2", self.bwa_index(), *self.reads("mix", 20), output=self.work / "mix20.sam")
            pysam.sort("-o", str(path), str(self.work / "mix20.sam"))
            pysam.index(str(path))
        return path
