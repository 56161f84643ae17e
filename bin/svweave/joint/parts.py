"""Call one part of the genome: its windows on the workers, and their results joined in order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.phasing import Joiner, Phases, marker_keys
from svweave.genotype.panel.windows import Window
from svweave.joint.alleles import Row, RowFinder
from svweave.joint.calling import WindowCalls, call_window
from svweave.joint.cohort import Cohort, CohortWindow
from svweave.joint.founders import best_matching, founder_rows, runs_of_pairs, shared_copies, state_names
from svweave.joint.rows import RowWriter, SiteRows, site_rows
from svweave.progress import tracked
from svweave.workers import forked_stream


class _Called(NamedTuple):
    part: int
    window: Window
    calls: WindowCalls
    names: Array  # by marker: the same in each window that has it
    positions: Array
    block_positions: Array
    # Of the markers in the core, by their numbers
    small_rows: dict[int, tuple[list[list[Row]], int]]  # by ALT; and the marker's first row of dosages
    site_rows: dict[int, SiteRows]


class Job(NamedTuple):
    part: int
    window: Window


class JointCaller:
    def __init__(self, cohort: Cohort, parts: range, learned: int | None) -> None:
        """With so many `learned` states; with None, each sample is called alone."""
        self._cohort, self._learned = cohort, learned
        self._finder = RowFinder(
            cohort.catalog, range(cohort.parts[parts.start].start, cohort.parts[parts.stop - 1].stop)
        )
        self._jobs = [Job(part, window) for part in parts for window in cohort.windows(part, learned or 0)]
        self._writer, self._joiners = RowWriter(cohort.catalog), [Joiner() for _ in cohort.members]
        self._runs: list[Array] = []
        self._last_pairs = np.zeros(0)

    def _call(self, job: Job) -> _Called:
        window, finder = CohortWindow(self._cohort, *job), self._finder
        small, layout, sites = window.small, window.layout, [site_rows(finder, site) for site in window.sites]
        calls = call_window(window, self._learned, [site.classes for site in sites])
        in_core, count = np.flatnonzero(job.window.holds(window.positions)).tolist(), len(small.records)
        small_rows = {
            marker: (finder.rows_by_allele(small.records.item(marker)), small.allele_start.item(marker))
            for marker in in_core
            if marker < count
        }
        names = np.append(small.records, [site.records[0] for site in window.sites]).astype(np.int64)
        block_positions = window.positions[layout.order[layout.block_start[:-1]]]
        self._cohort.catalog.release()
        own_sites = {marker: sites[marker - count] for marker in in_core if marker >= count}
        return _Called(*job, calls, names, window.positions, block_positions, small_rows, own_sites)

    def _in_phase(self, called: _Called) -> WindowCalls:
        """By marker, with each sample's copies in the order that they had in the last window."""
        calls, order = called.calls, np.argsort(called.positions, kind="stable")
        before, is_in_core = (
            order[called.positions[order] < called.window.core_start],
            called.window.holds(called.positions),
        )
        for sample, joiner in enumerate(self._joiners):
            phases = Phases(calls.is_swapped[sample], calls.phase_errors[sample].astype(float))
            is_swapped = joiner.swaps(marker_keys(called.names, calls.genotypes[sample]), phases, before, is_in_core)
            calls.genotypes[sample, is_swapped] = calls.genotypes[sample, is_swapped, ::-1]
        return calls.by_marker()

    def _note_founders(self, called: _Called) -> None:
        """Each window numbers its learned states as it likes, so they get the numbers that they had in the last."""
        pairs, positions, states = called.calls.pairs, called.block_positions, self._cohort.states
        before, learned = np.count_nonzero(positions < called.window.core_start), states + np.arange(self._learned or 0)
        if before and len(self._last_pairs):
            numbers = states + best_matching(shared_copies(self._last_pairs, pairs[:, before - 1], learned))
            pairs = np.sort(np.concatenate([np.arange(states), numbers, [-1]])[pairs], axis=2)
        if len(own := np.flatnonzero(called.window.holds(positions))):
            contigs = np.searchsorted(self._cohort.catalog.reference.offsets, positions[own], "right")
            self._runs.append(
                runs_of_pairs(pairs[:, own], called.calls.pair_probabilities[:, own], positions[own], contigs)
            )
            self._last_pairs = pairs[:, own[-1]]

    def rows(self, threads: int) -> Iterator[list[object]]:
        for called in tracked(
            forked_stream(self._call, self._jobs, threads, warms_up=False), "windows", len(self._jobs)
        ):
            self._note_founders(called)
            calls, small_count = self._in_phase(called), called.calls.errors.shape[1]
            for marker, (rows_by_allele, first_row) in called.small_rows.items():
                self._writer.add_small(calls, marker, rows_by_allele, first_row)
            for marker, site in called.site_rows.items():
                self._writer.add_site(calls, marker, calls.posteriors[marker - small_count], site)
            yield from self._writer.settled(called.window.core_end)
        yield from self._writer.settled(None)

    def founders(self) -> Iterator[list[object]]:
        """Once the rows have been taken."""
        catalog, members = self._cohort.catalog, self._cohort.members

        def ploidy_at(sample: int, position: int) -> int:
            return int(members[sample].settings.ploidies_at(catalog.reference, np.array([position]))[0])

        names = state_names(catalog, self._learned or 0)
        return founder_rows(catalog, self._runs, [member.name for member in members], names, ploidy_at)
