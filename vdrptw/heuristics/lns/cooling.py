"""Cooling schedules: the temperature, and the biases, at each point of an anneal.

At progress p from 0 to 1, with q = `quench_from` and b = `biased_until`:

    T(p) = first · (last / first)^(p / q)               up to q: geometric cooling, as in SISR
    T(p) = last · quench_factor^((p - q) / (1 - q))     after it
    bias(p) = bias(0) · max(1 - p / b, 0)
"""

from dataclasses import dataclass

from vdrptw.core.arcs import ArcTables
from vdrptw.heuristics.lns.settings import LnsSettings


@dataclass(frozen=True)
class Conditions:
    """What holds at one point of an anneal."""

    temperature: float  # in multiples of the scale
    skip_markup: float = 0.0  # the share by which skip costs are overstated
    tolerated_share: float = 0.0  # of the vehicles, that may be overloaded or late before the penalty weights rise
    route_bonus: float = 0.0  # taken off the cost for each route, in temperatures


class Cooling:
    """Each anneal on an instance ends at the same temperature, so it is known by its start."""

    def __init__(self, tables: ArcTables, settings: LnsSettings) -> None:
        factor = 1 if tables.timed or tables.waits else settings.windowless_factor
        self.hottest, self.last = factor * settings.first_temperature, factor * settings.last_temperature
        self.tables, self.settings = tables, settings

    def at(self, start: Conditions, progress: float) -> Conditions:
        first, quench_from = max(start.temperature, self.last), self.settings.quench_from
        temperature = first * (self.last / first) ** min(progress / quench_from, 1)
        temperature *= self.settings.quench_factor ** max((progress - quench_from) / (1 - quench_from), 0)
        fade = max(1 - progress / self.settings.biased_until, 0)
        return Conditions(temperature, fade * start.skip_markup, fade * start.tolerated_share, fade * start.route_bonus)

    def hot_start(self, heat: float, skip_markup: float = 0.0) -> Conditions:
        """`heat` goes from 0 to 1 over the range of first temperatures, on a logarithmic scale."""
        return Conditions(self.hottest * self.settings.temperature_range ** (heat - 1), skip_markup)

    def single_start(self, iterations: float) -> Conditions:
        """For an anneal that has the whole budget: in the middle of that range, or cooler if it is short."""
        settings, tables = self.settings, self.tables
        bonus = settings.route_bonus * (tables.waits and not tables.fixed.any())
        length = min(iterations / (settings.settling_length * tables.size), 1)
        temperature = self.hottest * (length / settings.temperature_range) ** 0.5
        return Conditions(temperature, settings.skip_markup, settings.tolerated_share, bonus)
