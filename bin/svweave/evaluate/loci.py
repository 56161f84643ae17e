"""The places that make the structural delta, with what each graph called there."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.construct.sample_graph import Liftover
from svweave.evaluate.mappability import Wins
from svweave.formats.alleles import SV_KINDS, Kind
from svweave.formats.fasta import Genome
from svweave.formats.vcf.carried import Carried
from svweave.formats.vcf.writer import format_genotype
from svweave.mapping.evidence.rows import BIN_BITS

MOST_LOCI = 20
MOST_CALLS = 12
# A read is placed only to its bin, and by its outer end.
REACH = (1 << BIN_BITS) * 3 // 4
# One read alone in a bin is as likely to be a chimera or a poor read.
MIN_READS = 2


class Side(NamedTuple):
    """One of the two sample graphs."""

    calls: Sequence[Carried]
    liftover: Liftover
    wins: Wins


class _Bin(NamedTuple):
    position: int  # global, on the reference
    graph: str
    reads: int
    gain: float


def _bins(graph: str, side: Side) -> list[_Bin]:
    found: Array = np.flatnonzero(side.wins.reads >= MIN_READS)
    positions = side.liftover.to_reference((2 * found + 1) << BIN_BITS - 1)
    columns = positions.tolist(), side.wins.reads[found].tolist(), side.wins.gain[found].tolist()
    return [_Bin(position, graph, reads, gain) for position, reads, gain in zip(*columns, strict=True)]


def _net_gain(bins: list[_Bin]) -> float:
    return sum(each.gain if each.graph == "assembly" else -each.gain for each in bins)


def _calls_between(calls: Sequence[Carried], start: int, end: int, origin: int) -> list[dict[str, Any]]:
    """The longest of them. An inversion changes nothing for the reads inside it, so it counts only at its ends."""
    near = [
        call
        for call in calls
        if call.edit.kind in (*SV_KINDS, Kind.COMPLEX)
        and call.edit.start <= end
        and call.edit.end >= start
        and not (call.edit.kind == Kind.INV and call.edit.start < start and end < call.edit.end)
    ]
    longest = sorted(near, key=lambda call: -abs(call.edit.size))[:MOST_CALLS]
    return [
        {
            "id": call.record.id,
            "type": call.edit.kind.name,
            "start": call.edit.start - origin,
            "end": call.edit.end - origin,
            "size": call.edit.size,
            "genotype": format_genotype(call.genotype.alleles, "/"),
            "filter": "PASS" if call.record.passes else call.record.filter,
        }
        for call in sorted(longest, key=lambda call: call.edit)
    ]


def driving_loci(reference: Genome, sides: Mapping[str, Side], divergent_reads: int) -> list[dict[str, Any]]:
    """The largest first. `structural` is a locus's part of the sample's delta; positions are 0-based, on the contig."""
    runs: list[list[_Bin]] = []
    for each in sorted(each for graph, side in sides.items() for each in _bins(graph, side)):
        last = runs[-1][-1].position if runs else None
        is_apart = last is None or each.position - last > 2 * REACH
        if is_apart or reference.contig_at(each.position) != reference.contig_at(last or 0):
            runs.append([])
        runs[-1].append(each)
    loci = []
    for bins in sorted(filter(_net_gain, runs), key=lambda bins: -abs(_net_gain(bins)))[:MOST_LOCI]:
        contig = reference.contig_at(bins[0].position)
        first, beyond = reference.bounds(contig)
        start, end = max(first, bins[0].position - REACH), min(beyond, bins[-1].position + REACH)
        locus = {"contig": reference.names[contig], "start": start - first, "end": end - first}
        locus["structural"] = _net_gain(bins) / divergent_reads
        for graph, side in sides.items():
            locus[graph] = {
                "reads": [[each.position - first, each.reads] for each in bins if each.graph == graph],
                "calls": _calls_between(side.calls, start, end, first),
            }
        loci.append(locus)
    return loci
