"""The tight model's rows for the rules of a working day that arcs cannot state. A rule not in use adds nothing.

Each is an amount that flows along a trip or a route, as the load does.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vdrptw.models.milp.conditioning import typical_step
from vdrptw.models.milp.flows import ArcFlows, dropped, grouped, or_zero
from vdrptw.models.milp.formulation import assign, total
from vdrptw.models.milp.timed_network import DEPOT, Arc, chooses_departure, last_releases


class WorkingDay:
    """`delay` is how long after `available_from` a unit leaves. It waits `hold` to load, and `wait` for a window."""

    def __init__(self, flows: ArcFlows, time_step: float) -> None:
        self.flows, self.model, self.time_step = flows, flows.model, time_step
        self.tables = tables = flows.tables
        day, entries = tables.day, range(tables.entries)
        self.is_free = [chooses_departure(tables, k) for k in entries]
        self.last_release = [last_releases(tables, k) for k in entries]
        self.has_shift = day.leave + day.max_duration < tables.deadline[:, -1]
        # Only a shift needs to know, all along the route, when it began.
        self.delayed = grouped(
            (a for a in flows.arcs if self.is_free[a.entry] and (a.tail == DEPOT or self.has_shift[a.entry])),
            lambda arc: arc.link,
        )
        self.held = [arc for arc in flows.arcs if self._most_hold(arc) > 0]
        self.delay = self._times("delay", list(self.delayed))
        self.hold = self._times("hold", [arc.key for arc in self.held])
        self.wait = self._times("wait", [s for s in flows.states if day.wage[s[0]] and tables.ready[s[2]]])
        self.volume = self.reloads_left = self.due = self.awaits = dict[Any, Any]()

    def _times(self, name: str, keys: Sequence[Any]) -> Any:
        return self.flows.amounts(name, keys, self.time_step, self.tables.horizon) if keys else {}

    def _most_hold(self, arc: Arc) -> float:
        """A unit that chooses its departure leaves later, and does not wait for its first load."""
        k, j = arc.entry, arc.head
        if not arc.starts_trip or not self.last_release[k][j] or (arc.tail == DEPOT and self.is_free[k]):
            return 0.0
        return float(self.last_release[k][j] + self.tables.day.out_time[k, j] - arc.first - arc.duration)

    def arrival(self, arc: Arc) -> Any:
        start = or_zero(self.delay, arc.link) if arc.tail == DEPOT else self.flows.clock(arc)
        return start + arc.duration * self.flows.x(arc) + (or_zero(self.hold, arc.key) if arc.starts_trip else 0)

    def wages(self) -> Any:
        """For waiting. Those for driving and serving are in the arcs' costs."""
        wage = self.tables.day.wage.tolist()
        return total(wage[key[0]] * each[key] for each in (self.hold, self.wait) for key in each if wage[key[0]])

    def add_rows(self) -> None:
        self._departure_rows()
        self._reload_rows()
        self._volume_rows()
        self._release_rows()

    def _departure_rows(self) -> None:
        flows, day, delay = self.flows, self.tables.day, self.delay
        if not self.delayed:
            return
        most = {arc.link: arc.last for arc in flows.arcs if arc.tail == DEPOT}
        ever = [max((last for link, last in most.items() if link[0] == k), default=0) for k in range(len(day.leave))]
        flows.limit_rows("latest_departure", delay, self.delayed, lambda k, i, j: most.get((k, i, j), ever[k]))
        flows.add_rows("delay_flow", {at: net == 0 for at, net in dropped(delay).items() if self.has_shift[at[0]]})
        flows.add_rows("shift", {
            (k, i, j): total(map(self.arrival, arcs)) - delay[k, i, j]
            <= float(day.leave[k] + day.max_duration[k]) * flows.flow(arcs)
            for (k, i, j), arcs in self.delayed.items() if self.has_shift[k] and i != DEPOT
        })  # fmt: skip

    def _reload_rows(self) -> None:
        flows, most = self.flows, self.tables.day.reloads
        is_limited = (most > 0) & (most < self.tables.allowed.sum(axis=1) - 1)
        links = grouped((a for a in flows.arcs if is_limited[a.entry] and a.head != DEPOT), lambda arc: arc.link)
        if not links:
            return
        self.reloads_left = flows.amounts("reloads_left", links, 0, float(most.max()))
        reloads = grouped((arc for arc in flows.arcs if arc.is_reload), lambda arc: arc.trip_link)
        flows.add_rows("reloads_flow", {
            (k, j): net == flows.flow(reloads.get((k, DEPOT, j), []))
            for (k, j), net in dropped(self.reloads_left).items()
        })  # fmt: skip
        flows.limit_rows("most_reloads", self.reloads_left, links, lambda k, i, j: most[k])

    def _volume_rows(self) -> None:
        flows, tables, volume, room = self.flows, self.tables, self.tables.day.volume, self.tables.day.volume_capacity
        if not (links := flows.trip_links(np.flatnonzero(tables.allowed @ volume[: tables.size] > room).tolist())):
            return
        self.volume = flows.amounts("volume_on_board", links, typical_step(volume), float(volume.sum()))
        flows.add_rows("volume_flow", {
            (k, j): net == float(volume[j]) * self.model.serves[k, j] for (k, j), net in dropped(self.volume).items()
        })  # fmt: skip
        flows.limit_rows("volume_capacity", self.volume, links, lambda k, i, j: room[k] - volume[i])

    def _release_rows(self) -> None:
        """`due` is no less than the latest release of what is on board, and a trip starts no sooner."""
        flows, day = self.flows, self.tables.day
        if not (links := flows.trip_links([k for k, last in enumerate(self.last_release) if last.any()])):
            return
        self.due = due = self._times("due", list(links))
        brought = defaultdict(list)
        for k, i, j in links:
            brought[k, j].append(due[k, i, j])
        starts = {
            (k, j): total(self.arrival(arc) - float(day.out_time[k, j]) * flows.x(arc) for arc in arcs)
            for (k, i, j), arcs in links.items() if i == DEPOT
        }  # fmt: skip
        flows.add_rows("due_flow", {visit: net >= 0 for visit, net in dropped(due).items()})
        flows.add_rows("due_with_parcel", {
            (k, j): total(terms) >= float(day.release[j]) * self.model.serves[k, j] for (k, j), terms in brought.items()
        })  # fmt: skip
        flows.limit_rows("due_if_used", due, links, lambda k, i, j: self.last_release[k][j])
        flows.add_rows("release", {(k, j): start >= due[k, DEPOT, j] for (k, j), start in starts.items()})
        flows.add_rows("hold_if_used", {a.key: self.hold[a.key] <= self._most_hold(a) * flows.x(a) for a in self.held})
        # Where units wait for windows, no cost falls with time, so nothing gains from a longer hold.
        if self.held and not self.tables.waits:
            self._awaiting_rows(starts)

    def _awaiting_rows(self, starts: dict[tuple[int, int], Any]) -> None:
        """A trip is held only for a parcel of its own, and then starts at that parcel's release.

        Until the `awaited` parcel is delivered, `awaits` is 1 and `awaited_release` is its release.
        """
        m, flows, day = self.model, self.flows, self.tables.day
        links = flows.trip_links(sorted({arc.entry for arc in self.held}))
        self.awaits = awaits = flows.amounts("awaits", links, 0, 1)
        until = self._times("awaited_release", list(links))
        m.awaited = pyo.Var([(k, j) for k, j in dropped(awaits) if day.release[j]], within=pyo.Binary)
        for name, amounts, sizes in (("awaits", awaits, day.release > 0), ("awaited_release", until, day.release)):
            flows.add_rows(f"{name}_flow", {
                (k, j): net == (float(sizes[j]) * m.awaited[k, j] if sizes[j] else 0)
                for (k, j), net in dropped(amounts).items()
            })  # fmt: skip
        flows.limit_rows("awaits_if_used", awaits, links, lambda k, i, j: 1)
        flows.add_rows("awaited_release_if_awaits", {
            (k, i, j): until[k, i, j] <= float(self.last_release[k][j]) * awaits[k, i, j] for k, i, j in links
        })  # fmt: skip
        only_if, no_longer = {}, {}
        for (k, i, j), arcs in links.items():
            if i == DEPOT:
                holds = total(self.hold[arc.key] for arc in arcs if arc.key in self.hold)
                only_if[k, j] = holds <= max(0, *map(self._most_hold, arcs)) * awaits[k, i, j]
                unheld = max(arc.last + arc.duration for arc in arcs) - float(day.out_time[k, j])
                no_longer[k, j] = starts[k, j] <= until[k, i, j] + unheld * (flows.flow(arcs) - awaits[k, i, j])
        flows.add_rows("hold_only_if_awaiting", only_if)
        flows.add_rows("hold_ends_at_release", no_longer)

    def start_route(self, route: Sequence[Arc], trips: Sequence[Sequence[Arc]], leave: float | None) -> list[float]:
        """Give this route's values to the day's variables. Return when each service starts."""
        day, k, times = self.tables.day, route[0].entry, []
        clock = delay = 0.0
        if self.is_free[k]:
            loadable = max(day.release[arc.head] for arc in trips[0]) - day.leave[k] - day.lead_time[k]
            clock = delay = min(max(0 if leave is None else leave - day.leave[k], loadable, 0), route[0].last)
        for position, arc in enumerate(route):
            _start(self.delay, arc.link, delay)
            _start(self.reloads_left, arc.link, sum(later.is_reload for later in route[position:]))
        for trip in trips:
            releases, volumes = (column[[arc.head for arc in trip]] for column in (day.release, day.volume))
            hold = max(releases.max() + day.out_time[k, trip[0].head] - clock - trip[0].duration, 0)
            _start(self.hold, trip[0].key, hold)
            is_held, last = hold > 0 and releases.any() and trip[0].key in self.hold, int(releases.argmax())
            clock += hold * is_held
            for position, arc in enumerate(trip):
                _start(self.volume, arc.trip_link, volumes[position:].sum())
                _start(self.due, arc.trip_link, releases[position:].max())
                if is_held and position <= last and arc.trip_link in self.awaits:
                    assign(self.awaits[arc.trip_link], 1)
                    assign(self.model.awaited_release[arc.trip_link], releases[last])
                    assign(self.model.awaited[k, trip[last].head], 1)
                arrival = clock + arc.duration
                clock = max(arrival, self.tables.ready[arc.head])
                _start(self.wait, arc.head_state, clock - arrival)
                times.append(clock)
        return times


def _start(variables: Any, key: tuple[int, ...], value: float) -> None:
    if key in variables:
        assign(variables[key], value)
