"""Fill the kernel cache by running every step on a tiny genome."""

import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from svweave.evaluate.matching import aligned_bases
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Regions
from svweave.formats.fasta import write_fasta
from svweave.formats.vcf.writer import write_vcf
from svweave.genotype.settings import Settings
from svweave.graph.detours import unmark
from svweave.graph.store import GRAPH_FOLDER
from svweave.mapping.align.to_haplotypes import Realigner
from svweave.mapping.index.near_seeds import near_seeds
from svweave.mapping.index.target import load_target
from svweave.rising import longest_rising
from svweave.simulate.genomes import random_bases, two_clades
from svweave.steps import simulation
from svweave.steps.building import assemblies, graph_parts, graphs
from svweave.steps.building.assemblies import AssemblyFile
from svweave.steps.cohort import merge_cohort
from svweave.steps.genotyping import genotype_alone, genotype_mapped
from svweave.steps.joint import call_jointly
from svweave.steps.mapping import map_reads
from svweave.workers import in_workers


def _reads_side(folder: Path) -> None:
    simulation.simulate_svs(folder / "svs", count=2, samples=1)
    graphs.make_vcf_graph(folder / "svs/reference.fa", folder / "svs/truth.vcf.gz", folder / "graph")
    simulation.simulate_reads([folder / "svs/s1.1.fa.gz"], folder / "reads", 10)
    lanes = [simulation.read_files(folder / "reads")]
    map_reads(folder / "graph", lanes, folder / "mapped", gaf=folder / "reads.gaf")
    genotype_mapped(folder / "graph", [folder / "mapped"], folder / "calls.vcf", settings=Settings(refine=True))
    merge_cohort([folder / "calls.vcf"], folder / "cohort.vcf")
    genotype_alone(folder / "graph", lanes, folder / "calls.vcf", method="kmer")
    _unlisted_haplotype(folder)
    _with_snps(folder)
    genotype_alone(folder / "graph", lanes, folder / "calls.vcf", settings=Settings(4, small_variants=True))
    graphs.make_vcf_graph(folder / "svs/reference.fa", None, folder / "bare")
    genotype_alone(folder / "bare", lanes, folder / "calls.vcf", settings=Settings(discover=True))
    near_seeds(load_target(ArrayFolder(folder / "bare", GRAPH_FOLDER)), Regions.merged([]))


def _unlisted_haplotype(folder: Path) -> None:
    """A tandem repeat with a haplotype that the catalog lacks, in a reference with further contigs, read twice over."""
    random = np.random.default_rng(1)
    left, unit, right, other = (random_bases(random, length) for length in (8_000, 40, 8_000, 1_000))
    reference = left + unit * 4 + right
    write_fasta(folder / "ref.fa", [("chr1", reference), ("chr1_a_alt", left[:1_000]), ("unplaced", other)])
    write_fasta(folder / "sample.fa", [("chr1", left + unit * 3 + other[:70] + unit * 3 + right)])
    before = left[-1:].decode()
    row = ["chr1", len(left), ".", before, before + unit.decode() * 2, ".", ".", "."]
    write_vcf(folder / "repeat.vcf", {"chr1": len(reference)}, [], [], [row])
    graphs.make_vcf_graph(folder / "ref.fa", folder / "repeat.vcf", folder / "repeat")
    lanes = []
    for name in ("reads", "duplicates"):
        simulation.simulate_reads([folder / "ref.fa", folder / "sample.fa"], folder / name, 30)
        lanes.append(simulation.read_files(folder / name))
    genotype_alone(folder / "repeat", lanes, folder / "calls.vcf")


def _with_snps(folder: Path) -> None:
    """Two samples of a panel with SNPs, alone and together."""
    reference = random_bases(np.random.default_rng(1), 10_000)
    write_fasta(folder / "ref.fa", [("chr1", reference)])
    rows = [
        ["chr1", at + 1, ".", base, "C" if base == "A" else "A", ".", ".", ".", "GT", "0|1"]
        for at, base in enumerate(reference.decode())
        if at % 100 == 50
    ]
    write_vcf(folder / "snps.vcf", {"chr1": len(reference)}, [], ["founder"], rows)
    graphs.make_vcf_graph(folder / "ref.fa", folder / "snps.vcf", folder / "snps")
    simulation.simulate_reads([folder / "ref.fa"], folder / "plain", 10)
    lanes, evidence = [simulation.read_files(folder / "plain")], [folder / "one", folder / "other"]
    for path in evidence:
        options: dict[str, Any] = {"settings": Settings(small_variants=True, phase=True), "evidence": path}
        genotype_alone(folder / "snps", lanes, folder / "calls.vcf", sample=path.name, **options)
    call_jointly(folder / "snps", evidence, folder / "joint.vcf", haplotypes=2)


def _assemblies_side(folder: Path) -> None:
    panel = two_clades(1, 20_000)
    files = [AssemblyFile(name, name, folder / f"{name}.fa") for name in ("REF", "A1", "B2")]
    for file in files:
        write_fasta(file.path, panel[file.sample].items())
    Realigner(np.zeros(0, np.uint8), np.zeros(3, np.int64)).place(np.zeros(1, np.uint8))
    graph_parts.make_assembly_graph(files[0], files[1:], folder / "graph")
    assemblies.make_catalog(files[0], files[1:], folder / "catalog.vcf")
    graphs.export_gfa(folder / "graph", folder / "graph.gfa")
    graphs.import_gfa(folder / "graph.gfa", "REF", folder / "graph")
    graphs.import_gfa(Path(__file__).with_name("tiny.gbz"), "REF", folder / "graph")
    simulation.simulate_reads([files[1].path], folder / "reads", 1)
    map_reads(
        folder / "graph", [simulation.read_files(folder / "reads")], folder / "mapped", surject=folder / "reads.bam"
    )
    longest_rising(np.arange(2))
    aligned_bases(b"ACGT" * 20, b"AACC" * 20)
    unmark(np.zeros((2, 3), np.int64), 0, 1)


def _run_side(number: int) -> None:
    log = logging.getLogger("svweave")
    level = log.level
    log.setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="svweave-") as folder:
        (_reads_side, _assemblies_side)[number](Path(folder))
    log.setLevel(level)


def compile_kernels(threads: int = 1) -> None:
    """numba compiles on one core, so the two halves of the work get a process each."""
    list(map(_run_side, range(2)) if threads == 1 else in_workers(_run_side, 2, 2, 2))
