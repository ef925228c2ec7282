"""The tight model's rows for a driver's break.

`rests[entry, i]` takes it at i's door. It lengthens the arc from i by `pause`, which includes any wait for
`break_from`, and from there on `rested` is 1 along the route. With `out` the time from the departure to its start,

    break_from <= out <= break_by where it is taken,   and   return - departure <= break_by unless rested.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from vdrptw.models.milp.flows import ABSENT, ArcFlows, grouped, or_zero
from vdrptw.models.milp.formulation import assign, assign_if_present, total
from vdrptw.models.milp.timed_network import DEPOT, Arc, longest_pause


class Breaks:
    def __init__(self, flows: ArcFlows, time_step: float) -> None:
        self.flows, self.day = flows, flows.tables.day
        self.arcs = [arc for arc in flows.onward if self.day.break_by[arc.entry] < np.inf]
        self.links = grouped(self.arcs, lambda arc: arc.link)
        self.pause = self.rested = self.rests = self.rests_early = ABSENT
        if self.arcs:
            self.pause = flows.amounts("pause", map(_key, self.arcs), time_step, flows.tables.horizon)
            self.rested = flows.amounts("rested", self.links, 0, 1)
            visits = list(dict.fromkeys(link[:2] for link in self.links))
            self.rests = flows.model.rests = pyo.Var(visits, within=pyo.Binary)
            # A longer wait could save an early cost, so there the break's start must be exactly a max().
            exact = [(k, i) for k, i in visits if self.day.break_from[k]] * bool((flows.tables.early_rate > 0).any())
            self.rests_early = flows.model.rests_early = pyo.Var(exact, within=pyo.Binary)

    def pause_on(self, arc: Arc) -> pyo.NumericValue:
        return or_zero(self.pause, _key(arc))

    def add_rows(self, delay: pyo.Var, arrival: Callable[[Arc], pyo.NumericValue]) -> None:
        flows, day, rested, rows = self.flows, self.day, self.rested, self.flows.rows
        before, after = defaultdict(list), defaultdict(list)
        for link, arcs in self.links.items():
            k, i, j = link
            after[k, i].append(link)
            before[k, j].append(rested[link])
            rows["rested_if_used"][link] = rested[link] <= flows.flow(arcs)
            if j == DEPOT:
                home, last = total(map(arrival, arcs)), float(flows.tables.deadline[k, -1])
                rows["home_after_break"][link] = home <= last * flows.flow(arcs)
                most = min(last, max(arc.last + arc.duration for arc in arcs) + longest_pause(flows.tables, k))
                due = min(float(day.leave[k] + day.break_by[k]), most)
                limit = due * flows.flow(arcs) + (most - due) * rested[link]
                rows["break_owed"][link] = home - or_zero(delay, link) <= limit
        for arc in self.arcs:
            longest = longest_pause(flows.tables, arc.entry)
            rows["pause_if_used"][_key(arc)] = self.pause_on(arc) <= longest * flows.x(arc)
        for (k, i), links in after.items():
            arcs, rests = [arc for link in links for arc in self.links[link]], self.rests[k, i]
            serves, soonest, lead = flows.flow(arcs), float(day.break_from[k]), float(day.service[k, i] - day.leave[k])
            wait = total(map(self.pause_on, arcs)) - float(day.break_duration[k]) * rests
            # From the departure until the break starts here or, with none here, until the service ends.
            out = flows.clocks(arcs) - total(or_zero(delay, link) for link in links) + lead * serves + wait
            most = max(max(arc.last for arc in arcs) + lead, soonest)
            due, is_early = min(float(day.break_by[k]), most), or_zero(self.rests_early, (k, i))
            rows["rested_flow"][k, i] = total(rested[link] for link in links) == total(before[k, i]) + rests
            rows["break_duration"][k, i] = wait >= 0
            rows["break_from"][k, i] = out >= soonest * (total(before[k, i]) + rests)
            rows["break_by"][k, i] = out <= due * serves + (most - due) * total(before[k, i])
            rows["wait_only_for_break"][k, i] = wait <= soonest * (is_early if (k, i) in self.rests_early else rests)
            if (k, i) in self.rests_early:
                rows["early_only_if_resting"][k, i] = is_early <= rests
                rows["wait_ends_at_break_from"][k, i] = out <= most * serves - (most - soonest) * is_early

    def start(self, onward: Sequence[Arc], out: float) -> float:
        """Take the break on the first of these arcs, whose tail's service starts `out` after the departure."""
        k, i = onward[0].entry, onward[0].tail
        wait = max(self.day.break_from[k] - out - self.day.service[k, i], 0)
        assign(self.rests[k, i], 1)
        assign(self.pause_on(onward[0]), wait + self.day.break_duration[k])
        assign_if_present(self.rests_early, (k, i), wait > 0)
        for arc in onward:
            assign(self.rested[arc.link], 1)
        return float(self.pause_on(onward[0]).value)


def _key(arc: Arc) -> tuple[int, ...]:
    return (*arc.key, int(arc.is_reload))
