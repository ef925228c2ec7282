"""Column generation at one node, with smoothed duals held near the best so far.

A node's bound only ever comes from the Lagrangian of a finished pricing round, never from the master's value.
"""

import math
from collections.abc import Callable

import numpy as np

from vdrptw.models.bounds.counts import DRONES
from vdrptw.models.branch_price.context import TreeContext
from vdrptw.models.branch_price.master import Master, Relaxation
from vdrptw.models.branch_price.node import Node
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.pricer import Priced, PricingDuals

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
_AHEAD, _NEAR_PROOF = 0.1, 0.01  # shares of the gap, and of the objective
_FROM_POOL = 60
UNUSED = 1e-6


class ColumnGeneration:
    def __init__(self, context: TreeContext, node: Node) -> None:
        self.context, self.node, self.incumbent, self.pricers = context, node, context.incumbent, context.pricers
        incumbent, tables = context.incumbent, context.incumbent.tables
        self.entries = context.enter(node)
        unlisted = [self.pricers[k] for k in self.entries if node.pools[k] is None]
        is_dear = any(node.has_subset_cuts or not pricer.is_lazy for pricer in unlisted)
        self.master = master = Master(node, [pricer.network for pricer in self.pricers], is_dear)
        self._no_duals = master.rows.for_pricing(np.zeros(len(master.rows)))[0]
        self.centre, is_usable = master.rows.read_duals(), self._usable(node.routes)
        master.add(node.routes[is_usable])
        if node.basis and len(master.routes) == is_usable.sum():
            master.start_from(node.basis[0][is_usable], node.basis[1])
        lost = node.routes[~is_usable & (node.routes.visits().max(axis=1, initial=0) > 1)].without_repeats()
        mended = [self.pricers[k].routes_of([stops for entry, stops in lost if entry == k]) for k in self.entries]
        master.add((routes := Routes.joined(tables.size + 1, mended))[self._usable(routes)])
        rival = context.rival()
        # Far from a proof, a node only has to get well above the others. Then the time is better spent on them.
        self._target = rival + _AHEAD * (incumbent.cutoff - rival) if incumbent.gap(rival) > _NEAR_PROOF else math.inf
        self.radius = node.radius or _FIRST_RADIUS * incumbent.per_customer
        self.rounds, self._believed, self._earlier = 0, -math.inf, list[tuple[np.ndarray, np.ndarray]]()
        self.relaxation = self._relax()
        self.cheapest = np.full(tables.entries, np.inf)  # [entry]: the least reduced cost known at the centre
        self.bounds: np.ndarray | None = None  # on those, once they are certified
        self._anchor = self.centre, self.cheapest  # the best centre that rests on more than this turn's guesses

    def _usable(self, routes: Routes) -> np.ndarray:
        usable = routes.keep_to(self.node.arcs, self.node.follows) & np.isin(routes.entries, self.entries)
        for k in np.unique(routes.entries[usable]):
            own, pricer = routes.entries == k, self.pricers[k]
            usable[own] &= pricer.reduced_costs(routes[own], self._no_duals) < np.inf
            if pricer.subproblem.stops:
                usable[own] &= np.clip(routes[own].lengths, *pricer.subproblem.stops) == routes[own].lengths
            elif pricer.subproblem.limits_load:
                usable[own] &= ~pricer.overloads(routes[own])
        return np.asarray(usable)

    def _relax(self) -> Relaxation:
        incumbent = self.incumbent
        self.master.set_box(self.centre, self.radius, abs(incumbent.cutoff) + 10 * incumbent.tables.size * self.radius)
        relaxation = self.master.solve(lambda: incumbent.run.remaining)
        chosen = relaxation.routes[relaxation.weights > 0.5]
        visits = chosen.visits().sum(axis=0)
        if visits.max() <= 1 and chosen.costs.sum() + self.node.skips[visits == 0].sum() < incumbent.enough:
            incumbent.run.offer(chosen.tours())
        return relaxation

    @property
    def target(self) -> float:
        """The bound at which work on the node stops, for now or for good."""
        return min(self._target, self.incumbent.enough)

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

    def converge(self, most_rounds: float, tail: float = TAIL, interrupt: Callable[[], bool] = lambda: False) -> bool:
        """Return whether the master is as close to its optimum as `tail` asks, with the bound certified."""
        incumbent, node = self.incumbent, self.node
        self.cheapest, self.bounds = self._price(self.centre)[0], None  # a finer tail needs a finer certificate
        self._anchor = self.centre, self.cheapest
        while not self.context.stopped() and node.bound < self.target:
            self.relaxation = relaxation = self._relax()
            self._go_back_if_better()
            estimate, gap = self.estimate, incumbent.cutoff - relaxation.value
            # It is no use to converge far more closely than pricing can certify.
            tolerance = incumbent.slack + max(tail * gap, _CLOSING_TAIL * -gap, 2 * tail * self.context.pricing_gap)
            # Only a certificate counts in the end, so leave time for one at each node that is behind its estimate.
            certificates = 1.5 + self.context.lagging(estimate)
            is_due = (
                node.inexact_rounds > 3 and incumbent.run.remaining < certificates * self.context.exact_seconds + 0.1
            )
            if max(self.rounds, node.inexact_rounds) >= most_rounds or is_due:
                if estimate - node.bound > _UNCERTAIN * (incumbent.cutoff - node.bound):
                    self.price_exactly(tail)
                    self._go_back_if_better()
                node.inexact_rounds = 0
                return False
            if interrupt():
                return False
            aim = min(self._target, incumbent.cutoff)
            margin = max(
                0.3 * (relaxation.value - aim), min(self.context.heuristic_error, 0.8 * (relaxation.value - aim)), 0
            )
            may_close = self.bounds is None and estimate - aim > margin
            if relaxation.value - estimate > tolerance and not may_close and self._step(estimate):
                continue
            is_real = relaxation.artificial < self._tolerated(tail)
            if self.bounds is None and (is_real or estimate >= self.target or self.radius > incumbent.per_customer):
                self.price_exactly(tail, tolerance)
                if self.bounds is None or self.estimate < estimate - tolerance / 2:
                    continue
            if relaxation.value - self.estimate > tolerance and may_close:
                continue
            if is_real or self.radius > 1e4 * (abs(incumbent.cutoff) + incumbent.per_customer):
                return True
            self.radius *= 2
        return False

    def _tolerated(self, tail: float) -> float:
        """How much of the artificial columns a settled master may still use."""
        if tail < TAIL:
            return UNUSED
        return 2 if self.radius > _WIDE_RADIUS * self.incumbent.per_customer else 0.2 if tail > TAIL else 0.02

    def _go_back_if_better(self) -> None:
        """A guess may have flattered the centre, as routes found since then show."""
        self._earlier = self._earlier[-_REMEMBERED_CENTRES:]
        estimate = self.estimate
        if estimate < self._believed - self.incumbent.slack:
            for centre, cheapest in [*self._earlier, self._anchor]:
                value = self._estimate_at(centre, cheapest)
                if value > estimate + self.incumbent.slack:
                    self.centre, self.cheapest, self.bounds, estimate = centre, cheapest, None, value
            self.radius = max(_SHRINK * self.radius, _LEAST_RADIUS * self.incumbent.per_customer)
        self._believed = estimate

    def _step(self, estimate: float) -> bool:
        """Price from near the centre towards the master's duals. Return whether the master has cause to change."""
        incumbent, relaxation = self.incumbent, self.relaxation
        # Smoothed duals only ever come near the master's value, which is not enough where that is the cutoff.
        for weight in (
            _SMOOTHING[-1:] if abs(relaxation.value - incumbent.cutoff) < 10 * incumbent.slack else _SMOOTHING
        ):
            duals = weight * self.centre + (1 - weight) * relaxation.duals
            cheapest, added = self._price(duals)
            gain = self._lagrangian(duals, cheapest) - estimate
            if is_better := gain > incumbent.slack / 10:
                self._earlier.append((self.centre, self.cheapest))
                self.centre, self.cheapest, self.bounds, self._believed = duals, cheapest, None, estimate + gain
            if gain > 0.5 * (1 - weight) * (relaxation.value - estimate) and relaxation.artificial > UNUSED:
                self.radius = min(self.radius * _GROW, max(self.radius, _MOST_RADIUS * incumbent.per_customer))
            elif relaxation.artificial < UNUSED:
                self.radius = max(0.8 * self.radius, _LEAST_RADIUS * incumbent.per_customer)
            elif not is_better:
                self.radius = max(0.97 * self.radius, _LEAST_RADIUS * incumbent.per_customer)
            if added or (is_better and relaxation.artificial > UNUSED):
                return True
        return False

    def price_exactly(self, tail: float, refuting: float = math.inf) -> None:
        incumbent, estimate = self.incumbent, self.estimate
        would_close = estimate >= self.target or not tail
        spare = (estimate - self.target) / 2 if would_close else _UNCERTAIN * (incumbent.cutoff - estimate)
        spare = max(spare, _UNCERTAIN * (incumbent.cutoff - self._target))
        tolerance = max(spare, incumbent.slack / 10) / max(self.relaxation.weights.sum(), 1)
        refuting = max(refuting, 2 * tolerance)
        believed = np.minimum(self.cheapest, self._known(self.centre))
        began = incumbent.run.elapsed
        self.cheapest, _ = self._price(self.centre, (tolerance, refuting))
        if self.bounds is not None and math.isfinite(certified := self._lagrangian(self.centre, self.bounds)):
            self.context.pricing_gap = min(self.estimate - certified, incumbent.cutoff - self.node.bound)
        self.context.heuristic_error = (self.context.heuristic_error + max(estimate - self.estimate, 0)) / 2
        self.context.exact_seconds = max(incumbent.run.elapsed - began, 0.7 * self.context.exact_seconds)
        if self.estimate > self._estimate_at(*self._anchor):
            self._anchor = self.centre, self.cheapest
        for k in self.entries:
            if self.cheapest[k] < believed[k] - max(2 * tolerance, 0.02 * incumbent.per_customer):
                self.pricers[k].widen_heuristic()

    def _thresholds(self, duals: np.ndarray) -> np.ndarray:
        """A route matters if it beats those known of its entry or, for an idle entry, those of its rivals."""
        known, is_drone = self._known(duals), self.node.counts.rows[DRONES]
        rivals, used = self.relaxation.unit_duals.copy(), np.unique(self.relaxation.routes.entries)
        for k in used:
            rivals[is_drone == is_drone[k]] = np.maximum(rivals[is_drone == is_drone[k]], known[k])
        return np.minimum(known, rivals + _MARGIN * self.incumbent.per_customer)

    def _price(self, duals: np.ndarray, certainty: tuple[float, float] | None = None) -> tuple[np.ndarray, int]:
        """Add routes to the master, and raise the bounds. Return each entry's least reduced cost, and how many gain."""
        incumbent, node, context = self.incumbent, self.node, self.context
        for_pricing, thresholds = self.master.rows.for_pricing(duals), self._thresholds(duals)
        cheapest, bounds = np.full((2, len(self.pricers)), 1e9 * (abs(incumbent.cutoff) + np.abs(duals).sum() + 1))
        found, turn, worth = [], self.context.heuristic_rounds, 1
        spare = _SPARE * min(incumbent.per_customer, max(incumbent.cutoff - node.bound, 0) / 2)
        guessed: dict[tuple[int, bool], Routes] = {}  # by what makes entries alike
        self.context.heuristic_rounds += 1
        order = np.random.default_rng(turn).permutation(self.entries).tolist()
        if certainty:  # the likeliest to refute the duals come first
            order.sort(key=lambda k: (incumbent.tables.is_drone[k], -self.units[k]))
        for k in order:
            alike = int(incumbent.tables.table[k]), self.pricers[k].day is None
            if (pool := node.pools[k]) is not None:
                priced = self._inspect(k, pool, for_pricing[k], cheapest[k])
            elif certainty:
                refuting = certainty[1] / (2 * max(self.units[k], 1))
                priced = self.pricers[k].price_exactly(
                    for_pricing[k],
                    thresholds[k],
                    certainty[0],
                    refuting,
                    lambda: incumbent.run.remaining,
                    context.rounds_left(),
                )
                worth = max(worth, self.pricers[k].rounds_taken)
                if thresholds[k] - priced.cheapest > refuting and self.units[k] > 0.5:
                    certainty = None  # the master should see these routes first, so the other entries only guess
            elif len(guessed.get(alike, ())) and not self.pricers[k].is_lazy:
                priced = self._borrow(k, guessed[alike], for_pricing[k], thresholds[k] + spare)
            else:
                priced = self.pricers[k].price_heuristically(for_pricing[k], thresholds[k] + spare)
                guessed[alike] = priced.routes
            cheapest[k], bounds[k] = priced.cheapest, priced.bound
            found.append(priced.routes)
        self.rounds, node.inexact_rounds = self.rounds + 1, 0 if certainty else node.inexact_rounds + 1
        context.count_round(worth)
        if certainty:
            self.bounds = bounds
        if node.holds_all_plans:
            priced_only = np.where(np.isin(np.arange(len(bounds)), self.entries), bounds, -np.inf)
            context.mix_bounds.record(self.master.rows.paid(duals) / incumbent.scale, priced_only / incumbent.scale)
        bound = max(self._lagrangian(duals, bounds), incumbent.scale * context.mix_bounds.least(node.counts))
        if bound > node.bound:
            node.bound = bound
            context.improved()
        before = len(self.master.routes)
        lowering = self.master.add(Routes.joined(incumbent.tables.size + 1, found))
        incumbent.run.count("columns", len(self.master.routes) - before)
        return cheapest, lowering

    def _borrow(self, entry: int, routes: Routes, for_pricing: PricingDuals, threshold: float) -> Priced:
        """Vehicles that differ in little but their depot take turns to guess, and try each other's routes."""
        routes = self.pricers[entry].costed(routes.paths)
        routes = routes[self._usable(routes)]
        reduced = self.pricers[entry].reduced_costs(routes, for_pricing)
        return Priced(routes[reduced < threshold], float(reduced.min(initial=threshold)), -math.inf)

    def _inspect(self, entry: int, pool: Routes, for_pricing: PricingDuals, unreachable: float) -> Priced:
        reduced = self.pricers[entry].reduced_costs(pool, for_pricing)
        best = np.argpartition(reduced, _FROM_POOL)[:_FROM_POOL] if len(pool) > _FROM_POOL else np.arange(len(pool))
        least = float(reduced.min(initial=unreachable))
        return Priced(pool[best], least, least)

    def save(self) -> None:
        self.master.save(self.centre)
        self.node.master_value = self.relaxation.value
        if self.relaxation.value < self.incumbent.enough:
            self.incumbent.hint = self.relaxation.routes.rounded(self.relaxation.weights, self.incumbent.tables.count)
        self.node.radius = min(self.radius, self.incumbent.per_customer) if math.isfinite(self.radius) else 0
