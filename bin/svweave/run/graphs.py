"""The graphs of a run on one machine: the guide tree, the alignments, and each graph of the plan."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from svweave.formats.fasta import contig_names
from svweave.formats.tables import read_json, write_json
from svweave.run.finished import Steps
from svweave.run.plan import Pair, Plan, PlannedGraph
from svweave.steps.building import assemblies, graph_parts, graphs, guide
from svweave.steps.building.assemblies import AssemblyFile
from svweave.steps.summaries import summarise

log = logging.getLogger(__name__)


class GraphSteps:
    def __init__(self, plan: Plan, steps: Steps, threads: int) -> None:
        self._plan, self._steps, self._threads = plan, steps, threads
        self._references = [plan.reference.id] if plan.reference else []
        self._given = plan.options.get("alternates")
        self.alignments = steps.folder / "alignments"
        self.files = {
            each.id: AssemblyFile(each.sample, each.id, Path(each.path))
            for each in filter(None, [plan.reference, *plan.assemblies])
        }

    def folder(self, graph: PlannedGraph) -> Path:
        return (
            Path(graph.path) if graph.path and graph.builder == "stored" else self._steps.folder / "graphs" / graph.id
        )

    def alignment(self, pair: Pair) -> Path:
        return self.alignments / assemblies.alignment_name(*pair)

    def _align(self, pair: Pair) -> None:
        log.info("aligning %s to %s", *pair)
        assemblies.align_pair(self.files[pair[0]].path, self.files[pair[1]].path, self.alignment(pair), self._threads)

    def _align_all(self) -> list[list[Pair]]:
        """Returns the pairs that the guide tree chose for each of its sets."""
        files, tree, sets = list(self.files.values()), self._steps.folder / "guide_tree", self._plan.tree_sets
        make_tree = partial(guide.make_guide_tree, files[0], files[1:], tree, sets, self._threads)
        self._steps.do(make_tree, [file.path for file in files], ([file[:2] for file in files], sets), [tree])
        chosen = [[(query, target) for query, target in own] for own in read_json(tree / guide.SUMMARY)["pairs"]]
        for pair in sorted(set(self._plan.pairs).union(*chosen)):
            inputs = [self.files[each].path for each in pair]
            self._steps.do(partial(self._align, pair), inputs, None, [self.alignment(pair)])
        return chosen

    def _build(self, graph: PlannedGraph, files: Sequence[AssemblyFile], catalog: Path, summary: Path) -> None:
        log.info("building the graph %s", graph.id)
        output, source = self.folder(graph), Path(graph.path or catalog)
        alternates = contig_names(self._given) if self._given else None
        if graph.builder == "assembly_graph":
            graph_parts.make_assembly_graph(
                files[0], files[1:], output, alignments=self.alignments, threads=self._threads, alternates=alternates
            )
        if graph.builder == "catalog":
            assemblies.make_catalog(files[0], files[1:], catalog, alignments=self.alignments, threads=self._threads)
        if graph.builder in ("catalog", "vcf_graph"):
            graphs.make_vcf_graph(
                files[0].path,
                source if graph.path or graph.builder == "catalog" else None,
                output,
                name=graph.reference_name,
                alternates=alternates,
            )
        if graph.builder == "import_gfa":
            graphs.import_gfa(source, graph.reference_name, output, alternates=alternates)
        write_json(summary, summarise([output]))

    def run(self) -> None:
        chosen = self._align_all() if self._plan.tree_sets else []
        for graph in self._plan.graphs:
            files = [self.files[each] for each in [*self._references, *graph.assemblies]]
            pairs = graph.pairs if graph.tree_set is None else chosen[graph.tree_set]
            inputs = [*(file.path for file in files), *map(self.alignment, pairs)]
            inputs += [Path(graph.path)] if graph.path else []
            catalog = self._steps.folder / "catalogs" / f"{graph.set}.vcf.gz"
            summary = self._steps.folder / "summaries" / f"{graph.id}.graph.json"
            outputs = [summary] if graph.builder == "stored" else [summary, self.folder(graph)]
            outputs += [catalog] if graph.builder == "catalog" else []
            options = graph.builder, graph.reference_name, self._given, [file[:2] for file in files]
            if self._steps.do(partial(self._build, graph, files, catalog, summary), inputs, options, outputs):
                log.info("reusing the graph %s", graph.id)
