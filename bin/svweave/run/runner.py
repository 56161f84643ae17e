"""The whole job on one machine: the pipeline's steps, one after another."""

import contextlib
import fcntl
import logging
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from svweave.errors import SvweaveError, UsageError, some_of
from svweave.formats.locations import is_url
from svweave.formats.samplesheet import Relations
from svweave.formats.streams import require_file
from svweave.formats.tables import write_json
from svweave.outputs import new_folder, refuse_overwriting, scratch_beside
from svweave.run.finished import LEDGER, Steps, has_steps
from svweave.run.folds import FoldSteps
from svweave.run.graphs import GraphSteps
from svweave.run.plan import AUGMENTED, Plan
from svweave.run.planning import Request, make_plan
from svweave.run.reporting import REPORT, write_report
from svweave.run.samples import SampleSteps, calls_path, evidence_path
from svweave.steps import simulation
from svweave.steps.building import guide
from svweave.steps.cohort import merge_cohort
from svweave.steps.joint import call_jointly

log = logging.getLogger(__name__)
MARKER = "svweave-run.json"
DEMO_FOLDS = 2
_SCRATCH, _JOINT = "scratch", "cohort/joint"


def _join_cohorts(plan: Plan, results: Path, folders: Mapping[str, Path]) -> None:
    annotation = Path(plan.options["annotation"]) if plan.options["annotation"] else None
    samples, groups = sorted(plan.samples, key=lambda each: each.id), {each.name: each.group for each in plan.samples}
    fasta, relations = (
        Path(plan.reference.path) if plan.reference else None,
        {each.name: Relations(each.father, each.mother, each.sex) for each in samples},
    )
    shared: dict[str, Any] = {"groups": groups, "annotation": annotation, "reference": fasta, "relations": relations}
    for graph, folder in folders.items():
        calls = [calls_path(results, sample, graph) for sample in samples]
        if paths := [path for path in calls if path.exists()]:
            output = results / "cohort" / f"{graph}.vcf.gz"
            rows, bases = output.parent / "biallelic" / output.name, folder if annotation and not fasta else None
            write_json(
                results / "summaries" / f"{graph}.cohort.json",
                merge_cohort(paths, output, biallelic=rows, graph=bases, **shared),
            )


def _call_jointly(plan: Plan, steps: Steps, graph: str, folder: Path, threads: int) -> None:
    found = (evidence_path(steps.folder, sample, graph) for sample in sorted(plan.samples, key=lambda each: each.id))
    evidence, summary = (
        [path for path in found if steps.has_made(path)],
        steps.folder / "summaries" / f"{graph}.joint.json",
    )
    vcf, ancestry = (steps.folder / _JOINT / f"{graph}.{ending}" for ending in ("vcf.gz", "ancestry.tsv"))
    uses_panel = not plan.options["skip_panel"]

    def call() -> None:
        log.info("calling the cohort together on %s", graph)
        write_json(
            summary, call_jointly(folder, evidence, vcf, ancestry=ancestry, uses_panel=uses_panel, threads=threads)
        )

    if evidence:
        steps.do(call, [folder, *evidence], uses_panel, [vcf, ancestry, summary])


def _follow(plan: Plan, steps: Steps, results: Path, threads: int) -> dict[str, str]:
    """Returns why samples failed, by their names."""
    graphs = GraphSteps(plan, steps, threads)
    graphs.run()
    samples = SampleSteps(plan, graphs, steps, steps.folder / _SCRATCH, threads)
    samples.run()
    FoldSteps(plan, graphs, steps, threads).run(list(samples.failures))
    folders = {graph.id: graphs.folder(graph) for graph in plan.graphs} | {
        AUGMENTED: steps.folder / "graphs" / AUGMENTED
    }
    for graph, folder in folders.items() if plan.painted_graph else ():
        _call_jointly(plan, steps, graph, folder, threads)
    steps.publish(results)
    write_json(results / "summaries" / "failures.json", dict(sorted(samples.failures.items())))
    _join_cohorts(plan, results, folders)
    summaries = [*results.glob("summaries/*"), *results.glob(f"guide_tree/{guide.SUMMARY}")]
    ancestry = results / _JOINT / f"{plan.painted_graph}.ancestry.tsv"
    write_report(plan, summaries, results, ancestry if ancestry.exists() else None)
    return {sample.name: samples.failures[sample.id] for sample in plan.samples if sample.id in samples.failures}


def _check_files(request: Request, plan: Plan, outputs: list[Path]) -> None:
    shared = [each.path for each in filter(None, [plan.reference, *plan.assemblies])]
    options = request.catalog, request.gfa, request.annotation, request.cram_reference, request.ploidy_file
    shared += filter(None, options)
    stored = list(filter(None, [request.assembly_graph, request.vcf_graph]))
    own = [file for sample in plan.samples for files in [*sample.lanes, sample.truth_files] for file in files]
    if remote := next(filter(is_url, [*shared, *stored, *own]), None):
        raise UsageError(f"{remote}: svweave run reads local files only; download it, or use the Nextflow pipeline")
    for file in shared:
        require_file(Path(file))
    refuse_overwriting(outputs, [request.input, *map(Path, [*shared, *stored, *own])])


@contextlib.contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    """The folder outlives a failure if a step was finished in it."""
    if folder.exists() and not (folder.is_dir() and ((folder / LEDGER).is_file() or not any(folder.iterdir()))):
        raise UsageError(f"{folder}: exists and was not written by this command; move it, or choose another output")
    folder.mkdir(exist_ok=True)
    with (folder / LEDGER).open("a") as ledger:
        try:
            fcntl.flock(ledger, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(f"{folder}: another run is working here") from None
        except OSError:
            log.debug("%s is on a file system without locks", folder)
        try:
            shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
            yield
        except BaseException as error:
            shutil.rmtree(folder / _SCRATCH if has_steps(folder) else folder, ignore_errors=True)
            if folder.exists():
                advice = f"The finished steps are kept in {folder}; to go on, repeat the command with --resume"
                if isinstance(error, SvweaveError):
                    error.args = (f"{error}. {advice}",)
                else:
                    log.warning("%s", advice)
            raise


def run(request: Request, outdir: Path, threads: int = 1, resumes: bool = False) -> Path:
    """Returns the report's path. With `keep_going`, failed samples raise only once the results are in place."""
    plan, work = make_plan(request), Path(f"{outdir.resolve()}.unfinished")
    _check_files(request, plan, [outdir, work])
    with new_folder(outdir, MARKER) as results, _working_in(work):
        failures = _follow(plan, Steps(work, [work, outdir] if resumes else []), results, threads)
        write_json(results / MARKER, asdict(plan))
    shutil.rmtree(work, ignore_errors=True)
    if failures:
        causes = some_of([f"{name} ({cause})" for name, cause in failures.items()], 3)
        raise SvweaveError(
            f"{len(failures)} of {len(plan.samples)} samples failed: {causes}. The others' results are whole; see "
            f"{outdir / REPORT}. To go on, mend the cause and repeat the command with --resume"
        )
    return outdir / REPORT


def demo(outdir: Path, seed: int = 1, threads: int = 1) -> Path:
    with new_folder(outdir, MARKER) as results, scratch_beside(results) as work:
        simulation.simulate_panel(results / "input", seed)
        sheet = results / "input" / "samplesheet.tsv"
        plan = make_plan(
            Request(sheet, simulation.DEMO_REFERENCE, reads_are_simulated=True, seed=seed, cross_validate=DEMO_FOLDS)
        )
        _follow(plan, Steps(work), results, threads)
        (results / LEDGER).unlink()  # a demo is never resumed
        write_json(results / MARKER, {"demo_seed": seed})
    return outdir / REPORT
