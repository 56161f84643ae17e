"""Join samples' calls record by record, with the cohort's statistics."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from svweave.arrays import Array
from svweave.cohort import fields, population
from svweave.cohort.summary import Summary
from svweave.formats.bed import Regions
from svweave.formats.vcf.genotypes import Genotypes, parse_genotypes
from svweave.formats.vcf.joining import Joined
from svweave.formats.vcf.reader import VcfRecord
from svweave.formats.vcf.sample_facts import NOT_GENOTYPED, is_repeated
from svweave.formats.vcf.writer import MAX_PHRED, declare, declare_filter, escape, format_genotype, format_info

HWE_LIMIT = 1e-4
NO_FEATURE = "none"
# A catalog's fields of these names are not the cohort's, even at a record where ours are left out.
_STATISTICS = ("AC", "AN", "AF", "EM_AF", "CALL_RATE", "HWE", "FST", "FEATURES")
HEADER = [
    declare_filter("HWE", f"Diploid samples depart from Hardy-Weinberg proportions, p < {HWE_LIMIT}"),
    declare("INFO", "AC", "A", "Integer", "Copies of each ALT in the genotypes"),
    declare("INFO", "AN", "1", "Integer", "Called copies"),
    declare("INFO", "AF", "A", "Float", "AC / AN"),
    declare("INFO", "EM_AF", "A", "Float", "Frequency of each ALT, by EM from the genotype likelihoods"),
    declare("INFO", "CALL_RATE", "1", "Float", "Share of samples with a genotype, of those that have the contig"),
    declare("INFO", "HWE", "A", "Float", "Exact Hardy-Weinberg test of each ALT in the diploid samples"),
    declare("INFO", "FST", "1", "Float", "Hudson's Fst of having any ALT, over all pairs of groups"),
    declare("INFO", "FEATURES", ".", "String", "Kinds of annotated feature that the record overlaps"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the genotype is wrong"),
    *fields.HEADER,
]


def _recall(texts: Sequence[str], genotypes: Genotypes, frequencies: Array) -> list[str]:
    """Changes GT and GQ, which come first, to the most likely genotypes with the cohort's frequencies as the prior."""
    recalled, count = list(texts), len(frequencies)
    for ploidy, choices in ((1, np.arange(count)[:, None]), (2, np.column_stack(np.tril_indices(count)[::-1]))):
        samples = np.flatnonzero(genotypes.likelihood_ploidies == ploidy)
        priors = population.genotype_priors(np.maximum(frequencies, 1e-4), ploidy)
        chances = genotypes.likelihoods[samples, : len(priors)] * priors
        best, errors = chances.argmax(axis=1), 1 - chances.max(axis=1) / np.maximum(chances.sum(axis=1), 1e-300)
        qualities = np.minimum(-10 * np.log10(np.maximum(errors, 1e-30)), MAX_PHRED).round().astype(int)
        genotypes.alleles[samples, :ploidy] = choices[best]
        names = [format_genotype(alleles) for alleles in choices.tolist()]
        for sample, choice, quality in zip(samples.tolist(), best.tolist(), qualities.tolist(), strict=True):
            recalled[sample] = f"{names[choice]}:{quality}:{texts[sample].split(':', 2)[2]}"
    return recalled


def _hardy_weinberg(first: Array, second: Array, allele_count: int) -> list[float]:
    """A p-value for each ALT, from the two alleles of the diploid samples."""
    dosages = ((first == allele).astype(int) + (second == allele) for allele in range(1, allele_count) if len(first))
    return [population.hardy_weinberg(int((each == 1).sum()), int(each.sum()), len(each)) for each in dosages]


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
        self._membership = np.array(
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
            texts = _recall(texts, genotypes, frequencies) if self._feeds_back else texts
        info, absent = fields.shared_info(joined)
        info = {key: value for key, value in info.items() if key not in _STATISTICS}
        present = list(compress(filters, (text not in absent for text in joined.infos))) if absent else filters

        first, second = genotypes.alleles.T
        called, carried = (first >= 0).astype(int) + (second >= 0), (first > 0).astype(int) + (second > 0)
        counts = np.bincount(genotypes.alleles[genotypes.alleles >= 0], minlength=allele_count)
        total = int(counts.sum())
        call_rate = np.count_nonzero(called) / max(len(present), 1)
        info |= {"AC": ",".join(map(str, counts[1:].tolist())), "AN": str(total), "CALL_RATE": _numbers([call_rate])}
        if total:
            info["AF"] = _numbers(counts[1:] / total)
        if frequencies is not None:
            info["EM_AF"] = _numbers(frequencies[1:].round(5))
        if p_values := _hardy_weinberg(first[called == 2], second[called == 2], allele_count):
            info["HWE"] = _numbers(p_values)
        terms = population.hudson_terms(self._membership @ carried, self._membership @ called)
        if terms[:, 1].sum() > 0:
            info["FST"] = _numbers([terms[:, 0].sum() / terms[:, 1].sum()])
        end = info.get("END", "")
        if features := self._overlaps(record, int(end) if end.isdecimal() else record.position + len(record.ref) - 1):
            info["FEATURES"] = ",".join(map(escape, features))

        is_flagged = min(p_values, default=1) < HWE_LIMIT
        why_uncalled = set() if total else set(present or filters)
        if "SVTYPE" in info and why_uncalled != {NOT_GENOTYPED} and not is_repeated(info):
            self.summary.add(carried, called, terms, (features or [NO_FEATURE]) if self._features else [], is_flagged)
        verdict = "HWE" if is_flagged else why_uncalled.pop() if len(why_uncalled) == 1 else "PASS"
        columns = "\t".join(map(":".join, zip(texts, filters, strict=True)))
        return [*record[1:6], ".", verdict, format_info(info), ":".join([*keys, "FT"]), columns]
