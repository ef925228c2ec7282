"""The steps of column generation at one node: solve the master, price, and raise the node's bound.

For any duals y of the right signs on rows with right-hand sides h, and any lower bounds z_k on the reduced
costs of each fleet entry's routes,

    L(y) = h · y + min over the node's numbers of units n of Σ_k n_k × z_k

is a lower bound on every plan of the node (Lasdon 1970; Lübbecke and Desrosiers 2005). A node's bound comes only from
this Lagrangian, never from the master's value. With the least reduced costs *found* in place of z, it is an estimate.
`stabilisation` decides at which duals to price.
"""

import math

import numpy as np

from vdrptw.models.bounds.counts import DRONES
from vdrptw.models.branch_price.context import TreeContext
from vdrptw.models.branch_price.master import Master, Relaxation
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.pricer import Accuracy, Priced
from vdrptw.models.pricing.subproblem import Duals


class ColumnGeneration:
    relaxation: Relaxation  # the master's last solution

    def __init__(self, context: TreeContext, node: Node) -> None:
        self.context, self.node, self.incumbent, self.pricers = context, node, context.root.incumbent, context.pricers
        self.subproblems = context.subproblems(node)
        self.entries, self.rounds = list(self.subproblems), 0
        needs_labelling = any(node.pools[k] is None for k in self.entries)
        self.master = master = Master(node, [pricer.network for pricer in self.pricers], needs_labelling)
        is_allowed = self._allows(node.routes)
        master.add(node.routes[is_allowed])
        if node.basis and len(master.routes) == is_allowed.sum():
            master.start_from(node.basis[0][is_allowed], node.basis[1])
        self.centre = master.rows.read_duals()  # the duals with the best estimate so far
        self.cheapest = np.full(len(self.pricers), np.inf)  # [entry]: the least reduced cost found there
        self.bounds: np.ndarray | None = None  # [entry]: z there, once exact pricing has run

    def _allows(self, routes: Routes) -> np.ndarray:
        """[route]: whether the node's pricing could have made it."""
        is_allowed = routes.keep_to(self.node.arcs, self.node.follows) & np.isin(routes.entries, self.entries)
        no_duals = self.master.rows.for_pricing(np.zeros(len(self.master.rows)))[0]
        for k in np.unique(routes.entries[is_allowed]):
            own, pricer, subproblem = routes.entries == k, self.pricers[k], self.subproblems[k]
            is_allowed[own] &= pricer.reduced_costs(routes[own], subproblem, no_duals) < np.inf
            if subproblem.stops:
                is_allowed[own] &= np.clip(routes[own].lengths, *subproblem.stops) == routes[own].lengths
            elif subproblem.limits_load:
                is_allowed[own] &= ~pricer.overloads(routes[own])
        return np.asarray(is_allowed)

    def solve_master(self, radius: float) -> Relaxation:
        """With its duals held near the centre. Its routes of weight above a half are offered as a plan."""
        incumbent = self.incumbent
        self.master.set_box(self.centre, radius, abs(incumbent.cutoff) + 10 * incumbent.tables.size * radius)
        self.relaxation = relaxation = self.master.solve(lambda: incumbent.run.remaining)
        chosen = relaxation.routes[relaxation.weights > 1 / 2]
        visits = chosen.visits().sum(axis=0)
        if visits.max() <= 1 and not incumbent.prunes(chosen.costs.sum() + self.node.skips[visits == 0].sum()):
            incumbent.run.offer(chosen.tours())
        return relaxation

    @property
    def units(self) -> np.ndarray:
        """[entry]: how many the master uses."""
        return np.bincount(self.relaxation.routes.entries, self.relaxation.weights, len(self.pricers))

    def lagrangian(self, duals: np.ndarray, reduced_costs: np.ndarray) -> float:
        return self.master.rows.dual_value(duals) + self.node.counts.cheapest(reduced_costs)

    def cheapest_columns(self, duals: np.ndarray) -> np.ndarray:
        """[entry]: the least reduced cost among the master's columns."""
        least = np.full(len(self.pricers), np.inf)
        np.minimum.at(least, self.master.routes.entries, self.master.reduced_costs(duals))
        return least

    def estimate_at(self, duals: np.ndarray, cheapest: np.ndarray) -> float:
        """The Lagrangian, if there is no route cheaper than those found at these duals or since."""
        return self.lagrangian(duals, np.minimum(cheapest, self.cheapest_columns(duals)))

    @property
    def estimate(self) -> float:
        return self.estimate_at(self.centre, self.cheapest)

    def price_heuristically(self, duals: np.ndarray) -> tuple[np.ndarray, int]:
        """One round. Return each entry's least reduced cost found, and how many new columns would lower the master."""
        thresholds, priced = self._thresholds(duals), {}
        gap = max(self.incumbent.cutoff - self.node.bound, 0)
        thresholds += BRANCH_PRICE.heuristic_margin * min(self.incumbent.per_customer, gap / 2)
        own = self.master.rows.for_pricing(duals)
        for k, subproblem in self.subproblems.items():
            pricer = self.pricers[k]
            priced[k] = self._inspect(k, own[k]) or pricer.price_heuristically(subproblem, own[k], thresholds[k])
        self.node.inexact_rounds += 1
        cheapest, _, gaining = self._end_round(duals, priced, 1)
        return cheapest, gaining

    def price_exactly(self, gap: float, gain: float) -> None:
        """One round at the centre, which leaves the Lagrangian within about `gap` of the estimate.

        If it lowers the estimate by `gain`, the duals are poor. So pricing stops there, and `bounds` stays None.
        """
        own, thresholds = self.master.rows.for_pricing(self.centre), self._thresholds(self.centre)
        units, is_drone, priced, worth, is_exact = self.units, self.incumbent.tables.is_drone, {}, 1, True
        believed, gap = np.minimum(self.cheapest, self.cheapest_columns(self.centre)), gap / max(units.sum(), 1)
        for k in sorted(self.entries, key=lambda k: (is_drone[k], -units[k])):  # the likeliest to gain come first
            pricer, problem = self.pricers[k], (self.subproblems[k], own[k], thresholds[k])
            accuracy = Accuracy(gap, max(gain, 2 * gap) / (2 * max(units[k], 1)), self.context.affords)
            if inspected := self._inspect(k, own[k]):
                priced[k] = inspected
            elif is_exact:
                priced[k] = pricer.price_exactly(*problem, accuracy)
                worth = max(worth, pricer.rounds_worth)
                is_exact = thresholds[k] - priced[k].cheapest <= accuracy.gain or units[k] <= 1 / 2
            else:
                priced[k] = pricer.price_heuristically(*problem)
            if priced[k].cheapest < believed[k] - max(2 * gap, BRANCH_PRICE.margin * self.incumbent.per_customer / 2):
                pricer.widen_heuristic()
        self.cheapest, bounds, _ = self._end_round(self.centre, priced, worth)
        self.bounds, self.node.inexact_rounds = (bounds, 0) if is_exact else (None, self.node.inexact_rounds + 1)

    def _thresholds(self, duals: np.ndarray) -> np.ndarray:
        """[entry]: a route matters if it beats its entry's columns or, for an idle entry, those in use of its kind."""
        known, is_drone = self.cheapest_columns(duals), self.node.counts.rows[DRONES]
        rivals = self.relaxation.unit_duals.copy()
        for k in np.unique(self.relaxation.routes.entries):
            rivals[is_drone == is_drone[k]] = np.maximum(rivals[is_drone == is_drone[k]], known[k])
        return np.asarray(np.minimum(known, rivals + BRANCH_PRICE.margin * self.incumbent.per_customer))

    def _inspect(self, entry: int, duals: Duals) -> Priced | None:
        """Pricing by inspection, if the entry's routes have been enumerated."""
        if (pool := self.node.pools[entry]) is None:
            return None
        reduced = self.pricers[entry].reduced_costs(pool, self.subproblems[entry], duals)
        most, least = BRANCH_PRICE.pool_columns, reduced.min(initial=math.inf)
        best = np.argpartition(reduced, most)[:most] if len(pool) > most else np.arange(len(pool))
        return Priced(pool[best], least, least)

    def _end_round(
        self, duals: np.ndarray, priced: dict[int, Priced], worth: int
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Raise the bounds and add the columns. Return each entry's cheapest and z, and how many columns gain."""
        incumbent, node, mix_bounds = self.incumbent, self.node, self.context.root.mix_bounds
        no_route = 1e9 * (abs(incumbent.cutoff) + np.abs(duals).sum() + 1)  # finite, so that sums of it stay defined
        cheapest, bounds = np.full((2, len(self.pricers)), no_route)
        for k, own in priced.items():
            cheapest[k], bounds[k] = min(own.cheapest, no_route), min(own.bound, no_route)
        self.rounds += worth
        self.context.count_round(worth)
        if node.holds_all_plans:
            known = np.where(np.isin(np.arange(len(bounds)), self.entries), bounds, -np.inf)
            mix_bounds.record(self.master.rows.dual_value(duals) / incumbent.scale, known / incumbent.scale)
        node.bound = max(node.bound, self.lagrangian(duals, bounds), incumbent.scale * mix_bounds.least(node.counts))
        self.context.report()
        before = len(self.master.routes)
        gaining = self.master.add(Routes.joined(incumbent.tables.size + 1, [own.routes for own in priced.values()]))
        incumbent.run.count("columns", len(self.master.routes) - before)
        return cheapest, bounds, gaining

    def save(self) -> None:
        """Leave the columns, basis and duals in the node, and the rounded master for the search."""
        self.master.save(self.centre)
        self.node.master_value = self.relaxation.value
        if not self.incumbent.prunes(self.relaxation.value):
            relaxation = self.relaxation
            self.incumbent.rounded_master = relaxation.routes.rounded(relaxation.weights, self.incumbent.tables.count)
