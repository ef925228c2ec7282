"""The tight model's rows for the rules of a working day that arcs cannot state. A rule not in use adds nothing.

Each is a commodity that flows along a trip or a route, as in flows.py. models/milp.md lists the rows by rule.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import TOLERANCE
from vdrptw.models.milp.breaks import Breaks
from vdrptw.models.milp.flows import ABSENT, ArcFlows, grouped, net_inflow, or_zero
from vdrptw.models.milp.formulation import assign, assign_if_present, total
from vdrptw.models.milp.scaled_model import typical_step
from vdrptw.models.milp.timed_network import DEPOT, Arc, chooses_departure, last_releases, longest_pause


class WorkingDay:
    """`delay` is how long after `available_from` a unit leaves. It waits `hold` to load, and `wait` for opening."""

    def __init__(self, flows: ArcFlows, time_step: float) -> None:
        self.flows, self.model, self.time_step = flows, flows.model, time_step
        self.tables = tables = flows.tables
        day, entries = tables.day, range(tables.entries)
        self.is_free = [chooses_departure(tables, k) for k in entries]
        self.last_release = [last_releases(tables, k) for k in entries]
        self.has_shift = day.leave + day.max_duration < tables.deadline[:, -1]
        # Only a shift and a break need to know, all along the route, when it began.
        self.keeps_delay = self.has_shift | (day.break_by < np.inf)
        # Such a unit leaves later in place of a wait for its first load. That would put off a `break_from` too.
        self.leaves_to_load = self.is_free & (day.break_from == 0)
        self.opened, self.breaks = tables.opened, Breaks(flows, time_step)
        self.delayed = grouped(
            (a for a in flows.arcs if self.is_free[a.entry] and (a.tail == DEPOT or self.keeps_delay[a.entry])),
            lambda arc: arc.link,
        )
        self.held = [arc for arc in flows.arcs if self._most_hold(arc) > 0]
        self.delay = self._times("delay", list(self.delayed))
        self.hold = self._times("hold", [arc.key for arc in self.held])
        self.wait = self._times("wait", [s for s in flows.states if day.wage[s[0]] and self.opened[s[2]]])
        self.volume = self.reloads_left = self.due = self.awaits = self.collected = self.reopened = ABSENT

    def _times(self, name: str, keys: Sequence[object]) -> pyo.Var:
        return self.flows.amounts(name, keys, self.time_step, self.tables.horizon) if keys else ABSENT

    def _most_hold(self, arc: Arc) -> float:
        k, j = arc.entry, arc.head
        if not arc.starts_trip or not self.last_release[k][j] or (arc.tail == DEPOT and self.leaves_to_load[k]):
            return 0.0
        return float(self.last_release[k][j] + self.tables.day.out_time[k, j] - arc.first - arc.duration)

    def arrival(self, arc: Arc) -> pyo.NumericValue:
        start = or_zero(self.delay, arc.link) if arc.tail == DEPOT else self.flows.clock(arc)
        hold = or_zero(self.hold, arc.key) if arc.starts_trip else 0
        return start + arc.duration * self.flows.x(arc) + hold + self.breaks.pause_on(arc)

    def wages(self) -> pyo.NumericValue:
        """For waiting and resting. Those for driving and serving are in the arcs' costs."""
        wage, times = self.tables.day.wage.tolist(), (self.hold, self.wait, self.breaks.pause)
        return total(wage[key[0]] * each[key] for each in times for key in each if wage[key[0]])

    def add_rows(self) -> None:
        self._departure_rows()
        self._reload_rows()
        self._volume_rows()
        self._pickup_rows()
        self._release_rows()
        self._closed_rows()
        self.breaks.add_rows(self.delay, self.arrival)

    def _departure_rows(self) -> None:
        flows, day, delay = self.flows, self.tables.day, self.delay
        if not self.delayed:
            return
        most = {arc.link: arc.last for arc in flows.arcs if arc.tail == DEPOT}
        ever = [max((last for link, last in most.items() if link[0] == k), default=0) for k in range(len(day.leave))]
        flows.limit_rows("latest_departure", delay, self.delayed, lambda k, i, j: most.get((k, i, j), ever[k]))
        flows.add_rows("delay_flow", {at: net == 0 for at, net in net_inflow(delay).items() if self.keeps_delay[at[0]]})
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
        flows.balance_rows("reloads_flow", self.reloads_left, lambda k, j: flows.flow(reloads.get((k, DEPOT, j), [])))
        flows.limit_rows("most_reloads", self.reloads_left, links, lambda k, i, j: most[k])

    def _volume_rows(self) -> None:
        flows, tables, volume, room = self.flows, self.tables, self.tables.day.volume, self.tables.day.volume_capacity
        if not (links := flows.trip_links(np.flatnonzero(tables.allowed @ volume[: tables.size] > room).tolist())):
            return
        self.volume = flows.amounts("volume_on_board", links, typical_step(volume), float(volume.sum()))
        flows.balance_rows("volume_flow", self.volume, lambda k, j: float(volume[j]) * self.model.serves[k, j])
        flows.limit_rows("volume_capacity", self.volume, links, lambda k, i, j: room[k] - volume[i])

    def _pickup_rows(self) -> None:
        """`collected` grows along a trip as `on_board` shrinks, and ends at the loading place, or at home."""
        flows, pickup, on_board = self.flows, self.tables.day.pickup, self.model.on_board
        entries = {k for k, _, _ in on_board if pickup.any()}
        if not (links := grouped((arc for arc in flows.onward if arc.entry in entries), lambda arc: arc.pickup_link)):
            return
        self.collected = collected = flows.amounts("collected", links, flows.scales["on_board"], float(pickup.sum()))
        flows.balance_rows("pickup_flow", collected, lambda k, j: -float(pickup[j]) * self.model.serves[k, j])
        load = {link: collected[link] + or_zero(on_board, link) for link in links}
        flows.limit_rows("load_with_pickups", load, links, lambda k, i, j: self.tables.capacity[k])

    def _closed_rows(self) -> None:
        """`reopened[j, spell]` is the side of the spell on which j is served.

        Where anyone closes no cost falls with time, so nothing gains from waiting out a spell that was not met.
        """
        flows, closed, leaving = self.flows, self.tables.day.closed, defaultdict(list)
        for arc in flows.onward if closed.size else ():
            leaving[arc.tail].append(arc)
        last = {j: max(arc.last for arc in arcs) for j, arcs in leaving.items()}
        if not (spells := [(j, s) for j in leaving for s in range(int((closed[j, :, 0] + TOLERANCE < last[j]).sum()))]):
            return
        self.reopened = self.model.reopened = pyo.Var(spells, within=pyo.Binary)
        for j, number in spells:
            closes, opens = float(closed[j, number, 0] + TOLERANCE), float(closed[j, number, 1])
            start, is_after = flows.clocks(leaving[j]), self.reopened[j, number]
            limit = closes * flows.flow(leaving[j]) + (last[j] - closes) * is_after
            flows.rows["before_closing"][j, number] = start <= limit
            flows.rows["after_reopening"][j, number] = start >= opens * is_after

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
        flows.add_rows("due_flow", {visit: net >= 0 for visit, net in net_inflow(due).items()})
        for (k, j), terms in brought.items():
            flows.rows["due_with_parcel"][k, j] = total(terms) >= float(day.release[j]) * self.model.serves[k, j]
        flows.limit_rows("due_if_used", due, links, lambda k, i, j: self.last_release[k][j])
        flows.add_rows("release", {(k, j): start >= due[k, DEPOT, j] for (k, j), start in starts.items()})
        flows.add_rows("hold_if_used", {a.key: self.hold[a.key] <= self._most_hold(a) * flows.x(a) for a in self.held})
        # Where units wait for windows, no cost falls with time, so nothing gains from a longer hold.
        if self.held and not self.tables.waits:
            self._awaiting_rows(starts)

    def _awaiting_rows(self, starts: dict[tuple[int, int], pyo.NumericValue]) -> None:
        """A trip is held only for a parcel of its own, and then starts at that parcel's release.

        Until the `awaited` parcel is delivered, `awaits` is 1 and `awaited_release` is its release.
        """
        m, flows, day, release = self.model, self.flows, self.tables.day, self.tables.day.release.tolist()
        links = flows.trip_links(sorted({arc.entry for arc in self.held}))
        self.awaits = awaits = flows.amounts("awaits", links, 0, 1)
        until = self._times("awaited_release", list(links))
        m.awaited = pyo.Var([(k, j) for k, j in net_inflow(awaits) if day.release[j]], within=pyo.Binary)
        flows.balance_rows("awaits_flow", awaits, lambda k, j: or_zero(m.awaited, (k, j)))
        flows.balance_rows("awaited_release_flow", until, lambda k, j: release[j] * or_zero(m.awaited, (k, j)))
        flows.limit_rows("awaits_if_used", awaits, links, lambda k, i, j: 1)
        for (k, i, j), arcs in links.items():
            last, is_held = float(self.last_release[k][j]), awaits[k, i, j]
            flows.rows["awaited_release_if_awaits"][k, i, j] = until[k, i, j] <= last * is_held
            if i == DEPOT:
                holds = total(or_zero(self.hold, arc.key) for arc in arcs)
                flows.rows["hold_only_if_awaiting"][k, j] = holds <= max(0, *map(self._most_hold, arcs)) * is_held
                unheld = max(arc.last + arc.duration for arc in arcs) - float(day.out_time[k, j])
                slack = (unheld + longest_pause(self.tables, k)) * (flows.flow(arcs) - is_held)
                flows.rows["hold_ends_at_release"][k, j] = starts[k, j] <= until[k, i, j] + slack

    def start_route(self, route: list[Arc], trips: list[list[Arc]], costed: CostedRoute | None) -> list[float]:
        """Give this route's values to the day's variables. Return when each service starts."""
        day, k, times = self.tables.day, route[0].entry, []
        clock = delay = 0.0
        rests = [stop.break_start is not None for stop in costed.stops] if costed else []
        if self.is_free[k]:
            loadable = max(day.release[arc.head] for arc in trips[0]) - day.leave[k] - day.lead_time[k]
            stated = costed.leave - day.leave[k] if costed else 0
            clock = delay = min(max(stated, loadable * self.leaves_to_load[k], 0), route[0].last)
        for position, arc in enumerate(route):
            assign_if_present(self.delay, arc.link, delay)
            assign_if_present(self.reloads_left, arc.link, sum(later.is_reload for later in route[position:]))
        for trip in trips:
            releases, volumes = (column[[arc.head for arc in trip]] for column in (day.release, day.volume))
            hold = max(releases.max() + day.out_time[k, trip[0].head] - clock - trip[0].duration, 0)
            assign_if_present(self.hold, trip[0].key, hold)
            is_held, last = hold > 0 and releases.any() and trip[0].key in self.hold, int(releases.argmax())
            clock += hold * is_held
            collected = day.pickup[[arc.head for arc in trip]].cumsum()
            for position, arc in enumerate(trip):
                assign_if_present(self.volume, arc.trip_link, volumes[position:].sum())
                assign_if_present(self.due, arc.trip_link, releases[position:].max())
                if is_held and position <= last and arc.trip_link in self.awaits:
                    assign(self.awaits[arc.trip_link], 1)
                    assign(self.model.awaited_release[arc.trip_link], releases[last])
                    assign(self.model.awaited[k, trip[last].head], 1)
                arrival = clock + arc.duration
                clock = max(arrival, self.tables.ready[arc.head])
                for number, (closes, opens) in enumerate(day.closed[arc.head]):
                    assign_if_present(self.reopened, (arc.head, number), is_after := clock > closes + TOLERANCE)
                    clock = max(clock, opens) if is_after else clock
                assign_if_present(self.wait, arc.head_state, clock - arrival)
                times.append(clock)
                onward = route[len(times) :]
                assign_if_present(self.collected, onward[0].pickup_link, collected[position])
                if rests and rests[len(times) - 1]:
                    clock += self.breaks.start(onward, clock - day.leave[k] - delay)
        return times
