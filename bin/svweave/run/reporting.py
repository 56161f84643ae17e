"""The report and its tables, from a run's summaries."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from svweave.errors import SvweaveError, UsageError, some_of
from svweave.formats.tables import read_json, write_rows, write_table
from svweave.outputs import new_file
from svweave.report.conclusions import all_tables, main_cohort
from svweave.report.page import write_page
from svweave.report.results import Results, SampleInfo, SetInfo
from svweave.report.sections import chapters
from svweave.run.plan import Plan, PlannedSample
from svweave.run.versions import as_yaml
from svweave.steps.cohort import gene_copy_rows

REPORT = "multiqc_report.html"


def write_report(plan: Plan, summaries: Sequence[Path], outdir: Path, ancestry: Path | None = None) -> None:
    """Summaries are known by their file names, as docs/outputs.md lists them."""
    is_demo = plan.options["reads_are_simulated"]
    sets = {each.id: SetInfo(each.id, each.name, each.assemblies) for each in plan.sets}

    def info(each: PlannedSample) -> SampleInfo:
        is_simulated = is_demo or not each.lanes
        return SampleInfo(
            each.id,
            each.name,
            each.group,
            each.assemblies,
            is_simulated,
            each.ploidy,
            each.sex,
            each.is_pool,
            each.father,
            each.mother,
        )

    results = Results(
        plan.reference_name,
        list(map(info, plan.samples)),
        list(sets.values()),
        plan.options["method"],
        {path.stem: read_json(path) for path in summaries},
        plan.ploidy_rules,
        plan.warnings,
        plan.versions,
        [(info(fold.sample), sets[fold.set]) for fold in plan.folds],
        {each.sample: each.group for each in plan.assemblies},
        plan.painted_graph,
        ancestry,
    )
    tables = all_tables(results)
    if results.failures and "sv_counts" not in tables:
        causes = [f"{name} ({cause})" for name, cause in results.failures.items()]
        raise SvweaveError(f"every sample failed: {some_of(causes, 3)}")
    if not {"graphs", "sv_counts"} <= set(tables):
        raise UsageError("the summaries hold no graph or no calls of this plan")
    with new_file(outdir / REPORT) as draft:
        write_page(draft, chapters(results, tables))
    # Always, so that a resumed pipeline does not leave an earlier run's table in place.
    write_rows(outdir / "tables" / "failures.tsv", [("sample", "cause"), *results.failures.items()])
    for name, table in tables.items():
        write_table(outdir / "tables" / f"{name}.tsv", table)
    if "genes" in (cohort := main_cohort(results)):
        write_rows(outdir / "tables" / "gene_copies.tsv", gene_copy_rows(cohort))
    if ancestry:
        with new_file(outdir / "tables" / "ancestry.tsv") as draft:
            shutil.copyfile(ancestry, draft)
    if plan.versions:
        with new_file(outdir / "pipeline_info" / "software_versions.yml") as draft:
            draft.write_text(as_yaml(plan.versions))
