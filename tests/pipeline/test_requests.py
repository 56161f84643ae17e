"""What the tasks really request, from the traces of stub runs on sparse files."""

import re
from collections import defaultdict
from typing import NamedTuple

import install_nextflow
import pytest

from helpers import ROOT, text_of
from pipeline.launching import nextflow, table

CLUSTER = """
trace { enabled = true; file = 'out/pipeline_info/trace.tsv'; fields = 'process,cpus,memory,time'; raw = true }
executor { cpus = 1000; memory = 100.TB }
params { max_cpus = 64; max_memory = 4.TB }
"""
# As in nf-core's template
LABELS = """
process {
    withLabel: process_single { cpus = 1; memory = 6.GB; time = 4.h }
    withLabel: process_low { cpus = 2; memory = 12.GB; time = 4.h }
    withLabel: process_medium { cpus = 6; memory = 36.GB; time = 8.h }
}
"""
# Only a staged path itself has toRealPath on S3.
AS_S3 = """
class AsS3 extends DelegatingMetaClass {
    AsS3(MetaClass own) { super(own) }
    static void treat(Class kind) {
        def registry = GroovySystem.metaClassRegistry
        registry.setMetaClass(kind, new AsS3(registry.getMetaClass(kind)))
    }
    Object invokeMethod(Object path, String name, Object[] arguments) {
        if (name == 'toRealPath' && path.toString().contains('/work/')) throw new UnsupportedOperationException('S3')
        return super.invokeMethod(path, name, arguments)
    }
}
"""
# These read a samplesheet, a header or the package, whatever the genome.
FIXED = {"PLAN", "COMPILE", "SIMULATE_PANEL", "CHECK_SHARED", "FAILED_SAMPLES"}


class Request(NamedTuple):
    cpus: int
    gigabytes: float
    hours: float


def sparse(folder, **gigabytes):
    for name, size in gigabytes.items():
        with (folder / name.replace("_", ".")).open("wb") as file:
            file.truncate(int(size * 1e9))


def requests(folder, sheet, *options, config="", project=ROOT, **settings):
    """By process, the least that any of its tasks asked for."""
    (folder / "sheet.csv").write_text(sheet)
    (folder / "site.config").write_text(CLUSTER + config)
    given = ["-c", "site.config", "--input", "sheet.csv", "--outdir", "out", *options]
    nextflow(folder, "run", project, "-stub-run", *given, **settings)
    found = defaultdict(list)
    for row in table(folder / "out/pipeline_info/trace.tsv"):
        asked = Request(int(row["cpus"]), int(row["memory"]) / 2**30, int(row["time"]) / 3.6e6)
        found[row["process"].rpartition(":")[2]].append(asked)
    return {name: min(own) for name, own in found.items()}


def measured(heading):
    """The figures of a table in docs/benchmarks.md, by the command in its first column; of equal ones, the last."""
    section = text_of(ROOT / "docs/benchmarks.md").partition(heading)[2].partition("\n## ")[0]
    rows = re.findall(r"(?m)^\| `([^`]+)`[^|]*\|([\d. |]+)$", section)
    return {name: [float(cell) for cell in re.findall(r"[\d.]+", cells)] for name, cells in rows}


def assert_suffices(request, minutes, peak):
    assert peak * 1e9 / 2**30 < request.gigabytes <= 2.5 * peak + 4 and request.hours > minutes / 60


HUMAN = ["--reference", "ref.fa", "--catalog", "panel.vcf.gz"]


@pytest.fixture
def human(tmp_path):
    sparse(tmp_path, ref_fa=3.1, panel_vcf_gz=0.25, r_fq_gz=50, r_bam=50, r_bam_bai=0.01)
    return tmp_path


def test_a_human_genome_gets_what_it_was_measured_to_need(human):
    steps = measured("## A human genome")
    mapped = requests(human, "sample,fastq_1\na,r.fq.gz\n", *HUMAN, "--discover")
    assert_suffices(mapped["VCF_GRAPH"], *steps["vcf-graph"])
    assert_suffices(mapped["AUGMENT"], *steps["vcf-graph"])
    for name in ("MAP", "GENOTYPE", "DISCOVER", "MAP_AUGMENTED", "GENOTYPE_AUGMENTED"):
        assert_suffices(mapped[name], *steps["genotype --reads"])
        assert 8 <= mapped[name].cpus <= 16
    counted = requests(human, "sample,fastq_1\na,r.fq.gz\n", *HUMAN, "--method", "kmer")
    assert_suffices(counted["KMER_INDEX"], *steps["kmer-index"])
    assert_suffices(counted["GENOTYPE"], *steps["genotype --method kmer"])
    assert counted["GENOTYPE"].cpus == 8
    pulled = requests(human, "sample,bam\na,r.bam\n", *HUMAN, "--method", "bam")
    assert_suffices(pulled["GENOTYPE"], *steps["genotype --bam"])


def crop(folder, gigabases, *options, **settings):
    folder.mkdir()
    sparse(
        folder,
        **{f"{name}_fa": gigabases for name in "ABCDR"},
        r_fq_gz=10 * gigabases,
        e_fq_gz=10 * gigabases,
        graph_gfa=3 * gigabases,
    )
    sheet = "sample,assembly,fastq_1\nR,R.fa,\nA,A.fa,r.fq.gz\nB,B.fa,\nC,C.fa,\nD,D.fa,\nE,,e.fq.gz\n"
    given = [
        "--reference",
        "R",
        "--simulate_depth",
        10,
        "--discover",
        "--joint",
        "--surject",
        "--chunk_size",
        gigabases * 6,
        *options,
    ]
    return requests(folder, sheet, *given, **settings)


@pytest.fixture(scope="module")
def crops(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crops")
    return {size: crop(folder / str(size), size, "--cross_validate", 1) for size in (0.012, 2.4)}


def test_every_process_asks_by_its_input(crops):
    small, large = crops.values()
    modules = {path.stem.upper() for path in ROOT.glob("modules/*.nf")} - FIXED - {"SHELL", "STATS"}
    assert modules - set(large) == {"IMPORT_GFA", "KMER_INDEX"}
    assert max(each.gigabytes for each in small.values()) <= 4
    # A stub's summaries and calls are empty, and a graph's statistics are in its manifest.
    for name in set(large) - FIXED - {"REPORT", "JOINT_MERGE", "GRAPH_STATS", "REFERENCE_STATS"}:
        assert large[name].gigabytes > small[name].gigabytes and large[name].hours >= small[name].hours, name
    for name in ("ALIGN", "MAP", "REMAP", "GENOTYPE", "CROSS_VALIDATE"):
        assert small[name].cpus == 4 < large[name].cpus and large[name].hours > small[name].hours, name
    # The docs' estimate for a chromosome of 250 Mb
    assert large["GRAPH_PART"].gigabytes >= 30
    assert all(text_of(path).count("    ext") <= 1 for path in ROOT.glob("modules/*.nf"))


def as_the_real_plant_implies(step, gigabases):
    """Minutes and GB, from the two largest sizes that were measured."""
    *_, smaller_peak, seconds, peak = measured("## A real plant")[step]
    smaller, larger = 0.040, 0.237
    return seconds / 60 * gigabases / larger, peak + (peak - smaller_peak) / (larger - smaller) * (gigabases - larger)


@pytest.mark.parametrize("step", ["align", "catalog"])
def test_a_large_crop_gets_what_the_real_plant_implies(crops, step):
    assert_suffices(crops[2.4][step.upper()], *as_the_real_plant_implies(step, 2.4))


def test_a_crop_that_is_dense_with_svs_gets_the_memory_to_genotype_them(tmp_path):
    # From these the stubs make 60 times the real plant's graph and mapping of 40 Mb, which have 0.25 and 0.44 GB.
    sparse(tmp_path, ref_fa=2.4, panel_vcf_gz=0.55, r_fq_gz=66)
    found = requests(tmp_path, "sample,fastq_1\na,r.fq.gz\n", *HUMAN)
    assert_suffices(found["GENOTYPE"], *as_the_real_plant_implies("genotype", 2.4))


def test_paths_that_behave_as_s3s_and_the_strict_parser_change_no_request(crops, tmp_path):
    project = tmp_path / "project"
    (project / "lib").mkdir(parents=True)
    for name in ("bin", "conf", "modules", "subworkflows", "nextflow.config", "nextflow_schema.json"):
        (project / name).symlink_to(ROOT / name)
    (project / "lib/AsS3.groovy").write_text(AS_S3)
    main = text_of(ROOT / "main.nf").replace("SVWEAVE()\n", "AsS3.treat(workflow.workDir.getClass())\nSVWEAVE()\n")
    (project / "main.nf").write_text(main)
    strict = {"version": install_nextflow.WITH_LINT, "NXF_SYNTAX_PARSER": "v2"}
    assert crop(tmp_path / "s3", 2.4, "--cross_validate", 1, project=project) == crops[2.4]
    imported = crop(tmp_path / "strict", 2.4, "--gfa", "graph.gfa", **strict)
    assert imported["VCF_GRAPH"] == crops[2.4]["VCF_GRAPH"] and imported["IMPORT_GFA"].gigabytes > 2.4 * 3 * 2.4


def test_a_sites_labels_replace_our_sizes_and_a_starved_task_says_what_to_set(human):
    found = requests(human, "sample,fastq_1\na,r.fq.gz\n", *HUMAN, config=LABELS)
    assert (found["VCF_GRAPH"], found["MAP"]) == ((1, 6, 4), (6, 36, 8))
    command = ["run", ROOT, "-c", "site.config", "--input", "sheet.csv", "--outdir", "out", *HUMAN]
    printed = nextflow(human, *command, succeeds=False)
    advice = re.search(r"a config gives it 6 GB; .*(process \{ withName: VCF_GRAPH \{ memory = (\d+)\.GB } })", printed)
    assert int(advice[2]) > measured("## A human genome")["vcf-graph"][1] and "Re-submitted" not in printed
    mended = requests(human, "sample,fastq_1\na,r.fq.gz\n", *HUMAN, config=LABELS + advice[1])
    assert mended["VCF_GRAPH"].gigabytes == int(advice[2])


def test_a_killed_task_gets_twice_the_memory_up_to_the_cap(human):
    killed = "process { withName: VCF_GRAPH { beforeScript = { task.attempt < 3 ? 'exit 137' : 'true' } } }"
    caps = ["--max_memory", "40.GB", "--max_cpus", 6, "--max_time", "3.h"]
    found = requests(human, "sample,fastq_1\na,r.fq.gz\n", *HUMAN, *caps, config=killed)
    rows = [row for row in table(human / "out/pipeline_info/trace.tsv") if row["process"].endswith("VCF_GRAPH")]
    first = found["VCF_GRAPH"].gigabytes
    assert [int(row["memory"]) / 2**30 for row in rows] == [first, 2 * first, 40]
    assert (found["MAP"].cpus, found["MAP"].hours) == (6, 3)


def test_resume_notices_files_that_have_changed_places_and_tasks_get_the_indexes(tmp_path):
    sparse(tmp_path, **dict.fromkeys(["R_fa", "x_fa", "y_fa", "a_fq", "b_fq", "r_bam", "r_bai"], 1e-4))

    def submitted(one, other, first, second):
        rows = ["sample,assembly,fastq_1,fastq_2,bam", "R,R.fa,,,", f"A,{one},,,", f"B,{other},,,"]
        (tmp_path / "sheet.csv").write_text("\n".join([*rows, f"C,,{first},{second},", "C,,,,r.bam"]))
        options = ["--input", "sheet.csv", "--reference", "R", "--skip_comparison", "--outdir", "out"]
        printed = nextflow(tmp_path, "run", ROOT, "-stub-run", "-resume", *options)
        return dict(each[::-1] for each in re.findall(r"\[(\S+)] Submitted process > \S+:(\w+)", printed))

    task = next(tmp_path.glob(f"work/{submitted('x.fa', 'y.fa', 'a.fq', 'b.fq')['MAP']}*"))
    assert (task / "reads4").readlink() == tmp_path / "r.bai"
    again = submitted("y.fa", "x.fa", "b.fq", "a.fq")
    assert {"GUIDE_TREE", "GROWTH", "CATALOG", "SHARE_ASSEMBLIES", "MAP"} <= set(again)
