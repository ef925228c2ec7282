"""The places that a road table must cover, and the rows in which a file lists them."""

from collections.abc import Sequence

import numpy as np

from vdrptw.core import metrics
from vdrptw.core.instance import Customer, Instance

NOTED_KM, REFUSED_KM = 0.25, 5  # between a place and its point on a road
SLACK_KM = 0.05  # within this, two points are one
Listed = Sequence[tuple[str, str]]  # a file's rows in order, as (type, id)


def usual_rows(instance: Instance, customers: Sequence[Customer]) -> Listed:
    """Of an instance that is not a sheet. `customers` are all that its file has."""
    return [("centre", "centre"), *(("depot", d.id) for d in instance.depots), *(("customer", c.id) for c in customers)]


class Places:
    """An instance's places among the rows of the table `source`, which also lists the customers that were left out."""

    def __init__(self, instance: Instance, listed: Listed, source: str) -> None:
        self.instance, self.listed, self.source, self.points = instance, listed, source, instance._coordinates
        self.in_degrees = instance.metric == "haversine" or instance.is_geographic
        self.in_km_and_minutes = self.in_degrees or instance.day_start is not None
        # The row of each place. A sheet without a centre or without depots has one row that stands for both.
        index = {row: number for number, row in enumerate(listed)}
        centre = next((n for n, (kind, _) in enumerate(listed) if kind == "centre"), None)
        depots = [index.get(("depot", depot.id), centre or 0) for depot in instance.depots]
        customers = [index["customer", customer.id] for customer in instance.customers]
        self.rows = [depots[0] if centre is None else centre, *depots, *customers]
        self.names = [" ".join(listed[row]).replace("centre centre", "the centre") for row in self.rows]  # in messages

    def straight(self, origins: list[int] | slice) -> np.ndarray:
        """The straight line from each of these places to every place."""
        return metrics.distances("haversine" if self.in_degrees else "euclidean", self.points[origins], self.points)
