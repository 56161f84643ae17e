import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from breeding import Population
from helpers import SHEET, run, write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import Genome, write_fasta
from svweave.graph.store import GRAPH_FOLDER
from svweave.simulate.genomes import random_bases
from svweave.steps import simulation

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    """30 known SVs, two diploid samples, 20× reads of s1, and the graph of the exact catalog with those reads
    mapped.
    """
    folder = tmp_path_factory.mktemp("planted") / "svs"
    run("simulate", "svs", "--count", 10, "--samples", 2, "--seed", 3, "-o", folder)
    run("simulate", "reads", folder / "s1.1.fa.gz", folder / "s1.2.fa.gz", "--depth", 20, "-o", folder / "s1")
    run("vcf-graph", "--reference", folder / "reference.fa", "--vcf", folder / "exact.vcf.gz", "-o", folder / "graph")
    run("map", folder / "graph", *simulation.read_files(folder / "s1"), "-o", folder / "mapped")
    return folder


@pytest.fixture(scope="session")
def panel(tmp_path_factory):
    """A small version of the demo's two clades, with the assembly graph of all strains."""
    folder = tmp_path_factory.mktemp("panel") / "input"
    simulation.simulate_panel(folder, seed=5, contig_length=40_000, depth=10)
    run("assembly-graph", "--reference", folder / "REF.fa.gz", *folder.glob("*.fa.gz"), "-o", folder / "graph")
    return folder


@pytest.fixture(scope="session")
def population(tmp_path_factory):
    return Population(tmp_path_factory.mktemp("population"))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "results"
    run("demo", "--outdir", folder)
    return folder


@pytest.fixture
def reference(tmp_path):
    """Two random contigs, also in tmp_path/ref.fa."""
    random = np.random.default_rng(11)
    genome = Genome.of([("one", random_bases(random, 6000)), ("two", random_bases(random, 3000))])
    write_fasta(tmp_path / "ref.fa", genome.contigs())
    return genome


@pytest.fixture
def random():
    return np.random.default_rng(21)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """Two contigs and their graph. The first has a stretch three times; the second has SVs from end to end."""
    folder, random = tmp_path_factory.mktemp("small"), np.random.default_rng(4)
    start, repeat, two = (random_bases(random, length) for length in (3000, 200, 12_000))
    one = start + repeat + random_bases(random, 500) + reverse_complement(repeat) + random_bases(random, 300) + repeat
    write_fasta(folder / "ref.fa", [("one", one), ("two", two)])
    spans = [(1, "DEL", 90), (1500, "INV", 3500), (5000, "DUP", 6600), (8000, "DEL", 8100), (11_900, "DEL", 12_000)]
    rows = [("two", at, two[at - 1 : at], f"<{kind}>", f"END={end}") for at, kind, end in spans]
    rows.insert(4, ("two", 8200, two[8199:8200], two[8199:8200] + random_bases(random, 70), "."))
    write_vcf_text(folder / "sites.vcf", rows)
    run("vcf-graph", "--reference", folder / "ref.fa", "--vcf", folder / "sites.vcf", "-o", folder / "graph")
    return one, two, ArrayFolder(folder / "graph", GRAPH_FOLDER)


@pytest.fixture
def sheet(tmp_path):
    for name in ("a.fa", "b.fa", "1.fq", "2.fq", "3.fq", "4.fq"):
        (tmp_path / name).touch()
    (tmp_path / "sheet.csv").write_text(SHEET)
    return tmp_path / "sheet.csv"
