"""What the records of SyRI (Goel et al. 2019) mean. Their POS is the first base of a stretch, not the one before."""

from collections.abc import Mapping

from svweave.formats.alleles import MIN_SV, Kind
from svweave.formats.vcf.info import whole_number

_BLOCKS = {"SYN", "NOTAL", "SYNAL", "INVAL", "TRANSAL", "INVTRAL", "DUPAL", "INVDPAL"}
_COPIES, _MOVES, _TANDEM = {"DUP", "INVDP"}, {"TRANS", "INVTR"}, {"CPG", "CPL", "TDM"}
# A gain that is longer than its stretch by more has bases that the record does not give.
_MAX_GAIN_RATIO = 1.2


def is_syri(alt: str, info: Mapping[str, str]) -> bool:
    """Its insertions and deletions are as any other VCF's."""
    return "VarType" in info and "ChrB" in info and alt[1:-1] in _BLOCKS | _COPIES | _MOVES | _TANDEM | {"INV"}


def meaning(alt: str, position: int, info: Mapping[str, str]) -> tuple[Kind, int]:
    """A deletion, tandem duplication or inversion of so many bases from POS on; or why it is none."""
    name, (end, first, last, size) = (
        alt[1:-1],
        (whole_number(info.get(key, "")) for key in ("END", "StartB", "EndB", "SVLEN")),
    )
    if size and info.get("SVTYPE") in ("DEL", "DUP", "INV"):  # as our own calls give it
        return Kind[info["SVTYPE"]], abs(size)
    if name in _BLOCKS:
        return Kind.ALIGNED_BLOCK, 0
    if name in _MOVES or (name in _COPIES and info.get("DupType") != "copyloss"):
        return Kind.MOVED, 0
    if end is None or end < position or (name in _TANDEM and (first is None or last is None)):
        return Kind.NO_END, 0
    span = end - position + 1
    if name not in _TANDEM:
        return Kind.INV if name == "INV" else Kind.DEL, span
    gain = abs((last or 0) - (first or 0)) + 1 - span
    if abs(gain) < MIN_SV:
        return Kind.ALIGNED_BLOCK, 0
    if gain > _MAX_GAIN_RATIO * span:
        return Kind.NO_SEQUENCE, 0
    return (Kind.DUP, min(gain, span)) if gain > 0 else (Kind.DEL, -gain)
