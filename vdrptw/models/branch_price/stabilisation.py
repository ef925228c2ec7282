"""The loop of column generation, with its duals stabilised.

The *centre* is the dual vector with the best estimate of the Lagrangian so far. The master pays a piecewise linear
penalty for duals that stray from it, within a box (du Merle et al. 1999). Pricing is tried halfway between the centre
and the master's duals (Wentges 1997), and at the master's own if that finds nothing. Heuristic pricing moves the
centre, and exact pricing runs only there, when a bound is wanted.
"""

from collections.abc import Callable

import numpy as np

from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.master import UNUSED
from vdrptw.models.branch_price.parameters import BOX, BRANCH_PRICE


class Stabilisation:
    def __init__(self, generation: ColumnGeneration, target: float) -> None:
        """The loop ends early once the node's bound reaches `target`, or prunes it."""
        self._target = target
        self.generation, self.node, self.incumbent = generation, generation.node, generation.incumbent
        self.radius = self.node.radius or BOX.first_radius * self.incumbent.per_customer
        self._believed, self._earlier = -np.inf, list[tuple[np.ndarray, np.ndarray]]()
        self._anchor = generation.centre, generation.cheapest  # the best centre that exact pricing has seen
        generation.solve_master(self.radius)

    @property
    def target(self) -> float:
        return min(self._target, self.incumbent.pruning_level)

    def converge(self, most_rounds: float, tail: float, interrupt: Callable[[], bool] = lambda: False) -> bool:
        """Return whether the estimate came within the share `tail` of the gap from the master, and was priced exactly.

        If `tail` is under the usual one, the master must also be free of artificial columns.
        """
        has_converged = self._iterate(most_rounds, tail, interrupt)
        self.generation.save()
        self.node.radius = min(self.radius, self.incumbent.per_customer)
        return has_converged

    def _iterate(self, most_rounds: float, tail: float, interrupt: Callable[[], bool]) -> bool:
        generation, incumbent, node = self.generation, self.incumbent, self.node
        generation.cheapest, generation.bounds = generation.price_heuristically(generation.centre)[0], None
        self._anchor = generation.centre, generation.cheapest
        while node.bound < self.target and not generation.context.stopped():
            relaxation = generation.solve_master(self.radius)
            estimate, gap = self._best_estimate(), incumbent.cutoff - relaxation.value
            if max(generation.rounds, node.inexact_rounds) >= most_rounds or self._is_last_chance():
                if estimate - node.bound > BRANCH_PRICE.pricing_accuracy * (incumbent.cutoff - node.bound):
                    self._price_exactly(tail, np.inf)
                    self._best_estimate()
                node.inexact_rounds = 0
                return False
            if interrupt():
                return False
            tolerance = incumbent.tolerance + max(tail * gap, BOX.closing_tail * -gap)
            margin = max(
                BOX.closing_tail * (relaxation.value - self.target), incumbent.cutoff - incumbent.pruning_level
            )
            may_end = generation.bounds is None and estimate - self.target > margin
            if relaxation.value - estimate > tolerance and not may_end and self._step(estimate):
                continue
            is_feasible = relaxation.artificial < self._artificial_allowed(tail)
            is_box_wide = self.radius > incumbent.per_customer
            if generation.bounds is None and (is_feasible or is_box_wide or estimate >= self.target):
                self._price_exactly(tail, tolerance)
                if generation.bounds is None or generation.estimate < estimate - tolerance / 2:
                    continue  # exact pricing has beaten the heuristic
            if may_end and relaxation.value - generation.estimate > tolerance:
                continue
            if is_feasible or self.radius > BOX.most_radius * (abs(incumbent.cutoff) + incumbent.per_customer):
                return True
            self.radius *= 2
        return False

    def _is_last_chance(self) -> bool:
        """Only exact rounds give bounds, so one must still fit into the time."""
        seconds = self.generation.context.exact_seconds
        return self.node.inexact_rounds > 2 and self.incumbent.run.remaining < 2 * seconds

    def _artificial_allowed(self, tail: float) -> float:
        """In visits. A box of half a customer's cost is not what holds the master down, so a couple will do."""
        if tail < BRANCH_PRICE.tailing_off:
            return UNUSED
        return 2 if 2 * self.radius > self.incumbent.per_customer else BOX.artificial

    def _resize(self, factor: float) -> None:
        cost = self.incumbent.per_customer
        self.radius = min(max(factor * self.radius, BOX.least_radius * cost), max(self.radius, cost))

    def _best_estimate(self) -> float:
        """If new columns have lowered the centre's estimate, go back to an earlier centre that is now better."""
        generation, tolerance = self.generation, self.incumbent.tolerance
        self._earlier, estimate = self._earlier[-BOX.centres_kept :], generation.estimate
        if estimate < self._believed - tolerance:
            for centre, cheapest in [*self._earlier, self._anchor]:
                if (value := generation.estimate_at(centre, cheapest)) > estimate + tolerance:
                    generation.centre, generation.cheapest, generation.bounds, estimate = centre, cheapest, None, value
            self._resize(BOX.shrink_slowly)
        self._believed = estimate
        return estimate

    def _step(self, estimate: float) -> bool:
        """Price between the centre and the master's duals. Return whether the master has cause to change."""
        generation, incumbent, relaxation = self.generation, self.incumbent, self.generation.relaxation
        # Smoothed duals only ever come near the master's value, which is not enough where that is the cutoff.
        # A tiny master's own duals are steady enough, and save a third of the rounds.
        is_at_cutoff = abs(relaxation.value - incumbent.cutoff) < 10 * incumbent.tolerance
        is_boxed = relaxation.artificial > UNUSED
        for share in (1,) if is_at_cutoff or generation.pricers[0].network.is_tiny else (1 / 2, 1):
            duals = (1 - share) * generation.centre + share * relaxation.duals
            cheapest, gaining_columns = generation.price_heuristically(duals)
            gain = generation.lagrangian(duals, cheapest) - estimate
            if is_better := gain > incumbent.tolerance / 10:
                self._earlier.append((generation.centre, generation.cheapest))
                generation.centre, generation.cheapest, generation.bounds = duals, cheapest, None
                self._believed = estimate + gain
            if not is_boxed:
                self._resize(BOX.shrink)
            elif 2 * gain > share * (relaxation.value - estimate):
                self._resize(BOX.grow)
            elif not is_better:
                self._resize(BOX.shrink_slowly)
            if gaining_columns or (is_better and is_boxed):
                return True
        return False

    def _price_exactly(self, tail: float, gain: float) -> None:
        """As closely as the target needs, if the estimate has passed it; otherwise to a share of the gap."""
        generation, incumbent, estimate = self.generation, self.incumbent, self.generation.estimate
        gap = BRANCH_PRICE.pricing_accuracy * (incumbent.cutoff - estimate)
        if estimate >= self.target or not tail:
            gap = max(
                (estimate - self.target) / 2, BRANCH_PRICE.pricing_accuracy * (incumbent.pruning_level - self.target)
            )
        began, context = incumbent.run.elapsed, generation.context
        generation.price_exactly(max(gap, incumbent.tolerance / 10), gain)
        context.exact_seconds = max(incumbent.run.elapsed - began, context.exact_seconds / 2)
        if generation.estimate > generation.estimate_at(*self._anchor):
            self._anchor = generation.centre, generation.cheapest
