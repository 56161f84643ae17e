"""The whole job on one machine: the pipeline's steps, one after another."""

import logging
from dataclasses import asdict, replace
from pathlib import Path

from svweave.errors import UsageError
from svweave.formats.samplesheet import is_url
from svweave.formats.streams import require_file
from svweave.formats.tables import write_json
from svweave.genotype.settings import Settings
from svweave.outputs import new_folder, refuse_overwriting, scratch_beside
from svweave.steps import assemblies, graphs, guide, simulation
from svweave.steps.assemblies import AssemblyFile
from svweave.steps.cohort import merge_cohort
from svweave.steps.evaluation import evaluate_calls
from svweave.steps.genotyping import genotype_alone, genotype_mapped
from svweave.steps.kmers import make_kmer_index
from svweave.steps.mapping import map_reads
from svweave.steps.plan import ASSEMBLY, VCF, Plan, PlannedSample, PlannedSet, Request, make_plan
from svweave.steps.read_files import Lanes
from svweave.steps.reporting import REPORT, write_report
from svweave.steps.summaries import compare_mappings, summarise

log = logging.getLogger(__name__)
MARKER = "svweave-run.json"
_FILE_OPTIONS = ("catalog", "gfa", "annotation")


class _Run:
    def __init__(self, plan: Plan, results: Path, scratch: Path, threads: int) -> None:
        self.plan, self.results, self.scratch, self.threads = plan, results, scratch, threads
        self.options, self.alignments, self.summaries = plan.options, results / "alignments", results / "summaries"
        self.files = {
            each.id: AssemblyFile(each.sample, each.id, Path(each.path))
            for each in [*plan.assemblies, *filter(None, [plan.reference])]
        }
        self.reference = self.files[plan.reference.id] if plan.reference else None
        self.fasta = self.reference.path if self.reference else None
        self.settings = Settings(
            panel=not self.options["skip_panel"],
            refine=self.options["refine"],
            small_variants=self.options["small_variants"],
        )
        self.graphs: dict[str, Path] = {}  # by "SET.KIND"

    def align(self, reference: AssemblyFile) -> None:
        members = [
            each.assemblies if each.sources[ASSEMBLY] == "assemblies" else []
            for each in self.plan.sets
            if ASSEMBLY in each.sources
        ]
        others = [self.files[each.id] for each in self.plan.assemblies]
        tree = guide.make_guide_tree(reference, others, self.results / "guide_tree", members, self.threads)
        pairs = {(file.id, reference.id) for file in others} | {tuple(pair) for own in tree["pairs"] for pair in own}
        for query, target in sorted(pairs):
            log.info("aligning %s to %s", query, target)
            assemblies.align_pair(
                self.files[query].path,
                self.files[target].path,
                self.alignments / assemblies.alignment_name(query, target),
                self.threads,
            )

    def build(self, graph_set: PlannedSet, kind: str) -> None:
        name, source = f"{graph_set.id}.{kind}", graph_set.sources[kind]
        members, output = [self.files[each] for each in graph_set.assemblies], self.results / "graphs" / name
        log.info("building the %s graph of %s", kind, graph_set.name)
        if source in ("assembly_graph", "vcf_graph"):
            output = Path(self.options[source])
        elif source == "gfa":
            graphs.import_gfa(
                Path(self.options["gfa"]), self.options["gfa_reference"] or self.plan.reference_name, output
            )
        elif self.reference and kind == ASSEMBLY:
            assemblies.make_assembly_graph(
                self.reference, members, output, alignments=self.alignments, threads=self.threads
            )
        elif self.reference:
            catalog = (
                Path(self.options["catalog"])
                if source == "catalog"
                else self.results / "catalogs" / f"{graph_set.id}.vcf.gz"
            )
            if source != "catalog":
                assemblies.make_catalog(self.reference, members, catalog, alignments=self.alignments)
            graphs.make_vcf_graph(self.reference.path, catalog, output, name=self.reference.sample)
        self.graphs[name] = output
        if self.options["method"] == "kmer":
            make_kmer_index(output, self.scratch / f"{name}.kmers", self.threads)
        write_json(self.summaries / f"{name}.graph.json", summarise([output]))

    def calls(self, sample: PlannedSample, graph: str) -> Path:
        return self.results / "genotypes" / graph / f"{sample.id}.vcf.gz"

    def genotype(self, sample: PlannedSample, lanes: Lanes, graph: str) -> None:
        log.info("genotyping %s on %s", sample.name, graph)
        calls, mapped, settings = (
            self.calls(sample, graph),
            self.scratch / "mapped",
            replace(self.settings, ploidy=sample.ploidy),
        )
        if self.options["method"] == "map":
            map_reads(self.graphs[graph], lanes, mapped, threads=self.threads, reference=self.fasta)
            write_json(self.summaries / f"{sample.id}.{graph}.mapping.json", summarise([mapped]))
            genotype_mapped(
                self.graphs[graph], [mapped], calls, sample=sample.name, settings=settings, threads=self.threads
            )
        else:
            method = self.options["method"] if sample.has_bam or self.options["method"] == "kmer" else "map"
            genotype_alone(
                self.graphs[graph],
                lanes,
                calls,
                method=method,
                kmer_index=self.scratch / f"{graph}.kmers",
                sample=sample.name,
                settings=settings,
                threads=self.threads,
            )
        write_json(self.summaries / f"{sample.id}.{graph}.calls.json", summarise([calls]))
        if self.reference and (sample.truth or sample.assemblies):
            truth = [Path(sample.truth)] if sample.truth else [self.files[each].path for each in sample.assemblies]
            aligned = [
                self.alignments / assemblies.alignment_name(each, self.reference.id)
                for each in sample.assemblies
                if not sample.truth
            ]
            accuracy = evaluate_calls(self.reference.path, calls, truth, alignments=aligned, sample=sample.name)
            write_json(self.summaries / f"{sample.id}.{graph}.accuracy.json", accuracy)

    def compare(self, sample: PlannedSample, lanes: Lanes, fasta: Path) -> None:
        log.info("mapping %s to its sample graphs", sample.name)
        mapped = {kind: self.scratch / f"{kind}.mapped" for kind in (ASSEMBLY, VCF, "reference")}
        map_reads(
            self.scratch / "reference",
            lanes,
            mapped["reference"],
            threads=self.threads,
            evidence=False,
            reference=fasta,
        )
        write_json(self.summaries / f"{sample.id}.reference.mapping.json", summarise([mapped["reference"]]))
        for graph_set in self.plan.sets:
            for kind in (ASSEMBLY, VCF):
                graphs.make_sample_graph(
                    fasta, self.calls(sample, f"{graph_set.id}.{kind}"), self.scratch / "own", sample=sample.name
                )
                map_reads(
                    self.scratch / "own", lanes, mapped[kind], threads=self.threads, evidence=False, reference=fasta
                )
            write_json(
                self.summaries / f"{sample.id}.{graph_set.id}.delta.json",
                compare_mappings(*([path] for path in mapped.values())),
            )

    def reads(self, sample: PlannedSample) -> Lanes:
        if sample.lanes:
            return [[Path(file) for file in lane] for lane in sample.lanes]
        paths = [self.files[each].path for each in sample.assemblies]
        simulation.simulate_reads(paths, self.scratch / "reads", self.options["simulate_depth"], seed=sample.seed)
        return [simulation.read_files(self.scratch / "reads")]

    def all(self) -> None:
        plan = self.plan
        if self.reference and plan.assemblies:
            self.align(self.reference)
        for graph_set in plan.sets:
            for kind in graph_set.sources:
                self.build(graph_set, kind)
        if plan.compares and self.fasta:
            graphs.make_vcf_graph(self.fasta, None, self.scratch / "reference")
        for sample in plan.samples:
            lanes = self.reads(sample)
            for graph in self.graphs:
                self.genotype(sample, lanes, graph)
            if plan.compares and self.fasta:
                self.compare(sample, lanes, self.fasta)
        annotation = Path(self.options["annotation"]) if self.options["annotation"] else None
        for graph in self.graphs:
            samples = sorted(plan.samples, key=lambda sample: sample.id)
            summary = merge_cohort(
                [self.calls(sample, graph) for sample in samples],
                self.results / "cohort" / f"{graph}.vcf.gz",
                groups={sample.name: sample.group for sample in samples},
                annotation=annotation,
            )
            write_json(self.summaries / f"{graph}.cohort.json", summary)
        write_report(plan, [*self.summaries.iterdir(), *self.results.glob(f"guide_tree/{guide.SUMMARY}")], self.results)


def _input_files(plan: Plan) -> list[str]:
    files = [each.path for each in [*plan.assemblies, *filter(None, [plan.reference])]]
    files += [
        file
        for sample in plan.samples
        for file in [*(file for lane in sample.lanes for file in lane), sample.truth]
        if file
    ]
    return files + [plan.options[name] for name in _FILE_OPTIONS if plan.options[name]]


def _run_plan(plan: Plan, results: Path, threads: int) -> None:
    with scratch_beside(results / "scratch") as scratch:
        _Run(plan, results, scratch, threads).all()


def run(request: Request, outdir: Path, threads: int = 1) -> Path:
    """Returns the report's path."""
    plan = make_plan(request)
    for file in _input_files(plan):
        if is_url(file):
            raise UsageError(f"{file}: svweave run reads local files only; download it, or use the Nextflow pipeline")
        require_file(Path(file))
    stored = [Path(graph) for graph in (request.assembly_graph, request.vcf_graph) if graph]
    refuse_overwriting([outdir], [request.input, *stored, *map(Path, _input_files(plan))])
    with new_folder(outdir, MARKER) as results:
        _run_plan(plan, results, threads)
        write_json(results / MARKER, asdict(plan))
    return outdir / REPORT


def demo(outdir: Path, seed: int = 1, threads: int = 1) -> Path:
    with new_folder(outdir, MARKER) as results:
        simulation.simulate_panel(results / "input", seed)
        _run_plan(
            make_plan(
                Request(
                    results / "input" / "samplesheet.tsv",
                    simulation.DEMO_REFERENCE,
                    reads_are_simulated=True,
                    seed=seed,
                )
            ),
            results,
            threads,
        )
        write_json(results / MARKER, {"demo_seed": seed})
    return outdir / REPORT
