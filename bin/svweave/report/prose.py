"""The report's words: the verdict, the warnings and the methods. All of it is HTML."""

from collections.abc import Iterator, Mapping
from html import escape

from svweave import __version__
from svweave.errors import some_of
from svweave.report import drawing
from svweave.report.results import Results, Row, matching
from svweave.report.verdict import ALL_SAMPLES, KIND_NAMES, MIN_SAMPLES, MOST_NAMED, new_evidence
from svweave.report.verdict_prose import set_evidence, set_verdict

LOW_DEPTH = 5
LOW_MAPPING = 0.8
Tables = Mapping[str, list[Row]]


def _scores(tables: Tables) -> str:
    """One small table, and what its numbers mean."""
    if not (rows := matching(tables.get("new_samples", []), group=ALL_SAMPLES)):
        return ""
    whom = {"no": "New: not in the graph", "yes": "In the graph"}
    shown = [
        row
        | {
            "whom": whom[row["in_graph"]],
            "better": KIND_NAMES.get(row["winner"], "neither") if row["samples"] >= MIN_SAMPLES else "",
        }
        for row in rows
    ]
    columns = {"set": ("Graph set", "")} if len({row["set"] for row in rows}) > 1 else {}
    columns |= {"whom": ("Samples", ""), "samples": ("How many", "")}
    columns |= {f"{kind}_f1": (f"F1, {name}", ".2f") for kind, name in KIND_NAMES.items()} | {
        "better": ("Clearly better", "")
    }
    return (
        f'<div style="max-width:60em">{drawing.html_table(shown, columns)}</div>'
        "<p>F1 is 1 when every SV of a sample is found with the right genotype and none is false. The assembly graph "
        "is built from the aligned assemblies, and the VCF graph from a list of their SVs.</p>"
    )


def evidence(tables: Tables) -> str:
    """For the samples of the run."""
    rows = [row for row in matching(tables["by_group"], group=ALL_SAMPLES, in_graph="any") if row["winner"]]
    return "".join(set_evidence(row, len(rows) > 1) for row in rows)


def verdict(results: Results, tables: Tables) -> str:
    decided, text = tables.get("verdict", []), ""
    for row in decided:
        new = new_evidence(tables.get("new_samples", []), row["set"])
        whole = matching(tables["by_group"], set=row["set"])[0]
        text += set_verdict(whole, dict(new[0]) if new else None, row["advice"], len(decided) > 1)
    text += _scores(tables) if decided else ""
    if not all(row["winner_for_new_samples"] for row in decided):
        is_inside = any(row["in_graph"] == "yes" for row in tables.get("new_samples", []))
        known = "Its F1 is for samples in the graph, and new ones fare worse. " if is_inside else ""
        text += (
            f"<p><b>This verdict does not say how accurately new samples are genotyped.</b> {known}To measure that, "
            "run with <code>--cross_validate 3</code>, which leaves three assemblies out of the graphs in turn.</p>"
        )
    if not decided:
        count = len({row["sample"] for row in tables["sv_counts"]})
        text = (
            f"<p><b>{count} sample{' was' if count == 1 else 's were'} genotyped.</b> The two kinds of graph "
            "were not compared in this run.</p>"
        )
    if simulated := [sample.name for sample in results.samples if sample.is_simulated]:
        whose = (
            "All reads"
            if len(simulated) == len(results.samples)
            else f"The reads of {escape(some_of(simulated, MOST_NAMED))}"
        )
        text += (
            f"<p>{whose} are <b>simulated</b> from the assemblies, and lack the biases and artefacts of real ones.</p>"
        )
    left_out = [row["sample"] for row, summary in results.left_out() if summary["simulated_depth"]]
    if (names := sorted(set(left_out) - set(simulated))) and len(simulated) < len(results.samples):
        text += f"<p>For cross-validation, the reads of {escape(some_of(names, MOST_NAMED))} were <b>simulated</b>.</p>"
    if failures := results.failures:
        causes = "".join(f"<li><b>{escape(name)}</b>: {escape(cause)}</li>" for name, cause in failures.items())
        text += (
            f'<div class="alert alert-danger"><b>{len(failures)} of {len(results.samples)} samples failed.</b> Their '
            "results from the failed step on are missing, here and in the cohort."
            f'<ul style="max-height:12em;overflow:auto;margin:0">{causes}</ul></div>'
        )
    return text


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
    texts = [*of_sheet, *_karyotype_warnings(tables), *_warnings(tables)]
    cohorts = (summary for name, summary in results.summaries.items() if name.endswith(".cohort"))
    if untested := sorted({sample for summary in cohorts for sample in summary.get("hwe_untested", [])}):
        names = escape(some_of(untested, MOST_NAMED))
        texts.append(f"<b>The Hardy-Weinberg test leaves out</b> {names}: it is defined only for diploid genotypes.")
    if targeted := results.targeted:
        names = escape(some_of(targeted, MOST_NAMED))
        texts.append(
            f"<b>Targeted reads, as of an exome:</b> {names}. Only SVs with a breakpoint in a target are called."
        )
    found = "".join(f'<div class="alert alert-warning">{text}</div>' for text in texts)
    return (
        found
        or "<p>None: every genotyped sample has enough depth and maps well, and every record could be genotyped.</p>"
    )


def methods(results: Results, tables: Tables) -> str:
    evidence = {
        "map": "Reads were mapped to the whole graph, and those at each site realigned to its candidate haplotypes",
        "bam": (
            "Aligned reads near each site were realigned to the graph, after Paragraph (Chen et al. 2019, "
            "Genome Biology 20:291)"
        ),
        "kmer": "K-mers that tell alleles apart were counted in the reads, after KAGE (Grytten, Rand and Sandve)",
    }
    text = (
        f"Structural variants (SVs, 50 bp or more) were genotyped with svweave {__version__} against the "
        f"reference {escape(results.reference)}. "
    )
    if "guide_tree" in results.summaries:
        text += (
            "Assemblies were aligned with minimap2 (Li 2018, Bioinformatics 34:3094) along a guide tree of "
            "MinHash distances. "
        )
    text += (
        f"{evidence[results.method]}. Where the graph has a panel of haplotypes, the model of Li and Stephens "
        "(2003, Genetics 165:2213) can supply the prior. "
    )
    if "deltas" in tables:
        text += (
            "Graphs were compared as by Hickey et al. (2020, Genome Biology 21:35): each sample's reads were "
            "mapped again to graphs of only the SVs that it was called to carry. The structural delta counts "
            "only a read's bases that are unmapped, or in long clipped ends and gaps. Intervals come from "
            "resampling blocks of the genome. "
        )
    if "accuracy" in tables:
        text += "Calls were scored by the sveval method of Hickey et al. "
    return f"<p>{text}This report was made with MultiQC (Ewels et al. 2016, Bioinformatics 32:3047).</p>"
