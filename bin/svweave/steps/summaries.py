"""Small summaries of graphs, mappings and calls. The report is made from these."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from svweave.evaluate.mappability import mappability
from svweave.formats.alleles import MIN_SV
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.vcf.reader import VcfReader, VcfRecord
from svweave.formats.vcf.sample_facts import NOT_GENOTYPED, TARGETED_LINE, is_repeated, read_sequencing
from svweave.formats.vcf.writer import CONFIDENT_GQ
from svweave.graph.bubbles import is_sv
from svweave.graph.store import GRAPH_FOLDER
from svweave.mapping.evidence.folder import MAPPING_FOLDER, read_results


def _mapping_summary(paths: Sequence[Path]) -> dict[str, Any]:
    folders = [ArrayFolder(path, MAPPING_FOLDER) for path in paths]
    totals = {name: sum(folder.facts[name] for folder in folders) for name in ("reads", "mapped")}
    return {**totals, **mappability(chain.from_iterable(map(read_results, folders)))}


def _pool_alleles(record: VcfRecord, column: int) -> tuple[int, ...]:
    """Those that a pool surely has."""
    lows, highs = (record.sample_values(key)[column].split(",") for key in ("VAF_LOW", "VAF_HIGH"))
    if record.sample_values("VAF")[column] == ".":
        return (-1,)
    present = [allele for allele, low in enumerate(lows, 1) if low.strip(".0")]
    return (*present, *([] if any(highs[allele - 1] == "1" for allele in present) else [0]))


def _calls_summary(path: Path) -> dict[str, Any]:
    vcf = VcfReader(path)
    column = vcf.sample_number(None)
    counts = Counter(
        dict.fromkeys(
            ("records", "INS", "DEL", "INV", "DUP", "COMPLEX", "heterozygous", "homozygous", "filtered", "no_call"), 0
        )
    )
    untried = diploid = new = confident = 0
    for record in vcf:
        info = record.info_fields()
        if ("SVTYPE" not in info and "REASON" not in info) or is_repeated(info):
            continue
        counts["records"] += 1
        alleles = vcf.genotypes(record)[column].alleles if "GT" in record.format else _pool_alleles(record, column)
        svs = {each for each in set(alleles) if each > 0 and is_sv(record.ref, record.alts[each - 1], info, each - 1)}
        if min(alleles) < 0:
            counts["no_call"] += 1
            untried += record.filter == NOT_GENOTYPED
        elif svs and not record.passes:
            counts["filtered"] += 1
        elif svs:
            counts[_called_type(info, max(svs))] += 1
            counts["homozygous" if len(set(alleles)) == 1 else "heterozygous"] += 1
            stated = record.sample_values("GQ")[column]
            confident += stated.isdecimal() and int(stated) >= CONFIDENT_GQ
            diploid, new = diploid + (len(alleles) > 1 and "GT" in record.format), new + ("DISCOVERED" in info)
    sequencing, tried = read_sequencing(vcf), counts["records"] - untried
    quality = {
        "fragment_length": sequencing.fragment_length or None,
        "duplicates": sequencing.duplicates,
        "call_rate": (counts["records"] - counts["no_call"]) / tried if tried else None,
        "confident": confident,
        "heterozygosity": counts["heterozygous"] / diploid if diploid else None,
        "ploidy_by_fractions": sequencing.ploidy_by_fractions,
        "contig_depths": {
            name: depth for name, depth in sequencing.contig_depths.items() if name in vcf.contig_lengths
        },
        "contig_lengths": {
            name: length for name, (length, _) in vcf.contig_lengths.items() if name in sequencing.contig_depths
        },
    }
    found: dict[str, int] = {}
    quality |= {"is_targeted": True} if TARGETED_LINE in vcf.header else {}
    if any(line.startswith("##INFO=<ID=DISCOVERED,") for line in vcf.header):
        found = {"new": new} | ({} if sequencing.break_ends is None else {"break_ends": int(sequencing.break_ends)})
    return {"depth": sequencing.depth, **counts, **found, "quality": quality}


def _called_type(info: dict[str, str], allele: int) -> str:
    """SVTYPE is that of the record's longest allele, which need not be the called one."""
    sizes, kind = info.get("SVLEN", "").split(","), info.get("SVTYPE", "COMPLEX")
    if len(sizes) < max(2, allele) or not sizes[allele - 1].lstrip("-").isdecimal():
        return kind
    size = int(sizes[allele - 1])
    return "DEL" if size <= -MIN_SV else "COMPLEX" if size < MIN_SV else kind if kind in ("INV", "DUP") else "INS"


def summarise(paths: Sequence[Path]) -> dict[str, Any]:
    """One graph, one VCF of calls, or the mapping folders of one sample."""
    if len(paths) == 1 and (paths[0] / GRAPH_FOLDER.manifest).exists():
        facts = ArrayFolder(paths[0], GRAPH_FOLDER).facts
        return {**facts["size"], "skipped": facts["skipped"]}
    return _calls_summary(paths[0]) if len(paths) == 1 and not paths[0].is_dir() else _mapping_summary(paths)
