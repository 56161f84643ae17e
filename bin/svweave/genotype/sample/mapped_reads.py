"""What the mapper left for the genotyper, from one or more mapping folders of a sample."""

import os
import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, group_offsets, offsets_of
from svweave.dna import as_array
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.reads.qualities import POOR
from svweave.genotype.background.library import Library
from svweave.genotype.sample.cleaning import Fragments, cleaned
from svweave.mapping.evidence.folder import EVIDENCE, UNKNOWN_PAIRS, fragment_offsets
from svweave.mapping.evidence.recruit import ELSEWHERE
from svweave.mapping.evidence.rows import SPAN

# More fragments than this settle nothing further; a site that has more is judged on a random share.
MAX_SITE_FRAGMENTS = 3000
# Nor does more depth than this, for each copy of the genome. A pool's fractions gain from any depth.
MAX_USEFUL_DEPTH = 25


def _knows_libraries(folder: ArrayFolder) -> bool:
    return "libraries" in folder.checksums


def _file_offsets(folder: ArrayFolder, evidence: Array) -> Array:
    """Where each fragment's bases lie in the file, which starts with numpy's header."""
    offsets = fragment_offsets(evidence)
    return np.asarray(offsets[:-1] + (folder.verified_path("fragments").stat().st_size - offsets[-1]))


class Regrouped(NamedTuple):
    """For sites other than those that the reads were mapped for."""

    folder: ArrayFolder  # further evidence and spans, for sites numbered on from the graph's own
    sources: list[list[int]]  # by site: whose evidence it takes


class MappedReads:
    def __init__(self, mapped: Sequence[ArrayFolder], site_count: int, regrouped: Regrouped | None = None) -> None:
        self._folders, self._regrouped = mapped, regrouped
        folders = [*mapped, regrouped.folder] if regrouped else mapped
        tables = [folder.array("evidence") for folder in folders]
        self._rows = concatenate(tables, EVIDENCE)
        self._folder_of = np.repeat(np.arange(len(folders), dtype=np.int32), [len(table) for table in tables])
        self._libraries = concatenate(
            [
                folder.array("evidence_library")
                if "evidence_library" in folder.checksums
                else np.full(len(table), UNKNOWN_PAIRS)
                for folder, table in zip(folders, tables, strict=True)
            ],
            np.uint8,
        )
        # Before version 4, and at sites that discovery has made, the exact windows get the wider ones' fragments.
        self._exact_leads = concatenate(
            [
                folder.array("exact_leads") if "exact_leads" in folder.checksums else table["lead"]
                for folder, table in zip(folders, tables, strict=True)
            ],
            np.int16,
        )
        self._may_repeat = np.zeros(sum(map(len, tables[: len(mapped)])), bool)
        if regrouped:
            self._may_repeat = np.append(self._may_repeat, regrouped.folder.array("may_repeat"))
        self._starts = concatenate(list(map(_file_offsets, folders, tables)), np.int64)
        # Sorted by a hash of the bases, so that neither the order of the reads nor their split into files matters.
        self._order = np.argsort(self._rows["site"].astype(np.int64) << 32 | self._rows["key"])
        self._site_start = group_offsets(self._rows["site"], site_count + (len(regrouped.sources) if regrouped else 0))
        self._files = np.array([self._open(folder) for folder in folders])

    def _open(self, folder: ArrayFolder) -> int:
        """A site's fragments lie all over the file. Were it mapped, their neighbours would count as our memory too."""
        descriptor = os.open(folder.verified_path("fragments"), os.O_RDONLY)
        weakref.finalize(self, os.close, descriptor)
        return descriptor

    def total(self, name: str) -> int:
        return sum(folder.facts[name] for folder in self._folders)

    def summed(self, name: str, chosen: Array | slice = slice(None)) -> Array:
        return np.asarray(sum(folder.array(name)[chosen] for folder in self._folders))

    def mismatch_rate(self) -> float:
        """In the reads that no SV keeps from matching. In a distant sample most reads look otherwise, and all count."""
        is_known = all("whole_span" in folder.facts for folder in self._folders)
        prefix = "whole_" if is_known and 2 * self.total("whole_span") > self.total("span") else ""
        return 1 - (self.total(f"{prefix}matches") + 1) / (self.total(f"{prefix}span") + 1)

    def length_histograms(self) -> dict[int, Array]:
        """By library number."""
        histograms: dict[int, Array] = {}
        for folder in self._folders:
            if _knows_libraries(folder):
                own = zip(folder.array("libraries").tolist(), folder.array("library_lengths"), strict=True)
            else:
                own = zip([UNKNOWN_PAIRS], [folder.array("fragment_lengths")], strict=True)
            histograms |= {number: histograms.get(number, 0) + each for number, each in own if each.any()}
        return histograms

    def spans(self) -> Array | None:
        """Of the fragments in the probed regions; None if a folder is of version 1, which has none."""
        if not all(map(_knows_libraries, self._folders)):
            return None
        folders = [*self._folders, self._regrouped.folder] if self._regrouped else self._folders
        return concatenate([folder.array("spans") for folder in folders], SPAN)

    def _rows_from(self, source: int) -> Array:
        """A fragment whose mates or ends lie apart is archived at each of those places, and still counts once."""
        rows = self._order[self._site_start[source] : self._site_start[source + 1]]
        if not self._may_repeat[rows].any():
            return rows
        rows = rows[np.lexsort((-self._rows["lead"][rows], self._may_repeat[rows], self._rows["key"][rows]))]
        is_first = np.diff(self._rows["key"][rows].astype(np.int64), prepend=-1) != 0
        return rows[is_first | ~self._may_repeat[rows]]

    def _rows_of(self, site: int) -> Array:
        """A fragment that several sources have comes once, from the first."""
        sources = self._regrouped.sources[site] if self._regrouped else [site]
        chosen, *others = map(self._rows_from, sources)
        for rows in others:
            chosen = np.append(chosen, rows[~np.isin(self._rows["key"][rows], self._rows["key"][chosen])])
        return chosen

    def fragments(self, site: int, library: Library, has_exact_ends: bool, is_pool: bool) -> Fragments:
        leads, chosen = self._exact_leads if has_exact_ends else self._rows["lead"], self._rows_of(site)
        chosen = chosen[leads[chosen] != ELSEWHERE]
        useful = 1.0 if is_pool else MAX_USEFUL_DEPTH / max(library.depth(1), 1e-9)
        share = min(1.0, useful, MAX_SITE_FRAGMENTS / max(len(chosen), 1))
        chosen = chosen[self._rows["key"][chosen] < share * 2**32][: 2 * MAX_SITE_FRAGMENTS]
        firsts, seconds = self._rows["first"][chosen], self._rows["second"][chosen]
        offsets = offsets_of(np.array([firsts, seconds]).T.ravel())
        stretches = self._files[self._folder_of[chosen]], offsets[2::2] - offsets[:-1:2], self._starts[chosen]
        codes = as_array(b"".join(map(os.pread, *(each.tolist() for each in stretches))))
        is_poor = codes // POOR if codes.max(initial=0) >= POOR else codes[:0]
        fragments = Fragments(
            codes % POOR, offsets, leads[chosen].astype(np.int64), self._libraries[chosen], share, is_poor
        )
        return cleaned(fragments, bool(library.duplicates))
