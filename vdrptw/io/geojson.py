"""Routes and stops as GeoJSON. Positions are x and y: longitude and latitude, where the instance has them."""

from typing import Any

from vdrptw.core.errors import notify
from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import Instance
from vdrptw.core.rules import rules_in_use
from vdrptw.io.documents import dump_json
from vdrptw.report.plan_table import route_path, stop_rows, time_columns
from vdrptw.runtime.outcome import Outcome


def _feature(shape: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}


def _day(instance: Instance, route: CostedRoute) -> dict[str, Any]:
    leave = route.leave if instance.day_start is None else instance.show_time(route.leave)
    day = {"leave": leave, "reloads": len(route.reload_before), "duration": route.duration, "wages": route.wages}
    return day if route.break_after is None else day | {"break_after": route.break_after}


def format_geojson(outcome: Outcome) -> str:
    instance, has_day = outcome.instance, bool(rules_in_use(outcome.instance))
    if not instance.is_geographic:
        notify(f"{instance.name} is planar, so the GeoJSON holds x and y, which a map will take for degrees")
    features = [
        _feature(
            "LineString", route_path(instance, route), role="route", unit=route.unit, fleet=route.entry.id,
            kind=route.entry.kind, stops=len(route.stops), distance=route.distance, load=route.load,
            **(_day(instance, route) if has_day else {}),
        )
        for route in (outcome.evaluation.routes if outcome.evaluation else ())
    ]  # fmt: skip
    if instance.uses_centre:
        features.append(_feature("Point", [instance.centre.x, instance.centre.y], role="centre"))
    features += [_feature("Point", [depot.x, depot.y], role="depot", id=depot.id) for depot in instance.depots]
    times = time_columns(instance)
    for row in stop_rows(instance, outcome.evaluation):
        role = "left_out" if row["unit"] is None else "stop"
        if instance.day_start is not None:
            row |= {name: instance.show_time(row[name]) for name in times if row.get(name) is not None}
            row["wait"] = row["wait"] and round(row["wait"], 1)
        features.append(_feature("Point", [row.pop("x"), row.pop("y")], role=role, id=row.pop("customer"), **row))
    return dump_json({"type": "FeatureCollection", "features": features})
