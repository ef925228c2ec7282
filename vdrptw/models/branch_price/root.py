"""The root node, with its first columns, cuts and duals. Any duals give a valid bound, and good ones give it sooner.

They come from the flow bound, whose reduced costs also fix arcs: an arc goes if the flow bound plus its reduced cost
is above the cutoff.
"""

from collections.abc import Sequence

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow import Certificate
from vdrptw.models.bounds.incumbent import Incumbent
from vdrptw.models.bounds.root_bounds import RootBounds
from vdrptw.models.branch_price.node import Node
from vdrptw.models.pricing.network import DEPOT
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.pricer import Pricer


def root_node(root: RootBounds, pricers: Sequence[Pricer], tours: Sequence[Tour]) -> Node:
    incumbent, mix_bounds, tables = root.incumbent, root.mix_bounds, root.incumbent.tables
    plan = incumbent.run.tours if incumbent.run.plan else []
    columns = [pricer.routes_of([stops for k, stops in (*plan, *tours) if k == pricer.entry]) for pricer in pricers]
    counts = mix_bounds.narrowed(mix_bounds.counts, incumbent.cutoff / incumbent.scale)
    node = Node(
        bound=incumbent.scale * mix_bounds.least(counts),
        counts=counts,
        arcs=np.array([pricer.arcs for pricer in pricers]),
        follows=np.ones_like(pricers[0].arcs),
        skips=incumbent.scale * tables.skip,
        ng_sets=tuple(pricer.first_ng_sets() for pricer in pricers),
        limits_load=tuple(pricer.builder.is_short or pricer.builder.load_leads for pricer in pricers),
        pools=(None,) * len(pricers),
        routes=Routes.joined(tables.size + 1, columns),
        duals=np.zeros(tables.size + len(pricers)),
    )
    if certificate := root.best_for(counts):
        _start_from(node, certificate, counts, incumbent)
    else:
        node.duals[: tables.size] = incumbent.per_customer
    return node


def _start_from(node: Node, certificate: Certificate, counts: Counts, incumbent: Incumbent) -> None:
    size = incumbent.tables.size
    node.duals[:size] = incumbent.scale * certificate.customer_duals
    node.duals[size:] = incumbent.scale * certificate.load_duals / (1 + incumbent.exact.day.reloads)
    node.cuts = {cut: incumbent.scale * dual for cut, dual in certificate.cut_duals.items() if dual > 0}
    bound = certificate.paid + counts.cheapest(certificate.unit_costs)
    gap = (incumbent.cutoff + incumbent.tolerance) / incumbent.scale - bound
    for entry, arcs in enumerate(() if incumbent.bounds_all_fleets else node.arcs):
        arcs[np.ix_(*[[*range(size), DEPOT]] * 2)] &= certificate.surcharges(entry) <= gap
