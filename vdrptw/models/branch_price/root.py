"""The first nodes of the tree, with duals to start from. Any duals give a valid bound, and good ones give it sooner."""

from collections.abc import Sequence

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow import Certificate
from vdrptw.models.bounds.incumbent import Incumbent
from vdrptw.models.bounds.root_bounds import RootBounds
from vdrptw.models.branch_price.node import Node
from vdrptw.models.pricing.network import DEPOT
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.pricer import Pricer

_FEW_MIXES = 4


def root_nodes(root_bounds: RootBounds, pricers: Sequence[Pricer], tours: Sequence[Tour]) -> list[Node]:
    """One for each open mix, where they are few and units have a price; else one for all."""
    incumbent, mix_bounds = root_bounds.incumbent, root_bounds.mix_bounds
    tables, enough = incumbent.tables, incumbent.cutoff / incumbent.scale
    plan = incumbent.run.tours if incumbent.run.plan else []
    routes = Routes.joined(
        tables.size + 1, [p.routes_of([s for k, s in (*plan, *tours) if k == p.entry]) for p in pricers]
    )
    mixes, counts = mix_bounds.open_mixes(mix_bounds.counts, enough), mix_bounds.narrowed(mix_bounds.counts, enough)
    parts = [counts.of_mix(*mix) for mix in mixes] if len(mixes) <= _FEW_MIXES and tables.fixed.any() else [counts]
    nodes, ng_sets = [], tuple(pricer.first_ng_sets() for pricer in pricers)
    limits_load = tuple(pricer.builder.is_short or pricer.builder.load_leads for pricer in pricers)
    for part in parts:
        node = Node(
            incumbent.scale * mix_bounds.least(part), part, np.array([pricer.arcs for pricer in pricers]),
            np.ones_like(pricers[0].arcs), incumbent.scale * tables.skip, ng_sets, limits_load, (None,) * len(pricers),
            routes, np.zeros(tables.size + len(pricers)), holds_all_plans=len(parts) == 1 or incumbent.keeps_dear_plans,
        )  # fmt: skip
        node.duals[: tables.size] = _shares_of_plan(incumbent, pricers, plan)
        if certificate := root_bounds.best_for(part):
            _start_from(node, certificate, part, incumbent)
        nodes.append(node)
    return nodes


def _start_from(node: Node, certificate: Certificate, counts: Counts, incumbent: Incumbent) -> None:
    size = incumbent.tables.size
    node.duals[:size] = incumbent.scale * certificate.customer_duals
    node.duals[size:] = incumbent.scale * certificate.load_duals / (1 + incumbent.exact.day.reloads)
    node.cuts = {cut: incumbent.scale * dual for cut, dual in certificate.cut_duals.items() if dual > 0}
    room = (
        (incumbent.cutoff + incumbent.slack) / incumbent.scale
        - certificate.paid
        - counts.cheapest(certificate.unit_costs)
    )
    for entry, arcs in enumerate(() if incumbent.keeps_dear_plans else node.arcs):
        arcs[np.ix_(*[[*range(size), DEPOT]] * 2)] &= certificate.surcharges(entry) <= room


def _shares_of_plan(incumbent: Incumbent, pricers: Sequence[Pricer], tours: Sequence[Tour]) -> np.ndarray:
    """Each customer's share of a plan's cost: its penalty, half of each arc beside it, and a part of the rest."""
    tables = incumbent.tables
    shares = np.zeros(tables.size)
    for entry, tour in tours:
        stops = [stop for stop in tour if stop != RELOAD]
        nodes, home = np.array(stops), tables.size + entry
        steps = tables.cost[tables.table[entry]][[home, *stops], [*stops, home]]
        overhead, steps[[0, -1]] = tables.fixed[entry] + steps[0] + steps[-1], 0
        need = tables.demand[nodes] + 1e-9 if pricers[entry].builder.is_short else np.ones(len(nodes))
        own = (steps[:-1] + steps[1:]) / 2 + tables.penalty(nodes, np.array(tables.schedule(entry, stops)[:-1]))
        shares[nodes] = incumbent.scale * (own + overhead * need / need.sum())
    return shares
