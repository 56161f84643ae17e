"""The two promises: what each release stored still opens, and what it offered still works."""

import json
import os
import shutil
import tarfile

import pytest

from helpers import ROOT, PlainGfa, failure, genotypes, records, run
from released.interface import describe
from svweave import api

RELEASED = ROOT / "tests/released"
TRUTH = {"ins": (1, 1), "del": (0, 1), "inv": (0, 1), "dup": (1, 1), "absent": (0, 0)}


# By commit, the version of its stored formats
VERSIONS = {"43bc6a8": 1, "05ff288": 2, "d6d3d72": 3}


@pytest.fixture(scope="module", params=VERSIONS)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def old(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(RELEASED / release / "folders.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    run("simulate", "reads", folder / "a.fa", folder / "b.fa", "--depth", 30, "-o", folder / "reads")
    return folder


def evidence(old, source):
    reads = ["--reads", old / "reads_1.fq.gz", old / "reads_2.fq.gz"]
    return {
        "mapping": ["--mapped", old / "mapping"],
        "reads": reads,
        "stored k-mers": [*reads, "--method", "kmer", "--kmer-index", old / "kmers"],
        "new k-mers": [*reads, "--method", "kmer"],
    }[source]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("source", ["mapping", "reads", "stored k-mers", "new k-mers"])
def test_a_vcf_graph_is_genotyped_from_a_read_only_place(old, source, tmp_path, monkeypatch):
    place = shutil.copytree(old, tmp_path / "place")
    for path in [place, *place.rglob("*")]:
        path.chmod(0o555)
    # Permissions do not hold for root.
    may = os.access
    monkeypatch.setattr(
        os, "access", lambda path, mode: may(path, mode) and not (mode & os.W_OK and str(path).startswith(str(place)))
    )
    before = contents(place)
    run("genotype", place / "vcf_graph", *evidence(place, source), "-o", tmp_path / "calls.vcf")
    assert genotypes(tmp_path / "calls.vcf") == TRUTH
    assert contents(place) == before


def test_a_stored_graph_says_what_it_lacks(release, old, tmp_path):
    log = run("genotype", old / "vcf_graph", *evidence(old, "mapping"), "-o", tmp_path / "calls.vcf")
    assert ("has no duplicated loci" in log) == (VERSIONS[release] < 3)


def test_small_variants_come_from_a_stored_mapping(old, tmp_path):
    run("genotype", old / "vcf_graph", *evidence(old, "mapping"), "--small-variants", "-o", tmp_path / "calls.vcf")
    snps = {f"snp{number}": (1, 1) if number % 3 == 2 else (0, 1) for number in range(6)}
    assert genotypes(tmp_path / "calls.vcf") == TRUTH | snps


def test_a_stored_mapping_serves_discovery_from_version_2_on(release, old, tmp_path):
    command = ["genotype", old / "vcf_graph", *evidence(old, "mapping"), "--discover", "-o", tmp_path / "calls.vcf"]
    if VERSIONS[release] == 1:
        assert "map the reads again" in failure(*command)
    else:
        run(*command)
        assert genotypes(tmp_path / "calls.vcf") == TRUTH


@pytest.mark.parametrize("source", ["reads", "new k-mers"])
def test_an_assembly_graph_is_genotyped(old, source, tmp_path):
    graph = shutil.copytree(old / "assembly_graph", tmp_path / "graph")
    run("genotype", graph, *evidence(old, source), "-o", tmp_path / "calls.vcf")
    assert [round(record.pos, -2) for record in records(tmp_path / "calls.vcf")] == [2000, 4500, 7500, 10_500, 13_500]
    assert list(genotypes(tmp_path / "calls.vcf").values()) == list(TRUTH.values())


def test_stored_folders_are_loaded_summarised_and_exported(release, old, tmp_path):
    graph = api.load_graph(old / "vcf_graph")
    assert (graph.variants.record_count, graph.panel_names) == (11, ["a", "b", "c"])
    assert graph.variants.given_info(3) == ({"END": "4900"} if VERSIONS[release] > 1 else {})
    for folder, kind in (("vcf_graph", "graph"), ("mapping", "mapping"), ("kmers", "kmers")):
        version = min(VERSIONS[release], 2) if kind == "kmers" else VERSIONS[release]
        assert json.loads((old / folder / f"svweave-{kind}.json").read_text())["format"] == version
    assert api.summarise([old / "mapping"])["identity_90"] > 0.99
    run("export-gfa", old / "assembly_graph", "-o", tmp_path / "graph.gfa")
    gfa = PlainGfa(tmp_path / "graph.gfa")
    assert {name[0]: gfa.spell(walk) for name, walk in gfa.walks.items()} == {
        path.stem: path.read_text().split()[1] for path in old.glob("*.fa")
    }


def promised(release, part):
    rows = map(json.loads, (RELEASED / release / "interface.jsonl").read_text().splitlines())
    return {name: value for each, name, value in rows if each == part}


@pytest.fixture(scope="module")
def today():
    return describe(ROOT)


def test_commands_keep_their_flags(release, today):
    for command, arguments in promised(release, "commands").items():
        current = today["commands"][command]
        for name, was in arguments.items():
            now = current[name]
            # An argument that took one file may take several.
            is_widened = (was["kind"], was["values"], now["values"]) == ("_StoreAction", None, "+")
            kept = ("default",) if is_widened else ("kind", "values", "default")
            assert all(now[key] == was[key] for key in kept), (command, name)
            assert not now["choices"] or set() < set(was["choices"]) <= set(now["choices"]), (command, name)
        for name, now in current.items():
            assert not now["required"] or arguments[name]["required"], (command, name)


def test_the_pipeline_keeps_its_parameters(release, today):
    for name, was in promised(release, "pipeline").items():
        now = today["pipeline"][name]
        assert now["default"] == was["default"] and set(was["choices"]) <= set(now["choices"]), name


def test_the_api_keeps_its_names_and_signatures(release, today):
    assert set(promised(release, "api")[""]) <= set(today["api"])
    assert set(promised(release, "graph")[""]) <= set(today["graph"])
    for name, was in promised(release, "signatures").items():
        now = today["signatures"][name]
        assert now["positional"][: len(was["positional"])] == was["positional"], name
        assert set(was["parameters"]) <= set(now["parameters"]), name
        assert all("=" in added for added in set(now["parameters"]) - set(was["parameters"])), name
