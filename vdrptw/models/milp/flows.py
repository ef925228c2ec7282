"""The tight model's arc variables, and commodities that flow along them (Gavish and Graves 1978).

A commodity f, such as the load on board, has two families of rows, with no big M:

    balance:  sum_i f[k, i, j] - sum_i f[k, j, i] = what entry k leaves at j
    limit:    f[k, i, j] <= capacity * x[k, i, j]
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import pyomo.environ as pyo

from vdrptw.core.arcs import ArcTables
from vdrptw.models.milp.formulation import Formulation, new_model, total
from vdrptw.models.milp.timed_network import DEPOT, Arc, Link, State

Visit = tuple[int, int]  # (entry, customer)
ABSENT: pyo.Var = {}  # in place of the variables of a rule that is not in use


class ArcFlows(Formulation):
    """An arc by way of a reload runs beside the direct one, so it has variables of another name."""

    arc_names = ("x", "reload")

    def __init__(self, tables: ArcTables, arcs: list[Arc]) -> None:
        self.tables, self.arcs = tables, arcs
        self.into: dict[State, list[Arc]] = defaultdict(list)
        self.out_of: dict[State, list[Arc]] = defaultdict(list)
        for arc in arcs:
            self.into[arc.head_state].append(arc)
            self.out_of[arc.tail_state].append(arc)
        self.states = sorted(state for state in self.into.keys() | self.out_of.keys() if state[2] != DEPOT)
        self.onward = [arc for arc in arcs if arc.tail != DEPOT]
        self.scales = {}
        # By name and key, the rows that are stated one at a time. A name without rows stays out of the model.
        self.rows: dict[str, dict[object, pyo.NumericValue]] = defaultdict(dict)
        self.upper_bounds: dict[str, float] = {}  # the most that each variable without an upper bound can be

        self.model = m = new_model("vdrptw-tight")
        m.x = pyo.Var([arc.key for arc in arcs if not arc.is_reload], within=pyo.Binary)
        m.clock = pyo.Var([arc.key for arc in self.onward if not arc.is_reload], within=pyo.NonNegativeReals)
        if reloads := [arc.key for arc in arcs if arc.is_reload]:
            m.reload = pyo.Var(reloads, within=pyo.Binary)
            m.reload_clock = pyo.Var(reloads, within=pyo.NonNegativeReals)

    def x(self, arc: Arc) -> pyo.NumericValue:
        return (self.model.reload if arc.is_reload else self.model.x)[arc.key]

    def steps(self) -> Iterator[tuple[int | None, int, pyo.NumericValue]]:
        return ((None if a.tail == DEPOT else a.tail, a.head, self.x(a)) for a in self.arcs if a.head != DEPOT)

    def clock(self, arc: Arc) -> pyo.NumericValue:
        return (self.model.reload_clock if arc.is_reload else self.model.clock)[arc.key]

    def flow(self, arcs: Sequence[Arc]) -> pyo.NumericValue:
        return total(self.x(arc) for arc in arcs)

    def clocks(self, arcs: Sequence[Arc]) -> pyo.NumericValue:
        return total(self.clock(arc) for arc in arcs)

    def amounts(self, name: str, keys: Iterable[object], scale: float, upper_bound: float) -> pyo.Var:
        """A new variable that is not negative. `scale` is its typical step, or 0 if it is a count."""
        self.scales[name], self.upper_bounds[name] = scale, upper_bound
        self.model.add_component(name, pyo.Var(list(keys), within=pyo.NonNegativeReals))
        return self.model.component(name)

    def trip_links(self, entries: Sequence[int]) -> dict[Link, list[Arc]]:
        """The arcs that bring a load to a customer. All that come from the loading place have the tail DEPOT."""
        return grouped((arc for arc in self.arcs if arc.entry in entries and arc.head != DEPOT), lambda a: a.trip_link)

    def balance_rows(self, name: str, amounts: pyo.Var, left_at: Callable[[int, int], pyo.NumericValue]) -> None:
        """At each visit (entry, customer), the inflow less the outflow is what is left there."""
        self.add_rows(name, {visit: net == left_at(*visit) for visit, net in net_inflow(amounts).items()})

    def limit_rows(
        self, name: str, amounts: pyo.Var, links: Mapping[Link, list[Arc]], room: Callable[[int, int, int], float]
    ) -> None:
        """An amount flows only along a link in use."""
        self.add_rows(name, {link: amounts[link] <= float(room(*link)) * self.flow(links[link]) for link in links})


def or_zero(variables: pyo.Var, key: object) -> pyo.NumericValue:
    return variables[key] if key in variables else 0  # noqa: SIM401 (Pyomo has no `get`)


def grouped(arcs: Iterable[Arc], key: Callable[[Arc], Link]) -> dict[Link, list[Arc]]:
    groups = defaultdict(list)
    for arc in arcs:
        groups[key(arc)].append(arc)
    return dict(groups)


def net_inflow(amounts: pyo.Var) -> dict[Visit, pyo.NumericValue]:
    """What flows into each visit, less what flows on."""
    terms = defaultdict(list)
    for k, i, j in amounts:
        terms[k, j].append(amounts[k, i, j])
        terms[k, i].append(-amounts[k, i, j])
    return {visit: total(each) for visit, each in terms.items() if visit[1] != DEPOT}
