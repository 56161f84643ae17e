"""A run's summaries as tidy tables. Every plot is drawn from one of these, and each is written beside the report."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from svweave.evaluate.accuracy import f1_difference
from svweave.evaluate.calibration import CALIBRATION_SUMS
from svweave.evaluate.mappability import DELTA_PARTS, THRESHOLDS, mean_deltas
from svweave.formats.ploidy_file import PloidyRule
from svweave.graph.model import ASSEMBLY, VCF
from svweave.report.findings.karyotype import karyotype
from svweave.report.findings.new_samples import Scored, by_novelty, genome_means, growth_rows
from svweave.report.findings.verdict import ALL_SAMPLES, KIND_NAMES, winner

Row = dict[str, Any]
KINDS = tuple(KIND_NAMES)
DELTAS = ("identity_divergent", "identity_all", "mapq_divergent", "mapq_all")


class SampleInfo(NamedTuple):
    id: str
    name: str
    group: str
    assemblies: list[str]
    is_simulated: bool
    ploidy: int
    sex: str
    is_pool: bool = False
    father: str = ""
    mother: str = ""


class SetInfo(NamedTuple):
    id: str
    name: str
    assemblies: list[str]


def _estimate_columns(estimates: Mapping[str, Any], names: Sequence[str]) -> Row:
    ends = (("mean", ""), ("low", "_low"), ("high", "_high"))
    return {f"{name}{suffix}": estimates.get(name, {}).get(key) for name in names for key, suffix in ends}


def describe_call(call: Row) -> str:
    size = call["end"] - call["start"] if call["type"] == "COMPLEX" else abs(call["size"])
    notes = [f"GT {call['genotype']}", *(note for note in (call["id"], call["filter"]) if note not in (".", "PASS"))]
    return f"{call['type']} of {size:,} at {call['start']:,} ({', '.join(notes)})"


@dataclass
class Results:
    reference: str
    samples: list[SampleInfo]
    sets: list[SetInfo]
    method: str
    summaries: Mapping[str, Any]  # by file name without .json
    ploidy_rules: Sequence[PloidyRule] = ()
    warnings: Sequence[str] = ()  # about the samplesheet
    versions: Mapping[str, str] = field(default_factory=dict)
    folds: Sequence[tuple[SampleInfo, SetInfo]] = ()
    groups: Mapping[str, str] = field(default_factory=dict)  # of the samples with assemblies
    painted_graph: str | None = None
    ancestry: Path | None = None  # its table of founders

    @property
    def failures(self) -> dict[str, str]:
        """The cause, by the sample's name."""
        causes = self.summaries.get("failures", {})
        return {sample.name: causes[sample.id] for sample in self.samples if sample.id in causes}

    @property
    def targeted(self) -> list[str]:
        """The samples whose reads cover only targets."""
        rows = (row for row, calls in self._by_sample("calls") if calls.get("quality", {}).get("is_targeted"))
        return list(dict.fromkeys(row["sample"] for row in rows))

    def _distance(self, sample: SampleInfo) -> float | None:
        tree = self.summaries.get("guide_tree")
        distances = [tree["distances"][0][tree["ids"].index(each)] for each in sample.assemblies] if tree else []
        return sum(distances) / len(distances) if distances else None

    def _sample_columns(self, sample: SampleInfo, graph_set: SetInfo) -> Row:
        is_member = bool(set(sample.assemblies) & set(graph_set.assemblies))
        return {
            "sample": sample.name,
            "group": sample.group,
            "set": graph_set.name,
            "in_graph": "yes" if is_member else "no",
        }

    def _by_graph(self, suffix: str) -> Iterator[tuple[Row, Any]]:
        for graph_set in self.sets:
            for kind in KINDS:
                if summary := self.summaries.get(f"{graph_set.id}.{kind}.{suffix}"):
                    yield {"set": graph_set.name, "graph": kind}, summary

    def _by_sample(self, suffix: str) -> Iterator[tuple[Row, Any]]:
        for graph_set in self.sets:
            for sample in self.samples:
                for kind in KINDS:
                    if summary := self.summaries.get(f"{sample.id}.{graph_set.id}.{kind}.{suffix}"):
                        yield {**self._sample_columns(sample, graph_set), "graph": kind}, summary

    def _deltas(self) -> Iterator[Row]:
        for graph_set in self.sets:
            for sample in self.samples:
                if summary := self.summaries.get(f"{sample.id}.{graph_set.id}.delta"):
                    row = {**self._sample_columns(sample, graph_set), "distance": self._distance(sample)}
                    row |= {name: summary[name] for name in ("reads", "divergent_reads")}
                    yield row | _estimate_columns(summary, (*DELTAS, *DELTA_PARTS))

    def _estimates(self, graph_set: str, names: set[str]) -> dict[str, Any]:
        """The deltas and the difference in F1, over those of these samples that have them."""
        set_id = next(each.id for each in self.sets if each.name == graph_set)
        stems = [f"{sample.id}.{set_id}" for sample in self.samples if sample.name in names]
        found = [summary for stem in stems if (summary := self.summaries.get(f"{stem}.delta"))]
        scores = (
            [self.summaries.get(f"{stem}.{kind}.accuracy", {}).get("genotype") for kind in KINDS] for stem in stems
        )
        pairs = [pair for pair in scores if all(pair)]
        estimates: Row = mean_deltas(found) if found else {}
        return estimates | ({"f1_difference": f1_difference(pairs)} if pairs else {}) | {"genomes": genome_means(pairs)}

    def loci(self) -> list[tuple[Row, Row]]:
        """Each as a table's row and as its summary has it; the largest first."""
        found = []
        for graph_set in self.sets:
            for sample in self.samples:
                for locus in self.summaries.get(f"{sample.id}.{graph_set.id}.delta", {}).get("loci", []):
                    row = self._sample_columns(sample, graph_set)
                    row |= {"contig": locus["contig"], "start": locus["start"] + 1, "end": locus["end"]}
                    row |= {"favours": ASSEMBLY if locus["structural"] > 0 else VCF, "structural": locus["structural"]}
                    for kind in KINDS:
                        row[f"{kind}_reads"] = sum(count for _, count in locus[kind]["reads"])
                        row[f"{kind}_calls"] = "; ".join(map(describe_call, locus[kind]["calls"])) or "none"
                    found.append((row, locus))
        return sorted(found, key=lambda each: -abs(each[0]["structural"]))

    def _mappability(self) -> Iterator[Row]:
        yield from ({**row, **summary} for row, summary in self._by_sample("mapping"))
        for sample in self.samples:
            if summary := self.summaries.get(f"{sample.id}.reference.mapping"):
                yield {
                    "sample": sample.name,
                    "group": sample.group,
                    "set": "",
                    "in_graph": "no",
                    "graph": "reference",
                    **summary,
                }

    def left_out(self) -> Iterator[tuple[Row, Any]]:
        for sample, graph_set in self.folds:
            if summary := self.summaries.get(f"{sample.id}.{graph_set.id}.left_out"):
                yield self._sample_columns(sample, graph_set) | {"in_graph": "no"}, summary

    def _scored(self) -> Iterator[Scored]:
        for row, summary in self.left_out():
            yield Scored(row["set"], row["group"], True, [summary["scores"][kind]["genotype"] for kind in KINDS])
        for graph_set, sample in product(self.sets, self.samples):
            found = [self.summaries.get(f"{sample.id}.{graph_set.id}.{kind}.accuracy", {}) for kind in KINDS]
            if all(found):
                is_new = self._sample_columns(sample, graph_set)["in_graph"] == "no"
                yield Scored(graph_set.name, sample.group, is_new, [each["genotype"] for each in found])

    @staticmethod
    def _accuracy(scores: Iterable[tuple[Row, Any]]) -> Iterator[Row]:
        for row, summary in scores:
            for level, figures in summary.items():
                counts = {
                    name: figures[name]
                    for name in ("true", "called", "recall", "precision", "f1", "calls_per_true_variant")
                }
                counts |= {"best_f1": figures["best"]["f1"], "length_f1": figures.get("by_length", {}).get("f1")}
                counts |= {f"genome_{name}": figures.get("by_genome", {}).get(name) for name in ("f1", "gain")}
                yield {**row, "level": level, **counts}

    def _discovery(self) -> Iterator[Row]:
        for sample in self.samples:
            first, second = (self.summaries.get(f"{sample.id}.{name}.calls") for name in ("discovered", "augmented"))
            if first and second:
                accuracy = self.summaries.get(f"{sample.id}.augmented.accuracy", {})
                yield {
                    "sample": sample.name,
                    "group": sample.group,
                    "known": second["heterozygous"] + second["homozygous"] - second.get("new", 0),
                    "new": second.get("new", 0),
                    "new_alone": first["new"],
                    "break_ends": first["break_ends"],
                    "f1": accuracy.get("genotype", {}).get("f1"),
                }

    def largest_first(self) -> list[tuple[SetInfo, str]]:
        """Each set's kinds of graph."""
        return [(each, kind) for each in sorted(self.sets, key=lambda each: -len(each.assemblies)) for kind in KINDS]

    def _quality(self) -> Iterator[tuple[Row, list[Row]]]:
        """Each sample's general statistics and chromosomes, on the largest graph that it has calls on."""
        graphs, failures = self.largest_first(), self.failures
        for sample in self.samples:
            names = {f"{sample.id}.{each.id}.{kind}": (each.name, kind) for each, kind in graphs}
            name = next((name for name in names if f"{name}.calls" in self.summaries), "")
            calls, mapping = (self.summaries.get(f"{name}.{suffix}", {}) for suffix in ("calls", "mapping"))
            quality, (graph_set, kind) = calls.get("quality", {}), names.get(name, ("", ""))
            lengths = quality.get("contig_lengths", {})
            everywhere = (
                self.summaries.get(f"{each}.calls", {})
                for each in (*names, f"{sample.id}.discovered", f"{sample.id}.augmented")
            )
            ploidies = (each.get("quality", {}).get("ploidy_by_fractions") for each in everywhere)
            found = karyotype(quality.get("contig_depths", {}), lengths, sample.ploidy, sample.sex, self.ploidy_rules)
            row = {
                "sample": sample.name,
                "group": sample.group,
                "set": graph_set,
                "graph": kind,
                "status": "failed" if sample.name in failures else "done",
                "depth": calls.get("depth"),
                "mapped": mapping["mapped"] / mapping["reads"] if mapping.get("reads") else None,
                # K-mers are counted read by read, and never show a fragment.
                "fragment_length": None if self.method == "kmer" else quality.get("fragment_length"),
                **{key: quality.get(key) for key in ("duplicates", "call_rate")},
                "svs_carried": calls["heterozygous"] + calls["homozygous"] if calls else None,
                "heterozygosity": quality.get("heterozygosity"),
                "sex": sample.sex,
                "sex_from_reads": found.sex,
                "ploidy": "pool" if sample.is_pool else sample.ploidy,
                "ploidy_by_fractions": next(filter(None, ploidies), None),
            }
            chromosomes = [
                {
                    "sample": sample.name,
                    "chromosome": each.name,
                    "length": lengths[each.name],
                    "depth": each.depth,
                    "copies": each.copies,
                    "genotyped_as": each.assumed,
                    "expected": each.expected,
                    "aneuploid": "yes" if each.is_aneuploid else "no",
                }
                for each in found.chromosomes
            ]
            yield row, chromosomes

    def tables(self) -> dict[str, list[Row]]:
        accuracy, cohorts = list(self._by_sample("accuracy")), list(self._by_graph("cohort"))
        quality = list(self._quality())
        tables = {
            "general_statistics": [row for row, _ in quality],
            "chromosome_depth": [row for _, chromosomes in quality for row in chromosomes],
            "graphs": [
                {**row, **summary, "skipped": sum(summary["skipped"].values())}
                for row, summary in self._by_graph("graph")
            ],
            "skipped": [
                {**row, "reason": reason, "alleles": count}
                for row, summary in self._by_graph("graph")
                for reason, count in summary["skipped"].items()
            ],
            "mappability": list(self._mappability()),
            "deltas": list(self._deltas()),
            "loci": [row for row, _ in self.loci()],
            "sv_counts": [
                row | {key: value for key, value in summary.items() if key != "quality"}
                for row, summary in self._by_sample("calls")
            ],
            "discovery": list(self._discovery()),
            "accuracy": list(self._accuracy(accuracy)),
            "cross_validation": list(
                self._accuracy(
                    (row | {"graph": kind}, own)
                    for row, summary in self.left_out()
                    for kind, own in summary["scores"].items()
                )
            ),
            "new_samples": list(by_novelty(list(self._scored()))),
            "growth": list(growth_rows(self.summaries.get("growth", {}), self.groups)),
            "accuracy_strata": [
                {**row, "level": level, "stratum": name, **figures}
                for row, summary in accuracy
                for level in summary
                for name, figures in summary[level]["strata"].items()
            ],
            "calibration": list(_calibration(accuracy)),
            "precision_recall": [
                {**row, "level": level, **point}
                for row, summary in accuracy
                for level in summary
                for point in summary[level]["curve"]
            ],
            **{
                f"cohort_{name}": [{**row, **item} for row, summary in cohorts for item in summary.get(name, [])]
                for name in ("spectrum", "pca", "fst", "annotation")
            },
        }
        tables["by_group"] = group_means(tables, self._estimates)
        return tables


def _calibration(accuracy: list[tuple[Row, Any]]) -> Iterator[Row]:
    """Of all samples together."""
    sums: dict[tuple[str, str, int], Counter[str]] = defaultdict(Counter)
    for row, summary in accuracy:
        for band in summary["genotype"].get("calibration", []):
            sums[row["set"], row["graph"], band["gq_from"]].update({key: band[key] for key in CALIBRATION_SUMS})
    for (name, graph, lowest), own in sorted(sums.items()):
        yield {"set": name, "graph": graph, "gq_from": lowest, **{key: own[key] for key in CALIBRATION_SUMS}}


def mean_of(rows: list[Row], column: str) -> float | None:
    values = [row[column] for row in rows if row.get(column) is not None]
    return sum(values) / len(values) if values else None


def matching(rows: list[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row[column] == value for column, value in wanted.items())]


def group_means(tables: Mapping[str, list[Row]], estimates_of: Callable[[str, set[str]], Row]) -> list[Row]:
    """Means over samples: all of a set, each group, and each group split by whether its samples are in the graph."""
    means = []
    for name in dict.fromkeys(row["set"] for row in tables["sv_counts"]):
        members = sorted({(row["group"], row["in_graph"]) for row in matching(tables["sv_counts"], set=name)})
        groups = sorted({group for group, _ in members})
        selections: list[Row] = [{}, *({"group": group} for group in groups if len(groups) > 1)]
        selections += [
            {"group": group, "in_graph": inside}
            for group, inside in members
            if sum(group == other for other, _ in members) > 1
        ]
        for selection in selections:
            wanted = {"set": name, **selection}
            row = {"set": name, "group": ALL_SAMPLES, "in_graph": "any", **selection}
            samples = {each["sample"] for each in matching(tables["sv_counts"], **wanted)}
            estimates = estimates_of(name, samples)
            row |= {"samples": len(samples), **_estimate_columns(estimates, DELTAS)}
            for kind in KINDS:
                row[f"{kind}_f1"] = mean_of(matching(tables["accuracy"], graph=kind, level="genotype", **wanted), "f1")
                row |= {
                    f"{kind}_{column}": mean_of(matching(tables["mappability"], graph=kind, **wanted), column)
                    for column in THRESHOLDS
                }
            row |= _estimate_columns(estimates, (*DELTA_PARTS, "f1_difference"))
            means.append({**row, "winner": winner(row | estimates["genomes"]), **estimates["genomes"]})
    return means
