"""What a run consists of, worked out from the samplesheet. `svweave run` and the pipeline both follow it."""

import hashlib
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import chain, count, zip_longest
from pathlib import Path

from svweave.errors import InputError, UsageError, some_of
from svweave.formats.fasta import strain_name
from svweave.formats.locations import index_places, is_same_file, is_url, locate
from svweave.formats.ploidy_file import PloidyRule, read_ploidy_file
from svweave.formats.reads.bam_samples import require_sample
from svweave.formats.samplesheet import DEFAULT_SET, FILE_COLUMNS, Sample, read_samplesheet, relations_of
from svweave.genotype.ploidy import known_sexes
from svweave.graph.model import ASSEMBLY, VCF
from svweave.run.plan import AUGMENTED, Fold, Plan, PlannedAssembly, PlannedGraph, PlannedSample, PlannedSet
from svweave.run.versions import software_versions

log = logging.getLogger(__name__)
# What makes a graph from the file that an option gives.
_BUILDERS = {"gfa": "import_gfa", "catalog": "vcf_graph", "assembly_graph": "stored", "vcf_graph": "stored"}
_MAX_ID_LENGTH = 40


@dataclass(frozen=True)
class Request:
    """The options of a run. The pipeline has a parameter of the same name and default for each."""

    input: Path
    reference: str
    catalog: str | None = None
    gfa: str | None = None
    gfa_reference: str | None = None
    vcf_graph: str | None = None
    assembly_graph: str | None = None
    annotation: str | None = None
    simulate_depth: float | None = None
    reads_are_simulated: bool = False
    method: str = "map"
    refine: bool = False
    skip_panel: bool = False
    small_variants: bool = False
    skip_comparison: bool = False
    seed: int = 1
    cram_reference: str | None = None
    ploidy_file: str | None = None
    keep_going: bool = False
    discover: bool = False
    alternates: str | None = None
    cross_validate: int = 0
    phase: bool = False
    joint: bool = False
    surject: bool = False


def file_id(name: str, others: Sequence[str] = ()) -> str:
    """A name that is safe in paths and shells.

    One that had to change, or differs from another by case alone, gets a digest.
    """
    plain = re.sub(
        r"[^A-Za-z0-9_-]+", "_", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    ).strip("_-")
    if (
        plain == name
        and len(name) <= _MAX_ID_LENGTH
        and not any(other != name and other.lower() == name.lower() for other in others)
    ):
        return name
    return f"{plain[:_MAX_ID_LENGTH] or 'sample'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _assemblies(sample: Sample, identifier: str) -> list[PlannedAssembly]:
    group = sample.settings.get("group", "")
    if len(sample.assemblies) == 1:
        return [PlannedAssembly(identifier, sample.name, sample.assemblies[0], group)]
    return [
        PlannedAssembly(f"{identifier}.{number}", sample.name, path, group)
        for number, path in enumerate(sample.assemblies, 1)
    ]


def _find_reference(request: Request, assemblies: list[PlannedAssembly], fasta: str | None) -> PlannedAssembly | None:
    named = [assembly for assembly in assemblies if assembly.sample == request.reference]
    if len(named) > 1:
        raise UsageError(
            f"the reference {request.reference} has {len(named)} assemblies in {request.input}; it must have one"
        )
    if named:
        return named[0]
    if fasta:
        name = strain_name(Path(request.reference))
        same = [each for each in assemblies if each.sample == name or is_same_file(each.path, fasta)]
        if same and not is_url(same[0].path) and not is_same_file(same[0].path, fasta):
            raise UsageError(
                f"{request.reference} is not the assembly that {request.input} gives for {name}; pass "
                f"--reference {name}, or rename one"
            )
        return same[0] if same else PlannedAssembly(f"{file_id(name)}.reference", name, locate(fasta))
    if (
        (request.gfa or request.assembly_graph or request.vcf_graph)
        and not request.catalog
        and "/" not in request.reference
    ):
        return None
    known = some_of(list(dict.fromkeys(each.sample for each in assemblies)), 12) or "none"
    raise UsageError(
        f"--reference {request.reference} is no file, and no sample with an assembly in {request.input} "
        f"(those are: {known})"
    )


def _graph_sources(request: Request, can_build: bool) -> dict[str, str]:
    sources = {}
    for kind, options in ((ASSEMBLY, ("assembly_graph", "gfa")), (VCF, ("vcf_graph", "catalog"))):
        given = [option for option in options if getattr(request, option)]
        if len(given) > 1:
            raise UsageError(f"give --{given[0]} or --{given[1]}, not both")
        if given or can_build:
            sources[kind] = given[0] if given else "assemblies"
    return sources or ({VCF: "catalog"} if request.discover else {})


def _add_graphs(plan: Plan, request: Request) -> None:
    reference = plan.reference.id if plan.reference else ""
    for graph_set in plan.sets:
        for kind, source in graph_set.sources.items():
            builder = _BUILDERS.get(source, "assembly_graph" if kind == ASSEMBLY else "catalog")
            name = (request.gfa_reference if source == "gfa" else None) or plan.reference_name
            graph = PlannedGraph(f"{graph_set.id}.{kind}", graph_set.id, kind, builder, name)
            if source != "assemblies":
                graph.path = getattr(request, source)
            elif kind == VCF:
                graph.assemblies = graph_set.assemblies
                graph.pairs = [(each, reference) for each in graph_set.assemblies]
            else:
                graph.assemblies, graph.tree_set = graph_set.assemblies, len(plan.tree_sets)
                plan.tree_sets.append(graph_set.assemblies)
            plan.graphs.append(graph)
    if reference and plan.assemblies:
        plan.pairs = [(each.id, reference) for each in plan.assemblies]
        plan.tree_sets = plan.tree_sets or [[]]


def _source(request: Request, row: Sample) -> str:
    """FASTQ has no index to pull reads through, and SNPs and alignments need the reads between the sites too."""
    is_whole = request.small_variants or request.phase or request.joint or request.surject
    is_whole = is_whole or not 0 < len(row.bams) == len(row.lanes)
    return "mapped" if request.method == "map" or (request.method == "bam" and is_whole) else request.method


def _flags(**switches: bool) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name, is_on in switches.items() if is_on]


def _fold_flags(request: Request) -> list[str]:
    flags = _flags(no_panel=request.skip_panel, discover=request.discover)
    flags += ["--method", "kmer"] if request.method == "kmer" else []
    return flags + (["--depth", str(request.simulate_depth)] if request.simulate_depth else [])


def _refuse_conflicts(request: Request) -> None:
    """Now, and not once the graphs are built."""
    for name in ("refine", "discover", "surject"):
        if request.method == "kmer" and getattr(request, name):
            raise UsageError(f"--{name} needs aligned reads; it does not work with --method kmer")


def _sample(plan: Plan, request: Request, row: Sample, identifier: str, own: list[PlannedAssembly]) -> PlannedSample:
    numbers, truth, source = count(), row.settings.get("truth"), _source(request, row)
    sample = PlannedSample(
        id=identifier,
        name=row.name,
        ploidy=row.ploidy,
        is_pool=row.is_pool,
        group=row.settings.get("group", ""),
        lanes=row.lanes,
        has_bam=bool(row.bams),
        seed=int(hashlib.sha256(f"{request.seed} {row.name}".encode()).hexdigest()[:7], 16),
        assemblies=[each.id for each in own],
        truth=truth,
        sex=row.settings["sex"] if row.settings.get("sex") in known_sexes(plan.ploidy_rules) else "",
        source=source,
        lane_numbers=[[next(numbers) for _ in lane] for lane in row.lanes] or [[0, 1]],
        index_places=[index_places(file) if file in row.bams else [] for lane in row.lanes for file in lane],
        assembly_files=[each.path for each in own],
        genotype_flags=_flags(
            refine=request.refine,
            no_panel=request.skip_panel,
            small_variants=request.small_variants,
            phase=request.phase,
        ),
        discovery_flags=_flags(refine=request.refine, no_panel=request.skip_panel, discover=True),
        is_joint=request.joint,
    )
    if size := row.settings.get("pool_size"):
        sample.genotype_flags += ["--pool-size", size]
        sample.discovery_flags += ["--pool-size", size]
        sample.pool_size = int(size)
    if row.is_pool:  # it has no genotypes to score
        return sample
    if plan.reference and truth:
        sample.truth_files = [truth]
    elif plan.reference:
        sample.truth_files = [each.path for each in own]
        sample.truth_pairs = [(each.id, plan.reference.id) for each in own]
    return sample


def _rows_to_leave_out(rows: Sequence[Sample], most: int) -> list[Sample]:
    """Each group has its turn. Within one, samples with reads come first, since real reads tell more."""
    groups: dict[str, list[Sample]] = {}
    for row in sorted(rows, key=lambda row: (not row.lanes, row.name)):
        groups.setdefault(row.settings.get("group", ""), []).append(row)
    return [row for row in chain.from_iterable(zip_longest(*groups.values())) if row][:most]


def _check_shared_bams(samples: Sequence[PlannedSample], can_look: bool) -> None:
    """Those that cannot be looked into here are left to the sample's own steps."""
    uses = Counter(lane[0] for sample in samples for lane in sample.lanes)
    for sample in samples:
        for file in (lane[0] for lane in sample.lanes if uses[lane[0]] > 1):
            if can_look and not is_url(file):
                require_sample(Path(file), sample.name)
            else:
                sample.unchecked_shared.append(file)


def _sex_warnings(rows: Sequence[Sample], rules: Sequence[PloidyRule]) -> list[str]:
    known, unknown = known_sexes(rules), dict[str, list[str]]()
    for row in rows:
        if "sex" in row.settings and row.settings["sex"] not in known:
            unknown.setdefault(row.settings["sex"], []).append(row.name)
    return [
        f"the sex {sex} of {some_of(names, 12)} is none of {some_of(known)}, so it changes no ploidy"
        for sex, names in unknown.items()
    ]


def _parent_warnings(rows: Sequence[Sample], names: Collection[str]) -> Iterator[str]:
    parents = {each: row.name for row in rows for each in relations_of(row.name, row.settings, names)[:2] if each}
    if absent := [f"{parent} (of {child})" for parent, child in parents.items() if parent not in names]:
        yield f"the parents {some_of(absent, 12)} have no row, so they are not checked"
    if own := [row.name for row in rows if row.name in (row.settings.get("father"), row.settings.get("mother"))]:
        yield f"{some_of(own, 12)} cannot be their own parents"


def _ploidy_rules(place: str | None) -> list[PloidyRule]:
    return read_ploidy_file(Path(place)) if place and not is_url(place) else []


def make_plan(
    request: Request,
    *,
    folder: str | None = None,
    fasta: str | None = None,
    ploidy_file: str | None = None,
    checks_files: bool = True,
) -> Plan:
    """The keywords are for a pipeline task, which has only copies of the sheet and of the ploidy file.

    `folder` is what the sheet's paths are relative to; `fasta` is the reference, where that is a file.
    """
    _refuse_conflicts(request)
    # With keep_going, a sample's missing file is its own failure. An assembly is part of everyone's graph.
    checked = ("assembly",) if request.keep_going else FILE_COLUMNS
    rows = read_samplesheet(request.input, folder, checked if checks_files else ())
    given = Path(request.reference)
    if is_url(request.reference) or (checks_files and given.exists() and not given.is_dir()):
        fasta = fasta or request.reference
    names = [row.name for row in rows]
    namesakes: dict[str, list[str]] = {}
    for name in names:
        namesakes.setdefault(name.lower(), []).append(name)
    ids = {name: file_id(name, namesakes[name.lower()]) for name in names}
    by_sample = {row.name: _assemblies(row, ids[row.name]) for row in rows}
    assemblies = [assembly for own in by_sample.values() for assembly in own]
    reference = _find_reference(request, assemblies, fasta)
    name = reference.sample if reference else request.reference
    options = {key: value for key, value in asdict(request).items() if key not in ("input", "reference")}
    plan = Plan(reference, name, False, options, [each for each in assemblies if each is not reference])
    plan.cram_reference = request.cram_reference or (reference.path if reference else None)
    plan.ploidy_rules, plan.versions = _ploidy_rules(ploidy_file or request.ploidy_file), software_versions()

    set_names = sorted({label for row in rows if row.name != name for label in row.sets}) if reference else []
    for label in set_names or [DEFAULT_SET]:
        members = [
            each.id
            for row in rows
            if row.name != name and label in row.sets and reference
            for each in by_sample[row.name]
        ]
        plan.sets.append(PlannedSet(file_id(label, set_names), label, members, _graph_sources(request, bool(members))))
    if not plan.sets[0].sources:
        raise InputError(
            request.input, "has no assembly besides the reference; add some, or give --catalog, --gfa or --discover"
        )
    plan.compares = bool(reference) and len(plan.sets[0].sources) == 2 and not request.skip_comparison
    _add_graphs(plan, request)
    best_graph = max(plan.graphs, key=lambda graph: (graph.kind == ASSEMBLY, len(graph.assemblies))).id
    plan.discovers_on, plan.cohort_flags = best_graph if request.discover else None, _flags(no_panel=request.skip_panel)
    plan.surjects_on = best_graph if request.surject else None
    if request.joint:
        plan.painted_graph = AUGMENTED if request.discover else best_graph

    sequenced = [row for row in rows if row.lanes or (request.simulate_depth and row.name != name)]
    if not sequenced:
        raise InputError(request.input, "has no reads; add fastq_1 or bam, or give --simulate_depth")
    for row in sequenced:
        own = [each for each in by_sample[row.name] if each is not reference]
        plan.samples.append(sample := _sample(plan, request, row, ids[row.name], own))
        sample.father, sample.mother, _ = relations_of(row.name, row.settings, ids)
    if request.joint and all(sample.is_pool or sample.ploidy > 2 for sample in plan.samples):
        raise UsageError("--joint takes haploids and diploids, and every sample is a polyploid or a pool")
    for graph_set in plan.sets if plan.compares and not request.skip_panel else ():
        graph_set.imitated = [
            each.id for each in plan.samples if graph_set.assemblies and not (each.assemblies or each.is_pool)
        ]
    plan.growth = [each.id for each in plan.assemblies] * (
        bool(reference) and len({each.sample for each in plan.assemblies}) > 1
    )
    for graph_set in plan.sets if request.cross_validate else ():
        inside = [row for row in rows if any(each.id in graph_set.assemblies for each in by_sample[row.name])]
        if set(graph_set.sources.values()) == {"assemblies"} and len(inside) > 1:
            chosen = _rows_to_leave_out([row for row in inside if not row.is_pool], request.cross_validate)
            left_out = (_sample(plan, request, row, ids[row.name], by_sample[row.name]) for row in chosen)
            plan.folds += [
                Fold(graph_set.id, sample, graph_set.assemblies, _fold_flags(request)) for sample in left_out
            ]
    if request.cross_validate and not plan.folds:
        raise UsageError(
            "--cross_validate needs graphs that this run builds from the assemblies of two samples or more, "
            "beside the reference"
        )
    _check_shared_bams(plan.samples, checks_files and not request.keep_going)
    plan.warnings = [*_sex_warnings(sequenced, plan.ploidy_rules), *_parent_warnings(sequenced, ids)]
    for warning in plan.warnings:
        log.warning("%s", warning)
    return plan
