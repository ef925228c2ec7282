"""Lays out the buckets and lanes of a working day's completion bounds for a set of duals, and fills them."""

import math

import numpy as np

from vdrptw.models.pricing import day_completion
from vdrptw.models.pricing.day_completion import Lanes, Onward, OpenArc, Sheet
from vdrptw.models.pricing.guide import LONG_ROUTE, Detail, Room, least_penalties, short_arc
from vdrptw.models.pricing.memory import Memory
from vdrptw.models.pricing.network import DEPOT, DOCK, Day, Network
from vdrptw.runtime.lanes import LANES
from vdrptw.runtime.record_types import unset_records

_ESCAPE = 6  # mean duals
# The order in which the classes of load, release and end are doubled, as far as the entry has use for them.
_DOUBLINGS = "LLLRRLEREELRELRE"


class DayGuideMaker:
    load_leads, toll = False, 0.0

    def __init__(self, network: Network, arcs: np.ndarray, day: Day) -> None:
        self.network, self.day, self._step = network, day, short_arc(network, arcs)
        demand = network.sites.demand[arcs.any(axis=0)][:DOCK]
        self.is_short = bool(demand.any() and network.capacity / demand.mean() < LONG_ROUTE)

    def make(
        self, room: Room, memory: Memory, gains: np.ndarray, threshold: float, detail: Detail, until: float = math.inf
    ) -> Sheet:
        """Bounds that hold for every route, or estimates."""
        network, day, sites, arcs = self.network, self.day, self.network.sites, room.arcs
        reduced, served = np.where(arcs, network.cost - gains, np.inf), arcs.any(axis=0) & (day.soonest < np.inf)
        served[DEPOT] = False
        escape = _ESCAPE * float(np.abs(gains[DOCK, :DOCK]).mean()) + np.median(network.cost[:DOCK, DEPOT])
        to_lose = np.maximum(escape - reduced[:DEPOT].min(axis=0), 0)
        too_late = np.where(sites.late_rate > 0, sites.latest + to_lose / np.maximum(sites.late_rate, 1e-100), np.inf)
        limits = np.minimum(network.deadline, day.shift.ends + day.most_delay - np.minimum(day.homeward, 1e300))
        until = np.minimum(limits, np.maximum(too_late, sites.earliest))
        horizon = until[DOCK] = until[:DOCK].max(where=served[:DOCK], initial=0)
        origin = min((day.soonest - network.duration[DOCK])[:DOCK].min(where=served[:DOCK], initial=np.inf), horizon)
        origin = max(origin, 0.0)
        span = max(horizon - origin, 1e-9, 1e-9 * horizon)
        most = min(detail.buckets, 40 * network.depot)
        width = span / (min(max(detail.in_a_step * span / self._step, most / 8), most) + math.pi)
        buckets = int(span / width) + 1

        def bucket_of(times: np.ndarray) -> np.ndarray:
            return np.clip(np.floor((times - origin) / width), -1, buckets - 1).astype(np.int64)

        first, last = np.maximum(bucket_of(day.soonest), 0), np.where(served, bucket_of(until), -1)
        alive, edges = np.maximum(last - first + 1, 0), origin + width * np.arange(buckets + 1)
        last_home = min(
            (until + network.duration[:, DEPOT]).max(where=served & arcs[:, DEPOT], initial=0), limits[DEPOT]
        )
        lanes = self._lanes(detail.lanes, room.keeps_load, last_home)
        bits = detail.memory_bits
        while bits and alive @ memory.states(bits) * lanes.total > detail.values:
            bits -= 1
        transitions = memory.transitions(bits)
        cells = transitions.states * lanes.total

        if detail.is_bound:
            steps, charge = network.duration / width, least_penalties(network, edges[:-1], edges[1:])
        else:
            steps = np.maximum(network.duration / width + 0.5, 1)
            charge = least_penalties(network, edges[:-1] + width / 2, edges[:-1] + width / 2)
        steps = np.minimum(steps, buckets + 1).astype(np.int64)
        is_short = (arcs & (steps == 0))[:, :DEPOT].any(axis=1)
        shortest = network.duration[:DOCK, :DEPOT].min(where=arcs[:DOCK, :DEPOT], initial=span)
        passes = 2 * int(min(is_short[:DOCK].sum(), width / max(shortest, 1e-12 * width) + 1))
        level_at = np.searchsorted(day.levels, edges[1:] if detail.is_bound else edges[1:] - width / 2, "right") - 1
        sheet = Sheet(
            lanes, float(origin), float(width), int(detail.is_bound), passes, day.shift.wage, steps, is_short,
            bucket_of(sites.ready), first, last, np.cumsum(alive * cells) - (alive + first) * cells, charge,
            lanes.release_of_level[level_at], len(day.levels) > 2, transitions, np.empty(alive @ cells, np.float32),
            float(escape) * (1 - 1e-6) if (served & (until < limits))[:DOCK].any() else np.inf,
            np.empty((buckets + 1) * lanes.total, np.float32),
        )  # fmt: skip
        self.refill(sheet, room, memory, reduced)
        return sheet

    def refill(self, sheet: Sheet, room: Room, memory: Memory, reduced: np.ndarray) -> None:
        rows = np.zeros((sheet.transitions.states.max() + 1) * sheet.lanes.total, np.float32)
        scratch = unset_records(len(reduced), OpenArc), rows
        onward = Onward(reduced, reduced[:DEPOT].min(axis=0), room.heads, room.head_counts, *scratch)
        day_completion.fill(self.network, sheet, onward)

    def _lanes(self, most: int, keeps_load: bool, last_home: float) -> Lanes:
        network, day, sites, levels = self.network, self.day, self.network.sites, len(self.day.levels) - 1
        wanted = {
            "L": 64 if keeps_load and sites.demand.any() else 1,
            "R": levels,
            "E": 16 if last_home > day.shift.ends else 1,
        }
        if wanted["L"] > 1 and not self.is_short and max(wanted["R"], wanted["E"]) > 1:
            wanted["L"] = 1
        counts = dict.fromkeys(wanted, 1)
        for kind in _DOUBLINGS:
            counts[kind] *= 2 if counts[kind] < wanted[kind] and math.prod(counts.values()) < most else 1
        counts["E"] *= max(LANES // math.prod(counts.values()), 1)
        loads, releases, ends = counts.values()
        end, release, load = np.unravel_index(np.arange(ends * releases * loads), (ends, releases, loads))

        # Of the steps that fit, the one that loses least of the parcels' weight in rounding down.
        tried = network.capacity / loads * np.linspace(1 + 1e-9, 1.3, 61)[:, None]
        tops = np.floor(network.capacity * (1 + 1e-12) / tried)
        best = int((np.floor(sites.demand / tried) / np.maximum(tops, 1)).sum(axis=1).argmax())
        strides = np.minimum(sites.demand / tried[best], loads - 1).astype(np.int64)
        release_of_level = np.arange(levels) * releases // levels
        needed = release_of_level[np.searchsorted(day.levels, sites.release)]
        barred = (load + strides[:, None] > tops[best]) | (release < needed[:, None])
        has_ends = wanted["E"] > 1
        return Lanes(
            len(end), ends, releases, loads, day.shift.ends if has_ends else 0.0,
            float((last_home - day.shift.ends) / ends) if has_ends else 1e300, float(tried[best, 0]), release_of_level,
            strides, _infinite_where(barred), _infinite_where(end < np.arange(ends)[:, None]),
        )  # fmt: skip


def _infinite_where(flags: np.ndarray) -> np.ndarray:
    return np.where(flags, np.inf, 0).astype(np.float32).ravel()
