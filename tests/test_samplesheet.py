import pytest

from family import run_options, write_family
from helpers import failure, run
from svweave.errors import InputError, UsageError
from svweave.formats.samplesheet import read_samplesheet
from svweave.steps.plan import Request, file_id, make_plan

SHEET = (
    "sample,assembly,fastq_1,fastq_2,ploidy,sets\n001,a.fa,,,,\nNA,b.fa,1.fq,2.fq,1,x\nStamm Ä "
    "1,,3.fq,,,\nStamm Ä 1,,4.fq,,,\n"
)
FORMS = {
    "plain": SHEET.encode(),
    "byte-order mark": SHEET.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": SHEET.replace(",", "\t").encode("utf-16"),
    "semicolons": ("sep=;\n" + SHEET.replace(",", ";")).encode(),
    "header case": SHEET.replace("sample", "Sample").replace("fastq_", "FASTQ ").encode(),
    "spaces": SHEET.replace(",", " , ").encode(),
    "title and empty rows": ("My samples,,\n\n" + SHEET.replace("\n", "\n,,,,,\n")).encode(),
    "extra column": SHEET.replace("\n", ",note\n").encode(),
    "decimal ploidy": SHEET.replace(",1,x", ",1.0,x").encode(),
}


@pytest.fixture
def sheet(tmp_path):
    for name in ("a.fa", "b.fa", "1.fq", "2.fq", "3.fq", "4.fq"):
        (tmp_path / name).touch()
    (tmp_path / "sheet.csv").write_text(SHEET)
    return tmp_path / "sheet.csv"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(sheet, form):
    sheet.write_bytes(FORMS[form])
    found = [
        (sample.name, sample.ploidy, sample.sets, [len(lane) for lane in sample.lanes])
        for sample in read_samplesheet(sheet)
    ]
    assert found == [("001", 2, ["all"], []), ("NA", 1, ["x"], [2]), ("Stamm Ä 1", 2, [], [1, 1])]


def test_all_problems_come_at_once(sheet):
    sheet.write_text(SHEET + "x,gone.fa,,,,\ny,,,2.fq,3,\n,a.fa,,,,\nNA,,4.fq,,2,\n")
    with pytest.raises(InputError) as caught:
        read_samplesheet(sheet)
    for problem in (
        "line 6: assembly",
        "line 7: ploidy is '3'",
        "line 7: fastq_2 is given without",
        "line 8: the sample name",
        "line 9: NA has ploidy 2",
        "already given on line 5",
    ):
        assert problem in str(caught.value)


def test_an_unknown_code_page_is_not_guessed(sheet):
    sheet.write_bytes(SHEET.encode("cp1252"))
    with pytest.raises(InputError, match="line 4: is not UTF-8"):
        read_samplesheet(sheet)


def test_only_control_characters_are_refused_in_names(sheet):
    sheet.write_text(SHEET.replace("Stamm Ä", "Stamm\u00a0Ä"))
    assert read_samplesheet(sheet)[2].name == "Stamm\u00a0Ä 1"
    sheet.write_text(SHEET.replace("NA", '"N\tA"'))
    with pytest.raises(InputError, match="line 3: a value has a line break, a tab"):
        read_samplesheet(sheet)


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
        ("map", [[0], [1]], ["/in/t.vcf"], []),
        ("map", [[0, 1]], ["/in/d.fa"], [("d", "ref")]),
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
