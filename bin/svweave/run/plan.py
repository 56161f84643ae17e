"""The plan of a run, as svweave-run.json holds it. Fields with a default are missing from older plans."""

from dataclasses import dataclass, field
from typing import Any

from svweave.formats.ploidy_file import PloidyRule

# What stands for a graph's id in the names of discovery's first round, and of its second.
DISCOVERED, AUGMENTED = "discovered", "augmented"
# The ids of an alignment's query and target.
Pair = tuple[str, str]


@dataclass
class PlannedAssembly:
    id: str
    sample: str
    path: str
    group: str = ""


@dataclass
class PlannedSample:
    id: str
    name: str
    ploidy: int
    group: str
    lanes: list[list[str]]  # empty where the reads are simulated
    has_bam: bool
    seed: int
    assemblies: list[str]  # ids
    truth: str | None  # the sheet's VCF
    sex: str = ""  # empty where it is unknown
    source: str = ""  # "mapped" where mapping is a step of its own; otherwise "bam" or "kmer"
    lane_numbers: list[list[int]] = field(default_factory=list)  # each lane's files, counted over all lanes
    index_places: list[list[str]] = field(default_factory=list)  # for each file of reads; empty for FASTQ
    unchecked_shared: list[str] = field(default_factory=list)  # other samples' BAMs too, which must name this one
    truth_files: list[str] = field(default_factory=list)  # what the calls are scored against, if anything
    truth_pairs: list[Pair] = field(default_factory=list)
    is_pool: bool = False
    assembly_files: list[str] = field(default_factory=list)
    # The flags of `svweave genotype`; and those for the first round of discovery
    genotype_flags: list[str] = field(default_factory=list)
    discovery_flags: list[str] = field(default_factory=list)
    is_joint: bool = False  # it leaves its evidence for a joint call
    father: str = ""  # a name, as is the mother's
    mother: str = ""
    pool_size: int | None = None


@dataclass
class PlannedSet:
    id: str
    name: str
    assemblies: list[str]  # ids, without the reference's
    sources: dict[str, str]  # by kind of graph: "assemblies", or the option that supplies it
    imitated: list[str] = field(default_factory=list)  # the samples without an assembly, whose like is simulated


@dataclass
class PlannedGraph:
    id: str
    set: str  # its id
    kind: str
    # "vcf_graph" without a path is the bare reference.
    builder: str  # "assembly_graph" or "catalog" from assemblies; "import_gfa", "vcf_graph" or "stored" from `path`
    reference_name: str
    path: str | None = None
    assemblies: list[str] = field(default_factory=list)  # ids
    pairs: list[Pair] = field(default_factory=list)
    tree_set: int | None = None  # for one whose pairs the guide tree chooses, its number in `Plan.tree_sets`


@dataclass
class Fold:
    """A sample that is left out of a set's graphs."""

    set: str  # its id
    sample: PlannedSample
    assemblies: list[str]  # the set's ids, with the sample's own
    flags: list[str] = field(default_factory=list)  # of `svweave cross-validate`


@dataclass
class Plan:
    reference: PlannedAssembly | None  # None where only a supplied graph holds it
    reference_name: str
    compares: bool
    options: dict[str, Any]
    assemblies: list[PlannedAssembly] = field(default_factory=list)
    samples: list[PlannedSample] = field(default_factory=list)
    sets: list[PlannedSet] = field(default_factory=list)
    graphs: list[PlannedGraph] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)  # each assembly with the reference
    tree_sets: list[list[str]] = field(default_factory=list)  # empty where there is no guide tree
    cram_reference: str | None = None
    ploidy_rules: list[PloidyRule] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    discovers_on: str | None = None  # the id of the graph that is augmented
    folds: list[Fold] = field(default_factory=list)
    growth: list[str] = field(default_factory=list)  # the ids of the assemblies whose shared SVs are counted
    painted_graph: str | None = None  # with joint calls: the graph whose founders the report shows
    cohort_flags: list[str] = field(default_factory=list)  # of the commands that take all samples' evidence
    surjects_on: str | None = None  # the id of the graph whose alignments are written

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Plan":
        kinds = {"assemblies": PlannedAssembly, "samples": PlannedSample, "sets": PlannedSet, "graphs": PlannedGraph}
        parts: dict[str, Any] = {name: [kind(**item) for item in content.get(name, [])] for name, kind in kinds.items()}
        parts["reference"] = PlannedAssembly(**content["reference"]) if content["reference"] else None
        parts["ploidy_rules"] = [PloidyRule(*rule) for rule in content.get("ploidy_rules", [])]
        parts["folds"] = [
            Fold(**{**each, "sample": PlannedSample(**each["sample"])}) for each in content.get("folds", [])
        ]
        return cls(**{**content, **parts})
