"""Column generation at one node, with smoothed duals held in a moving box.

A node's bound only ever comes from the Lagrangian of a finished pricing round, never from the master's value.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.branch_price.branching import Node, cheapest_units, may_use
from vdrptw.models.branch_price.costs import Costs
from vdrptw.models.branch_price.cuts import cuts_for_pricing
from vdrptw.models.branch_price.labelling import Prices
from vdrptw.models.branch_price.master import Master, Relaxation
from vdrptw.models.branch_price.mixes import MixBounds
from vdrptw.models.branch_price.network import cost_paths
from vdrptw.models.branch_price.pricer import EFFORTS, Pricer, Scratch
from vdrptw.runtime.run import Run

_SMOOTHING = (0.7, 0.3, 0.0)  # the weight of the centre
_FIRST_RADIUS = 0.1  # of the box, as a share of one customer's cost
_CLOSING_RADIUS = 0.005  # the least radius once the master has reached the cutoff
_TAIL = 0.05  # generation stops when what it could still add is this share of the node's gap
_CLOSING_TAIL = 0.4  # the same above the cutoff, where some margin makes the proof easier
_FINE_ENOUGH = 0.02  # or this share of one customer's cost
_EARLY_TAIL = 0.25  # the share of the gap at which a split count of units is branched on
_EARLY_ARTIFICIAL = 0.08  # if no more than this share of the customers rest on artificial columns
_AUDIT_AFTER = 40  # rounds at one node, and again each time that their number has doubled
_HARDEST_AUDIT = 3
_SMALL = 50  # customers
_WIDEST = 1e4
_UNCERTAIN = 0.15  # pricing tries harder while its bound is this share of the gap below what it found
_UNUSED = 1e-7


@dataclass(frozen=True)
class _Round:
    estimate: float  # the Lagrangian, if the routes found are the cheapest
    bound: float
    bounds: np.ndarray  # [entry]: on the reduced cost of a route, without the counts' duals
    entries: np.ndarray
    paths: np.ndarray
    effort: int


class Generation:
    def __init__(
        self, run: Run, tables: ArcTables, costs: Costs, stopped: Callable[[], bool], improved: Callable[[], None]
    ) -> None:
        self.run, self.costs, self.stopped, self.improved = run, costs, stopped, improved
        self.tables = tables
        self.master, self.scratch = Master(tables), Scratch(tables.size)
        self.pricers = [Pricer(tables, entry, costs.scale, self.scratch) for entry in range(tables.entries)]
        self.all_arcs = np.array([pricer.arcs for pricer in self.pricers])
        self.mixes, self.rounds = MixBounds(tables), 0
        self._latest: _Round | None = None  # at the node's centre

    def add_routes(self, entries: np.ndarray, paths: np.ndarray, duals: np.ndarray | None = None) -> int:
        costs = np.empty(len(paths))
        for entry in np.unique(entries):
            own = np.empty((entries == entry).sum())
            cost_paths(self.pricers[entry].network, paths[entries == entry], own)
            costs[entries == entry] = own
        return self.master.add(entries, paths, costs, duals)

    def relax(self) -> Relaxation:
        return self.master.solve(lambda: self.run.remaining)

    def estimate(self, node: Node, duals: np.ndarray) -> float:
        """The Lagrangian at these duals, by light pricing."""
        return self._price(node, duals, 0).estimate

    def converge(self, node: Node, thorough: bool = False, until: float = math.inf) -> Relaxation | None:
        """Raise the node's bound, and return the relaxation to branch on.

        Return None if the node is closed, its bound has reached `until`, or time is up.
        """
        master, costs = self.master, self.costs
        self.mixes.narrow(node, costs.cutoff)
        master.restrict(node.arcs, node.fewest, node.most, node.cuts)
        node.centre = np.pad(node.centre, (0, master.first_cut + len(master.cuts) - len(node.centre)))
        radius, effort = _FIRST_RADIUS * costs.per_customer, node.effort
        began, audits = self.rounds, 0
        best = self._price(node, node.centre, effort)
        self.add_routes(best.entries, best.paths)
        while not self.stopped() and not costs.closes(node.bound) and node.bound < until:
            if self.rounds >= began + _AUDIT_AFTER * 2**audits:
                audits += 1
                self._audit(node, best, min(max(effort, (audits + 1) // 2) + 1, _HARDEST_AUDIT))
            if self.mixes.narrow(node, costs.cutoff):
                master.restrict(node.arcs, node.fewest, node.most, node.cuts)
            master.set_box(node.centre, radius)
            relaxation = self.relax()
            is_real = relaxation.artificial < _UNUSED
            if is_real:
                self._offer_if_whole(relaxation)
                # At the cutoff many duals are optimal, and the box's far corners are the hardest of them to certify.
                least = _CLOSING_RADIUS if costs.closes(relaxation.value) else _FIRST_RADIUS
                radius = max(radius / 1.5, least * costs.per_customer)
            # Light pricing may have missed routes that the master knows, and no true Lagrangian is above its value.
            best = replace(best, estimate=min(best.estimate, relaxation.value))
            gap = costs.cutoff - relaxation.value
            # Under the cutoff the node cannot close as it stands, so there is no need to be exact.
            enough = _FINE_ENOUGH * costs.per_customer if is_real and gap > 10 * costs.slack and not thorough else 0
            tail = costs.slack + (0 if thorough else max(_TAIL * gap, _CLOSING_TAIL * -gap, enough))
            if not thorough and self._should_split_now(node, relaxation, best):
                if best.effort < 2 and best.estimate - node.bound > _UNCERTAIN * gap:
                    best = self._price(node, node.centre, best.effort + 1)
                    self.add_routes(best.entries, best.paths)
                    continue
                return relaxation
            if relaxation.value - best.estimate > tail:
                best, goes_on = self._step(node, relaxation, best, effort)
                if goes_on:
                    continue
            # A wider box lets the duals grow, and pricing's errors with them, so first look harder for routes.
            is_due = is_real or costs.closes(best.estimate) or best.effort < 2
            if is_due and best.estimate - best.bound > enough and self._is_worth_more_effort(node, best, thorough):
                believed, best = best.estimate, self._price(node, node.centre, best.effort + 1)
                self.add_routes(best.entries, best.paths)
                if best.estimate < believed - tail and (effort == 0 or best.effort > effort + 1):
                    effort += 1  # the lighter pricing was misleading
                    node.effort = int(self.tables.size > _SMALL)
            elif is_real or radius > _WIDEST * costs.worst:
                self._latest = best
                return None if costs.closes(node.bound) else relaxation
            else:
                radius *= 2
        return None

    def _should_split_now(self, node: Node, relaxation: Relaxation, best: _Round) -> bool:
        """Far under the cutoff, a split number of vehicles or drones holds the bound down more than missing routes."""
        gap = self.costs.cutoff - relaxation.value
        if gap < self.costs.per_customer or relaxation.value - best.estimate > _EARLY_TAIL * gap:
            return False
        kinds = slice(self.tables.entries, self.tables.entries + 2)
        units = self.master.counts[kinds, relaxation.entries] @ relaxation.weights
        is_split = (np.abs(units - np.round(units)) > 0.1) & (node.fewest[kinds] < units) & (units < node.most[kinds])
        return bool(is_split.any()) and relaxation.artificial < _EARLY_ARTIFICIAL * self.tables.size

    def _audit(self, node: Node, best: _Round, effort: int) -> None:
        """Where generation is slow, time may run out before it ends, so turn what it has reached into a bound."""
        if best.estimate - node.bound > _UNCERTAIN * abs(self.costs.cutoff - best.estimate) and effort > best.effort:
            found = self._price(node, node.centre, effort)
            self.add_routes(found.entries, found.paths)

    def _step(self, node: Node, relaxation: Relaxation, best: _Round, effort: int) -> tuple[_Round, bool]:
        """Price from near the centre towards the master's duals, until the master has cause to change."""
        # Smoothed duals only ever come near the master's value, which is not enough where that is the cutoff.
        has_no_margin = abs(relaxation.value - self.costs.cutoff) < self.costs.slack
        for weight in (0.0,) if has_no_margin else _SMOOTHING:
            duals = weight * node.centre + (1 - weight) * relaxation.duals
            found = self._price(node, duals, effort)
            added = self.add_routes(found.entries, found.paths, relaxation.duals)
            is_better = found.estimate > best.estimate + self.costs.slack / 10
            if is_better:
                node.centre, best = duals, found
            if (
                added
                or (is_better and relaxation.artificial >= _UNUSED)
                or self.stopped()
                or self.costs.closes(node.bound)
            ):
                return best, True
        return best, False

    def _is_worth_more_effort(self, node: Node, best: _Round, thorough: bool) -> bool:
        """The widest searches take seconds, and pay only where they would close a node, or on small instances."""
        would_close = thorough or self.costs.closes(best.estimate)
        doubt = 0 if would_close else _UNCERTAIN * (self.costs.cutoff - best.estimate)
        most = len(EFFORTS) - (1 if would_close else 2 if self.tables.size <= _SMALL or node.depth < 1 else 3)
        return best.estimate - best.bound > doubt + self.costs.slack and best.effort < most

    def _offer_if_whole(self, relaxation: Relaxation) -> None:
        chosen = relaxation.weights > 0.5
        if relaxation.value < self.costs.cutoff - self.costs.slack and (relaxation.weights[~chosen] < 1e-6).all():
            stops = [tuple(path[path < self.tables.size].tolist()) for path in relaxation.paths[chosen]]
            self.run.offer(zip(relaxation.entries[chosen].tolist(), stops, strict=True))

    def _prices(self, node: Node, entry: int, duals: np.ndarray, effort: int, threshold: float) -> Prices:
        size, master = self.tables.size, self.master
        gains = np.broadcast_to(np.append(duals[:size], 0), (size + 1, size + 1))
        cuts = cuts_for_pricing(master.cuts, duals[master.first_cut :], size)
        return self.pricers[entry].prepare(node.arcs[entry], gains, cuts, EFFORTS[effort], threshold)

    def _price(self, node: Node, duals: np.ndarray, effort: int) -> _Round:
        size, master = self.tables.size, self.master
        # Routes that cost more than the counts' duals pay are of no use to the master, but up to a margin they still
        # raise the bound, where the node forces their units into use.
        thresholds = duals[size : master.first_cut] @ master.counts
        cheapest, bounds = np.full((2, self.tables.entries), self.costs.unreachable)
        entries, paths = [], [master.paths[:0]]
        usable = [may_use(self.tables, node, entry) for entry in range(self.tables.entries)]
        for entry in np.flatnonzero(usable).tolist():
            if self.run.over:
                bounds[entry] = -math.inf
                continue
            threshold = float(thresholds[entry]) + self._margin(node, entry)
            priced = self.pricers[entry].price(
                self._prices(node, entry, duals, effort, threshold), EFFORTS[effort], threshold
            )
            cheapest[entry], bounds[entry] = priced.cheapest, priced.bound
            entries += [entry] * len(priced.paths)
            paths.append(priced.paths)
        paid = duals[:size].sum() + duals[master.first_cut :].sum()
        estimate, bound = (paid + cheapest_units(self.tables, node, figures) for figures in (cheapest, bounds))
        self.rounds += 1
        if node.arcs is self.all_arcs:
            self.mixes.record(paid, np.where(usable, bounds, -math.inf))
        if (proved := max(bound, self.mixes.least(node))) > node.bound:
            node.bound = proved
            self.improved()
        return _Round(estimate, bound, bounds, np.array(entries, int), np.vstack(paths), effort)

    def _margin(self, node: Node, entry: int) -> float:
        return 0.1 * self.costs.per_customer * bool(node.fewest[self.master.counts[:, entry]].any())

    def fix_arcs(self, node: Node) -> None:
        """Bar the arcs that only routes too dear for a cheaper plan could use. Call just after `converge`."""
        latest, master, size = self._latest, self.master, self.tables.size
        if latest is None:
            return
        paid = node.centre[:size].sum() + node.centre[master.first_cut :].sum()
        arcs = node.arcs.copy()
        for entry in range(self.tables.entries):
            if not may_use(self.tables, node, entry):
                arcs[entry] = False
                continue
            one = master.counts[:, entry]
            others = node.child(fewest=np.maximum(node.fewest - one, 0), most=node.most - one)
            threshold = self.costs.cutoff - paid - cheapest_units(self.tables, others, latest.bounds)
            if math.isfinite(threshold) and not self.stopped():
                prices = self._prices(node, entry, node.centre, 2, threshold)
                useful = self.pricers[entry].useful_arcs(prices, EFFORTS[2], threshold)
                arcs[entry] &= True if useful is None else useful
        node.arcs = arcs
