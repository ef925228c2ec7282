"""A costed plan as a table, a row a stop."""

from typing import Any

from vdrptw.core.evaluator import Evaluation

STOP_COLUMNS = (
    "unit", "fleet", "kind", "depot", "position", "customer", "x", "y", "demand", "express",
    "earliest", "latest", "arrival", "start", "departure", "punctuality", "time_cost",
)  # fmt: skip
TIME_COLUMNS = ("earliest", "latest", "arrival", "start", "departure")


def stop_rows(evaluation: Evaluation | None) -> list[dict[str, Any]]:
    rows = []
    for route in evaluation.routes if evaluation else ():
        for position, stop in enumerate(route.stops, 1):
            entry, customer = route.entry, stop.customer
            values = (
                route.unit, entry.id, entry.kind, entry.depot, position, customer.id, customer.x, customer.y,
                customer.demand, customer.express, customer.earliest, customer.latest, stop.arrival, stop.start,
                stop.departure, stop.punctuality, stop.time_cost,
            )  # fmt: skip
            rows.append(dict(zip(STOP_COLUMNS, values, strict=True)))
    return rows
