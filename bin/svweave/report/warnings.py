"""The report's warnings, as HTML."""

from collections.abc import Iterator
from html import escape

from svweave.errors import some_of
from svweave.report.findings.identity import CONTAMINATED
from svweave.report.findings.verdict import KIND_NAMES, MOST_NAMED
from svweave.report.prose import Tables
from svweave.report.results import Results, Row, matching

LOW_DEPTH = 5
LOW_MAPPING = 0.8


def _listed(texts: list[str]) -> str:
    return escape(some_of(texts, MOST_NAMED))


def _identity_warnings(rows: list[Row]) -> Iterator[str]:
    if others := [f"{row['sample']} (like {row['nearest_assembly']})" for row in matching(rows, is_own_assembly="no")]:
        yield f"<b>The reads are not like the sample's own assembly:</b> {_listed(others)}. Samples may be swapped."
    pairs = {
        (*sorted((row["sample"], row["duplicate_of"])),): row["duplicate_certainty"]
        for row in rows
        if row["duplicate_of"]
    }
    if same := [f"{one} and {other} ({certainty})" for (one, other), certainty in pairs.items()]:
        yield (
            f"<b>Duplicate samples:</b> {_listed(same)}. They have the same genotypes, as clones and nearly identical "
            "lines would too. Where that is only possible, a close relative is not ruled out."
        )
    if mixed := [
        f"{row['sample']} ({row['contamination']:.0%})" for row in rows if (row["contamination"] or 0) >= CONTAMINATED
    ]:
        yield f"<b>Contamination with another sample's reads:</b> {_listed(mixed)}. Their genotypes are less reliable."
    words = {"father": "father", "mother": "mother", "both": "father and mother", "either": "father or mother"}
    if wrong := [f"{row['sample']} ({words[row['wrong_parent']]})" for row in rows if row["wrong_parent"] in words]:
        yield f"<b>Wrong parent:</b> the genotypes contradict the samplesheet for {_listed(wrong)}."


def _cohort_warnings(results: Results) -> Iterator[str]:
    cohorts = [summary for name, summary in results.summaries.items() if name.endswith(".cohort")]
    if untested := sorted({sample for each in cohorts for sample in each.get("hwe_untested", [])}):
        yield (
            f"<b>The Hardy-Weinberg test leaves out</b> {_listed(untested)}: it is defined only for diploid genotypes."
        )
    if (pools := sorted({sample for each in cohorts for sample in each.get("pools_without_size", [])})) and len(
        results.samples
    ) > 1:
        yield (
            f"<b>Pools without a size:</b> {_listed(pools)}. Their Fst is too high; fill in the samplesheet's column "
            "<code>pool_size</code>."
        )
    for cause in sorted({each["unusable_annotation"] for each in cohorts if "unusable_annotation" in each}):
        yield f"<b>The annotation was not used:</b> {escape(cause)}."


def _karyotype_warnings(tables: Tables) -> Iterator[str]:
    chromosomes = tables.get("chromosome_depth", [])
    mistaken = {row["sample"] for row in chromosomes if row["expected"] not in (0, row["genotyped_as"])}
    sexed = [row for row in tables["general_statistics"] if row["sex_from_reads"]]
    if contradicted := [
        f"{row['sample']} (given as {row['sex']}, reads {row['sex_from_reads']})"
        for row in sexed
        if row["sex"] not in ("", row["sex_from_reads"])
    ]:
        yield (
            f"<b>The reads contradict the sex:</b> {escape(some_of(contradicted, MOST_NAMED))}. The samples may be "
            "swapped, and their sex chromosomes were genotyped with the wrong ploidy."
        )
    if unstated := [
        f"{row['sample']} ({row['sex_from_reads']})" for row in sexed if not row["sex"] and row["sample"] in mistaken
    ]:
        yield (
            f"<b>No sex is given, but the reads show one:</b> {escape(some_of(unstated, MOST_NAMED))}. Their sex "
            "chromosomes were genotyped with the wrong ploidy; fill in the samplesheet's column <code>sex</code>."
        )
    if others := [
        f"{row['sample']} (given as {row['ploidy']}, reads {row['ploidy_by_fractions']:.0f})"
        for row in tables["general_statistics"]
        if row["ploidy_by_fractions"]
    ]:
        yield (
            f"<b>Allele fractions contradict the ploidy:</b> {escape(some_of(others, MOST_NAMED))}. Correct the "
            "samplesheet's column <code>ploidy</code>; or the sample is a mixture. Its genotypes are not reliable."
        )
    odd: dict[str, list[str]] = {}
    for row in matching(chromosomes, aneuploid="yes"):
        odd.setdefault(row["sample"], []).append(
            f"{row['chromosome']}: {row['copies']:.1f} copies, not {row['expected']}"
        )
    if odd:
        samples = [f"{sample} ({some_of(own)})" for sample, own in odd.items()]
        yield (
            f"<b>Possible aneuploidy in {len(odd)} sample{'s' if len(odd) > 1 else ''}:</b> "
            f"{escape(some_of(samples, MOST_NAMED))}. Genotypes on these chromosomes are less reliable. "
            "<code>tables/chromosome_depth.tsv</code> lists all."
        )


def _warnings(tables: Tables) -> Iterator[str]:
    def named(rows: list[Row]) -> str:
        return escape(some_of(list(dict.fromkeys(row["sample"] for row in rows)), MOST_NAMED))

    calls, mappings = tables["sv_counts"], [row for row in tables.get("mappability", []) if row["graph"] != "reference"]
    if empty := [row for row in calls if not row["depth"]]:
        yield f"<b>No reads, or none that map:</b> {named(empty)}. All their records are no-calls."
    if shallow := [row for row in calls if row["depth"] and round(row["depth"]) < LOW_DEPTH]:
        yield (
            f"<b>Depth below {LOW_DEPTH}×:</b> {named(shallow)}. Heterozygous SVs are missed, and calls lean "
            "on the panel."
        )
    if poor := [row for row in mappings if row["reads"] and row["mapped"] < LOW_MAPPING * row["reads"]]:
        yield (
            f"<b>Under {LOW_MAPPING:.0%} of reads map</b> to some graph: {named(poor)}. The sample may be far "
            "from that graph, or contaminated."
        )
    if plain := [row for row in calls if row["depth"] and not row["heterozygous"] + row["homozygous"]]:
        yield f"<b>No SV was called</b> on some graph: {named(plain)}. Their sample graph is then the bare reference."
    for row in tables.get("skipped", []):
        yield (
            f"<b>{row['alleles']} alleles were not genotyped</b> on the {KIND_NAMES[row['graph']]} of "
            f"{escape(row['set'])}: {escape(row['reason'])}. They are in the output as no-calls."
        )


def warnings(results: Results, tables: Tables) -> str:
    of_sheet = (f"<b>In the samplesheet,</b> {escape(warning)}." for warning in results.warnings)
    texts = [
        *of_sheet,
        *_identity_warnings(tables.get("identity", [])),
        *_karyotype_warnings(tables),
        *_warnings(tables),
    ]
    texts += _cohort_warnings(results)
    if targeted := results.targeted:
        names = escape(some_of(targeted, MOST_NAMED))
        texts.append(
            f"<b>Targeted reads, as of an exome:</b> {names}. Only SVs with a breakpoint in a target are called."
        )
    found = "".join(f'<div class="alert alert-warning">{text}</div>' for text in texts)
    found = (
        found
        or "<p>None: every genotyped sample has enough depth and maps well, and every record could be genotyped.</p>"
    )
    if causes := sorted(
        {cause for row in tables.get("identity", []) for cause in row["not_checked"].split("; ") if cause}
    ):
        found += (
            f'<p>Not checked in some samples: {escape("; ".join(causes))}. See <a href="#identity">Identity</a>.</p>'
        )
    return found
