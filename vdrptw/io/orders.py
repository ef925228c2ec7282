"""Bare customer data, as a file gives it before a scenario adds the fleet and the costs."""

from dataclasses import dataclass

from vdrptw.core.instance import Customer, Depot, Point


@dataclass(frozen=True)
class Orders:
    name: str
    customers: tuple[Customer, ...]
    centre: Point | None  # without one, each van loads at its own depot
    depots: tuple[Depot, ...] = ()
    vehicles: int | None = None
    capacity: float | None = None
    closing: float | None = None
    metric: str | None = None  # set when the coordinates allow only one
    marks_express: bool = False
    clock_times: bool = False  # windows are minutes after midnight
