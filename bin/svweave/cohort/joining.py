"""Join samples' calls record by record, with the cohort's statistics."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import cast

import numpy as np

from svweave.arrays import Array
from svweave.cohort import fields, population
from svweave.cohort.copies import allele_copies, lack_a_size, pool_copies
from svweave.cohort.fields import Piece
from svweave.cohort.recalling import recalled
from svweave.cohort.summary import Summary
from svweave.formats.bed import Regions
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.genotypes import (
    NO_COPY,
    BadCallError,
    Genotypes,
    parse_genotypes,
    room_for_genotypes,
)
from svweave.formats.vcf.joining import Joined
from svweave.formats.vcf.reader import VcfRecord
from svweave.formats.vcf.sample_facts import NOT_GENOTYPED, is_repeated
from svweave.formats.vcf.writer import declare, declare_filter, escape, format_info
from svweave.graph.bubbles import is_sv

HWE_LIMIT = 1e-4
NO_FEATURE = "none"
# A catalog's fields of these names are not the cohort's, even at a record where ours are left out.
_STATISTICS = ("AC", "AN", "AF", "EM_AF", "CALL_RATE", "HWE", "FST", "FEATURES")
HEADER = [
    declare_filter("HWE", f"Diploid samples depart from Hardy-Weinberg proportions, p < {HWE_LIMIT}"),
    declare("INFO", "AC", "A", "Integer", "Copies of each ALT in the genotypes"),
    declare("INFO", "AN", "1", "Integer", "Called copies"),
    declare("INFO", "AF", "A", "Float", "AC / AN; pools add their VAF, each weighted by its reads and size"),
    declare("INFO", "EM_AF", "A", "Float", "Frequency of each ALT, by EM from the genotype likelihoods"),
    declare("INFO", "CALL_RATE", "1", "Float", "Share of samples with a genotype, of those that have the contig"),
    declare("INFO", "HWE", "A", "Float", "Exact Hardy-Weinberg test of each ALT in the diploid samples alone"),
    declare("INFO", "FST", "1", "Float", "Hudson's Fst of having any SV, over all pairs of groups"),
    declare("INFO", "FEATURES", ".", "String", "Kinds of annotated feature that the record overlaps"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the genotype is wrong"),
    *fields.HEADER,
]


def _parsed(keys: list[str], pieces: Iterable[Piece], samples: int, allele_count: int) -> tuple[Genotypes, Array]:
    """All samples' genotypes, and the pools' copies. Raises BadCallError."""
    whole, pooled = None, np.zeros((samples, allele_count))
    for piece in pieces:
        try:
            found = parse_genotypes(keys, piece.calls, allele_count)
            pooled[piece.samples] = pool_copies(keys, piece.calls, allele_count)
        except BadCallError as error:
            raise BadCallError(piece.samples.start + error.sample) from None
        if len(piece.calls) == samples:
            return found, pooled
        whole = whole or room_for_genotypes(samples, allele_count, MAX_PLOIDY)
        for joined, own in zip(whole[:2], found[:2], strict=True):
            joined[piece.samples, : own.shape[1]] = own
        whole.likelihood_ploidies[piece.samples] = found.likelihood_ploidies
    return cast(Genotypes, whole), pooled


def _hardy_weinberg(copies: Array) -> list[float]:
    """A p-value for each ALT, from diploid sample × ALT."""
    return [
        population.hardy_weinberg(int((each == 1).sum()), int(each.sum()), len(each)) for each in copies.T if len(each)
    ]


def _numbers(values: Sequence[float] | Array) -> str:
    return ",".join(f"{value:.6g}" for value in values)


class Cohort:
    def __init__(
        self,
        samples: list[str],
        groups: Mapping[str, str],
        features: Mapping[str, Regions],
        starts: Mapping[str, int],
        used_panel: Sequence[bool | None] | None,
    ) -> None:
        """`starts` gives each contig's global start, as `features` count positions.

        Where it is given which samples have `used_panel`, the cohort's frequencies are fed back into the calls.
        """
        self._features, self._starts, self._feeds_back = features, starts, used_panel is not None
        self._used_panel = used_panel or []
        self.summary = Summary(samples, groups)
        self.membership = np.array(
            [[groups.get(sample) == name for sample in samples] for name in self.summary.group_names], float
        ).reshape(-1, len(samples))

    def _overlaps(self, record: VcfRecord, end: int) -> list[str]:
        if not self._features or record.contig not in self._starts:
            return []
        span = (
            np.array([self._starts[record.contig] + position])
            for position in (record.position - (end == record.position), end)
        )
        start, stop = span
        return [name for name, regions in self._features.items() if regions.covered_share(start, stop)[0] > 0]

    def _pieces(self, calls: fields.AlignedCalls, frequencies: Array | None, record: VcfRecord) -> Iterator[Piece]:
        # The panel lacks a discovered allele, and so says nothing of it.
        is_new = self._feeds_back and "DISCOVERED" in record.info_fields()
        for piece in calls:
            if self._feeds_back and frequencies is not None:
                used_panel = [False] * len(piece.calls) if is_new else self._used_panel[piece.samples]
                piece = piece._replace(calls=recalled(calls.keys, piece.calls, frequencies, used_panel))
            yield piece

    def row(self, joined: Joined) -> tuple[list[object], Iterator[Piece]]:
        """The columns up to FORMAT, and the samples' calls. Raises BadCallError."""
        record, allele_count, samples = joined.record, len(joined.record.alts) + 1, len(joined.formats)
        calls = fields.AlignedCalls(joined, ("GT", "GQ") if self._feeds_back else ("GT",))
        (genotypes, pooled), frequencies = _parsed(calls.keys, calls, samples, allele_count), None
        if genotypes.likelihood_ploidies.any():
            frequencies = population.em_frequencies(*genotypes[1:], allele_count)
            if self._feeds_back:
                del genotypes
                genotypes, _ = _parsed(calls.keys, self._pieces(calls, frequencies, record), samples, allele_count)
        filters = [text for piece in calls for text in piece.filters] if calls.have_filters else joined.filters
        info, absent = fields.shared_info(joined)
        info = {key: value for key, value in info.items() if key not in _STATISTICS}
        present = list(compress(filters, (text not in absent for text in joined.infos))) if absent else filters

        copies = allele_copies(genotypes.alleles, allele_count)
        counts, ploidies = copies.sum(axis=0), copies.sum(axis=1)
        if "VAF_LOW" in calls.keys:
            copies = copies + pooled
            self.summary.unsized |= [each for piece in calls for each in lack_a_size(calls.keys, piece.calls)]
        holds_sv = np.array([False, *(is_sv(record.ref, alt, info, number) for number, alt in enumerate(record.alts))])
        # A record of small variants has its Fst too.
        called, carried = copies.sum(axis=1), copies[:, holds_sv if "SVTYPE" in info else slice(1, None)].sum(axis=1)
        call_rate = np.count_nonzero(called) / max(len(present), 1)
        info |= {
            "AC": ",".join(map(str, counts[1:].tolist())),
            "AN": str(counts.sum()),
            "CALL_RATE": _numbers([call_rate]),
        }
        if called.any():
            info["AF"] = _numbers(copies.sum(axis=0)[1:] / called.sum())
        if frequencies is not None:
            info["EM_AF"] = _numbers(frequencies[1:].round(5))
        is_diploid = (ploidies == 2) & (genotypes.alleles[:, 2:] == NO_COPY).all(axis=1)
        self.summary.untested |= (called > 0) & ~is_diploid & (ploidies != 1)
        if p_values := _hardy_weinberg(copies[is_diploid, 1:]):
            info["HWE"] = _numbers(p_values)
        terms = population.hudson_terms(self.membership @ carried, self.membership @ called)
        if terms[:, 1].sum() > 0:
            info["FST"] = _numbers([terms[:, 0].sum() / terms[:, 1].sum()])
        end = info.get("END", "")
        if features := self._overlaps(record, int(end) if end.isdecimal() else record.position + len(record.ref) - 1):
            info["FEATURES"] = ",".join(map(escape, features))

        is_flagged = min(p_values, default=1) < HWE_LIMIT
        why_uncalled = set() if called.any() else set(present or filters)
        if "SVTYPE" in info and holds_sv.any() and why_uncalled != {NOT_GENOTYPED} and not is_repeated(info):
            self.summary.add(carried, called, terms, (features or [NO_FEATURE]) if self._features else [], is_flagged)
        verdict = "HWE" if is_flagged else why_uncalled.pop() if len(why_uncalled) == 1 else "PASS"
        columns: list[object] = [*record[1:6], ".", verdict, format_info(info), ":".join([*calls.keys, "FT"])]
        return columns, self._pieces(calls, frequencies, record)
