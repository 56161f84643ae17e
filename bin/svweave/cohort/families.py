"""Mendelian errors, by child and by SV; and the sample file that PLINK takes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from svweave.arrays import Array
from svweave.cohort.biallelic import SvCalls
from svweave.cohort.distinct_svs import Sv
from svweave.formats.ploidy_file import FEMALE, MALE
from svweave.formats.samplesheet import Relations
from svweave.formats.vcf.writer import CONFIDENT_GQ, declare

HEADER = [
    declare("INFO", "MENDEL_CHILDREN", "1", "Integer", "Children who are called, as is a parent of theirs"),
    declare("INFO", "MENDEL_ERRORS", "1", "Integer", "Those whose copies cannot have come from their parents"),
]
_NOBODY = -1


def _gametes(counts: Array, ploidies: Array) -> tuple[Array, Array, Array]:
    """How many copies a parent hands on, and the fewest and the most of those that can have the SV."""
    handed = np.maximum(ploidies // 2, 1)
    return handed, np.maximum(counts - (ploidies - handed), 0), np.minimum(counts, handed)


def are_errors(counts: Array, ploidies: Array) -> Array:
    """From (child, father, mother) × trio. A parent of ploidy 0 is not known, and may hand on anything."""
    (child, *_), (ploidy, *parents), is_known = counts, ploidies, ploidies[1:] > 0
    handed, fewest, most = _gametes(counts[1:], ploidies[1:])
    handed = np.where(is_known, handed, np.maximum(ploidy - handed[::-1], 1))
    fewest, most = fewest * is_known, np.where(is_known, most, handed)
    from_both = (child < fewest.sum(axis=0)) | (child > most.sum(axis=0))
    # A single copy is from either parent; but a son's X is his mother's.
    is_refused = (child < fewest) | (child > most)
    from_one = np.where((parents[0] == 1) & (parents[1] == 2), is_refused[1], is_refused.all(axis=0))
    return np.where(ploidy == 1, from_one, from_both & (ploidy == handed.sum(axis=0)))


class Families:
    def __init__(self, samples: Sequence[str], relations: Mapping[str, Relations]) -> None:
        numbers, none = {name: number for number, name in enumerate(samples)}, Relations()
        self._names = [(name, *relations.get(name, none)[:2]) for name in samples]
        self._names = [each for each in self._names if each[1] in numbers or each[2] in numbers]
        self._trios = (
            np.array([[numbers.get(name, _NOBODY) for name in each] for each in self._names], int).reshape(-1, 3).T
        )
        self._sums, self._svs = np.zeros((4, len(self._names)), int), list[dict[str, Any]]()

    def __bool__(self) -> bool:
        return bool(self._names)

    def add(self, sv: Sv[Any], calls: SvCalls) -> dict[str, object]:
        """Returns the SV's INFO."""
        counts, ploidies = (np.append(each, 0)[self._trios] for each in (calls.counts, calls.called))
        is_tested = (ploidies[0] > 0) & ploidies[1:].any(axis=0)
        is_carried, is_error = is_tested & counts.any(axis=0), is_tested & are_errors(counts, ploidies)
        is_sure = ((np.append(calls.qualities, 0)[self._trios] >= CONFIDENT_GQ) | (ploidies == 0)).all(axis=0)
        self._sums += [is_carried, is_error, is_carried & is_sure, is_error & is_sure]
        if is_error.any():
            row = {
                "id": sv.name,
                "contig": sv.contig,
                "position": sv.spelling.position,
                "children": int(is_tested.sum()),
            }
            self._svs.append(row | {"errors": int(is_error.sum()), "confident_errors": int((is_error & is_sure).sum())})
        return {"MENDEL_CHILDREN": is_tested.sum(), "MENDEL_ERRORS": is_error.sum()}

    def as_json(self) -> dict[str, Any]:
        columns = "sample", "father", "mother", "svs", "errors", "confident_svs", "confident_errors"
        trios = zip(self._names, self._sums.T.tolist(), strict=True)
        return {
            "trios": [dict(zip(columns, (*names, *sums), strict=True)) for names, sums in trios],
            "mendel_svs": self._svs,
        }


def plink_lines(samples: Sequence[str], relations: Mapping[str, Relations]) -> Iterator[str]:
    """PLINK ends a name at a space; its --idspace-to does the same to the VCF's."""
    yield "#IID\tPAT\tMAT\tSEX\n"
    for name in samples:
        father, mother, sex = relations.get(name, Relations())
        cells = name, father or "0", mother or "0", {MALE: "1", FEMALE: "2"}.get(sex, "NA")
        yield "\t".join(each.replace(" ", "_") for each in cells) + "\n"
