"""The samples of a run on one machine: genotypes on every graph, their scores, and the comparison."""

import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from svweave.discover.joining import MAX_POOLED_DEPTH
from svweave.errors import SvweaveError
from svweave.formats.reads.bam_samples import require_sample
from svweave.formats.tables import read_json, write_json
from svweave.genotype.settings import Settings
from svweave.graph.model import ASSEMBLY, VCF
from svweave.run.finished import Steps
from svweave.run.graphs import GraphSteps
from svweave.run.plan import AUGMENTED, DISCOVERED, Plan, PlannedSample
from svweave.steps import simulation
from svweave.steps.building import graphs
from svweave.steps.building.augmenting import augment
from svweave.steps.building.kmers import make_kmer_index
from svweave.steps.comparing import CallFiles, compare_mappings
from svweave.steps.evaluation import Truth, load_truth, score_against
from svweave.steps.genotyping import genotype_alone, genotype_mapped, settings_on
from svweave.steps.mapping import map_reads
from svweave.steps.pooling import discover_in_pools, mapped_depth
from svweave.steps.read_files import Lanes
from svweave.steps.summaries import summarise
from svweave.steps.surjecting import sort_alignments

log = logging.getLogger(__name__)


def calls_path(folder: Path, sample: PlannedSample, graph: str) -> Path:
    return folder / "genotypes" / graph / f"{sample.id}.vcf.gz"


def evidence_path(folder: Path, sample: PlannedSample, graph: str) -> Path:
    return folder / "evidence" / graph / sample.id


class SampleSteps:
    def __init__(self, plan: Plan, graph_steps: GraphSteps, steps: Steps, scratch: Path, threads: int) -> None:
        self._plan, self._graphs, self._steps, self._scratch, self._threads = plan, graph_steps, steps, scratch, threads
        self._cram_reference = Path(plan.cram_reference) if plan.cram_reference else None
        self._simulated = ""  # the sample whose reads the scratch folder holds
        self._archived: tuple[str, Path] | None = None  # and whose mapping, on which graph, ready for discovery
        self.failures: dict[str, str] = {}  # the first cause, by the sample's id

    def _summary(self, sample: PlannedSample, name: str) -> Path:
        return self._steps.folder / "summaries" / f"{sample.id}.{name}.json"

    def _calls(self, sample: PlannedSample, graph: str) -> Path:
        return calls_path(self._steps.folder, sample, graph)

    def _evidence(self, sample: PlannedSample, graph: str) -> Path | None:
        return evidence_path(self._steps.folder, sample, graph) if sample.is_joint and graph != DISCOVERED else None

    def _identity(self, sample: PlannedSample, graph: str) -> Path | None:
        return None if graph in (DISCOVERED, AUGMENTED) else self._summary(sample, f"{graph}.identity")

    def _alignments(self, sample: PlannedSample, graph: str) -> Path | None:
        return self._steps.folder / "surjected" / f"{sample.id}.cram" if graph == self._plan.surjects_on else None

    def _sources_of_reads(self, sample: PlannedSample) -> list[Path]:
        files = [Path(file) for lane in sample.lanes for file in lane]
        return files or [self._graphs.files[each].path for each in sample.assemblies]

    def _reads(self, sample: PlannedSample) -> Lanes:
        if sample.lanes:
            return [[Path(file) for file in lane] for lane in sample.lanes]
        if self._simulated != sample.id:
            depth = self._plan.options["simulate_depth"]
            simulation.simulate_reads(self._sources_of_reads(sample), self._scratch / "reads", depth, seed=sample.seed)
            self._simulated = sample.id
        return [simulation.read_files(self._scratch / "reads")]

    def _map(
        self,
        sample: PlannedSample,
        graph: Path,
        name: str,
        evidence: bool,
        discovery: bool = False,
        surject: Path | None = None,
    ) -> Path:
        mapped = self._scratch / f"{name}.mapped"
        map_reads(
            graph,
            self._reads(sample),
            mapped,
            threads=self._threads,
            evidence=evidence,
            discovery=discovery,
            reference=self._cram_reference,
            sample=sample.name,
            surject=surject,
        )
        return mapped

    def _call(self, sample: PlannedSample, graph: str, folder: Path, settings: Settings) -> None:
        log.info("genotyping %s on %s", sample.name, graph)
        calls, discovers = self._calls(sample, graph), graph == self._plan.discovers_on
        outputs = {"evidence": self._evidence(sample, graph), "identity": self._identity(sample, graph)}
        shared: dict[str, Any] = {"sample": sample.name, "settings": settings, "threads": self._threads, **outputs}
        if sample.source == "mapped":
            mapped = self._scratch / "whole.mapped"
            # The first round of discovery follows straight on the calls that the same mapping is made for.
            if self._archived != (sample.id, folder):
                self._archived = None
                cram, bam = self._alignments(sample, graph), self._scratch / "whole.bam"
                self._map(sample, folder, "whole", True, discovers or settings.discover, cram and bam)
                if cram:
                    sort_alignments(folder, [bam], cram, self._threads)
                self._archived = (sample.id, folder) if discovers else None
            genotype_mapped(folder, [mapped], calls, **shared)
            write_json(self._summary(sample, f"{graph}.mapping"), summarise([mapped]))
            if graph == DISCOVERED and sample.is_joint and mapped_depth(folder, [mapped]) < MAX_POOLED_DEPTH:
                mapped.rename(self._scratch / f"{sample.id}.to_pool.mapped")
                self._archived = None
        else:
            kmers = self._scratch / f"{graph}.kmers"
            if sample.source == "kmer" and not kmers.exists():
                make_kmer_index(folder, kmers, self._threads)
            options: dict[str, Any] = {"method": sample.source, "kmer_index": kmers, "reference": self._cram_reference}
            genotype_alone(folder, self._reads(sample), calls, **shared | options)
        write_json(self._summary(sample, f"{graph}.calls"), summarise([calls]))

    def _step_on_reads(
        self,
        sample: PlannedSample,
        action: Callable[[], object],
        inputs: Sequence[Path],
        options: object,
        outputs: Sequence[Path],
    ) -> bool:
        files = [*inputs, *self._sources_of_reads(sample), *filter(None, [self._cram_reference])]
        simulated = None if sample.lanes else (self._plan.options["simulate_depth"], sample.seed)
        return self._steps.do(action, files, (sample.name, sample.lane_numbers, simulated, options), outputs)

    def _genotype(self, sample: PlannedSample, graph: str, folder: Path) -> None:
        for file in sample.unchecked_shared:
            require_sample(Path(file), sample.name)
        flags = sample.discovery_flags if graph == DISCOVERED else sample.genotype_flags
        asked = Settings(
            sample.ploidy,
            panel="--no-panel" not in flags,
            refine="--refine" in flags,
            small_variants="--small-variants" in flags,
            discover="--discover" in flags,
            is_pool=sample.is_pool,
            phase="--phase" in flags,
            pool_size=sample.pool_size,
        )
        settings = settings_on(folder, asked, sample.sex, self._plan.ploidy_rules)
        summaries = [self._summary(sample, f"{graph}.{name}") for name in ("mapping", "calls")]
        call, outputs = partial(self._call, sample, graph, folder, settings), [self._calls(sample, graph), *summaries]
        outputs += filter(
            None, [self._evidence(sample, graph), self._identity(sample, graph), self._alignments(sample, graph)]
        )
        if self._step_on_reads(sample, call, [folder], (sample.source, settings), outputs):
            log.info("reusing the genotypes of %s on %s", sample.name, graph)

    def _score_on(
        self, sample: PlannedSample, graph: str, folder: Path, truth: Callable[[], Truth], sources: list[Path]
    ) -> None:
        calls, summary = self._calls(sample, graph), self._summary(sample, f"{graph}.accuracy")

        def score() -> None:
            write_json(summary, score_against(truth(), calls, sample=sample.name, graph=folder, threads=self._threads))

        self._steps.do(score, [calls, folder, *sources], None, [summary])

    def _score(self, sample: PlannedSample, fasta: Path, folders: Mapping[str, Path]) -> None:
        files, aligned = list(map(Path, sample.truth_files)), list(map(self._graphs.alignment, sample.truth_pairs))
        # Read once for all graphs, and not at all where their scores are reused.
        truth = cache(partial(load_truth, fasta, files, alignments=aligned, sample=sample.name, threads=self._threads))
        for graph, folder in folders.items():
            self._succeeds(self._score_on, sample, graph, folder, truth, [fasta, *files, *aligned])

    def _map_to_own_graphs(self, sample: PlannedSample, fasta: Path) -> None:
        log.info("mapping %s to its sample graphs", sample.name)
        bare, own = self._scratch / "reference", self._scratch / "own"
        if not bare.exists():
            graphs.make_vcf_graph(fasta, None, bare)
        on_bare = self._map(sample, bare, "reference", evidence=False)
        write_json(self._summary(sample, "reference.mapping"), summarise([on_bare]))
        for graph_set in self._plan.sets:
            on_own, calls = [], {kind: self._calls(sample, f"{graph_set.id}.{kind}") for kind in (ASSEMBLY, VCF)}
            for kind, path in calls.items():
                graphs.make_sample_graph(fasta, path, own, sample=sample.name)
                on_own.append(self._map(sample, own, kind, evidence=False))
            files = CallFiles(fasta, calls[ASSEMBLY], calls[VCF])
            deltas = compare_mappings([on_own[0]], [on_own[1]], [on_bare], files, self._threads)
            write_json(self._summary(sample, f"{graph_set.id}.delta"), deltas)

    def _compare(self, sample: PlannedSample, fasta: Path) -> None:
        inputs = [fasta, *(self._calls(sample, graph.id) for graph in self._plan.graphs)]
        names = ["reference.mapping", *(f"{graph_set.id}.delta" for graph_set in self._plan.sets)]
        outputs = [self._summary(sample, name) for name in names]
        self._step_on_reads(sample, partial(self._map_to_own_graphs, sample, fasta), inputs, None, outputs)

    def _succeeds(self, step: Callable[..., None], sample: PlannedSample, *arguments: object) -> bool:
        try:
            step(sample, *arguments)
        except (SvweaveError, MemoryError) as error:
            if not self._plan.options["keep_going"]:
                if len(self._plan.samples) > 1:
                    error.args = (f"{error}. With --keep-going, the other samples would be finished",)
                raise
            cause = "out of memory" if isinstance(error, MemoryError) else str(error)
            log.warning("%s failed, and the run goes on: %s", sample.name, cause)
            self.failures.setdefault(sample.id, cause)
            return False
        return True

    def _discover_in_pools(self, samples: list[PlannedSample], base: Path, output: Path) -> None:
        """A shallow sample whose first round was reused is mapped again."""
        mappings = []
        for sample in samples:
            mapped = self._scratch / f"{sample.id}.to_pool.mapped"
            if (
                not mapped.exists()
                and read_json(self._summary(sample, f"{DISCOVERED}.calls"))["depth"] < 2 * MAX_POOLED_DEPTH
            ):
                self._map(sample, base, f"{sample.id}.to_pool", evidence=True, discovery=True)
            mappings += [[mapped]] if mapped.exists() else []
        discover_in_pools(
            base, mappings, output, uses_panel=not self._plan.options["skip_panel"], threads=self._threads
        )
        for (mapped,) in mappings:
            shutil.rmtree(mapped)

    def _second_round(self, samples: list[PlannedSample], base: Path) -> None:
        """Everyone is genotyped at all that anyone has discovered."""
        folder, summary = (
            self._steps.folder / "graphs" / AUGMENTED,
            self._steps.folder / f"summaries/{AUGMENTED}.graph.json",
        )
        calls = [self._calls(sample, DISCOVERED) for sample in samples]
        if self._plan.painted_graph:
            pools, members = self._steps.folder / "cohort" / "pooled", sorted(samples, key=lambda each: each.id)
            self._steps.do(partial(self._discover_in_pools, members, base, pools), [base, *calls], None, [pools])
            calls.append(pools)

        def build() -> None:
            augment(base, calls, folder)
            write_json(summary, summarise([folder]))

        self._steps.do(build, [base, *calls], None, [folder, summary])
        for sample in samples:
            if (
                self._succeeds(self._genotype, sample, AUGMENTED, folder)
                and self._plan.reference
                and sample.truth_files
            ):
                self._score(sample, Path(self._plan.reference.path), {AUGMENTED: folder})

    def run(self) -> None:
        plan, folders, finished = self._plan, dict[str, Path](), []
        for graph in plan.graphs:
            names = [graph.id, DISCOVERED] if graph.id == plan.discovers_on else [graph.id]
            folders |= dict.fromkeys(names, self._graphs.folder(graph))
        for sample in plan.samples:
            if all(self._succeeds(self._genotype, sample, *each) for each in folders.items()):
                finished.append(sample)
                if plan.reference and sample.truth_files:
                    self._score(sample, Path(plan.reference.path), {each.id: folders[each.id] for each in plan.graphs})
                if plan.reference and plan.compares:
                    self._succeeds(self._compare, sample, Path(plan.reference.path))
        if plan.discovers_on and finished:
            self._second_round(finished, folders[DISCOVERED])
