"""Where the listed haplotypes fit badly, add the sample's own, rebuilt from its reads."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from svweave.formats.alleles import MIN_SV, shared_ends
from svweave.genotype.assembly.assembler import Assembled, assemble
from svweave.genotype.assembly.labels import MARGIN, Label, Labeller, rebuilt_edit
from svweave.genotype.assembly.repeat_units import unit_changes
from svweave.genotype.reads.model import Fitted
from svweave.genotype.search.candidates import Search
from svweave.genotype.site.candidates import Candidate
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.spelling import SEEN, Spelled

# Outside repeats, mismatches are SNPs and change no length; it takes so many discordant fragments to start an assembly.
MIN_DISCORDANT = 2
MAX_CORE = 9_000
# With less for each copy, most of a haplotype is in no read.
MIN_DEPTH = 0.8
MAX_TEMPLATES = 3


def _spliced(template: Spelled, assembled: Assembled) -> Spelled:
    start, end, codes = assembled
    change = len(codes) - (end - start)
    core_end = max(template.core_start, template.core_end + change)
    whole = np.concatenate([template.codes[:start], codes, template.codes[end:]])
    in_site = np.zeros(len(whole), np.uint8)
    in_site[max(0, template.core_start - 1) : core_end + 1] = SEEN
    return Spelled(whole, in_site, template.core_start, core_end)


class _Rebuilder:
    def __init__(self, search: Search, discovers: bool) -> None:
        self._search, self._seen = search, {each.spelled.codes.tobytes() for each in search.likelihoods.fitted}
        self._discovers = discovers

    @cached_property
    def _labeller(self) -> Labeller:
        return Labeller(self._search.site, [each.haplotype for each in self._search.likelihoods.candidates])

    def _is_new(self, label: Label, change: int, spelled: Spelled) -> bool:
        """Where many alleles are listed, some set of them is near any length without being what the sample has."""
        usual = self._search.model.sample.library.divergence * (spelled.core_end - spelled.core_start)
        is_pieced = label.differences >= MIN_SV / 2 + usual
        return abs(change) >= MIN_SV and (label.is_unlisted or label.is_approximate or is_pieced)

    def add(self, changes: Iterable[tuple[Fitted, Assembled]], changes_units: bool) -> None:
        search, site, new = self._search, self._search.site, []
        for template, assembled in changes:
            spelled = _spliced(template.spelled, assembled)
            if spelled.codes.tobytes() in self._seen:
                continue
            self._seen.add(spelled.codes.tobytes())
            change = template.candidate.change + len(spelled.codes) - len(template.spelled.codes)
            label = self._labeller.label(spelled.around_core(MARGIN), change)
            head, tail = shared_ends([search.likelihoods.fitted[0].spelled.around_core(0), spelled.around_core(0)])
            span = site.start + head, site.end - tail
            candidate = Candidate(label.haplotype, change, 1, span, label.is_unlisted, label.is_approximate)
            is_new = self._discovers and self._is_new(label, change, spelled)
            if is_new and (edit := rebuilt_edit(site, search.likelihoods.fitted[0].spelled, spelled)):
                site, alt = site.with_rebuilt(edit)
                candidate = Candidate((alt,), change, 1, span)
            cost = (
                template.cost + MODEL.unit_change_nats
                if changes_units
                else MODEL.doubling_nats * math.log2(1 + label.differences)
            )
            new.append(search.model.fitted(candidate, spelled, MODEL.rebuilt_nats + cost, is_in_graph=True))
        if new:
            search.add(site, new)


def can_rebuild(search: Search) -> bool:
    site, best = search.site, [each.spelled for each in search.likelihoods.best]
    # Outside repeats, a long allele is known by its ends; its inside has reads of copies that the graph lacks.
    longest = MAX_CORE if site.is_repeat else search.model.flank
    return (
        search.model.sample.library.depth(1) >= MIN_DEPTH
        and not site.is_outer
        and len(site.windows) == 1
        and all(each.core_end - each.core_start <= longest for each in best)
    )


def rebuild(search: Search, discovers: bool = False) -> None:
    """Where it `discovers`, a haplotype that no listed alleles are near becomes an allele of its own."""
    if not can_rebuild(search):
        return
    site, rebuilder = search.site, _Rebuilder(search, discovers)
    if site.is_repeat or np.count_nonzero(search.likelihoods.is_discordant()) >= MIN_DISCORDANT:
        count = len(search.likelihoods.best)
        templates = search.likelihoods.strongest(max(MAX_TEMPLATES, count))
        found = assemble(search.model, [each.spelled for each in templates], count)
        rebuilder.add(((templates[0], each) for each in found), changes_units=False)
    if site.is_repeat:
        read_length, chosen = search.model.sample.library.read_length, search.likelihoods.best
        rivals = (
            (each, rival) for each in chosen for rival in unit_changes(each.spelled, each.candidate.change, read_length)
        )
        rebuilder.add(rivals, changes_units=True)
