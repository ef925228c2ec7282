"""The places that a road table must cover, and the rows in which a file lists them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vdrptw.core import metrics
from vdrptw.core.instance import Instance


@dataclass(frozen=True)
class Places:
    """How a matrix file may name and order the places of an instance, before any customers are left out."""

    instance: Instance
    listed: tuple[tuple[str, str], ...] = ()  # an order sheet's rows

    def rows(self) -> list[tuple[str, str]]:
        if self.listed:
            return list(self.listed)
        depots = [("depot", depot.id) for depot in self.instance.depots]
        return [("centre", "centre"), *depots, *(("customer", c.id) for c in self.instance.customers)]

    def row_of_each_place(self) -> list[int]:
        """A sheet without a centre or without depots has one row that stands for both."""
        rows = self.rows()
        index = {row: number for number, row in enumerate(rows)}
        centre = next((n for n, (kind, _) in enumerate(rows) if kind == "centre"), None)
        depots = [index.get(("depot", depot.id), centre or 0) for depot in self.instance.depots]
        customers = [index["customer", customer.id] for customer in self.instance.customers]
        return [depots[0] if centre is None else centre, *depots, *customers]

    def names(self) -> list[str]:
        """What a message calls each of the instance's places."""
        rows = self.rows()
        return [" ".join(rows[row]).replace("centre centre", "the centre") for row in self.row_of_each_place()]

    def only(self, chosen: Instance) -> "Places":
        """The same rows, of which only the customers of `chosen` are needed."""
        return Places(chosen, tuple(self.rows()))

    def straight(self, origins: Sequence[int]) -> np.ndarray:
        """The straight line from each of these places to every place."""
        return metrics.distances("haversine" if self.in_degrees else "euclidean", self.points[origins], self.points)

    @property
    def points(self) -> np.ndarray:
        return self.instance._coordinates

    @property
    def in_degrees(self) -> bool:
        return self.instance.metric == "haversine" or self.instance.is_geographic

    @property
    def in_km_and_minutes(self) -> bool:
        return self.in_degrees or self.instance.day_start is not None
