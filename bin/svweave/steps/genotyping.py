"""Genotype a sample on a stored graph."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from svweave.errors import UsageError, some_of
from svweave.formats.alleles import Kind
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.ploidy_file import ANY, MALE, MAX_PLOIDY, PloidyRule, sex_name
from svweave.formats.tables import write_json
from svweave.formats.vcf.writer import check_sample_name, check_vcf_name
from svweave.genotype.evidence_folder import EVIDENCE_FOLDER, sample_facts, save_evidence
from svweave.genotype.genotyper import Genotyper
from svweave.genotype.output import write_calls
from svweave.genotype.ploidy import bare_name, known_sexes, with_sex
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import Catalog, load_catalog
from svweave.graph.bubbles import held_svs
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.outputs import new_folder, refuse_overwriting, scratch_beside
from svweave.steps import identifying, sources
from svweave.steps.explaining import explanations, require_records
from svweave.steps.read_files import Lanes, ReadFiles
from svweave.steps.surjecting import Surjection

log = logging.getLogger(__name__)


def settings_on(graph: Path, settings: Settings, sex: str, rules: Sequence[PloidyRule]) -> Settings:
    """`sex` is as the user spelled it, or empty."""
    if sex and sex_name(sex) not in known_sexes(rules):
        log.warning("the sex %r is none of %s, so it changes no ploidy", sex, some_of(known_sexes(rules)))
        sex = ""
    if not (sex or rules):
        return settings
    lengths = load_reference(ArrayFolder(graph, GRAPH_FOLDER)).extents
    named = list(dict.fromkeys(rule.contig for rule in rules if rule.contig != ANY))
    if named and not set(map(bare_name, named)) & set(map(bare_name, lengths)):
        log.warning("the ploidy file names only %s; the reference has %s", some_of(named), some_of(list(lengths)))
    elif not rules and not with_sex(Settings(), MALE, (), lengths).contig_ploidy:
        log.warning("the reference has no sex chromosome X or Y, so the sex changes no ploidy; give a ploidy file")
    return with_sex(settings, sex_name(sex), rules, lengths)


def _check_request(graph: ArrayFolder, output: Path, sample: str, settings: Settings) -> None:
    check_vcf_name(output)
    check_sample_name(sample)
    if not settings.ploidy or not {settings.ploidy, *settings.contig_ploidy.values()} <= set(range(MAX_PLOIDY + 1)):
        raise UsageError(f"the ploidy is 1 to {MAX_PLOIDY}, or 0 for a single contig; give more copies as a pool")
    reference = graph.facts["paths"][0][:2]
    contigs = [name[2] for name in graph.facts["paths"] if name[:2] == reference]
    if unknown := sorted(set(settings.contig_ploidy) - set(contigs)):
        raise UsageError(f"the reference has no contig {some_of(unknown)}; it has {some_of(contigs)}")


def _has_sv(catalog: Catalog, record: int, genotype: tuple[int, ...]) -> bool:
    edits = (catalog.variants.edit(catalog.variants.alts(record)[each - 1]) for each in set(genotype) if each > 0)
    return any(
        edit.kind not in (Kind.SMALL, Kind.COMPLEX) or any(held_svs(catalog.reference.spell(*edit[:2]), edit.sequence))
        for edit in edits
    )


def _genotype(
    folder: ArrayFolder,
    given: sources.Input,
    output: Path,
    sample: str,
    settings: Settings,
    threads: int,
    explained: Sequence[str],
    evidence: Path | None,
    identity: Path | None,
) -> None:
    _check_request(folder, output, sample, settings)
    catalog, settings = load_catalog(folder), settings.as_genotyped()
    if not settings.discover:
        require_records(catalog, explained)
    with (
        scratch_beside(output) as scratch,
        new_folder(evidence, EVIDENCE_FOLDER.manifest) if evidence else nullcontext() as kept,
    ):
        source = given.open(sources.Job(folder, catalog, settings, threads, scratch, bool(kept)))
        genotyper = Genotyper(source, settings, threads, keeps_tables=bool(kept or identity))
        genotypes = genotyper.run()
        counts = source.allele_counts(range(catalog.variants.record_count)) if settings.small_variants else None
        if kept:
            facts = sample_facts(sample, settings, source.library.depth(settings.ploidy))
            save_evidence(kept, catalog, source.allele_counts, genotypes.tables, genotyper.panel.model, facts)
        who = identifying.identity(genotyper, genotypes, settings) if identity else None
        write_calls(output, sample, catalog, genotypes, settings, counts, threads)
    if identity:
        write_json(identity, who)
    if explained:
        print(explanations(genotyper, genotypes, explained))
    calls = {record: call for record, call in genotypes.calls.items() if record not in genotypes.repeated}
    carried = sum(
        not call.filters and (record in genotypes.new or _has_sv(catalog, record, call.genotype))
        for record, call in calls.items()
    )
    log.info(
        "depth %.1f×; %s carries %d of %d SV records",
        source.library.depth(settings.ploidy),
        sample,
        carried,
        len(calls),
    )
    if genotypes.other_ploidy:
        cause = f"fit ploidy {genotypes.other_ploidy} far better than {settings.ploidy}"
        log.warning("the allele fractions of %s %s; its ploidy is another, or it is a mixture", sample, cause)
    if source.library.is_targeted:
        cause = "so depth is not used, and only SVs with a breakpoint in a target are genotyped"
        log.warning("the reads of %s cover only targets, as an exome's do, %s", sample, cause)
    if settings.discover:
        log.info("%d of those are new", len(genotypes.new))
    if (small := int(catalog.variants.is_only_small().sum())) and not settings.small_variants:
        log.info("%s small records are left out; --small-variants writes them", f"{small:,}")
    if "loci" not in folder.facts["size"]:
        cause = "so calls in duplicated genes may be wrong; build it again to have them genotyped by their copies"
        log.warning("%s is of format %d, which has no duplicated loci, %s", folder.path, folder.version, cause)
    if not source.library.rate:
        log.warning("%s has no reads, or none that fit the graph, so every record is a no-call", sample)


def genotype_mapped(
    graph_path: Path,
    mapped: Sequence[Path],
    output: Path,
    *,
    sample: str = "sample",
    settings: Settings | None = None,
    threads: int = 1,
    explain: Sequence[str] = (),
    evidence: Path | None = None,
    identity: Path | None = None,
) -> None:
    """`mapped` are mapping folders of one sample, such as its lanes or chunks.

    `explain` are IDs to print about. `evidence` is a folder to write for `call_jointly`, and `identity` a JSON
    file on who the sample is.
    """
    refuse_overwriting([output, evidence, identity], [graph_path, *mapped])
    folder = ArrayFolder(graph_path, GRAPH_FOLDER)
    _genotype(
        folder, sources.Mappings(mapped), output, sample, settings or Settings(), threads, explain, evidence, identity
    )


def genotype_alone(
    graph_path: Path,
    lanes: Lanes,
    output: Path,
    *,
    method: str = "map",
    kmer_index: Path | None = None,
    sample: str = "sample",
    settings: Settings | None = None,
    threads: int = 1,
    reference: Path | None = None,
    explain: Sequence[str] = (),
    evidence: Path | None = None,
    identity: Path | None = None,
    surject: Path | None = None,
) -> None:
    """From reads to the VCF in one go.

    `method` is "map", "bam" for indexed alignments, or "kmer". `reference` decodes a CRAM. With "map", `surject` is a
    SAM, BAM or CRAM to write.
    """
    if surject and method != "map":
        raise UsageError(f"alignments are written only by the method map, and not by {method}")
    inputs = [graph_path, reference, *(path for lane in lanes for path in lane)]
    refuse_overwriting([output, evidence, identity, surject], inputs)
    folder = ArrayFolder(graph_path, GRAPH_FOLDER)
    files = ReadFiles(lanes, folder, reference, sample, threads=threads, keeps_qualities=bool(surject))
    by_method: dict[str, sources.Input] = {
        "map": sources.AllReads(files, Surjection(surject, sample, len(lanes)) if surject else None),
        "bam": sources.ReadsNearSites(files),
        "kmer": sources.CountedKmers(files, kmer_index),
    }
    if method not in by_method:
        raise UsageError(f"the method {method!r} is none of {some_of(list(by_method))}")
    _genotype(folder, by_method[method], output, sample, settings or Settings(), threads, explain, evidence, identity)
