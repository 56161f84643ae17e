"""Join samples' calls record by record, with the cohort's statistics."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.cohort import population
from svweave.formats.bed import Regions
from svweave.formats.vcf import VcfRecord, parse_genotype
from svweave.formats.vcf_writer import declare, declare_filter, escape, format_genotype, format_info, phred

HWE_LIMIT = 1e-4
SPECTRUM_BINS = 20
NO_FEATURE = "none"
FIELDS = ("GT", "GQ", "DP", "AD", "PL")
HEADER = [
    declare_filter("HWE", f"Diploid samples depart from Hardy-Weinberg proportions, p < {HWE_LIMIT}"),
    declare("INFO", "AC", "A", "Integer", "Copies of each ALT in the genotypes"),
    declare("INFO", "AN", "1", "Integer", "Called copies"),
    declare("INFO", "AF", "A", "Float", "AC / AN"),
    declare("INFO", "EM_AF", "A", "Float", "Frequency of each ALT, by EM from the genotype likelihoods"),
    declare("INFO", "CALL_RATE", "1", "Float", "Share of samples with a genotype"),
    declare("INFO", "HWE", "A", "Float", "Exact Hardy-Weinberg test of each ALT in the diploid samples"),
    declare("INFO", "FST", "1", "Float", "Hudson's Fst of having any ALT, over all pairs of groups"),
    declare("INFO", "FEATURES", ".", "String", "Kinds of annotated feature that the record overlaps"),
    declare("FORMAT", "FT", "1", "String", "The filters of the sample's own call"),
]


class SampleCall(NamedTuple):
    text: str  # in the order of FIELDS
    alleles: tuple[int, int]  # -1 where missing; -2 for a haploid's second
    likelihoods: tuple[float, ...]


@lru_cache(maxsize=1 << 16)
def _parse_call(keys: str, text: str, allele_count: int) -> SampleCall:
    """Raises ValueError."""
    values = dict(zip(keys.split(":"), text.split(":"), strict=False))
    alleles, scaled = parse_genotype(values.get("GT", ".")).alleles, values.get("PL", ".")
    likelihoods = tuple(10 ** (-abs(int(value)) / 10) for value in scaled.split(",")) if "." not in scaled else ()
    expected = allele_count if len(alleles) == 1 else allele_count * (allele_count + 1) // 2
    if len(alleles) > 2 or max(alleles) >= allele_count or len(likelihoods) not in (0, expected):
        raise ValueError(text)
    return SampleCall(":".join(values.get(key, ".") for key in FIELDS), (*alleles, -2)[:2], likelihoods)  # type: ignore[arg-type]


def parse_calls(record: VcfRecord) -> list[SampleCall]:
    return [_parse_call(record.format, text, record.alt.count(",") + 2) for text in record.samples]


def _recalled(call: SampleCall, frequencies: Array) -> SampleCall:
    """The genotype that is most likely with the cohort's frequencies as its prior."""
    if not call.likelihoods:
        return call
    ploidy = 1 if call.alleles[1] == -2 else 2
    chances = np.array(call.likelihoods) * population.genotype_priors(np.maximum(frequencies, 1e-4), ploidy)
    best = int(chances.argmax())
    alleles = (best, -2) if ploidy == 1 else tuple(int(axis[best]) for axis in np.tril_indices(len(frequencies))[::-1])
    head = f"{format_genotype(alleles[:ploidy])}:{round(phred(1 - chances[best] / chances.sum()))}"
    return call._replace(text=f"{head}:{call.text.split(':', 2)[2]}", alleles=(alleles[0], alleles[1]))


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
        self._samples, self._groups, self._features, self._starts, self._feeds_back = (
            samples,
            groups,
            features,
            starts,
            feeds_back,
        )
        self._group_names = sorted({groups.get(sample, "") for sample in samples} - {""})
        self._membership = np.array(
            [[groups.get(sample) == name for sample in samples] for name in self._group_names], float
        ).reshape(-1, len(samples))
        self._fst = np.zeros((len(list(combinations(self._group_names, 2))), 2))
        self._components, self._spectrum = population.Components(len(samples)), Counter[int]()
        self._by_feature: dict[str, Array] = defaultdict(lambda: np.zeros(3))
        self._records = self._flagged = 0

    def _frequencies(self, calls: list[SampleCall], allele_count: int) -> Array | None:
        width = allele_count * (allele_count + 1) // 2
        ploidies = np.array([(1 if call.alleles[1] == -2 else 2) if call.likelihoods else 0 for call in calls])
        if not ploidies.any():
            return None
        likelihoods = np.array([call.likelihoods + (0.0,) * (width - len(call.likelihoods)) for call in calls])
        return population.em_frequencies(likelihoods, ploidies, allele_count)

    def _overlaps(self, record: VcfRecord, end: int) -> list[str]:
        if record.contig not in self._starts:
            return []
        span = (
            np.array([self._starts[record.contig] + position])
            for position in (record.position - (end == record.position), end)
        )
        start, stop = span
        return [name for name, regions in self._features.items() if regions.covered_share(start, stop)[0] > 0]

    def row(self, record: VcfRecord, calls: list[SampleCall], filters: list[str]) -> list[object]:
        allele_count, info = (
            len(record.alts) + 1,
            {key: value for key, value in record.info_fields().items() if key not in (".", "BP_DISAGREE")},
        )
        frequencies = self._frequencies(calls, allele_count)
        if self._feeds_back and frequencies is not None:
            recalled = {call: _recalled(call, frequencies) for call in set(calls)}
            calls = [recalled[call] for call in calls]
        alleles = np.array([call.alleles for call in calls])
        counts, called, carried = (
            np.bincount(alleles[alleles >= 0], minlength=allele_count),
            (alleles >= 0).sum(axis=1),
            (alleles > 0).sum(axis=1),
        )
        total, diploids, p_values = int(counts.sum()), alleles[called == 2], []
        info |= {"AC": _numbers(counts[1:]), "AN": str(total), "CALL_RATE": _numbers([(called > 0).mean()])}
        if total:
            info["AF"] = _numbers(counts[1:] / total)
        if frequencies is not None:
            info["EM_AF"] = _numbers(frequencies[1:].round(5))
        if len(diploids):
            dosages = [(diploids == allele).sum(axis=1) for allele in range(1, allele_count)]
            p_values = [
                population.hardy_weinberg(int((each == 1).sum()), int(each.sum()), len(each)) for each in dosages
            ]
            info["HWE"] = _numbers(p_values)
        terms = population.hudson_terms(self._membership @ carried, self._membership @ called)
        if terms[:, 1].sum() > 0:
            info["FST"] = _numbers([terms[:, 0].sum() / terms[:, 1].sum()])
        end = info.get("END", "")
        features = self._overlaps(record, int(end) if end.isdecimal() else record.position + len(record.ref) - 1)
        if features:
            info["FEATURES"] = ",".join(map(escape, features))

        is_flagged = min(p_values, default=1) < HWE_LIMIT
        if "SVTYPE" in info:
            self._records, self._flagged, self._fst = self._records + 1, self._flagged + is_flagged, self._fst + terms
            self._components.add(np.where(called > 0, carried / np.maximum(called, 1), np.nan))
            if carried.any():
                self._spectrum[-(-int(carried.sum()) * SPECTRUM_BINS // total)] += 1
                for name in (features or [NO_FEATURE]) if self._features else []:
                    self._by_feature[name] += (1, carried.sum() / total, np.count_nonzero(carried) == 1)
        verdict = "HWE" if is_flagged else filters[0] if not total and len(set(filters)) == 1 else "PASS"
        fields = format_info(info)
        columns = [f"{call.text}:{own}" for call, own in zip(calls, filters, strict=True)]
        return [
            record.contig,
            record.position,
            record.id,
            record.ref,
            record.alt,
            ".",
            verdict,
            fields,
            ":".join([*FIELDS, "FT"]),
            *columns,
        ]

    def summary(self) -> dict[str, Any]:
        """Over the SV records."""
        scores, shares = self._components.first(2)
        pairs = zip(combinations(self._group_names, 2), self._fst.tolist(), strict=True)
        return {
            "records": self._records,
            "hwe_flagged": self._flagged,
            "spectrum": [
                {"frequency": number / SPECTRUM_BINS, "records": count}
                for number, count in sorted(self._spectrum.items())
            ],
            "variance_explained": shares.tolist(),
            "pca": [
                {"sample": sample, "group": self._groups.get(sample, ""), "pc1": first, "pc2": second}
                for sample, (first, second) in zip(self._samples, scores.tolist(), strict=True)
            ],
            "fst": [
                {"group": one, "other": other, "fst": top / bottom}
                for (one, other), (top, bottom) in pairs
                if bottom > 0
            ],
            "annotation": [
                {
                    "feature": name,
                    "records": int(sums[0]),
                    "mean_frequency": sums[1] / sums[0],
                    "rare_share": sums[2] / sums[0],
                }
                for name, sums in sorted(self._by_feature.items())
            ],
        }
