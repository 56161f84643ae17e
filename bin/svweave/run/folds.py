"""A run's evidence on new samples, on one machine: the growth of the catalog, and the folds of cross-validation."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from svweave.formats.fasta import contig_names
from svweave.formats.tables import write_json
from svweave.genotype.settings import Settings
from svweave.run.finished import Steps
from svweave.run.graphs import GraphSteps
from svweave.run.plan import Fold, Plan
from svweave.steps.leaving_out import LeftOut, cross_validate, growth, usual_depth


class FoldSteps:
    def __init__(self, plan: Plan, graph_steps: GraphSteps, steps: Steps, threads: int) -> None:
        self._plan, self._graphs, self._steps, self._threads = plan, graph_steps, steps, threads
        self._summaries, self._scratch = steps.folder / "summaries", steps.folder / "scratch" / "fold"

    def _left_out(self, fold: Fold) -> LeftOut:
        plan, sample, options = self._plan, fold.sample, self._plan.options
        depth = options["simulate_depth"]
        if not (sample.lanes or depth):
            summaries = (self._summaries / f"{each.id}.{plan.graphs[0].id}.calls.json" for each in plan.samples)
            depth = usual_depth([path for path in summaries if path.exists()])
        return LeftOut(
            sample.name,
            [[Path(file) for file in lane] for lane in sample.lanes],
            depth,
            sample.seed,
            Settings(sample.ploidy, panel=not options["skip_panel"], discover=options["discover"]),
            sample.sex,
            plan.ploidy_rules,
            "kmer" if options["method"] == "kmer" else "map",
            Path(plan.cram_reference) if plan.cram_reference else None,
        )

    def run(self, failed: Sequence[str]) -> None:
        """Samples whose reads have `failed` are passed over."""
        plan, files, folder = self._plan, self._graphs.files, self._graphs.alignments
        if not plan.reference:
            return
        reference, given = files[plan.reference.id], plan.options["alternates"]

        def do(name: str, ids: list[str], work: partial[Any], reads: Sequence[Path] = ()) -> None:
            inputs = [reference.path, *(files[each].path for each in ids), *reads]
            summary, options = self._summaries / f"{name}.json", (work.args, {**work.keywords, "threads": 0})
            self._steps.do(
                lambda: write_json(summary, work()),
                inputs,
                repr(options).replace(str(self._steps.folder), ""),
                [summary],
            )

        if plan.growth:
            do(
                "growth",
                plan.growth,
                partial(
                    growth,
                    reference,
                    [files[each] for each in plan.growth],
                    self._scratch,
                    folder,
                    threads=self._threads,
                ),
            )
        for fold in plan.folds if len(failed) < len(plan.samples) else ():
            if fold.sample.id not in failed:
                sample = self._left_out(fold)
                work = partial(
                    cross_validate,
                    reference,
                    [files[each] for each in fold.assemblies],
                    sample,
                    self._scratch,
                    alignments=folder,
                    alternates=contig_names(given) if given else None,
                    threads=self._threads,
                )
                do(
                    f"{fold.sample.id}.{fold.set}.left_out",
                    fold.assemblies,
                    work,
                    [*(path for lane in sample.lanes for path in lane), *filter(None, [sample.cram_reference])],
                )
