"""What a run consists of, worked out from the samplesheet. `svweave run` and the pipeline both follow it."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from svweave.errors import InputError, UsageError, some_of
from svweave.formats.fasta import strain_name
from svweave.formats.samplesheet import DEFAULT_SET, Sample, is_url, read_samplesheet

ASSEMBLY, VCF = "assembly", "vcf"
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


@dataclass
class PlannedAssembly:
    id: str
    sample: str
    path: str


@dataclass
class PlannedSample:
    id: str
    name: str
    ploidy: int
    group: str
    lanes: list[list[str]]  # empty where the reads are simulated
    has_bam: bool
    seed: int
    assemblies: list[str]  # ids
    truth: str | None


@dataclass
class PlannedSet:
    id: str
    name: str
    assemblies: list[str]  # ids, without the reference's
    sources: dict[str, str]  # by kind of graph: "assemblies", or the option that supplies it


@dataclass
class Plan:
    reference: PlannedAssembly | None  # None where only a supplied graph holds it
    reference_name: str
    compares: bool
    options: dict[str, Any]
    assemblies: list[PlannedAssembly] = field(default_factory=list)
    samples: list[PlannedSample] = field(default_factory=list)
    sets: list[PlannedSet] = field(default_factory=list)

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Plan":
        kinds = {"assemblies": PlannedAssembly, "samples": PlannedSample, "sets": PlannedSet}
        lists = {name: [kind(**item) for item in content[name]] for name, kind in kinds.items()}
        reference = PlannedAssembly(**content["reference"]) if content["reference"] else None
        return cls(reference, content["reference_name"], content["compares"], content["options"], **lists)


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
    if len(sample.assemblies) == 1:
        return [PlannedAssembly(identifier, sample.name, sample.assemblies[0])]
    return [
        PlannedAssembly(f"{identifier}.{number}", sample.name, path) for number, path in enumerate(sample.assemblies, 1)
    ]


def _find_reference(request: Request, assemblies: list[PlannedAssembly], fasta: Path | None) -> PlannedAssembly | None:
    named = [assembly for assembly in assemblies if assembly.sample == request.reference]
    if len(named) > 1:
        raise UsageError(
            f"the reference {request.reference} has {len(named)} assemblies in {request.input}; it must have one"
        )
    if named:
        return named[0]
    if fasta:
        name = strain_name(Path(request.reference))
        same = [
            each
            for each in assemblies
            if each.sample == name or (not is_url(each.path) and Path(each.path).resolve() == fasta.resolve())
        ]
        if same and not is_url(same[0].path) and Path(same[0].path).resolve() != fasta.resolve():
            raise UsageError(
                f"{request.reference} is not the assembly that {request.input} gives for {name}; pass "
                f"--reference {name}, or rename one"
            )
        return same[0] if same else PlannedAssembly(f"{file_id(name)}.reference", name, str(fasta.absolute()))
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
    return sources


def make_plan(
    request: Request, *, folder: Path | None = None, fasta: Path | None = None, checks_files: bool = True
) -> Plan:
    """`folder` is what the sheet's paths are relative to; `fasta` is the reference, where that is a file."""
    rows = read_samplesheet(request.input, folder, checks_files)
    if checks_files and Path(request.reference).exists() and not Path(request.reference).is_dir():
        fasta = fasta or Path(request.reference)
    ids = {row.name: file_id(row.name, [other.name for other in rows]) for row in rows}
    by_sample = {row.name: _assemblies(row, ids[row.name]) for row in rows}
    assemblies = [assembly for own in by_sample.values() for assembly in own]
    reference = _find_reference(request, assemblies, fasta)
    name = reference.sample if reference else request.reference
    options = {key: value for key, value in asdict(request).items() if key not in ("input", "reference")}
    plan = Plan(reference, name, False, options, [each for each in assemblies if each is not reference])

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
        raise InputError(request.input, "has no assembly besides the reference; add some, or give --catalog or --gfa")
    plan.compares = bool(reference) and len(plan.sets[0].sources) == 2 and not request.skip_comparison

    for row in rows:
        if row.lanes or (request.simulate_depth and row.name != name):
            seed = int(hashlib.sha256(f"{request.seed} {row.name}".encode()).hexdigest()[:7], 16)
            own = [each.id for each in by_sample[row.name] if each is not reference]
            group, truth = row.settings.get("group", ""), row.settings.get("truth")
            plan.samples.append(
                PlannedSample(ids[row.name], row.name, row.ploidy, group, row.lanes, row.has_bam, seed, own, truth)
            )
    if not plan.samples:
        raise InputError(request.input, "has no reads; add fastq_1 or bam, or give --simulate_depth")
    return plan
