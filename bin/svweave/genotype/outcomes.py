"""What is called at a place, given one number of copies."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, ranges
from svweave.genotype.calls import Call
from svweave.genotype.confidence import best_genotype, trusted_shares
from svweave.genotype.inference import Context, Inference, infer
from svweave.genotype.panel.site_tables import NOT_CALLED, SiteTable, by_sets
from svweave.genotype.places import Place
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.evidence import Case, Evidence
from svweave.graph.sites import Proposal
from svweave.graph.variants import Variants, is_usable

# A place that is less sure to have all its copies keeps its own call in a cohort.
SURE_COPIES = 0.9


class Outcome(NamedTuple):
    probability: float  # of that number
    calls: dict[int, Call]
    # None where no copy is left
    case: Case | None = None
    context: Context | None = None
    inference: Inference | None = None  # also None where nothing speaks for any allele

    @property
    def discovered(self) -> dict[int, Proposal]:
        return self.case.evidence.discovered if self.case else {}


def _listed_alleles(evidence: Evidence, stand_ins: Mapping[int, list[int]]) -> tuple[Array, Array]:
    """The catalog's records, and candidate × record. A discovered allele counts only for those it stands in for."""
    columns: dict[int, Array] = {}
    for record, alleles in zip(evidence.records, evidence.alleles.T, strict=True):
        for listed in stand_ins.get(record, []) if record in evidence.discovered else [record]:
            columns[listed] = np.maximum(alleles, columns.get(listed, 0))
    table = np.array(list(columns.values()), np.int16).reshape(len(columns), len(evidence.alleles))
    return np.array(list(columns), np.int64), table.T


def _span(variants: Variants, records: Array, middle: int) -> tuple[int, int]:
    """As the catalog has it, and so the same in every sample."""
    alts = ranges(variants.alt_start[records], variants.alt_start[records + 1] - variants.alt_start[records])
    alts = alts[is_usable(variants.kind[alts])]
    return (int(variants.start[alts].min()), int(variants.end[alts].max())) if len(alts) else (middle, middle)


def site_table(catalog: Catalog, place: Place, outcome: Outcome) -> SiteTable:
    """A copy that an outer deletion has taken is the reference."""
    if not (outcome.case and outcome.context):
        records, sure = np.array(place.records, np.int64), np.ones((1, 1))
        span, sets = _span(catalog.variants, records, place.middle), np.zeros((1, len(records)), np.int16)
        return SiteTable(*span, place.ploidy, records, sets, sure, sure, (0, 0), 1 - outcome.probability, True)
    evidence, prior, likelihood, posterior = outcome.inference or infer(outcome.case, outcome.context)
    records, alleles = _listed_alleles(evidence, catalog.stand_ins)
    sets, set_of = np.unique(alleles, axis=0, return_inverse=True)
    members = np.pad(set_of[evidence.members], ((0, 0), (place.ploidy - len(evidence.copies), 0)))
    called = members[best_genotype(evidence, posterior)].tolist() if outcome.inference else [NOT_CALLED]
    is_plain = evidence.copies == (1,) * place.ploidy and outcome.probability > SURE_COPIES and not outcome.case.prior
    return SiteTable(
        *_span(catalog.variants, records, place.middle),
        place.ploidy,
        records,
        sets,
        *by_sets(members, len(sets), prior, likelihood),
        called=(called[0], called[-1]),
        doubt=1 - outcome.probability * float(posterior @ trusted_shares(evidence, is_carrier=max(called) > 0)),
        is_settled=not is_plain,
        filters=tuple(dict.fromkeys(name for call in outcome.calls.values() for name in call.filters)),
    )
