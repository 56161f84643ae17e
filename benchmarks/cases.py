"""What the benchmarks share: their inputs, made once in a work folder, and timing of whole processes."""

import argparse
import atexit
import fcntl
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

ROOT = Path(__file__).resolve().parent.parent
YARDSTICK = ROOT / "benchmarks/yardstick"
# What only the simulators and scorers need; `make .tools/benchmarks` installs it.
PACKAGES = ROOT / ".tools/benchmarks"
PYTHON = ["env", f"PYTHONPATH={PACKAGES}", sys.executable]
SVWEAVE = [sys.executable, "-m", "svweave"]
SIX = ("DBVPG6044", "DBVPG6765", "SK1", "Y12", "YPS128", "UWOPS034614")
PARADOXUS = ("CBS432", "N44", "YPS138", "UFRJ50816", "UWOPS919171")
# The strains that each set of reads is an even mix of, and its seed where none is given.
MIXES = {"mix": (("SK1", "Y12"), 1), "alt": (("DBVPG6765", "UWOPS034614"), 7), "cbs": (("CBS432",), 1)}
EVIDENCE = {"reads": "Reads", "bam": "BAM from bwa mem", "kmer": "K-mers", "discover": "Reads, `--discover`"}
METHODS = ("reads", "bam", "kmer")
PAIRS = ("mix", "alt")

Job = TypeVar("Job")
Result = TypeVar("Result")


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    cpu_seconds: float


def timed(*words: object, output: Path | str = os.devnull) -> Cost:
    """Wall time, the peak memory of the largest process, and CPU time.

    By GNU time, since a direct child would inherit this script's own peak.
    """
    start = time.perf_counter()
    with Path(output).open("wb") as out, tempfile.NamedTemporaryFile() as usage:
        command = ["time", "-f", "%M %U %S", "-o", usage.name, *map(str, words)]
        process = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, check=False)
        if process.returncode:
            sys.exit(f"{' '.join(map(str, words))} failed:\n{process.stderr.decode()}")
        kilobytes, user, system = map(float, usage.read().split())
        return Cost(time.perf_counter() - start, kilobytes * 1024 / 1e9, user + system)


def svweave(*words: object, threads: int = 2) -> Cost:
    return timed(*SVWEAVE, *words, "--threads", threads)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="see benchmarks/README.md")
    parser.add_argument("--work", type=Path, default=ROOT / "work/benchmarks", help="inputs made here are reused")
    return parser


def scoring_parser(description: str | None, seeds: list[int], sections: Sequence[str]) -> argparse.ArgumentParser:
    parser = parser_for(description)
    parser.add_argument("--seeds", type=int, nargs="+", default=seeds, help="figures are means over these")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections, help="the tables to print")
    parser.add_argument("--jobs", type=int, default=2, help="single-threaded commands to run at a time")
    parser.add_argument("--prepare", action="store_true", help="only make the reads and BAMs")
    return parser


def made(path: Path, make: Callable[[Path], object]) -> Path:
    """`make` writes the path unless it exists. Whoever else wants it waits, be that a thread or another script."""
    with path.with_name(f".{path.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            make(path)
    return path


def made_whole(folder: Path, fill: Callable[[Path], object]) -> Path:
    """A folder that takes its name only once it is filled, so that an interrupted run leaves nothing to reuse."""

    def make(_: Path) -> None:
        draft = folder.with_name(f"{folder.name}.draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        fill(draft)
        draft.rename(folder)

    return made(folder, make)


class Workspace:
    """Inputs last from run to run. What svweave makes of them does not, since it may have changed."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.data: Path = arguments.data
        self.work: Path = arguments.work
        self.jobs: int = getattr(arguments, "jobs", 2)
        (self.work / "calls").mkdir(parents=True, exist_ok=True)
        self.fresh = Path(tempfile.mkdtemp(prefix="run.", dir=self.work))
        atexit.register(shutil.rmtree, self.fresh)

    def each(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
        with ThreadPoolExecutor(self.jobs) as pool:
            return list(pool.map(work, jobs))

    def yardstick_to(self, output: Path | str, script: str, *words: object) -> None:
        timed(*PYTHON, YARDSTICK / script, *words, output=output)

    def yardstick(self, script: str, *words: object) -> list[dict[str, Any]]:
        """The lines of JSON that the script prints."""
        with tempfile.NamedTemporaryFile() as printed:
            self.yardstick_to(printed.name, script, *words)
            return [json.loads(line) for line in printed]

    def simulated(
        self, name: str, genomes: Sequence[Path], depth: float, seed: int, library: str = "art"
    ) -> list[Path]:
        """Pairs by ART, or of one of make_library.py's kinds."""

        def fill(folder: Path) -> None:
            if library == "art":
                timed(YARDSTICK / "make_reads.sh", folder / "r", depth, seed, *genomes)
            else:
                self.yardstick("make_library.py", folder / "r", library, depth, seed, *genomes)

        folder = made_whole(self.work / f"{name}{depth}.{library}.{seed}", fill)
        return [folder / f"r_{mate}.fq.gz" for mate in (1, 2)]

    def digest_reads(self, depth: int, seed: int) -> list[Path]:
        """Of HG002."""
        return self.simulated("hg", sorted(self.data.glob("human/chr20/HG002_?.fa.gz")), depth, seed)

    def index_of(self, reference: Path) -> Path:
        folder = self.work / f"{reference.name}.bwa"
        return made_whole(folder, lambda draft: timed("bwa", "index", "-p", draft / "ref", reference)) / "ref"

    def aligned(self, reference: Path, reads: Sequence[Path]) -> Path:
        def fill(folder: Path) -> None:
            # -K makes the alignments the same on any number of threads.
            sam, index = folder / "r.sam", self.index_of(reference)
            timed("bwa", "mem", "-t", self.jobs, "-K", 20_000_000, index, *reads, output=sam)
            timed("samtools", "sort", "-l1", "-o", folder / "r.bam", sam)
            timed("samtools", "index", folder / "r.bam")
            sam.unlink()

        return made_whole(self.work / f"{reads[0].parent.name}.bam", fill) / "r.bam"

    def vcf_graph(self, name: str, reference: Path, vcf: Path | None) -> Path:
        source = ["--reference", reference, *(["--vcf", vcf] if vcf else [])]
        return made(
            self.fresh / f"{name}.g",
            lambda path: svweave("vcf-graph", *source, "-o", path, threads=1),
        )

    def genotype(self, name: str, graph: Path, evidence: str, files: Sequence[Path], *options: object) -> Path:
        """Once for each name in a run. The calls stay in the work folder, to be looked at."""
        calls = self.work / f"calls/{name}.vcf.gz"

        def make(done: Path) -> None:
            source: list[object] = ["--bam" if evidence == "bam" else "--reads", *files]
            if evidence == "kmer":
                index = made(graph.with_suffix(".k"), lambda path: svweave("kmer-index", graph, "-o", path, threads=1))
                source += ["--method", "kmer", "--kmer-index", index]
            source += ["--discover"] * (evidence == "discover")
            svweave("genotype", graph, *source, *options, "-o", calls, threads=1)
            done.touch()

        made(self.fresh / f"{name}.done", make)
        return calls


class Cases(Workspace):
    """The yeast cases."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__(arguments)
        self.reference = self.assembly("S288C")

    def assembly(self, strain: str) -> Path:
        return self.data / f"yeast/{strain}.fa.gz"

    def reads(self, mix: str, depth: int, seed: int | None = None) -> list[Path]:
        strains, usual_seed = MIXES[mix]
        genomes = [self.assembly(strain) for strain in strains]
        return self.simulated(mix, genomes, depth, usual_seed if seed is None else seed)

    def catalog(self, name: str) -> Path:
        """`six` has all of those strains, and `no_mix` and `no_alt` lack a pair. `sites` has no sample columns."""
        strains, _, kind = name.partition(".")
        if kind != "sites":
            left_out = MIXES[strains.removeprefix("no_")][0] if strains != "six" else ()
            genomes = [self.reference, *(self.assembly(each) for each in SIX if each not in left_out)]
            folder = made_whole(self.work / strains, lambda own: self.yardstick("make_catalog.py", own / "c", *genomes))
            return folder / f"c.{kind}.vcf.gz"
        return made(
            self.fresh / "six.sites.vcf",
            lambda path: timed("bcftools", "view", "-G", self.catalog("six.catalog"), output=path),
        )

    def build(self, name: str) -> Cost:
        source: list[object] = ["vcf-graph"]
        if name.endswith(".asm"):
            source = ["assembly-graph", *map(self.assembly, SIX if name == "six.asm" else SIX + PARADOXUS)]
        elif name != "bare":
            source += ["--vcf", self.catalog(name)]
        return svweave(*source, "--reference", self.reference, "-o", self.fresh / f"{name}.g")

    def graph(self, name: str) -> Path:
        return made(self.fresh / f"{name}.g", lambda _: self.build(name))
