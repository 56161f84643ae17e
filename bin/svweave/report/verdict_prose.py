"""One graph set's verdict in words, and the evidence for it, as HTML."""

from collections.abc import Iterator
from html import escape

from svweave.report.findings.verdict import CONFLICT, KIND_NAMES, UNDECIDED, favoured
from svweave.report.results import Row

_HEADLINES = {
    **{kind: f"the {name} serves these samples better" for kind, name in KIND_NAMES.items()},
    UNDECIDED: "the data cannot tell which graph serves these samples better",
    CONFLICT: "the reads and the truth disagree on which graph serves these samples better",
}


def interval(row: Row, measure: str, scale: float, digits: int) -> str:
    mean, low, high = (row[f"{measure}{end}"] for end in ("", "_low", "_high"))
    bounds = "" if low is None else f" ({scale * low:+.{digits}f} to {scale * high:+.{digits}f})"
    return f"{scale * mean:+.{digits}f}{bounds}"


def _reading(row: Row, measure: str) -> str:
    kind = favoured(row, measure)
    return f"favours the {KIND_NAMES[kind]}" if kind in KIND_NAMES else "favours neither"


def _evidence(row: Row) -> Iterator[str]:
    if row.get("genome_difference") is not None:
        yield (
            f"<b>The true genomes decide, and that measure {_reading(row, 'genome_difference')}.</b> F1 is "
            f"{row['assembly_genome_f1']:.3f} on the assembly graph and {row['vcf_genome_f1']:.3f} on the VCF graph: "
            f"{interval(row, 'genome_difference', 1, 3)}."
        )
    if row["f1_difference"] is not None:
        yield (
            f"<b>Matching the true records {_reading(row, 'f1_difference')}.</b> Genotype F1 is "
            f"{row['assembly_f1']:.3f} on the "
            f"assembly graph and {row['vcf_f1']:.3f} on the VCF graph: {interval(row, 'f1_difference', 1, 3)}."
        )
    if row["structural"] is not None:
        yield (
            f"<b>The structural delta {_reading(row, 'structural')}:</b> {interval(row, 'structural', 100, 2)} points."
        )
    if row["identity_divergent"] is not None:
        split = (
            "These mappings are too old to show how much of it is SVs, so it decides nothing."
            if row["structural"] is None
            else f"SVs make {100 * row['structural']:+.2f} of that, and small variants that came along with them "
            f"{100 * row['small_variants']:+.2f}."
        )
        yield (
            f"<b>The published delta</b> is {interval(row, 'identity_divergent', 100, 2)} points over the reads that "
            f"differ. {split} Over all reads it is {100 * row['identity_all']:+.3f}; MAPQ changes by "
            f"{row['mapq_divergent']:+.1f}."
        )


def _disagreements(row: Row) -> Iterator[str]:
    if row["winner"] == CONFLICT:
        yield (
            "F1 leans against the structural delta. F1 counts each SV once, while the reads weigh it by its length "
            "and cannot see a false heterozygous call; and a truth can lack SVs that the reads show."
        )
    published = favoured(row, "identity_divergent")
    if published not in (UNDECIDED, row["winner"]) and row["structural"] is not None:
        is_carried = favoured(row, "structural") != published
        why = "a long allele brings its SNPs along, right or wrong" if is_carried else "F1 leans the other way"
        yield f"The published delta favours the {KIND_NAMES[published]}, but does not decide: {why}."


def _for_new_samples(kind: str) -> str:
    if kind in KIND_NAMES:
        return f"the {KIND_NAMES[kind]} genotypes new samples better"
    return "neither graph is shown to genotype new samples better"


def _titled(name: str, sentence: str, is_one_of_several: bool) -> str:
    return f"Graph set {escape(name)}: {sentence}" if is_one_of_several else f"{sentence[0].upper()}{sentence[1:]}"


def set_verdict(verdict: Row, is_one_of_several: bool) -> str:
    """From the set's row in the table of verdicts."""
    sentence = (
        _HEADLINES[verdict["winner"]] if verdict["winner"] else _for_new_samples(verdict["winner_for_new_samples"])
    )
    headline = _titled(verdict["set"], sentence, is_one_of_several)
    return f"<p><b>{headline}.</b><br><b>What to do.</b> {escape(verdict['advice'])}</p>"


def set_evidence(row: Row, is_one_of_several: bool) -> str:
    headline = _titled(row["set"], _HEADLINES[row["winner"]], is_one_of_several)
    items = "".join(f"<li>{each}</li>" for each in (*_evidence(row), *_disagreements(row)))
    return f'<p style="margin-bottom:0">{headline}.</p><ul>{items}</ul>'
