import hashlib
import json
import shlex

import pytest

from helpers import records, run, text_of, write_vcf_text
from svweave import __version__
from svweave.formats.fasta import read_fasta, write_fasta
from svweave.formats.vcf.reader import VcfReader


def facts(path):
    return dict(line[2:].split("=", 1) for line in VcfReader(path).header[:-1])


def test_each_vcf_names_its_command_version_graph_and_reference(planted, tmp_path):
    calls, cohort, rows, catalog = (tmp_path / f"{name}.vcf" for name in ("it's\na", "cohort", "rows", "catalog"))
    command = ["genotype", planted / "graph", "--mapped", planted / "mapped", "-o", calls]
    run(*command, "--threads", 2)
    first = text_of(calls)
    run(*command, "-t1")
    assert text_of(calls) == first
    assert shlex.split(facts(calls)["svweave_command"].replace("%0A", "\n")) == ["svweave", *map(str, command)]

    run("cohort", calls, "-o", cohort, "--biallelic", rows)
    run("catalog", "--reference", planted / "reference.fa", planted / "s1.1.fa.gz", "-o", catalog)
    bases = "".join(line for line in text_of(planted / "reference.fa").splitlines() if line[0] != ">")
    graph = json.loads(text_of(planted / "mapped/svweave-mapping.json"))["facts"]["graph"]
    for path, name in ((calls, "genotype"), (cohort, "cohort"), (rows, "cohort"), (catalog, "catalog")):
        found = facts(path)
        assert found["source"] == f"svweave {__version__}" and found["svweave_command"].startswith(f"svweave {name} ")
        assert found["svweave_reference_md5"] == hashlib.md5(bases.encode()).hexdigest()
        assert found.get("svweave_graph") == (None if path == catalog else graph)


def test_a_later_vcf_versions_text_is_written_as_4_2_allows(reference, tmp_path):
    base = reference.spell(999, 1000).decode()
    rows = [("one", 1000, base, base + "ACGTR" * 30, "NOTE=two words;MAP=a=b;ODD KEY=1")]
    catalog = write_vcf_text(tmp_path / "in.vcf", rows)
    catalog.write_text(text_of(catalog).replace("VCFv4.2", "VCFv4.3").replace("\tv0\t", "\tmy sv\t"))
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", catalog, "-o", tmp_path / "graph")
    run("simulate", "reads", tmp_path / "ref.fa", "--depth", 10, "-o", tmp_path / "r")
    run("genotype", tmp_path / "graph", "--reads", *tmp_path.glob("r_?.fq.gz"), "-o", tmp_path / "calls.vcf")
    (record,) = VcfReader(tmp_path / "calls.vcf")
    assert (record.id, record.alt) == ("my%20sv", base + "ACGTN" * 30)
    assert record.info.endswith("NOTE=two%20words;MAP=a%3Db;ODD%20KEY=1")


@pytest.mark.parametrize("name", ["tig1,len=9<a>", '#"x%2C;=', "HLA-A*01:01#1#é|[b]"])
def test_each_command_reads_what_the_others_write_whatever_the_contigs_name(planted, tmp_path, name):
    for source, target in (("reference.fa", "ref.fa"), ("s1.1.fa.gz", "s1.1.fa"), ("s1.2.fa.gz", "s1.2.fa")):
        contigs = read_fasta(planted / source).contigs()
        write_fasta(tmp_path / target, [(name + "x" * number, bases) for number, (_, bases) in enumerate(contigs)])
    reference, assemblies = ["--reference", tmp_path / "ref.fa"], [tmp_path / "s1.1.fa", tmp_path / "s1.2.fa"]
    reads = ["--reads", planted / "s1_1.fq.gz", planted / "s1_2.fq.gz"]
    catalog, calls, found, cohort, rows = (tmp_path / f"{each}.vcf.gz" for each in "abcde")
    run("catalog", *reference, *assemblies, "-o", catalog)
    run("vcf-graph", *reference, "--vcf", catalog, "-o", tmp_path / "built")
    run("genotype", tmp_path / "built", *reads, "--contig-ploidy", f"{name}=2", "-o", calls)
    assert json.loads(run_to(tmp_path, "stats", calls))["records"] == len(records(calls))

    (tmp_path / "genes.bed").write_text(f"{records(calls)[0].chrom}\t0\t1000000\tgene\n")
    run("cohort", calls, "-o", cohort, "--biallelic", rows, *reference, "--annotation", tmp_path / "genes.bed")
    assert records(cohort)[0].info["FEATURES"] == ("gene",)
    for scored in (calls, cohort, rows):
        summary = run_to(tmp_path, "evaluate", scored, *reference, "--truth", catalog)
        assert json.loads(summary)["genotype"]["f1"] > 0.9
    first = records(calls)[0]
    for site in (first.id, f"{first.chrom}:{first.pos}", f"{name}:{first.pos:,}"):
        run("view", tmp_path / "built", site, "--vcf", calls, "-o", tmp_path / "site.svg")
    run("sample-graph", *reference, "--vcf", calls, "-o", tmp_path / "own")

    run("vcf-graph", *reference, "-o", tmp_path / "bare")
    run("genotype", tmp_path / "bare", *reads, "--discover", "-o", found)
    assert f"adding {len(records(found))} alleles" in run("augment", tmp_path / "bare", found, "-o", tmp_path / "grown")

    run("assembly-graph", *reference, *assemblies, "-o", tmp_path / "aligned")
    for version in ("1.0", "1.1"):
        run("export-gfa", tmp_path / "aligned", "--gfa-version", version, "-o", tmp_path / "graph.gfa")
        run("import-gfa", tmp_path / "graph.gfa", "--reference", "ref", "-o", tmp_path / "imported")
        run("genotype", tmp_path / "imported", *reads, "-o", found)
        summary = run_to(tmp_path, "evaluate", found, *reference, "--truth", assemblies[0], "--truth", assemblies[1])
        assert json.loads(summary)["genotype"]["f1"] > 0.9


def run_to(folder, *words):
    run(*words, "-o", folder / "summary.json")
    return text_of(folder / "summary.json")
