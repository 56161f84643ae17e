"""A run's evidence on samples without an assembly, on one machine: the catalog's growth, mosaics, and the folds."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from svweave.formats.fasta import contig_names
from svweave.formats.tables import write_json
from svweave.genotype.settings import Settings
from svweave.graph.model import ASSEMBLY
from svweave.run.finished import Steps
from svweave.run.graphs import GraphSteps
from svweave.run.plan import Fold, Plan, PlannedSet
from svweave.steps.building.assemblies import AssemblyFile
from svweave.steps.leaving_out import LeftOut, cross_validate, growth, usual_depth
from svweave.steps.mosaics import Trial, score_mosaics


class FoldSteps:
    def __init__(self, plan: Plan, graph_steps: GraphSteps, steps: Steps, threads: int) -> None:
        self._plan, self._graphs, self._steps, self._threads = plan, graph_steps, steps, threads
        self._summaries, self._scratch = steps.folder / "summaries", steps.folder / "scratch" / "fold"
        self._method = "kmer" if plan.options["method"] == "kmer" else "map"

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
            self._method,
            Path(plan.cram_reference) if plan.cram_reference else None,
        )

    def _identities(self, set_id: str) -> list[Path]:
        (imitated,) = (each.imitated for each in self._plan.sets if each.id == set_id)
        paths = (self._summaries / f"{sample}.{set_id}.{ASSEMBLY}.identity.json" for sample in imitated)
        return [path for path in sorted(paths) if self._steps.has_made(path)]

    def _do(self, name: str, work: partial[Any], inputs: Sequence[Path], outputs: Sequence[Path] = ()) -> None:
        summary, options = self._summaries / f"{name}.json", repr((work.args, {**work.keywords, "threads": 0}))
        options = options.replace(str(self._steps.folder), "")
        self._steps.do(lambda: write_json(summary, work()), inputs, options, [summary, *outputs])

    def _mosaics(self, graph_set: PlannedSet, files: list[AssemblyFile]) -> None:
        plan, like = self._plan, self._identities(graph_set.id)
        graphs = {each.kind: self._graphs.folder(each) for each in plan.graphs if each.set == graph_set.id}

        def work(method: str, seed: int) -> object:
            return score_mosaics(files, graphs, Trial(like, method, seed, self._threads), self._scratch)

        if like:
            inputs = [*(each.path for each in files), *graphs.values(), *like]
            self._do(f"{graph_set.id}.mosaics", partial(work, self._method, plan.options["seed"]), inputs)

    def _fold(self, fold: Fold, files: list[AssemblyFile]) -> None:
        sample, like, given = self._left_out(fold), self._identities(fold.set), self._plan.options["alternates"]
        kept = self._steps.folder / "cross_validation" / fold.set / fold.sample.id
        options: dict[str, Any] = {
            "alignments": self._graphs.alignments,
            "alternates": contig_names(given) if given else None,
        }
        work = partial(
            cross_validate,
            files[0],
            files[1:],
            sample,
            self._scratch,
            like=like,
            kept=kept,
            threads=self._threads,
            **options,
        )
        reads = [*(path for lane in sample.lanes for path in lane), *filter(None, [sample.cram_reference])]
        self._do(f"{fold.sample.id}.{fold.set}.left_out", work, [*(each.path for each in files), *reads, *like], [kept])

    def run(self, failed: Sequence[str]) -> None:
        """Samples whose reads have `failed` are passed over."""
        if not (reference := self._plan.reference):
            return

        def files(ids: list[str]) -> list[AssemblyFile]:
            return [self._graphs.files[each] for each in (reference.id, *ids)]

        if self._plan.growth:
            first, *others = files(self._plan.growth)
            work = partial(growth, first, others, self._scratch, self._graphs.alignments, threads=self._threads)
            self._do("growth", work, [each.path for each in (first, *others)])
        for graph_set in self._plan.sets:
            self._mosaics(graph_set, files(graph_set.assemblies))
        for fold in self._plan.folds if len(failed) < len(self._plan.samples) else ():
            if fold.sample.id not in failed:
                self._fold(fold, files(fold.assemblies))
