"""Why a record got its call, as text for `genotype --explain`."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from svweave.formats.vcf.writer import format_genotype, phred
from svweave.genotype.calls import Call
from svweave.genotype.confidence import best_genotype, record_genotypes
from svweave.genotype.genotyper import Genotyper
from svweave.genotype.inference import Context, Inference
from svweave.genotype.outcomes import Outcome
from svweave.genotype.site.evidence import Case, Evidence

MAX_GENOTYPES, MAX_STATES = 8, 8
# By record
Namer = Callable[[int], str]


def _table(rows: Sequence[Sequence[object]]) -> Iterator[str]:
    widths = [max(len(str(row[column])) for row in rows) for column in range(len(rows[0]))]
    return ("  " + "  ".join(map(str.ljust, map(str, row), widths)).rstrip() for row in rows)


def _candidates(case: Case, shown: list[int], name_of: Namer, panel_names: Sequence[str]) -> Iterator[str]:
    evidence = case.evidence
    rows: list[list[object]] = [["haplotype", "length", "fragments expected", "alleles", "in the panel"]]
    for number in shown:
        candidate = evidence.candidates[number]
        pairs = zip(evidence.records, evidence.alleles[number].tolist(), strict=True)
        alleles = [f"{name_of(record)} ALT {allele}" for record, allele in pairs if allele] or ["reference"]
        notes = {
            f"{candidate.extra_copies} extra copies": candidate.extra_copies > 1,
            "rebuilt from the reads": candidate.rebuilt,
            "unlike any listed alleles": candidate.is_unlisted,
            "only roughly these alleles": candidate.is_approximate,
        }
        holders = [panel_names[each] for each in np.flatnonzero(evidence.panel == number).tolist()]
        described = "; ".join([", ".join(alleles), *(note for note, applies in notes.items() if applies)])
        panel = ", ".join(holders[:3]) + (f" and {len(holders) - 3} more" if len(holders) > 3 else "")
        rows.append(
            [f"h{number}", f"{candidate.change:+}", f"{case.annotations.expected[number]:.1f}", described, panel]
        )
    return _table(rows)


def _genotypes(inference: Inference, shown: list[int], column: int) -> Iterator[str]:
    evidence = inference.evidence
    rows: list[list[object]] = [["genotype", "GT", "log-likelihood", "as used", "prior", "posterior"]]
    for row in shown:
        members = evidence.members[row].tolist()
        fits = (f"{math.log(each[row] / each.max()):.1f}" for each in (evidence.likelihood, inference.likelihood))
        probabilities = (f"{each[row]:.3g}" for each in (inference.prior, inference.posterior))
        genotype = format_genotype(sorted(evidence.alleles[members, column].tolist()))
        rows.append([" + ".join(f"h{each}" for each in members), genotype, *fits, *probabilities])
    return _table(rows)


def _prior(case: Case, context: Context, panel_names: Sequence[str]) -> str:
    tendencies, ancestry = context.tendencies, context.ancestry
    if case.prior:
        return "Prior: from the haplotypes that are nearest over this duplicated locus."
    if not ancestry:
        return f"Prior: no panel; a haplotype has any one SV at odds of {tendencies.allele_odds:.2g}."
    names = [*panel_names, "none of the panel's"]
    if ancestry.likeliest:
        *states, probability = ancestry.likeliest
        copied = [f"{' + '.join(sorted({names[int(state)] for state in states}))} with probability {probability:.4f}"]
    else:
        shares = zip(ancestry.states[:MAX_STATES].tolist(), ancestry.pairs.diagonal().tolist(), strict=False)
        copied = [f"{names[state]} {share:.2f}" for state, share in shares]
    membership = " The sample's haplotypes here prove to be the panel's own." if tendencies.is_in_panel else ""
    return (
        f"Prior: around the site, the sample copies {', '.join(copied)}. "
        f"A haplotype differs from the one that it copies with probability {tendencies.novelty:.2g}.{membership}"
    )


def _misfit(evidence: Evidence) -> str:
    misfit = evidence.misfit
    return (
        f"Misfit: {misfit.unexplained} of {misfit.fragments} fragments over the worst point fit no candidate; "
        f"another depth would gain {misfit.depth_nats:.1f} nats; {misfit.hidden_share:.0%} of other haplotypes would "
        f"not show. Some reads are of one that no candidate is like with probability {evidence.unlisted:.2g}, "
        f"and it is then the sample's own here with probability {evidence.own_share:.2g}."
    )


def _limits(inference: Inference, case: Case, column: int, call: Call, probability: float) -> Iterator[str]:
    spelling = case.annotations.locus.long_records if case.annotations.locus else ()
    genotype = list(record_genotypes(inference.evidence, inference.posterior, spelling))[column]
    doubts = {
        "another genotype of these candidates": 1 - genotype.right_if_listed,
        "a haplotype that is not listed": genotype.right_if_listed - genotype.right,
        "another number of copies, through an outer SV": 1 - probability,
    }
    yield f"GQ {call.genotype_quality}. The greatest doubt is {max(doubts, key=doubts.__getitem__)}."
    yield from _table(
        [[cause, f"{max(doubt, 0):.2g}", f"alone, GQ {phred(doubt):.0f}"] for cause, doubt in doubts.items()]
    )


def _outcome(outcome: Outcome, record: int, call: Call, name_of: Namer, panel_names: Sequence[str]) -> Iterator[str]:
    case, context, inference = outcome.case, outcome.context, outcome.inference
    if not (case and context):
        yield f"An outer deletion has taken every copy of this place, with probability {outcome.probability:.3g}."
        return
    if not inference:
        yield "No fragment was seen here, hardly one was expected, and no panel haplotype speaks for any allele."
        return
    evidence, column = inference.evidence, inference.evidence.records.index(record)
    kind = "duplicated locus" if case.prior else "tandem repeat" if evidence.is_repeat else "site"
    yield (
        f"The {kind} has {len(evidence.records)} records, {len(evidence.candidates)} candidate haplotypes, "
        f"{sum(evidence.copies)} copies, and {evidence.observed:.0f} fragments that count."
    )
    likeliest = np.argsort(-inference.posterior, kind="stable")[:MAX_GENOTYPES].tolist()
    called = best_genotype(evidence, inference.posterior)
    shown = list(dict.fromkeys([called, *likeliest, int(evidence.likelihood.argmax()), 0]))
    yield from _candidates(case, np.unique(evidence.members[shown]).tolist(), name_of, panel_names)
    yield "The called genotype, and its nearest rivals:"
    yield from _genotypes(inference, shown, column)
    yield _prior(case, context, panel_names)
    yield _misfit(evidence)
    yield from _limits(inference, case, column, call, outcome.probability)


def explain(genotyper: Genotyper, record: int, call: Call, name_of: Namer) -> Iterator[str]:
    """After the genotyper has run."""
    yield f"{name_of(record)}: {format_genotype(call.genotype)}, {';'.join(call.filters) or 'PASS'}"
    stand_ins = [number for number, listed in genotyper.catalog.stand_ins.items() if record in listed]
    for number, place in enumerate(genotyper.places):
        records = {*place.records, *(each for case in place.cases for each in case.evidence.records)}
        if not place.reason and records & {record, *stand_ins}:
            best = max(genotyper.outcomes(number), key=lambda each: each.probability)
            for each in (each for each in (record, *stand_ins) if each in best.calls):
                yield from _outcome(best, each, call, name_of, genotyper.catalog.haplotype_names)
            return
    yield f"It was not genotyped: {call.reason}." if call.reason else "It is no SV, and so is in no site."
