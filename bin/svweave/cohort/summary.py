"""What a cohort's SV records add up to: the spectrum, principal components, Fst, and frequency by annotation."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from svweave.arrays import Array
from svweave.cohort.components import Components

SPECTRUM_BINS = 20


class Summary:
    def __init__(self, samples: list[str], groups: Mapping[str, str]) -> None:
        self._samples, self._groups = samples, groups
        self.group_names = sorted({groups.get(sample, "") for sample in samples} - {""})
        self._fst = np.zeros((len(list(combinations(self.group_names, 2))), 2))
        self._components, self._spectrum = Components(len(samples)), Counter[int]()
        self._by_feature: dict[str, Array] = defaultdict(lambda: np.zeros(3))
        self._records = self._flagged = 0
        # By sample: polyploids and pools, for which no Hardy-Weinberg test is defined; and pools without a size
        self.untested, self.unsized = np.zeros((2, len(samples)), bool)

    def add(self, carried: Array, called: Array, fst_terms: Array, features: Sequence[str], is_flagged: bool) -> None:
        """`carried` and `called` count each sample's copies."""
        self._records, self._flagged, self._fst = self._records + 1, self._flagged + is_flagged, self._fst + fst_terms
        self._components.add(np.where(called > 0, carried / np.maximum(called, 1), np.nan))
        # A pool's fraction is never quite 0.
        if (copies := float(carried.sum())) >= 0.5:
            total = float(called.sum())
            self._spectrum[min(SPECTRUM_BINS, math.ceil(copies * SPECTRUM_BINS / total))] += 1
            for name in features:
                self._by_feature[name] += (1, copies / total, np.count_nonzero(carried >= 0.5) == 1)

    def as_json(self) -> dict[str, Any]:
        scores, shares = self._components.first(2)
        pairs = zip(combinations(self.group_names, 2), self._fst.tolist(), strict=True)
        return {
            "records": self._records,
            "hwe_flagged": self._flagged,
            "hwe_untested": [sample for sample, is_so in zip(self._samples, self.untested, strict=True) if is_so],
            "pools_without_size": [sample for sample, is_so in zip(self._samples, self.unsized, strict=True) if is_so],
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
