"""The sections on who the samples are, and on their genes."""

from collections.abc import Iterator

from svweave.report import drawing
from svweave.report.plots import Plots, Section, html_section

MOST_GENES = 30


def identity(plots: Plots) -> Iterator[Section]:
    if rows := plots.tables.get("identity"):
        columns = {
            "sample": ("Sample", ""),
            "nearest_assembly": ("Nearest assembly", ""),
            "nearest_share": ("Its share", ".0%"),
            "new_share": ("Like no assembly", ".0%"),
            "contamination": ("Foreign reads", ".1%"),
            "duplicate_of": ("Duplicate of", ""),
            "duplicate_certainty": ("That is", ""),
            "wrong_parent": ("Wrong parent", ""),
            "not_checked": ("Could not check", ""),
        }
        description = (
            "Which of the graph's haplotypes each sample copies most, and how much of it is a close copy of none. "
            "A duplicate has another sample's genotypes at the graph's markers; so would a clone, a twin or a nearly "
            "identical line. It is only <i>possible</i> where the reads or markers are too few to rule out a close "
            "relative."
        )
        shown = [row | {"not_checked": row["not_checked"] or None} for row in rows]
        yield html_section("identity", "Identity", description, drawing.html_table(shown, columns))
    if rows := plots.tables.get("mendel_trios"):
        columns = {"sample": ("Child", ""), "father": ("Father", ""), "mother": ("Mother", "")}
        columns |= {"svs": ("SVs in the family", ","), "errors": ("Errors", ",")}
        columns |= {"confident_svs": ("With GQ ≥ 20 in all", ","), "confident_errors": ("Errors among those", ",")}
        description = (
            "SVs at which a child's copies cannot have come from its parents. <code>tables/mendel_svs.tsv</code> lists "
            "them; one with errors in many families is badly genotyped."
        )
        yield html_section("mendel", "Mendelian errors", description, drawing.html_table(rows, columns))


def genes(plots: Plots) -> Iterator[Section]:
    if rows := plots.tables.get("genes"):
        shown = [row | {"place": f"{row['contig']}:{row['start']}-{row['end']}"} for row in rows[:MOST_GENES]]
        columns = {"gene": ("Gene", ""), "place": ("Place", ""), "variation": ("Not at the commonest number", ".0%")}
        columns |= {"fewer": ("Samples with fewer copies", ","), "more": ("With more", ",")}
        description = (
            f"Genes whose copies differ from the ploidy in some sample: {len(rows):,}. These vary most. "
            "<code>tables/gene_copies.tsv</code> has each sample's copies of each."
        )
        yield html_section("genes", "Genes that vary in copies", description, drawing.html_table(shown, columns))
