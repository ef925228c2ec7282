"""Column generation at one node, with smoothed duals held near the best so far.

A node's bound only ever comes from the Lagrangian of a finished pricing round, never from the master's value.
"""

import math

import numpy as np

from vdrptw.models.bounds.counts import DRONES
from vdrptw.models.branch_price.master import Master, Relaxation
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.worker import Worker
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.pricer import EFFORTS, Priced, Prices

_SMOOTHING = (0.5, 0.0)  # the weight of the centre
# The radius of the box, as shares of one customer's cost:
_LEAST_RADIUS, _FIRST_RADIUS, _MOST_RADIUS = 0.01, 0.1, 1.0
_WIDE_RADIUS = 0.5  # from here on, a box that gains the master so little is not what holds it back
_GROW, _SHRINK = 1.3, 0.95
_REMEMBERED_CENTRES = 8
TAIL = 0.06  # generation stops when what it could still add is this share of the node's gap
_CLOSING_TAIL = 0.4  # the same above the cutoff, where some margin makes the proof easier
_UNCERTAIN = 0.1  # pricing tries harder while its bound is this share of the gap below what it found
_MARGIN, _SPARE = 0.05, 0.2  # of one customer's cost: how much dearer than the best known a route still matters
_PATIENT_TURNS = 6  # after which a large instance has earned wider searches
_FROM_POOL = 60
UNUSED = 1e-6


class Generation:
    def __init__(self, worker: Worker, node: Node) -> None:
        self.worker, self.node, self.goal, self.pricers = worker, node, worker.goal, worker.pricers
        goal, tables = worker.goal, worker.goal.tables
        self.entries = worker.enter(node)
        self.master = master = Master(node, [pricer.network for pricer in self.pricers])
        self.centre, is_usable = master.rows.read_duals(), self._usable(node.routes)
        master.add(node.routes[is_usable])
        if node.basis and len(master.routes) == is_usable.sum():
            master.start_from(node.basis[0][is_usable], node.basis[1])
        self.radius = node.radius or _FIRST_RADIUS * goal.per_customer
        self.rounds, self._believed, self._earlier = 0, -math.inf, list[tuple[np.ndarray, np.ndarray]]()
        self.relaxation = self._relax()
        self.cheapest = np.full(tables.entries, np.inf)  # [entry]: the least reduced cost known at the centre
        self.bounds: np.ndarray | None = None  # on those, once they are certified
        self._anchor = self.centre, self.cheapest  # the best centre that rests on more than this turn's guesses

    def _usable(self, routes: Routes) -> np.ndarray:
        usable, prices = (
            routes.keep_to(self.node.arcs, self.node.follows) & np.isin(routes.entries, self.entries),
            self.master.rows.prices(self.master.rows.read_duals()),
        )
        for k in self.entries:
            own, pricer = routes.entries == k, self.pricers[k]
            usable[own] &= pricer.reduced_costs(routes[own], prices[k]) < np.inf
            if pricer.room.stops:
                usable[own] &= np.clip(routes[own].lengths, *pricer.room.stops) == routes[own].lengths
            elif pricer.room.keeps_load:
                usable[own] &= ~pricer.overloads(routes[own])
        return np.asarray(usable)

    def _relax(self) -> Relaxation:
        goal = self.goal
        self.master.set_box(self.centre, self.radius, abs(goal.cutoff) + 10 * goal.tables.size * self.radius)
        relaxation = self.master.solve(lambda: goal.run.remaining)
        chosen = relaxation.weights > 0.5
        if (
            relaxation.artificial < UNUSED
            and (relaxation.weights[~chosen] < UNUSED).all()
            and relaxation.value < goal.enough
        ):
            goal.run.offer(relaxation.routes[chosen].tours())
        return relaxation

    @property
    def estimate(self) -> float:
        """The Lagrangian at the centre, if no cheaper routes exist than those known."""
        return self._estimate_at(self.centre, self.cheapest)

    def _estimate_at(self, duals: np.ndarray, cheapest: np.ndarray) -> float:
        return self._lagrangian(duals, np.minimum(cheapest, self._known(duals)))

    @property
    def units(self) -> np.ndarray:
        return np.bincount(self.relaxation.routes.entries, self.relaxation.weights, len(self.pricers))

    def _lagrangian(self, duals: np.ndarray, reduced_costs: np.ndarray) -> float:
        return self.master.rows.paid(duals) + self.node.counts.cheapest(reduced_costs)

    def _known(self, duals: np.ndarray) -> np.ndarray:
        least = np.full(len(self.pricers), np.inf)
        np.minimum.at(least, self.master.routes.entries, self.master.reduced_costs(duals))
        return least

    def converge(self, most_rounds: float, tail: float = TAIL) -> bool:
        """Return whether the master is as close to its optimum as `tail` asks, with the bound certified."""
        goal, node = self.goal, self.node
        self.cheapest, self.bounds = self._price(self.centre)[0], None  # a finer tail needs a finer certificate
        self._anchor = self.centre, self.cheapest
        while not self.worker.stopped() and not goal.closes(node.bound):
            self.relaxation = relaxation = self._relax()
            self._go_back_if_better()
            estimate, gap = self.estimate, goal.cutoff - relaxation.value
            tolerance = goal.slack + max(tail * gap, _CLOSING_TAIL * -gap)
            if self.rounds >= most_rounds or (goal.run.remaining < 1.5 * self.worker.certifying and self.rounds > 10):
                if estimate - node.bound > _UNCERTAIN * (goal.cutoff - node.bound):
                    self.certify(tail)
                    self._go_back_if_better()
                return False
            may_close = self.bounds is None and estimate - goal.cutoff > max(0.3 * -gap, 0)
            if relaxation.value - estimate > tolerance and not may_close and self._step(estimate):
                continue
            is_real = relaxation.artificial < self._tolerated(tail)
            if self.bounds is None and (is_real or goal.closes(estimate) or self.radius > goal.per_customer):
                self.certify(tail, tolerance)
                if self.estimate < estimate - tolerance / 2:
                    continue
            if is_real or self.radius > 1e4 * (abs(goal.cutoff) + goal.per_customer):
                return True
            self.radius *= 2
        return False

    def _tolerated(self, tail: float) -> float:
        """How much of the artificial columns a settled master may still use."""
        if tail < TAIL:
            return UNUSED
        return 2 if self.radius > _WIDE_RADIUS * self.goal.per_customer else 0.2 if tail > TAIL else 0.02

    def _go_back_if_better(self) -> None:
        """A guess may have flattered the centre, as routes found since then show."""
        self._earlier = self._earlier[-_REMEMBERED_CENTRES:]
        estimate = self.estimate
        if estimate < self._believed - self.goal.slack:
            for centre, cheapest in [*self._earlier, self._anchor]:
                value = self._estimate_at(centre, cheapest)
                if value > estimate + self.goal.slack:
                    self.centre, self.cheapest, self.bounds, estimate = centre, cheapest, None, value
            self.radius = max(_SHRINK * self.radius, _LEAST_RADIUS * self.goal.per_customer)
        self._believed = estimate

    def _step(self, estimate: float) -> bool:
        """Price from near the centre towards the master's duals. Return whether the master has cause to change."""
        goal, relaxation = self.goal, self.relaxation
        # Smoothed duals only ever come near the master's value, which is not enough where that is the cutoff.
        for weight in _SMOOTHING[-1:] if abs(relaxation.value - goal.cutoff) < 10 * goal.slack else _SMOOTHING:
            duals = weight * self.centre + (1 - weight) * relaxation.duals
            cheapest, added = self._price(duals)
            gain = self._lagrangian(duals, cheapest) - estimate
            if is_better := gain > goal.slack / 10:
                self._earlier.append((self.centre, self.cheapest))
                self.centre, self.cheapest, self.bounds, self._believed = duals, cheapest, None, estimate + gain
            if gain > 0.5 * (1 - weight) * (relaxation.value - estimate) and relaxation.artificial > UNUSED:
                self.radius = min(self.radius * _GROW, max(self.radius, _MOST_RADIUS * goal.per_customer))
            elif relaxation.artificial < UNUSED:
                self.radius = max(0.8 * self.radius, _LEAST_RADIUS * goal.per_customer)
            elif not is_better:
                self.radius = max(0.97 * self.radius, _LEAST_RADIUS * goal.per_customer)
            if added or (is_better and relaxation.artificial > UNUSED):
                return True
        return False

    def certify(self, tail: float, refuting: float = math.inf) -> None:
        goal, estimate = self.goal, self.estimate
        would_close = goal.closes(estimate) or not tail
        spare = (estimate - goal.enough) / 2 if would_close else _UNCERTAIN * (goal.cutoff - estimate)
        tolerance = max(spare, goal.slack / 10) / max(self.relaxation.weights.sum(), 1)
        # The widest searches take seconds, and pay only where they would close a node, or on small instances.
        effort = len(EFFORTS) - 1 - (not would_close) - (goal.tables.size > 50 and self.node.turns < _PATIENT_TURNS)
        believed = np.minimum(self.cheapest, self._known(self.centre))
        began = goal.run.elapsed
        self.cheapest, _ = self._price(self.centre, (tolerance, refuting, effort))
        self.worker.certifying = goal.run.elapsed - began
        if self.estimate > self._estimate_at(*self._anchor):
            self._anchor = self.centre, self.cheapest
        for k in self.entries:
            if self.cheapest[k] < believed[k] - max(2 * tolerance, 0.02 * goal.per_customer):
                self.pricers[k].guess_harder()

    def _thresholds(self, duals: np.ndarray) -> np.ndarray:
        """A route matters if it beats those known of its entry or, for an idle entry, those of its rivals."""
        known, is_drone = self._known(duals), self.node.counts.rows[DRONES]
        rivals, used = self.relaxation.unit_prices.copy(), np.unique(self.relaxation.routes.entries)
        for k in used:
            rivals[is_drone == is_drone[k]] = np.maximum(rivals[is_drone == is_drone[k]], known[k])
        return np.minimum(known, rivals + _MARGIN * self.goal.per_customer)

    def _price(self, duals: np.ndarray, certainty: tuple[float, float, int] | None = None) -> tuple[np.ndarray, int]:
        """Add routes to the master, and raise the bounds. Return each entry's least reduced cost, and how many gain."""
        goal, node, worker = self.goal, self.node, self.worker
        prices, thresholds = self.master.rows.prices(duals), self._thresholds(duals)
        cheapest, bounds = np.full((2, len(self.pricers)), 1e9 * (abs(goal.cutoff) + np.abs(duals).sum() + 1))
        found = []
        for k in self.entries:
            if (pool := node.pools[k]) is not None:
                priced = self._inspect(k, pool, prices[k], cheapest[k])
            elif certainty:
                priced = self.pricers[k].certify(prices[k], thresholds[k], *certainty)
            else:
                priced = self.pricers[k].guess(prices[k], thresholds[k] + _SPARE * goal.per_customer)
            cheapest[k], bounds[k] = priced.cheapest, priced.bound
            found.append(priced.routes)
        self.rounds += 1
        worker.count_round()
        if certainty:
            self.bounds = bounds
        if node.holds_all_plans:
            priced_only = np.where(np.isin(np.arange(len(bounds)), self.entries), bounds, -np.inf)
            worker.ledger.record(self.master.rows.paid(duals) / goal.scale, priced_only / goal.scale)
        bound = max(self._lagrangian(duals, bounds), goal.scale * worker.ledger.least(node.counts))
        if bound > node.bound:
            node.bound = bound
            worker.improved()
        return cheapest, self.master.add(Routes.joined(goal.tables.size + 1, found))

    def _inspect(self, entry: int, pool: Routes, prices: Prices, unreachable: float) -> Priced:
        reduced = self.pricers[entry].reduced_costs(pool, prices)
        best = np.argpartition(reduced, _FROM_POOL)[:_FROM_POOL] if len(pool) > _FROM_POOL else np.arange(len(pool))
        least = float(reduced.min(initial=unreachable))
        return Priced(pool[best], least, least)

    def save(self) -> None:
        self.master.save(self.centre)
        self.node.turns += 1
        self.node.radius = min(self.radius, self.goal.per_customer) if math.isfinite(self.radius) else 0
