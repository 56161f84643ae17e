"""Who each sample is, beside who the samplesheet says it is."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from svweave.formats.fingerprints import Fingerprint
from svweave.graph.model import is_haplotype_of
from svweave.report.findings.relatives import Fingerprints

Row = dict[str, Any]
CONTAMINATED = 0.03
# A sample is another's if its own assembly has under this share of the nearest one's. A parent with only an
# assembly is wrong if the child copies less than that of it.
OWN_SHARE, PARENTS_SHARE = 0.5, 0.1
PARENTS = ("father", "mother")


class Claim(NamedTuple):
    """What the samplesheet says of a sample."""

    name: str
    father: str
    mother: str


def _by_assembly(identity: Row, assemblies: Sequence[str]) -> Counter[str]:
    shares, known = Counter[str](), set(assemblies)
    for name, share in identity["founders"].items():
        stem = name.rpartition("#")[0]
        shares[stem if name not in known and stem and is_haplotype_of(name, stem) else name] += share
    return shares


def _is_in_panel(name: str, identity: Row) -> bool:
    return any(is_haplotype_of(each, name) for each in identity["panel"])


def _unchecked(identity: Row) -> Iterator[str]:
    if not identity["depth"]:
        yield "anything, for want of reads"
        return
    if not identity["founders"]:
        yield "the nearest assembly, for want of a panel"
    if identity["contamination"] is None:
        if identity["is_pool"] or identity["ploidy"] > 2:
            yield "contamination, in a polyploid or a pool"
        else:
            has_snps = identity["markers"] == "SNPs" and identity["panel"]
            yield f"contamination, for want of {'reads' if has_snps else 'a panel with SNPs'}"


class _Families:
    def __init__(self, identities: Mapping[str, Row], prints: Fingerprints, assemblies: Sequence[str]) -> None:
        self._identities, self._prints, self._assemblies = identities, prints, assemblies
        self._numbers = {name: number for number, name in enumerate(identities)}

    def _is_wrong(self, child: str, parent: str) -> bool | None:
        own = self._identities[child]
        if own["ploidy"] % 2 == 0 and parent in self._numbers:
            numbers = self._numbers[child], self._numbers[parent]
            return self._prints.is_no_parent(*numbers, self._identities[parent]["ploidy"])
        if own["founders"] and _is_in_panel(parent, own):
            return _by_assembly(own, self._assemblies)[parent] < PARENTS_SHARE
        return None

    def wrong_parent(self, claim: Claim) -> str | None:
        """`father`, `mother`, `both`, `either` or `no`. None where it cannot be told."""
        parents = {role: name for role in PARENTS if (name := getattr(claim, role))}
        found = {role: self._is_wrong(claim.name, name) for role, name in parents.items()}
        if wrong := [role for role, is_wrong in found.items() if is_wrong]:
            return wrong[0] if len(wrong) == 1 else "both"
        if len(parents) == 2 and set(parents.values()) <= set(self._numbers):
            together = self._prints.are_no_parents(*(self._numbers[name] for name in (claim.name, *parents.values())))
            if together is not None:
                return "either" if together else "no"
        return "no" if found and None not in found.values() else None


def identity_rows(claims: Sequence[Claim], identities: Mapping[str, Row], assemblies: Sequence[str]) -> Iterator[Row]:
    """`identities` are by name, and all of one graph. `assemblies` are the names of the samples that have one."""
    if not identities:
        return
    names, prints = (
        list(identities),
        Fingerprints([Fingerprint.from_text(each["fingerprint"]) for each in identities.values()]),
    )
    duplicates, families = dict(zip(names, prints.duplicates(), strict=True)), _Families(identities, prints, assemblies)
    for claim in (each for each in claims if each.name in identities):
        own, duplicate = identities[claim.name], duplicates[claim.name]
        shares, is_in_panel = _by_assembly(own, assemblies), _is_in_panel(claim.name, own)
        nearest, share = shares.most_common(1)[0] if shares and own["depth"] else (None, None)
        wrong_parent, unchecked = families.wrong_parent(claim), list(_unchecked(own))
        yield {
            "sample": claim.name,
            "nearest_assembly": nearest,
            "nearest_share": share,
            "is_own_assembly": None
            if not (is_in_panel and share)
            else "yes"
            if shares[claim.name] >= OWN_SHARE * share
            else "no",
            "new_share": own["new"],
            "duplicate_of": duplicate and names[duplicate.other],
            "duplicate_distance": duplicate and duplicate.distance,
            "duplicate_certainty": duplicate and ("likely" if duplicate.is_likely else "possible"),
            "contamination": own["contamination"],
            "father": claim.father,
            "mother": claim.mother,
            "wrong_parent": wrong_parent,
            "markers": own["markers"],
            "not_checked": "; ".join(
                unchecked + ["the parents"] * (bool(claim.father or claim.mother) and not wrong_parent)
            ),
        }
