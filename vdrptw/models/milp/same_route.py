"""Variables that say who is on one customer's route. The tight model has no index for a unit, so arcs pass it on.

has[c] = served(c)        |has[i] - has[j]| <= 1 - x_ij - x_ji        at most one route starts with has = 1
"""

from collections import defaultdict

import pyomo.environ as pyo

from vdrptw.models.milp.formulation import Formulation, total


def on_route_of(formulation: Formulation, customer: int) -> pyo.Var:
    """[j]: 1 if j is on that customer's route, and otherwise 0. Integral arcs leave these no other values."""
    model, name, everyone = formulation.model, f"route_of_{customer}", formulation.customers
    if (block := model.component(name)) is not None:
        return block.has
    into, first = defaultdict(list), defaultdict[int, list[pyo.NumericValue]](list)
    between = defaultdict[tuple[int, int], list[pyo.NumericValue]](list)
    for i, j, used in formulation.steps():
        into[j].append(used)
        (first[j] if i is None else between[min(i, j), max(i, j)]).append(used)
    model.add_component(name, block := pyo.Block())
    block.has = has = pyo.Var(everyone, bounds=(0, 1))
    block.starts = starts = pyo.Var(everyone, bounds=(0, 1))
    block.rows = rows = pyo.ConstraintList()
    rows.add(has[customer] == total(into[customer]))
    rows.add(total(starts.values()) <= has[customer])  # only one route is marked
    for j in everyone:
        rows.add(has[j] <= total(into[j]))
        rows.add(starts[j] >= has[j] + total(first[j]) - 1)
    for (i, j), arcs in between.items():
        rows.add(has[i] - has[j] <= 1 - total(arcs))
        rows.add(has[j] - has[i] <= 1 - total(arcs))
    return has
