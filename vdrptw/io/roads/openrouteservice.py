"""Replies of openrouteservice's matrix endpoint. Durations are seconds; distances are in the unit that was asked."""

from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located
from vdrptw.io.roads import reply
from vdrptw.io.roads.reply import Reply


def recognises(document: dict[str, Any]) -> bool:
    return "metadata" in document or isinstance(document.get("error"), dict)


def parse(document: dict[str, Any]) -> Reply:
    if error := document.get("error"):
        cause = error.get("message", error) if isinstance(error, dict) else error
        raise InputError(f"openrouteservice's reply is an error: {cause}")
    with located("metadata"):
        query = checks.table(checks.table(document.get("metadata"), required=("query",))["query"])
        unit = checks.choice("units", query.get("units", "m"), reply.KM_IN)
    return Reply(
        reply.tables(document),
        unit,
        reply.sides(document, ("sources", "destinations"), lambda value: reply.waypoint(value, "snapped_distance")),
        'ask openrouteservice with "metrics": ["distance", "duration"]',
    )
