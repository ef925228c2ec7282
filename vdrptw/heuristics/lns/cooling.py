"""How hot an anneal starts and ends, and how it cools. Temperatures are multiples of a customer's typical cost."""

from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.heuristics.lns.settings import LnsSettings

# Shares of an anneal:
_QUENCH_FROM = 0.88
_EAGER_UNTIL = 0.6
_TOLERANT_UNTIL = 0.7
# Shares of the preset's temperatures:
_WINDOWLESS_FIRST, _WINDOWLESS_LAST = 0.45, 0.3  # without windows, moves cost far less
_UNTIMED_HEAT = 0.5  # at the start, without penalties that knock on along a route
_ONLY_FIRST, _ONLY_LAST = 0.28, 0.7
_WARM, _WARM_LAST = 2.5, 0.8  # both of the last temperature
_HEAT_RANGE, _WARM_RANGE = 6, 4
# Iterations for each customer from which an anneal has time to settle from its full heat:
_AMPLE_RESTART, _AMPLE_ONLY = 350, 5000
_TOLERANCE = 0.2
_BOUNTY = 2.0
_EAGERNESS = 0.6


@dataclass(frozen=True)
class Cooling:
    """Geometric from `first` to `last`, and then a short quench."""

    first: float
    last: float
    skip_markup: float = (
        0.0  # skip costs start too high by this share
    )
    tolerance: float = 0.0  # the share of vehicles that may be overloaded or late at first, so a fleet can shrink
    route_bonus: float = (
        0.0  # for each unit in use, in temperatures
    )

    def at(self, progress: float) -> tuple[float, float, float, float]:
        """The temperature, the skip_markup, the tolerance and the route_bonus."""
        temperature = self.first * (self.last / self.first) ** (progress / _QUENCH_FROM)
        if progress > _QUENCH_FROM:
            temperature = self.last * 0.1 ** ((progress - _QUENCH_FROM) / (1 - _QUENCH_FROM))
        skip_markup = self.skip_markup * max(1 - progress / _EAGER_UNTIL, 0) ** 1.5
        lenience = max(1 - progress / _TOLERANT_UNTIL, 0)
        return temperature, skip_markup, self.tolerance * lenience, self.route_bonus * lenience * temperature


class Coolings:
    """The coolings that suit an instance. With few iterations for each customer, a hot start would never settle."""

    def __init__(self, tables: ArcTables, settings: LnsSettings, rng: np.random.Generator) -> None:
        has_windows = tables.timed or tables.waits
        self.first = settings.first_temperature * (1 if has_windows else _WINDOWLESS_FIRST)
        self.last = settings.last_temperature * (1 if has_windows else _WINDOWLESS_LAST)
        self.tables, self.rng = tables, rng

    def only(self, iterations: float) -> Cooling:
        ample = min(max(iterations, 1) / (_AMPLE_ONLY * self.tables.size), 1)
        first, last = _ONLY_FIRST * self.first * ample**0.5, _ONLY_LAST * self.last * ample**0.3
        return Cooling(
            first, last, _EAGERNESS, _TOLERANCE, _BOUNTY * (self.tables.waits and not self.tables.fixed.any())
        )

    def restart(self, iterations: float) -> Cooling:
        """Some instances need a hot start and others waste it, so each anneal draws its own."""
        heat = min(iterations / (_AMPLE_RESTART * self.tables.size), 1) ** 0.2 * _HEAT_RANGE ** -self.rng.random()
        first = self.first * heat * (1 if self.tables.timed else _UNTIMED_HEAT)
        return Cooling(max(first, 2 * self.last), self.last, self.rng.random() ** 2)

    def warm(self) -> Cooling:
        """Enough to mend a plan's seams, and too little to lose its shape."""
        return Cooling(_WARM * _WARM_RANGE ** self.rng.random() * self.last, _WARM_LAST * self.last)

    def polish(self) -> Cooling:
        return Cooling(self.last, self.last / 3)
