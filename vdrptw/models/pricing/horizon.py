"""The latest time at which a route that is cheap enough to matter can serve each node. It ends the grids of time.

Soft windows give no deadline, so one is derived from cost. A route whose reduced cost is under a threshold has a true
cost of at most B = threshold + the most duals and rewards that it can collect. So its lateness at j costs at most B.
And for any rate r ≥ 0 it lasts at most r × B + surplus(r), where surplus(r) is the time at which all waiting has ended,
plus the largest sum over its stops of duration − r × cost.
"""

import numpy as np

from vdrptw.models.pricing.network import DEPOT, DOCK, DayRules, Network


class Horizon:
    def __init__(self, network: Network, arcs: np.ndarray, fixed: float, day: DayRules | None = None) -> None:
        self.network, self._fixed, size = network, fixed, network.depot
        self._trips, waited = 1 if day is None else day.trips, network.sites.ready.max()
        if day is not None:  # by then, every wait has ended
            waited = max(waited, network.sites.release.max(), day.closed.max(where=day.closed < np.inf, initial=0))
            waited += day.most_delay + max(day.before_break.rest_from, 0) + day.hours[0].break_duration
        # Any rate is valid. We try 0, and two estimates of the time that a unit of cost buys.
        typical = network.duration[arcs].sum() / max(network.cost[:-1][arcs[:-1]].sum(), 1e-12)
        inner = arcs[:-1, :-1]
        spread = np.ptp(network.cost[:-1, :-1][inner]) if inner.any() else 0
        slope = np.ptp(network.duration[:-1, :-1][inner]) / spread if spread > 1e-9 else 0
        self._rates = np.array([0, slope, typical])
        travel = network.cost - fixed * (np.arange(size + 1) == size)[:, None]
        surplus = np.where(arcs, network.duration - self._rates[:, None, None] * travel, 0).max(axis=1, initial=0)
        largest = np.sort(surplus[:, :DOCK])[:, ::-1]
        self._surplus = largest[:, : network.most_stops].sum(axis=1) + self._trips * surplus[:, DOCK] + waited

    def last_times(self, arcs: np.ndarray, arc_duals: np.ndarray, threshold: float, budget: float) -> np.ndarray:
        """[node]: on any route that costs at most `budget` without its fixed cost, and whose reduced cost is under
        `threshold`.
        """
        network = self.network
        rewards = -np.minimum(network.sites.early_rate, 0) * network.sites.earliest
        earned = np.maximum(np.where(arcs, arc_duals, -np.inf).max(axis=0) + rewards, 0)
        most = np.sort(earned[:-1])[::-1][: network.most_stops].sum()
        if network.sites.demand.any():  # the LP bound of the knapsack, by its dual
            rates = np.append(earned[:-1] / np.maximum(network.sites.demand[:-1], 1e-12 * network.capacity), 0)[:, None]
            beyond = np.maximum(earned - rates * network.sites.demand, 0).sum(axis=1)
            most = min(most, (rates[:, 0] * self._trips * network.capacity + beyond).min())
        budget = max(min(threshold + most + earned[DEPOT] - self._fixed, budget), 0) * (1 + 1e-9) + 1e-6
        by_travel = (self._rates * budget + self._surplus).min()
        return np.minimum(network.deadline, np.minimum(self.late_by(budget), by_travel) * (1 + 1e-12))

    def late_by(self, amount: np.ndarray | float) -> np.ndarray:
        """[node]: the time at which its lateness costs this much."""
        rate, latest = self.network.sites.late_rate, self.network.sites.latest
        return np.where(rate > 0, latest + amount / np.maximum(rate, 1e-100), np.inf)
