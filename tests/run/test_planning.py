import pytest

from family import run_options, write_family
from helpers import failure, run
from svweave.errors import UsageError
from svweave.run.planning import Request, file_id, make_plan


def test_the_plan(sheet):
    plan = make_plan(Request(sheet, "001"))
    assert [(each.name, each.assemblies) for each in plan.sets] == [("x", ["NA"])]
    assert [sample.name for sample in plan.samples] == ["NA", "Stamm Ä 1"] and plan.compares
    assert make_plan(Request(sheet, str(sheet.parent / "a.fa"))).reference == plan.reference
    with pytest.raises(UsageError, match="those are: 001, NA"):
        make_plan(Request(sheet, "1"))


def test_file_ids_are_safe_and_distinct():
    names = ["SK1", "a b", "a_b", "$(rm -r x)", "../up", "-x", "Ä", "A", "a", "酵母"]
    ids = [file_id(name, names) for name in names]
    assert ids[0] == "SK1" and len({each.lower() for each in ids}) == len(names)
    assert all(
        each[0].isalnum() and each.replace("-", "").replace("_", "").isalnum() and each.isascii() for each in ids
    )


def test_the_plan_decides_sources_truths_pairs_and_graphs(sheet):
    rows = ["ref,a.fa,,,", "b,b.fa,,x.cram,", "c,c.fa,,y.bam,t.vcf", "c,,1.fq,,", "d,d.fa,,,"]
    sheet.write_text("\n".join(["sample,assembly,fastq_1,bam,truth", *rows]))
    plan = make_plan(
        Request(sheet, "ref", method="bam", gfa="g.gfa", simulate_depth=5), folder="/in", checks_files=False
    )
    assert [(each.source, each.lane_numbers, each.truth_files, each.truth_pairs) for each in plan.samples] == [
        ("bam", [[0]], ["/in/b.fa"], [("b", "ref")]),
        ("mapped", [[0], [1]], ["/in/t.vcf"], []),
        ("mapped", [[0, 1]], ["/in/d.fa"], [("d", "ref")]),
    ]
    assert plan.samples[0].index_places == [["/in/x.cram.crai", "/in/x.crai"]]
    assert [(each.id, each.builder, each.path, each.pairs) for each in plan.graphs] == [
        ("all.assembly", "import_gfa", "g.gfa", []),
        ("all.vcf", "catalog", None, plan.pairs),
    ]
    assert (len(plan.pairs), plan.cram_reference) == (3, "/in/a.fa")


def test_remote_places_stay_remote(sheet):
    """Only text: nothing is opened."""
    sheet.write_text("sample,fastq_1\nA,a.fq\nA,../b.fq\nA,/local/c.fq\nA,gs://other/d.fq\n")
    plan = make_plan(
        Request(sheet, "s3://bucket/ref.fa", catalog="c.vcf"), folder="s3://bucket/run", checks_files=False
    )
    assert plan.reference.path == "s3://bucket/ref.fa"
    assert plan.samples[0].lanes == [
        ["s3://bucket/run/a.fq"],
        ["s3://bucket/b.fq"],
        ["/local/c.fq"],
        ["gs://other/d.fq"],
    ]


def test_rows_may_share_a_bam_only_if_it_holds_their_samples(tmp_path):
    def options(*rows):
        return run_options(tmp_path, *rows, header="sample,bam")

    write_family(tmp_path)
    run("plan", *options("mother,both.cram", "father,both.cram"), "-o", tmp_path / "plan.json")
    assert "no read group of son (it has father, mother)" in failure(
        "plan", *options("father,both.bam", "son,both.bam")
    )
    assert "already given on line 2" in failure("plan", *options("father,both.bam", "father,both.bam"))
