"""Which graph won, and what to do about it. All text here is plain."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from svweave.errors import some_of
from svweave.graph.model import ASSEMBLY, VCF

UNDECIDED, CONFLICT = "undecided", "conflict"
KIND_NAMES = {ASSEMBLY: "assembly graph", VCF: "VCF graph"}
ALL_SAMPLES = "all samples"
MOST_NAMED = 12
# One sample says too little about its group.
MIN_SAMPLES = 2
# Below this F1, what a graph lacks matters more than its kind.
GOOD_F1 = 0.8
MUCH_UNLIKE = 0.1
EXPECTED_COLUMNS = (
    *(f"{name}_{kind}" for name in ("expected", "confident", "unspellable", "missed") for kind in KIND_NAMES),
    *(f"expected_difference{end}" for end in ("", "_low", "_high")),
    *("scored_samples", "imitated_samples", "unlike", "unmeasured"),
)
GroupRow = Mapping[str, Any]


def favoured(row: GroupRow, measure: str) -> str:
    """The graph on whose side the measure's whole interval lies."""
    low, high = row[f"{measure}_low"], row[f"{measure}_high"]
    return UNDECIDED if low is None or low <= 0 <= high else ASSEMBLY if low > 0 else VCF


def winner(row: GroupRow) -> str | None:
    """The true genomes decide where there are any, and else a truth's records.

    The structural delta decides only if F1 does not lean the other way at all. The published delta has no vote: it
    rewards long alleles, right or wrong.
    """
    if row.get("genome_difference") is not None:
        return favoured(row, "genome_difference")
    if row["identity_divergent"] is None and row["f1_difference"] is None:
        return None
    by_truth, by_reads = favoured(row, "f1_difference"), favoured(row, "structural")
    if by_reads == UNDECIDED:
        return by_truth
    lean = row["f1_difference"] or 0
    return CONFLICT if (lean < 0 if by_reads == ASSEMBLY else lean > 0) else by_reads


def _parts(rows: list[GroupRow]) -> list[GroupRow]:
    """The groups, each split by who is in the graph if that changes the winner. The first row is of the whole set."""
    parts = []
    for whole in [row for row in rows[1:] if row["in_graph"] == "any"] or rows[:1]:
        halves = [
            row for row in rows if row["in_graph"] != "any" and (whole is rows[0] or row["group"] == whole["group"])
        ]
        # Two undecided halves only show that each has too few samples.
        winners = {row["winner"] for row in halves}
        parts += [whole] if winners <= {whole["winner"]} or winners == {UNDECIDED} else halves
    return [row for row in parts if row["samples"] >= MIN_SAMPLES] or rows[:1]


def _whom(rows: Sequence[GroupRow]) -> str:
    places = {"any": "", "yes": " (in the graph)", "no": " (not in the graph)"}
    return some_of([f"{row['group'] or 'ungrouped samples'}{places[row['in_graph']]}" for row in rows], MOST_NAMED)


def _advice(rows: list[GroupRow]) -> Iterator[str]:
    overall, parts = rows[0]["winner"], _parts(rows)
    rows = [{**rows[0], "group": "this run's samples"}, *rows[1:]]
    parts = [rows[0] if (row["group"], row["in_graph"]) == (ALL_SAMPLES, "any") else row for row in parts]
    found = {each: [row for row in parts if row["winner"] == each] for each in (ASSEMBLY, VCF, UNDECIDED, CONFLICT)}
    if overall == CONFLICT:
        # What is too little to show in each part shows in their sum.
        found[CONFLICT], found[UNDECIDED] = found[CONFLICT] + found[UNDECIDED], []
    found = {each: rows[:1] if len(own) == len(parts) else own for each, own in found.items()}
    if overall in KIND_NAMES:
        other = VCF if overall == ASSEMBLY else ASSEMBLY
        others = "this run's other" if found[other] or found[CONFLICT] else "this run's"
        if found[other]:
            yield f"Use the {KIND_NAMES[other]} for {_whom(found[other])}."
        yield f"Use the {KIND_NAMES[overall]} for {others} samples."
        if found[UNDECIDED] and found[overall]:
            yield f"There is no clear difference for {_whom(found[UNDECIDED])} taken alone."
    else:
        yield from (f"Use the {name} for {_whom(found[kind])}." for kind, name in KIND_NAMES.items() if found[kind])
        if found[UNDECIDED]:
            yield f"For {_whom(found[UNDECIDED])}, neither graph is shown to be better: use the one that you have."
    if found[CONFLICT]:
        yield (
            f"For {_whom(found[CONFLICT])}, the measures disagree: take the graph with the higher F1 if each SV counts "
            "alike and you trust the truth, and check the listed loci first if long SVs matter most."
        )


def _advice_for_new(rows: list[GroupRow]) -> Iterator[str]:
    """The first row is of all new samples, and the others of their groups."""
    overall, groups = rows[0]["winner"], [row for row in rows[1:] if row["samples"] >= MIN_SAMPLES]
    if overall in KIND_NAMES:
        yield f"For new samples, use the {KIND_NAMES[overall]}."
    else:
        yield "For new samples, neither graph is shown to be better: use the one that you have."
    for kind, name in KIND_NAMES.items():
        if kind != overall and (
            own := [row | {"in_graph": "any"} for row in map(dict, groups) if row["winner"] == kind]
        ):
            yield f"For new samples of {_whom(own)}, use the {name}."
    if max(rows[0].get(f"{kind}_genome_f1") or rows[0][f"{kind}_f1"] for kind in KIND_NAMES) < GOOD_F1:
        yield "Both graphs miss much of a new sample: add assemblies, or run with --discover."


def new_evidence(by_novelty: Sequence[GroupRow], name: str) -> list[GroupRow]:
    """A set's rows on new samples, if there are enough of those."""
    rows = [row for row in by_novelty if (row["set"], row["in_graph"]) == (name, "no")]
    return rows if rows and rows[0]["samples"] >= MIN_SAMPLES else []


def _advice_by_mosaics(expected: GroupRow, overall: str) -> Iterator[str]:
    if overall in KIND_NAMES:
        yield f"Use the {KIND_NAMES[overall]} for this run's samples."
    else:
        yield "For this run's samples, neither graph is shown to be better: use the one that you have."
    if max(expected[f"expected_{kind}"] for kind in KIND_NAMES) < GOOD_F1 and (expected["unlike"] or 0) > MUCH_UNLIKE:
        yield "They have much that no assembly has: add assemblies, or run with --discover, and for relatives --joint."


def verdicts(
    by_group: Sequence[GroupRow], by_novelty: Sequence[GroupRow] = (), expected: Mapping[str, GroupRow] | None = None
) -> Iterator[dict[str, Any]]:
    """A row for each graph set whose graphs were compared. `winner` is for the run's samples, whoever they are.

    `expected` has, by set, what to expect for those, and else only the shares of confident calls.
    """
    for name in dict.fromkeys(row["set"] for row in by_group):
        rows, new = [row for row in by_group if row["set"] == name], new_evidence(by_novelty, name)
        own, advice = {**dict.fromkeys(EXPECTED_COLUMNS), **(expected or {}).get(name, {})}, list[str]()
        if own["expected_difference"] is not None:
            rows[0] = {**rows[0], "winner": favoured(own, "expected_difference")}
        if own["imitated_samples"]:
            advice += _advice_by_mosaics(own, rows[0]["winner"])
        elif rows[0]["winner"] and rows[0]["samples"] >= MIN_SAMPLES:
            advice += _advice(rows)
        if not (rows[0]["winner"] or new):
            continue
        measures = ("structural", "f1_difference", "identity_divergent", "small_variants")
        yield {
            "set": name,
            "winner": rows[0]["winner"],
            **{f"{each}{end}": rows[0][f"{each}{end}"] for each in measures for end in ("", "_low", "_high")},
            "advice": " ".join([*advice, *(_advice_for_new(new) if new else [])])
            or "One sample is too few to advise from.",
            "winner_for_new_samples": new[0]["winner"] if new else None,
            **own,
        }
