"""What `--fleet`, `--objective` and `--set` do to an instance."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify, unknown
from vdrptw.core.instance import DRONE_HABITS, KINDS, OBJECTIVES, FleetEntry, Instance
from vdrptw.core.matrix import Matrix
from vdrptw.core.rules import CUSTOMER_RULES, FLEET_RULES
from vdrptw.io.native.scenario import ENTRY_KEYS, INSTANCE_KEYS
from vdrptw.io.roads.matrices import ROAD_KEYS, read_roads
from vdrptw.io.roads.places import Listed, Places
from vdrptw.io.sheets.cell_values import as_flag, as_words
from vdrptw.io.times import TIME_KEYS, minutes_from_start

FLEETS = {"mixed": KINDS, "vehicles": ("vehicle",), "drones": ("drone",)}
_DEFAULTS = {rule.key: rule.default for rule in FLEET_RULES}


def with_fleet(instance: Instance, fleet: str) -> Instance:
    kinds = FLEETS[checks.choice("fleet", fleet, FLEETS)]
    kept = [entry for entry in instance.fleet if entry.kind in kinds]
    if not kept and fleet != "mixed":
        raise InputError(f"{instance.name} has no {fleet}")
    return replace(instance, fleet=kept)


def with_objective(instance: Instance, objective: str) -> Instance:
    operating, time = OBJECTIVES[checks.choice("objective", objective, OBJECTIVES)]
    return replace(instance, operating_weight=operating, time_weight=time)


def with_skip_cost(instance: Instance, cost: float | None) -> Instance:
    """Every order is optional at this price; with None, none is."""
    customers = [replace(customer, skip_cost=cost) for customer in instance.customers]
    if own := sum(customer.skip_cost not in (None, cost) for customer in instance.customers):
        notify(f"{instance.name}: the one skip cost replaces the price that {own:,} order(s) had of their own")
    return replace(instance, customers=customers)


def with_values(instance: Instance, values: Mapping[str, Any], listed: Listed) -> Instance:
    """Keys are `late_cost`, `drone.range` (a kind), `van.count` (each depot's) or `van-D1.count`, applied in order."""

    @cache
    def matrices(path: str, key: str) -> dict[str, Matrix]:
        return read_roads(key, Places(instance, listed, path))

    for key, value in values.items():
        with located(f"--set {key}"):
            target, dot, name = checks.text("the key", key).rpartition(".")
            if not dot:
                instance = _set_on_instance(instance, key, value)
            elif name in ROAD_KEYS and isinstance(value, str | os.PathLike):
                instance = _set_on_fleet(instance, target, matrices(os.fspath(value), name))
            else:
                checks.choice("key", name, ENTRY_KEYS)
                instance = _set_on_fleet(instance, target, {name: _typed(name, value, instance.day_start)})
    return instance


def note_idle_values(instance: Instance, values: Mapping[str, Any]) -> None:
    """For each `--set` that none of its units heeds. Whether one does may depend on a later value, or on `--roads`."""
    for key, value in values.items():
        target, _, name = key.rpartition(".")
        reasons = [_why_idle(entry, name, value) for entry in _entries(instance, target)]
        if reasons and all(reasons):
            notify(f"--set {key} changes nothing: {reasons[0]}")


def _why_idle(entry: FleetEntry, name: str, value: Any) -> str | None:
    if entry.is_drone and name in DRONE_HABITS and value != DRONE_HABITS[name]:
        return "a drone loads at its own depot, before each of any number of sorties"
    if name == "turnaround" and value and not entry.is_drone and entry.reloads == 0:
        return "it is the time to reload, and reloads is 0"
    if name in ("break_from", "break_duration") and value and entry.break_by is None:
        return "there is a break only where break_by says by when"
    if name == "break_by" and value is not None and not (entry.break_duration or entry.break_from):
        return "the break has no length until break_duration gives one"
    if name == "range_loss" and value and entry.range is None:
        return "the range has no limit"
    if name == "speed" and entry.durations is not None:
        return "times come from the table of durations"
    if name in ("detour", "metric") and entry.distances is not None:
        return "lengths come from the table of distances"
    return None


def _typed(name: str, value: Any, day_start: float | None) -> Any:
    """Text as the clock time, the yes or no, or the list of words that its key holds."""
    if name in TIME_KEYS:
        return minutes_from_start(value, day_start)
    if isinstance(_DEFAULTS.get(name), bool):
        return as_flag(value)
    if isinstance(_DEFAULTS.get(name), tuple) and isinstance(value, str | int | None):
        return as_words(value)
    return value


def _set_on_instance(instance: Instance, key: str, value: Any) -> Instance:
    if key == "skip_cost":
        return with_skip_cost(instance, value)
    if key not in INSTANCE_KEYS:
        if any(key == rule.key for rule in CUSTOMER_RULES):
            raise InputError(f"{key} belongs to each order: give it in a column of the sheet")
        if key in ENTRY_KEYS:
            raise InputError(f"{key} belongs to the fleet: write vehicle.{key} or drone.{key}")
        raise unknown("key", key, INSTANCE_KEYS)
    if key == "metric" and instance.fleet and all(entry.distances is not None for entry in instance.fleet):
        raise InputError("every unit has its own matrix of distances, so a metric would change nothing")
    return replace(instance, **{key: minutes_from_start(value, 0) if key == "day_start" else value})


def _entries(instance: Instance, target: str) -> list[FleetEntry]:
    if target in KINDS:
        return [entry for entry in instance.fleet if entry.kind == target]
    if target in instance.fleet_index:
        return [instance.fleet[instance.fleet_index[target]]]
    return [entry for entry in instance.fleet if entry.id == f"{target}-{entry.depot}"]  # a scenario's, at each depot


def _set_on_fleet(instance: Instance, target: str, values: Mapping[str, Any]) -> Instance:
    chosen = {entry.id for entry in _entries(instance, target)}
    if not chosen and target in KINDS:
        raise InputError(f"{instance.name} has no {target}s")
    if not chosen:
        raise unknown("fleet entry", target, [*KINDS, *(entry.id for entry in instance.fleet)])
    return replace(instance, fleet=[replace(e, **values) if e.id in chosen else e for e in instance.fleet])
