import pytest

from helpers import SHEET
from svweave.errors import InputError
from svweave.formats.samplesheet import read_samplesheet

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


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(sheet, form):
    sheet.write_bytes(FORMS[form])
    found = [
        (sample.name, sample.ploidy, sample.sets, [len(lane) for lane in sample.lanes])
        for sample in read_samplesheet(sheet)
    ]
    assert found == [("001", 2, ["all"], []), ("NA", 1, ["x"], [2]), ("Stamm Ä 1", 2, [], [1, 1])]


def test_all_problems_come_at_once(sheet):
    sheet.write_text(SHEET + "x,gone.fa,,,,\ny,,,2.fq,9,\n,a.fa,,,,\nNA,,4.fq,,2,\n")
    with pytest.raises(InputError) as caught:
        read_samplesheet(sheet)
    for problem in (
        "line 6: assembly",
        "line 7: ploidy is '9'",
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
