"""The bounds before any branching: the flow bound over all fleet mixes at once, and then on the weakest mixes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow import Certificate, FlowBound
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.models.bounds.incumbent import Incumbent
from vdrptw.models.bounds.mix_bounds import Mix, MixBounds
from vdrptw.models.bounds.relaxation import by_tighter_load, is_exact, relaxed
from vdrptw.models.scaling import without_idle_start
from vdrptw.runtime.run import Run

_MOST_MIXES = 8  # that get a flow LP of their own; where more stay open, that bound is too weak to be worth it


class RootBounds:
    def __init__(self, run: Run) -> None:
        exact = by_tighter_load(run.tables)
        tables = without_idle_start(relaxed(exact))
        self.incumbent = Incumbent(run, tables, tables if is_exact(exact) else exact)
        self.mix_bounds = MixBounds(tables, self.incumbent.keep_certificate)
        self._flow, self._by_trip = FlowBound(tables, self.incumbent.typical), replace(tables, capacity=exact.capacity)
        self._certificates: list[Certificate] = []
        self._tried: set[Mix] = set()
        self.report()

    def report(self) -> None:
        self.incumbent.report(self.incumbent.scale * self.mix_bounds.least(self.mix_bounds.counts))

    def open_mixes(self) -> list[Mix]:
        return self.mix_bounds.open_mixes(self.mix_bounds.counts, self.incumbent.pruning_level / self.incumbent.scale)

    def improve(self, stopped: Callable[[], bool]) -> None:
        """All mixes together first, since that rules out most of them at once."""
        if not self._certificates:
            self._certify(self.mix_bounds.counts, stopped)
        while not stopped() and len(self._tried) < _MOST_MIXES:
            untried = [mix for mix in self.open_mixes() if mix not in self._tried]
            # Where the bound leaves many mixes open it is weak, and only its lowest is worth raising.
            if not untried or (len(untried) > _MOST_MIXES and untried[0] != self.open_mixes()[0]):
                return
            self._tried.add(untried[0])
            self._certify(self.mix_bounds.counts.of_mix(*untried[0]), stopped)

    def _certify(self, counts: Counts, stopped: Callable[[], bool]) -> None:
        with_cuts = self.incumbent.tables.size >= FLOW.cuts_from
        if found := self._flow.certify(counts, self.incumbent.cutoff / self.incumbent.scale, stopped, with_cuts):
            self._certificates.append(found)
            self.mix_bounds.record(found.paid, found.unit_costs)
            self.report()

    def violated_cuts(self, flow: np.ndarray, stopped: Callable[[], bool]) -> list[CapacityCut]:
        """For a flow of trips, in which a reload is a visit to the depot."""
        return self._flow.violated_cuts(self._by_trip, flow, stopped)

    def best_for(self, counts: Counts) -> Certificate | None:
        return max(self._certificates, key=lambda each: each.paid + counts.cheapest(each.unit_costs), default=None)
