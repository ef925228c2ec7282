"""The default evolution: successive halving over individuals with different fleet mixes.

The budget is cut into stages. In each, every breeding individual is annealed: it takes a child if
f(child) - f(parent) < T · Exp(1), where f = cost + penalty weight · overload, and T falls geometrically. After each
stage, the cheapest `elite_share` go on breeding, and share the whole brood. See heuristics/hea.md.
"""

import math
from dataclasses import replace

import numpy as np

from vdrptw.core.nearness import neighbour_lists
from vdrptw.heuristics.hea.block_moves import move_blocks
from vdrptw.heuristics.hea.chromosome import Layout, pick
from vdrptw.heuristics.hea.costing import Timeline
from vdrptw.heuristics.hea.evolution import Evolution
from vdrptw.heuristics.hea.first_mixes import draw_mixes
from vdrptw.heuristics.hea.genetic import random_partners
from vdrptw.heuristics.hea.mutation import mutate
from vdrptw.heuristics.hea.plans import SAME_COST, Network, Plans
from vdrptw.heuristics.hea.recreate import Recreator
from vdrptw.heuristics.hea.ruin import strings

_STAGE_ENDS = (0.12, 0.24, 0.38, 0.56, 0.8, 1.0)  # shares of the budget
_FINAL_COOLING = 0.08  # each stage's last temperature, as a share of its first
_CLOSED_STAGES = 2  # the first stages bar idle units, which a plan that is still poor would always find worth opening
_BARRED = 1000  # times its fixed cost: such a unit opens only for a customer who fits nowhere else
_MOST_GENES = 5_000  # on large instances the population shrinks, so that each individual gets enough children
_MOST_PLACES = 60_000  # and so does the brood, so that its arrays stay in the cache
_NEIGHBOURS = 40
_SPARE_STEPS = 4  # customers that a child may have to place, beyond `rebuild_size`
_WEIGHT_STEP = 1.05  # a round's change in the weight of overload: up while an individual is overloaded, else down
_WEIGHT_RANGE = (0.2, 100)  # as multiples of the first weight
_BY_WINDOW_RATE = 0.7  # the share of first plans that are built in the order of the windows
_MUTATE_ONLY_RATE = 0.5  # the share of mutants that are not ruined too
_STRICT_RATE = 0.05  # the share of children that avoid overload at any cost


class SuccessiveHalving(Evolution):
    """The population is each individual's best valid plan. The elite also have a working plan, which is annealed."""

    def start(self) -> None:
        layout, self.rows = self.layout, self.first_rows(_MOST_GENES)
        self.network, count, customers = Network(layout), len(self.rows), np.arange(layout.size)
        self.brood = max(min(self.settings.brood, _MOST_PLACES // layout.width), count)
        self.recreate = Recreator(self.network, self.rng, self.stopped, self.brood)
        window_weights = (0.0, 1.0) if layout.timed or layout.waits else (0.0,)
        nearest = neighbour_lists(self.run.instance, customers, _NEIGHBOURS, window_weights)
        self.nearest = np.array([np.column_stack([customers, others]) for others in nearest])
        self.first_weight, self.strict_weight = _overload_weights(self.network)
        self.best_costs, self.weight = np.full(count, np.inf), np.full(count, self.first_weight)
        self.elite, self.stage = np.arange(count), 0
        self._build_first_plans()

    def generation(self, number: int, used: float) -> None:
        settings = self.settings
        while used >= _STAGE_ENDS[self.stage]:
            self._next_stage()
        began = (0, *_STAGE_ENDS)[self.stage]
        cooling = _FINAL_COOLING ** ((used - began) / (_STAGE_ENDS[self.stage] - began))
        timeline = Timeline(self.layout, self.plans.rows())
        temperature = settings.temperature * timeline.cost_per_customer() * cooling

        self._cross(timeline, temperature)
        for _ in range(settings.rebuilds):
            if self.stopped():
                break
            if "mutation" in self.own:
                self._apply("mutation", self.rng.random(len(self.plans)) < settings.mutation_rate, temperature)
            self._select(self._children(), temperature)
            self.weight *= np.where(self.plans.overloads() > 0, _WEIGHT_STEP, 1 / _WEIGHT_STEP)
            self.weight = self.weight.clip(*np.multiply(_WEIGHT_RANGE, self.first_weight))
        if number % settings.search_interval == 0 and "local_search" in self.own:
            self._apply("local_search", True, temperature)
        elif number % settings.search_interval == 0:
            searched = move_blocks(self.layout, self.plans.rows(), self.stopped)
            self._select(Plans.from_rows(self.network, searched), temperature)
        self.offer_best(self.rows, self.best_costs)

    def population(self) -> np.ndarray:
        return np.asarray(self.rows[np.argsort(self.best_costs, kind="stable")[: np.isfinite(self.best_costs).sum()]])

    def _build_first_plans(self) -> None:
        """The first individual is the user's start or a plain greedy plan. Each of the others has a mix prepaid."""
        network, rows = self.network, self.rows.copy()
        opening = np.tile(network.fixed, (len(rows), 1))
        opening[1:] *= np.where(draw_mixes(network, len(rows) - 1, self.rng), 0, _BARRED)
        weight = np.append(self.strict_weight, self.weight[1:])

        def build(recreate: Recreator, chosen: np.ndarray) -> None:
            empty = Plans.from_rows(recreate.network, rows[chosen])
            rows[chosen] = recreate(empty, opening[chosen], weight[chosen], network.size, _BY_WINDOW_RATE).rows()
            self.plans = Plans.from_rows(network, rows)
            self._record(self.plans)
            self.offer_best(self.rows, self.best_costs)

        # A half-built route is early everywhere, which misleads insertion. So half are built as if units waited.
        is_relaxed = (np.arange(len(rows)) % 2 == 1) & (network.tables.early_rate > 0).any()
        build(self.recreate, ~is_relaxed)
        if is_relaxed.any():
            build(Recreator(_with_waiting(network), self.rng, self.stopped, len(rows)), is_relaxed)

    def _next_stage(self) -> None:
        """Elitism: the cheapest individuals go on, each from its best plan.

        A tight mix is slow to shed its last overload, so early on it may go on from an overloaded plan.
        """
        self.stage += 1
        best_costs = self.best_costs[self.elite]
        weight = np.maximum(self.weight, self.first_weight) if self.stage > _CLOSED_STAGES else self.first_weight
        working = self.plans.totals() + weight * self.plans.overloads()
        rows = np.where((best_costs <= working)[:, None], self.rows[self.elite], self.plans.rows())
        order = np.argsort(np.minimum(best_costs, working), kind="stable")
        kept = order[: math.ceil(self.settings.elite_share * len(order)) or 1]
        if self.stage > _CLOSED_STAGES and best_costs.argmin() not in kept and np.isfinite(best_costs.min()):
            kept[-1] = best_costs.argmin()
            rows[kept[-1]] = self.rows[self.elite[kept[-1]]]
        self.elite, self.weight = self.elite[kept], self.weight[kept]
        self.plans = Plans.from_rows(self.network, rows[kept])

    def _opening(self, plans: Plans) -> np.ndarray:
        """[plan, slot]: the units in use are paid for, even if a ruin empties them."""
        return np.asarray(self.network.fixed * (plans.sizes == 0) * (_BARRED if self.stage < _CLOSED_STAGES else 1))

    def _cross(self, timeline: Timeline, temperature: float) -> None:
        crosses = self.rng.random(len(self.plans)) < self.settings.crossover_rate
        if len(self.plans) > 1 and crosses.any():
            crossed = self.crossed(timeline, random_partners(len(self.plans), self.rng), crosses)
            steps = self.network.size if "crossover" in self.own else self._most_steps()
            self._mend_and_select(crossed, steps, temperature)

    def _apply(self, kind: str, chosen: np.ndarray | bool, temperature: float) -> None:
        self._mend_and_select(self.own_children(kind, chosen, self.plans.rows()), self.network.size, temperature)

    def _mend_and_select(self, rows: np.ndarray, steps: np.ndarray | int, temperature: float) -> None:
        children = Plans.from_rows(self.network, rows)
        self._select(self.recreate(children, self._opening(self.plans), self.weight, steps), temperature)

    def _most_steps(self) -> np.ndarray:
        return np.asarray(self.plans.parked.sum(axis=1) + self.settings.rebuild_size + _SPARE_STEPS)

    def _children(self) -> Plans:
        """An equal share of the brood for each parent: perhaps mutated, then ruined and recreated."""
        network, settings, rng = self.network, self.settings, self.rng
        parent = np.repeat(np.arange(len(self.plans)), self.brood // len(self.plans))
        children, count = self.plans.take(parent), len(parent)
        opening, seeds = self._opening(children), rng.integers(network.size, size=count)
        rates = [[settings.mutation_rate], [_MUTATE_ONLY_RATE], [settings.fleet_move_rate], [settings.fleet_move_rate]]
        mutates, only_mutates, closes, opens = rng.random((4, count)) < rates
        mutates &= "mutation" not in self.own
        refused = np.zeros((count, network.size), bool)
        if mutates.any():
            seeds[mutates], refused = mutate(children, np.flatnonzero(mutates), self.nearest, self.weight[parent], rng)
        removed = strings(children, seeds, self.nearest, settings.rebuild_size, rng)
        removed[mutates & only_mutates] = False
        if self.stage >= _CLOSED_STAGES:
            closed = children.slot[np.arange(count), seeds].clip(max=network.slots - 1)
            removed[closes] = children.slot[closes, : network.size] == closed[closes, None]
            opening[closes, closed[closes]] = _BARRED * network.fixed[closed[closes]]
            opening[opens] *= network.entry != rng.choice(network.entry, size=(opens.sum(), 1))
        children.park(removed | refused)
        weight = np.where(rng.random(count) < _STRICT_RATE, self.strict_weight, self.weight[parent])
        return self.recreate(children, opening, weight, self._most_steps()[parent])

    def _select(self, children: Plans, temperature: float) -> None:
        """Each parent takes the changes of its best child by the annealing rule, then of others on disjoint routes."""
        plans, slots, parents = self.plans, self.network.slots, np.arange(len(self.plans))
        self._record(children)
        shape = (len(plans), len(children) // len(plans))
        before = (plans.totals() + self.weight * plans.overloads())[:, None]
        rise = children.totals().reshape(shape) + self.weight[:, None] * children.overloads().reshape(shape) - before
        score = rise - temperature * self.rng.exponential(size=shape)
        # A copy of the parent would always beat the uphill steps that annealing needs.
        score[np.abs(rise) <= SAME_COST * np.abs(before)] = np.inf
        touched = _touched(plans, children)

        taken = np.zeros(touched.shape, bool)
        ceiling = 0 if self.settings.temperature else self.network.prohibitive / 2
        while (wins := score[parents, best := score.argmin(axis=1)] < ceiling).any():
            routes = touched[parents, best] & wins[:, None]
            taken[parents, best] |= routes
            score[(touched & routes[:, None]).any(axis=2)] = score[parents, best] = np.inf
            ceiling = 0
        parent, child, slot = np.nonzero(taken[:, :, :-1])
        if len(parent):
            routes = parent * slots + slot
            plans.slot[pick(taken.max(axis=1), plans.slot)] = slots  # whoever is not written back stays parked
            plans.write(routes, *children.read((parent * shape[1] + child) * slots + slot))
            self._record(plans)

    def _record(self, plans: Plans) -> None:
        """Keep any valid plan that beats its individual's best. Each of the elite has an equal run of `plans`."""
        totals = plans.totals()
        valid = (plans.overloads() == 0) & (totals < self.network.prohibitive / 2)
        costs = np.where(valid, totals, np.inf).reshape(len(self.elite), -1)
        better = np.flatnonzero(costs.min(axis=1) < self.best_costs[self.elite])
        if len(better):
            chosen = better * costs.shape[1] + costs[better].argmin(axis=1)
            self.rows[self.elite[better]] = plans.take(chosen).rows()
            self.best_costs[self.elite[better]] = totals[chosen]


def _overload_weights(network: Network) -> tuple[float, float]:
    """For a unit of overload: a first weight, of twice its share of a vehicle plus a visit, and a prohibitive one."""
    tables = network.tables
    demand = tables.demand[tables.demand > 0].mean() if tables.demand.any() else 1.0
    visit = np.median(tables.cost[tables.table[0], network.size, : network.size])
    first = 2 * (network.fixed / network.capacity.clip(demand)).max() + visit / demand
    return first or network.prohibitive / demand, _BARRED * network.prohibitive / demand


def _with_waiting(network: Network) -> Network:
    tables = network.tables
    ready = np.where(tables.early_rate > 0, tables.earliest, 0)
    return Network(Layout(replace(tables, ready=ready, horizon=tables.horizon + ready.max())))


def _touched(parents: Plans, children: Plans) -> np.ndarray:
    """[parent, child, slot]: the routes that differ between the two, with parking as the last slot."""
    slots, shape = parents.network.slots, (len(parents), len(children) // len(parents))
    old, new = parents.slot, children.slot.reshape(*shape, -1)
    has_new_arc = children.links[3].reshape(new.shape) != parents.links[3, :, None]
    parent, child, place = np.nonzero(has_new_arc & (new < slots) | (new != old[:, None]))
    touched = np.zeros((*shape, slots + 1), bool)
    touched[parent, child, old[parent, place]] = touched[parent, child, new[parent, child, place]] = True
    return touched
