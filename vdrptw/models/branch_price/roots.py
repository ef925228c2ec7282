"""The first nodes of the tree, with duals to start from. Any duals give a valid bound, and good ones give it sooner."""

from collections.abc import Sequence

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.goal import Goal
from vdrptw.models.bounds.interface import Certificate
from vdrptw.models.bounds.settle import Settlement
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.pricer import Pricer
from vdrptw.models.branch_price.routes import Routes

_FEW_MIXES = 4


def first_nodes(settlement: Settlement, pricers: Sequence[Pricer], tours: Sequence[Tour]) -> list[Node]:
    """One for each open mix, where they are few and units have a price; else one for all."""
    goal, ledger = settlement.goal, settlement.ledger
    tables, enough = goal.tables, goal.cutoff / goal.scale
    plan, tours = (_as_one_trip(each) for each in (goal.run.tours if goal.run.plan else [], tours))
    routes = Routes.joined(tables.size, [p.routes_of([s for k, s in (*plan, *tours) if k == p.entry]) for p in pricers])
    mixes, counts = ledger.open_mixes(ledger.counts, enough), ledger.narrowed(ledger.counts, enough)
    parts = [counts.of_mix(*mix) for mix in mixes] if len(mixes) <= _FEW_MIXES and tables.fixed.any() else [counts]
    nodes, memories = [], tuple(pricer.first_memory() for pricer in pricers)
    keeps_load = tuple(pricer.guides.is_short or pricer.guides.load_leads for pricer in pricers)
    for part in parts:
        node = Node(
            goal.scale * ledger.least(part), part, np.array([pricer.arcs for pricer in pricers]),
            goal.scale * tables.skip, memories, keeps_load, (None,) * len(pricers), routes,
            np.zeros(tables.size + len(pricers)), holds_all_plans=len(parts) == 1,
        )  # fmt: skip
        node.duals[: tables.size] = _shares_of_plan(goal, pricers, plan)
        if certificate := settlement.best_for(part):
            _start_from(node, certificate, part, goal)
        nodes.append(node)
    return nodes


def _as_one_trip(tours: Sequence[Tour]) -> list[Tour]:
    return [(entry, tuple(stop for stop in stops if stop != RELOAD)) for entry, stops in tours]


def _start_from(node: Node, certificate: Certificate, counts: Counts, goal: Goal) -> None:
    size = goal.tables.size
    if certificate.customer_duals is not None:
        node.duals[:size] = goal.scale * certificate.customer_duals
        node.duals[size:] = 0 if certificate.load_duals is None else goal.scale * certificate.load_duals
        node.cuts = {cut: goal.scale * dual for cut, dual in certificate.cut_duals.items() if dual > 0}
    room = (goal.cutoff + goal.slack) / goal.scale - certificate.paid - counts.cheapest(certificate.unit_costs)
    if certificate.surcharges:
        node.arcs &= np.array([certificate.surcharges(entry) <= room for entry in range(goal.tables.entries)])


def _shares_of_plan(goal: Goal, pricers: Sequence[Pricer], tours: Sequence[Tour]) -> np.ndarray:
    """Each customer's share of a plan's cost: its penalty, half of each arc beside it, and a part of the rest."""
    tables = goal.tables
    shares = np.zeros(tables.size)
    for entry, stops in tours:
        nodes, home = np.array(stops), tables.size + entry
        steps = tables.cost[tables.table[entry]][[home, *stops], [*stops, home]]
        overhead, steps[[0, -1]] = tables.fixed[entry] + steps[0] + steps[-1], 0
        need = tables.demand[nodes] + 1e-9 if pricers[entry].guides.is_short else np.ones(len(nodes))
        own = (steps[:-1] + steps[1:]) / 2 + tables.penalty(nodes, np.array(tables.schedule(entry, stops)[:-1]))
        shares[nodes] = goal.scale * (own + overhead * need / need.sum())
    return shares
