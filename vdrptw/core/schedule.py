"""A costed plan as a table, a row a stop, and as lines on a map."""

from typing import Any

from vdrptw.core.evaluator import CostedRoute, Evaluation
from vdrptw.core.instance import Instance

# Programs read these by position too, so a new column goes last.
STOP_COLUMNS = (
    "unit", "fleet", "kind", "depot", "position", "customer", "x", "y", "demand", "express",
    "earliest", "latest", "arrival", "start", "departure", "punctuality", "time_cost", "home", "launch", "wait",
)  # fmt: skip
TIME_COLUMNS = ("earliest", "latest", "arrival", "start", "departure", "home", "launch")


def stop_rows(evaluation: Evaluation | None) -> list[dict[str, Any]]:
    rows = []
    for route in evaluation.routes if evaluation else ():
        for position, stop in enumerate(route.stops, 1):
            entry, customer = route.entry, stop.customer
            values = (
                route.unit, entry.id, entry.kind, entry.depot, position, customer.id, customer.x, customer.y,
                customer.demand, customer.express, customer.earliest, customer.latest, stop.arrival, stop.start,
                stop.departure, stop.punctuality, stop.time_cost, route.end_time, stop.launch, stop.wait,
            )  # fmt: skip
            rows.append(dict(zip(STOP_COLUMNS, values, strict=True)))
    return rows


def route_path(instance: Instance, route: CostedRoute) -> list[tuple[float, float]]:
    """Every place that the unit passes, from its depot and back."""
    depot, loading = (instance.places[place(route.entry)] for place in (instance.depot_place, instance.loading_place))
    places = [depot] if loading is depot else [depot, loading]
    for stop in route.stops:
        places += [stop.customer, depot] if route.entry.is_drone else [stop.customer]
    return [(place.x, place.y) for place in (places if route.entry.is_drone else [*places, depot])]
