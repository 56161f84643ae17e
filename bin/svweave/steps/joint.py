"""Call a cohort together, from its samples' evidence folders: at once, or a part of the genome at a time."""

import logging
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from svweave.errors import InputError, UsageError, some_of
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.streams import require_file
from svweave.formats.tables import read_json, write_rows
from svweave.formats.vcf.concatenating import concatenate_vcfs, header_lines
from svweave.formats.vcf.provenance import COMMAND_LINE, GRAPH_LINE, origin_lines, reference_line
from svweave.formats.vcf.reader import VcfReader
from svweave.formats.vcf.writer import check_vcf_name, write_vcf
from svweave.genotype.evidence_folder import SampleEvidence
from svweave.genotype.site.catalog import Catalog, Deletions, load_catalog
from svweave.graph.panel import Panel
from svweave.graph.store import GRAPH_FOLDER
from svweave.joint.cohort import Cohort
from svweave.joint.founders import COLUMNS
from svweave.joint.parts import JointCaller
from svweave.joint.pilot import Pilot, run_pilot
from svweave.joint.rows import HEADER
from svweave.outputs import new_file, refuse_overwriting

log = logging.getLogger(__name__)
PART_LINE = "##svweave_part="


def _without_panel(catalog: Catalog) -> Catalog:
    variants = catalog.variants._replace(panel=Panel.of(np.zeros((catalog.variants.record_count, 0), np.int16)))
    return catalog._replace(variants=variants, deletions=Deletions.of(variants))


def _open(graph: Path, evidence: Sequence[Path], uses_panel: bool) -> tuple[Cohort, list[str]]:
    """And the names of those that are left out."""
    catalog, members = load_catalog(ArrayFolder(graph, GRAPH_FOLDER)), dict[str, SampleEvidence]()
    for member in map(SampleEvidence, evidence):
        if member.graph != catalog.graph_checksum:
            raise InputError(member.path, f"this sample was genotyped on another graph than {graph}")
        if (first := members.setdefault(member.name, member)) is not member:
            raise InputError(
                member.path,
                f"the sample {member.name} is also in {first.path}; give each sample once, under a name of its own",
            )
    left_out = [name for name, member in members.items() if member.settings.is_pool or member.settings.ploidy > 2]
    if len(left_out) == len(members):
        raise UsageError("joint calling takes haploids and diploids, and every sample is a polyploid or a pool")
    kept = [member for name, member in members.items() if name not in left_out]
    return Cohort(catalog if uses_panel else _without_panel(catalog), kept), left_out


def _model(cohort: Cohort, left_out: list[str], haplotypes: int | None, threads: int) -> dict[str, Any]:
    if left_out:
        log.warning("joint calling takes haploids and diploids, so it leaves out %s", some_of(left_out, 12))
    pilot = run_pilot(cohort, threads) if haplotypes is None else Pilot(haplotypes, {})
    if pilot.learned is None:
        log.info("the samples teach each other nothing that the panel does not, so each is called by the panel alone")
    else:
        log.info("learning %d haplotypes beside the panel's, from %d samples", pilot.learned, len(cohort.members))
    return {
        "graph": cohort.catalog.graph_checksum,
        "parts": len(cohort.parts),
        "samples": [member.name for member in cohort.members],
        "left_out": left_out,
        "learned": pilot.learned,
        "gains": [{"learned": count, "nats": gain} for count, gain in pilot.gains.items()],
    }


def joint_model(
    graph: Path, evidence: Sequence[Path], *, haplotypes: int | None = None, uses_panel: bool = True, threads: int = 1
) -> dict[str, Any]:
    """What the parts share. Unless `haplotypes` says how many to learn, that is tried out."""
    return _model(*_open(graph, evidence, uses_panel), haplotypes, threads)


def _read_model(path: Path, cohort: Cohort) -> dict[str, Any]:
    model, names = read_json(path), [member.name for member in cohort.members]
    if not isinstance(model, dict) or not isinstance(model.get("learned", ""), int | None):
        raise InputError(path, "is not a model that `svweave joint-model` wrote")
    if (model.get("graph"), model.get("samples")) != (cohort.catalog.graph_checksum, names):
        raise InputError(path, "is the model of another graph, or of other samples")
    return model


def call_jointly(
    graph: Path,
    evidence: Sequence[Path],
    output: Path,
    *,
    ancestry: Path | None = None,
    haplotypes: int | None = None,
    model: Path | None = None,
    part: int | None = None,
    uses_panel: bool = True,
    threads: int = 1,
) -> dict[str, Any]:
    """Returns the model. With a stored `model`, one `part` may be called alone; they are numbered from 1."""
    check_vcf_name(output)
    refuse_overwriting([output, ancestry], [graph, *evidence, model])
    cohort, left_out = _open(graph, evidence, uses_panel)
    if part and part > len(cohort.parts):
        raise UsageError(f"there is no part {part}: {graph} has {len(cohort.parts)}")
    found = _read_model(model, cohort) if model else _model(cohort, left_out, haplotypes, threads)
    catalog, parts = cohort.catalog, range(part - 1, part) if part else range(len(cohort.parts))
    header = [GRAPH_LINE + catalog.graph_checksum, reference_line(catalog.reference), *HEADER]
    header += [f"{PART_LINE}{part}/{len(cohort.parts)}"] if part else []
    catalog.release()
    caller = JointCaller(cohort, parts, found["learned"])
    write_vcf(output, catalog.reference.extents, header, found["samples"], caller.rows(threads))
    if ancestry:
        write_rows(ancestry, chain([COLUMNS], caller.founders()))
    return found


def _shared_lines(header: Sequence[str]) -> list[str]:
    return [line for line in header if not line.startswith((PART_LINE, COMMAND_LINE, "##source="))]


def merge_parts(parts: Sequence[Path], tables: Sequence[Path], output: Path, ancestry: Path | None = None) -> None:
    """`parts` are the VCFs of all parts, in order, and `tables` their ancestry."""
    if not output.name.endswith(".vcf.gz"):
        raise UsageError(f"{output}: the output's name must end in .vcf.gz")
    if len(tables) != len(parts) * bool(ancestry):
        raise UsageError("--ancestry is joined from --tables, of which each part has one")
    refuse_overwriting([output, ancestry], [*parts, *tables])
    headers = list(map(header_lines, parts))
    for number, (path, header) in enumerate(zip(parts, headers, strict=True), 1):
        if f"{PART_LINE}{number}/{len(parts)}" not in header:
            raise InputError(path, f"is not part {number} of {len(parts)}; give all parts of `svweave joint`, in order")
        if _shared_lines(header) != _shared_lines(headers[0]):
            raise InputError(path, f"is of another graph, or of other samples, than {parts[0]}")
    for table in tables:
        require_file(table)
    first, *others = _shared_lines(headers[0])
    longest = max((length for length, _ in VcfReader(parts[0]).contig_lengths.values()), default=0)
    concatenate_vcfs(parts, [first, *origin_lines(), *others], output, longest)
    if ancestry:
        with new_file(ancestry) as draft, draft.open("wb") as out:
            for number, table in enumerate(tables):
                with table.open("rb") as lines:
                    out.writelines(islice(lines, number > 0, None))
