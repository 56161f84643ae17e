"""Find the records that a user names, and say why they got their calls."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from svweave.errors import UsageError
from svweave.genotype import discovered
from svweave.genotype.calls import no_call
from svweave.genotype.explaining import explain
from svweave.genotype.genotyper import Genotyper, Genotypes
from svweave.genotype.records import Identity, Records
from svweave.genotype.site.catalog import Catalog

# What the biallelic cohort adds to a record's ID
_ROW_SUFFIX = re.compile(r"(\.\d+)?(_\d+)?")


def sv_identities(catalog: Catalog) -> dict[int, Identity]:
    records = Records(catalog, {})
    return {record: records.identity(record) for record in np.flatnonzero(~catalog.variants.is_only_small()).tolist()}


def records_named(identities: Mapping[int, Identity], wanted: str) -> list[int]:
    """By their ID, by CONTIG:POS, or by the ID of a row that the biallelic cohort made of them."""
    names = {
        record: (name, f"{contig}:{position}", f"{contig}_{position}" if name == "." else name)
        for record, (contig, position, name) in identities.items()
    }
    found = [record for record, own in names.items() if wanted in own and wanted != "."]
    stems = {
        record: own[-1]
        for record, own in names.items()
        if wanted.startswith(own[-1]) and _ROW_SUFFIX.fullmatch(wanted, len(own[-1]))
    }
    if not (found or stems):
        raise UsageError(f"{wanted} is neither the ID nor the CONTIG:POS of an SV record")
    return found or [record for record, stem in stems.items() if len(stem) == max(map(len, stems.values()))]


def require_records(catalog: Catalog, wanted: Sequence[str]) -> None:
    identities = sv_identities(catalog) if wanted else {}
    for each in wanted:
        records_named(identities, each)


def explanations(genotyper: Genotyper, genotypes: Genotypes, wanted: Sequence[str]) -> str:
    catalog, identities = genotyper.catalog, sv_identities(genotyper.catalog)
    new = catalog._replace(variants=discovered.as_records(catalog.reference, list(genotypes.new.values())))
    identities |= zip(genotypes.new, map(Records(new, {}).identity, range(len(genotypes.new))), strict=True)

    def name_of(record: int) -> str:
        contig, position, name = identities.get(record, ("", "", "a proposed allele"))
        return f"{contig}:{position}" if name == "." else name

    uncalled = no_call(1, "its record cannot be used; see REASON in the VCF")
    records = [record for each in wanted for record in records_named(identities, each)]
    texts = (explain(genotyper, record, genotypes.calls.get(record, uncalled), name_of) for record in records)
    return "\n\n".join(map("\n".join, texts))
