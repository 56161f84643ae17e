"""Join samples' calls record by record, with the cohort's statistics."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from svweave.arrays import Array
from svweave.cohort import fields, population
from svweave.cohort.copies import allele_copies, pool_copies
from svweave.cohort.summary import Summary
from svweave.formats.bed import Regions
from svweave.formats.vcf.genotype_order import all_genotypes
from svweave.formats.vcf.genotypes import NO_COPY, Genotypes, parse_genotypes
from svweave.formats.vcf.joining import Joined
from svweave.formats.vcf.reader import VcfRecord
from svweave.formats.vcf.sample_facts import NOT_GENOTYPED, is_repeated
from svweave.formats.vcf.writer import MAX_PHRED, declare, declare_filter, escape, format_genotype, format_info
from svweave.graph.bubbles import is_sv

HWE_LIMIT = 1e-4
NO_FEATURE = "none"
# A catalog's fields of these names are not the cohort's, even at a record where ours are left out.
_STATISTICS = ("AC", "AN", "AF", "EM_AF", "CALL_RATE", "HWE", "FST", "FEATURES")
HEADER = [
    declare_filter("HWE", f"Diploid samples depart from Hardy-Weinberg proportions, p < {HWE_LIMIT}"),
    declare("INFO", "AC", "A", "Integer", "Copies of each ALT in the genotypes"),
    declare("INFO", "AN", "1", "Integer", "Called copies"),
    declare("INFO", "AF", "A", "Float", "AC / AN; pools add their VAF, each for as many copies as it is exact"),
    declare("INFO", "EM_AF", "A", "Float", "Frequency of each ALT, by EM from the genotype likelihoods"),
    declare("INFO", "CALL_RATE", "1", "Float", "Share of samples with a genotype, of those that have the contig"),
    declare("INFO", "HWE", "A", "Float", "Exact Hardy-Weinberg test of each ALT in the diploid samples alone"),
    declare("INFO", "FST", "1", "Float", "Hudson's Fst of having any SV, over all pairs of groups"),
    declare("INFO", "FEATURES", ".", "String", "Kinds of annotated feature that the record overlaps"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the genotype is wrong"),
    *fields.HEADER,
]


def _recall(keys: list[str], texts: Sequence[str], genotypes: Genotypes, frequencies: Array) -> list[str]:
    """Changes GT and GQ, which come first, and DS, to what they are with the cohort's frequencies as the prior."""
    recalled, count = list(texts), len(frequencies)
    for ploidy in set(genotypes.likelihood_ploidies.tolist()) - {0}:
        samples, choices = np.flatnonzero(genotypes.likelihood_ploidies == ploidy), all_genotypes(count, ploidy)
        priors = population.genotype_priors(np.maximum(frequencies, 1e-4), ploidy)
        chances = genotypes.likelihoods[samples, : len(priors)] * priors
        chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
        best, dosages = chances.argmax(axis=1), (chances @ population.genotype_copies(count, ploidy)[0]).round(3)
        qualities = (
            np.minimum(-10 * np.log10(np.maximum(1 - chances.max(axis=1), 1e-30)), MAX_PHRED).round().astype(int)
        )
        genotypes.alleles[samples, :ploidy] = choices[best]
        for sample, alleles, quality, own in zip(
            samples.tolist(), choices[best].tolist(), qualities, dosages, strict=True
        ):
            values = [format_genotype(alleles), str(quality), *texts[sample].split(":")[2:]]
            if "DS" in keys:
                values[keys.index("DS")] = _numbers(own[1:])
            recalled[sample] = ":".join(values)
    return recalled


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
        feeds_back: bool,
    ) -> None:
        """`starts` gives each contig's global start, as `features` count positions."""
        self._features, self._starts, self._feeds_back = features, starts, feeds_back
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

    def row(self, joined: Joined) -> list[object]:
        """Raises BadCallError."""
        record, allele_count = joined.record, len(joined.record.alts) + 1
        keys, texts, filters = fields.aligned_calls(joined, ("GT", "GQ") if self._feeds_back else ("GT",))
        genotypes, frequencies = parse_genotypes(keys, texts, allele_count), None
        if genotypes.likelihood_ploidies.any():
            frequencies = population.em_frequencies(genotypes.likelihoods, genotypes.likelihood_ploidies, allele_count)
            texts = _recall(keys, texts, genotypes, frequencies) if self._feeds_back else texts
        info, absent = fields.shared_info(joined)
        info = {key: value for key, value in info.items() if key not in _STATISTICS}
        present = list(compress(filters, (text not in absent for text in joined.infos))) if absent else filters

        copies = allele_copies(genotypes.alleles, allele_count)
        counts, ploidies = copies.sum(axis=0), copies.sum(axis=1)
        if "VAF_LOW" in keys:
            copies = copies + pool_copies(keys, texts, allele_count)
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
        columns = "\t".join(map(":".join, zip(texts, filters, strict=True)))
        return [*record[1:6], ".", verdict, format_info(info), ":".join([*keys, "FT"]), columns]
