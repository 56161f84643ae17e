"""The report's words: the verdict, the warnings and the methods. All of it is HTML."""

from collections.abc import Iterator, Mapping
from html import escape

from svweave import __version__
from svweave.errors import some_of
from svweave.report import drawing
from svweave.report.findings.verdict import ALL_SAMPLES, KIND_NAMES, MIN_SAMPLES, MOST_NAMED, MUCH_UNLIKE
from svweave.report.results import Results, Row, matching
from svweave.report.verdict_prose import set_evidence, set_verdict

Tables = Mapping[str, list[Row]]


def _score_rows(tables: Tables) -> Iterator[Row]:
    for row in tables["verdict"]:
        if row["expected_assembly"] is not None:
            shown = {f"{kind}_f1": row[f"expected_{kind}"] for kind in KIND_NAMES} | {"whom": "This run's"}
            yield row | shown | {"samples": row["scored_samples"] + row["imitated_samples"]}
        for other in matching(tables.get("new_samples", []), set=row["set"], group=ALL_SAMPLES):
            if other["in_graph"] == "no" or row["expected_assembly"] is None:
                shown = {f"{kind}_f1": other[f"{kind}_genome_f1"] or other[f"{kind}_f1"] for kind in KIND_NAMES}
                yield other | shown | {"whom": "New: not in the graph" if other["in_graph"] == "no" else "In the graph"}


def _scores(tables: Tables) -> str:
    """One small table, and what its numbers mean."""
    rows = [
        row | {"better": KIND_NAMES.get(row["winner"], "neither") if row["samples"] >= MIN_SAMPLES else ""}
        for row in _score_rows(tables)
    ]
    columns = {"set": ("Graph set", "")} if len({row["set"] for row in rows}) > 1 else {}
    columns |= {"whom": ("Samples", ""), "samples": ("How many", "")}
    columns |= {f"{kind}_f1": (f"F1, {name}", ".2f") for kind, name in KIND_NAMES.items()}
    columns |= {"better": ("Clearly better", "")}
    columns |= {f"confident_{kind}": (f"Calls at GQ ≥ 20, {name}", ".0%") for kind, name in KIND_NAMES.items()}
    return bool(rows) * (
        f'<div style="max-width:70em">{drawing.html_table(rows, columns)}</div>'
        "<p>F1 is 1 when every SV of a sample is found with the right genotype and none is false. The assembly graph "
        "is built from the aligned assemblies, and the VCF graph from a list of their SVs.</p>"
    )


def _reasons(row: Row, is_one_of_several: bool) -> str:
    """Why a set's graphs lose what they do, and what its F1 rests on."""
    sentences = []
    if None not in (row["unspellable_assembly"], row["unspellable_vcf"]):
        sentences += [
            f"The {name} cannot spell {row[f'unspellable_{kind}']:.0%} of these samples' SV loci, and genotyping on it "
            f"misses another {row[f'missed_{kind}']:.0%}."
            for kind, name in KIND_NAMES.items()
        ]
    if row["imitated_samples"]:
        sentences.append(
            f"For the {row['imitated_samples']} without an assembly, F1 is that of <b>simulated</b> samples like them. "
            f"Over {row['unlike']:.0%} of their genome, some copy is like no assembly."
        )
    if (row["unmeasured"] or 0) > MUCH_UNLIKE:
        sentences.append("That part is only estimated; <code>--cross_validate 3</code> would measure it.")
    title = f"Why, for {escape(row['set'])}." if is_one_of_several else "Why."
    return f"<p><b>{title}</b> {' '.join(sentences)}</p>" if sentences else ""


def evidence(tables: Tables) -> str:
    """For the samples of the run."""
    rows = [row for row in matching(tables["by_group"], group=ALL_SAMPLES, in_graph="any") if row["winner"]]
    return "".join(set_evidence(row, len(rows) > 1) for row in rows)


def verdict(results: Results, tables: Tables) -> str:
    decided, text = tables.get("verdict", []), ""
    if decided:
        text = "".join(set_verdict(row, len(decided) > 1) for row in decided) + _scores(tables)
        text += "".join(_reasons(row, len(decided) > 1) for row in decided)
    if not all(row["winner_for_new_samples"] or row["imitated_samples"] for row in decided):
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
            "Assemblies were aligned along a guide tree of MinHash distances, by svweave's own aligner and at "
            "inversions and tandem repeats by minimap2 (Li 2018, Bioinformatics 34:3094). "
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
    if "loss" in tables:
        text += (
            "The verdict compares the genome that the calls spell with the true one, between the words that both have "
            "once. "
        )
    return f"<p>{text}This report was made with MultiQC (Ewels et al. 2016, Bioinformatics 32:3047).</p>"
