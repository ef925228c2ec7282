"""The first nodes of the tree, with duals to start from. Any duals give a valid bound, and good ones give it sooner."""

from collections.abc import Sequence

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow import Certificate
from vdrptw.models.bounds.goal import Goal
from vdrptw.models.bounds.settle import Settlement
from vdrptw.models.branch_price.node import Node
from vdrptw.models.pricing.network import DEPOT
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.pricer import Pricer

_FEW_MIXES = 4


def first_nodes(settlement: Settlement, pricers: Sequence[Pricer], tours: Sequence[Tour]) -> list[Node]:
    """One for each open mix, where they are few and units have a price; else one for all."""
    goal, ledger = settlement.goal, settlement.ledger
    tables, enough = goal.tables, goal.cutoff / goal.scale
    plan = goal.run.tours if goal.run.plan else []
    routes = Routes.joined(
        tables.size + 1, [p.routes_of([s for k, s in (*plan, *tours) if k == p.entry]) for p in pricers]
    )
    mixes, counts = ledger.open_mixes(ledger.counts, enough), ledger.narrowed(ledger.counts, enough)
    parts = [counts.of_mix(*mix) for mix in mixes] if len(mixes) <= _FEW_MIXES and tables.fixed.any() else [counts]
    nodes, memories = [], tuple(pricer.first_memory() for pricer in pricers)
    keeps_load = tuple(pricer.guides.is_short or pricer.guides.load_leads for pricer in pricers)
    for part in parts:
        node = Node(
            goal.scale * ledger.least(part), part, np.array([pricer.arcs for pricer in pricers]),
            np.ones_like(pricers[0].arcs), goal.scale * tables.skip, memories, keeps_load, (None,) * len(pricers),
            routes, np.zeros(tables.size + len(pricers)), holds_all_plans=len(parts) == 1 or goal.keeps_dear_plans,
        )  # fmt: skip
        node.duals[: tables.size] = _shares_of_plan(goal, pricers, plan)
        if certificate := settlement.best_for(part):
            _start_from(node, certificate, part, goal)
        nodes.append(node)
    return nodes


def _start_from(node: Node, certificate: Certificate, counts: Counts, goal: Goal) -> None:
    size = goal.tables.size
    node.duals[:size] = goal.scale * certificate.customer_duals
    node.duals[size:] = goal.scale * certificate.load_duals / (1 + goal.exact.day.reloads)
    node.cuts = {cut: goal.scale * dual for cut, dual in certificate.cut_duals.items() if dual > 0}
    room = (goal.cutoff + goal.slack) / goal.scale - certificate.paid - counts.cheapest(certificate.unit_costs)
    for entry, arcs in enumerate(() if goal.keeps_dear_plans else node.arcs):
        arcs[np.ix_(*[[*range(size), DEPOT]] * 2)] &= certificate.surcharges(entry) <= room


def _shares_of_plan(goal: Goal, pricers: Sequence[Pricer], tours: Sequence[Tour]) -> np.ndarray:
    """Each customer's share of a plan's cost: its penalty, half of each arc beside it, and a part of the rest."""
    tables = goal.tables
    shares = np.zeros(tables.size)
    for entry, tour in tours:
        stops = [stop for stop in tour if stop != RELOAD]
        nodes, home = np.array(stops), tables.size + entry
        steps = tables.cost[tables.table[entry]][[home, *stops], [*stops, home]]
        overhead, steps[[0, -1]] = tables.fixed[entry] + steps[0] + steps[-1], 0
        need = tables.demand[nodes] + 1e-9 if pricers[entry].guides.is_short else np.ones(len(nodes))
        own = (steps[:-1] + steps[1:]) / 2 + tables.penalty(nodes, np.array(tables.schedule(entry, stops)[:-1]))
        shares[nodes] = goal.scale * (own + overhead * need / need.sum())
    return shares
