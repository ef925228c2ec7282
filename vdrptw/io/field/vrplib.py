"""What a VRPLIB file means, in CVRPLIB's dialect or PyVRP's."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from vdrptw.core.errors import InputError, located, notify
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, FleetEntry, Instance, or_infinite
from vdrptw.core.matrix import Matrix
from vdrptw.io.field.conventions import instance_at, with_sites
from vdrptw.io.field.vrplib_file import PER_VEHICLE, VrplibFile

Run = tuple[int, dict[str, Any]]  # of like vehicles: how many, and what the file says of them
_TYPES = (
    "CVRP", "ACVRP", "DCVRP", "VRP", "VRPTW", "CVRPTW", "MDVRP", "MDCVRP", "MDVRPTW", "HFVRP", "SDVRPTW", "MTVRP",
    "MTVRPTW", "MTVRPTWR", "PCVRP", "PCVRPTW",
)  # fmt: skip
# The sections that a type promises. Without one the file is cut short, or means something else.
_PROMISED = {"SD": "VEHICLES_ALLOWED_CLIENTS", "MT": "VEHICLES_RELOAD_DEPOT", "PC": "PRIZE", "MTVRPTWR": "RELEASE_TIME"}
_MIXED_FLEET = {"CAPACITY", "VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST", "VEHICLES_ALLOWED_CLIENTS"}
_LISTS = {"VEHICLES_ALLOWED_CLIENTS": "clients", "VEHICLES_RELOAD_DEPOT": "reloads_at"}
_STATED_COST = re.compile(
    r"(?:^|\b(?P<label>value|cost|known|best|bks|optimum|optimal|solution)\W+)(?P<cost>\d+(?:\.\d+)?) *(?:[,;)]|$)",
    re.IGNORECASE | re.MULTILINE,
)


def looks_like_vrplib(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(DIMENSION[ \t]*:|NODE_COORD_SECTION|EDGE_WEIGHT_\w+)", text[:8192], re.I | re.M))


def parse_vrplib(text: str, name: str) -> Instance:
    """Customers are numbered from 0 by node, as `.sol` files number them."""
    file = VrplibFile(text)
    kind = file.word("TYPE", _TYPES) if file.has("TYPE") else "CVRP"
    size = file.whole("DIMENSION", 2, MAX_CUSTOMERS + 1)
    weights = file.word("EDGE_WEIGHT_TYPE", ("EUC_2D", "EXACT_2D", "EXPLICIT"))
    if weights != "EXPLICIT" and file.has("EDGE_WEIGHT"):
        raise InputError(f"line {file.lines['EDGE_WEIGHT']}: a matrix needs EDGE_WEIGHT_TYPE : EXPLICIT")
    has_windows = "TW" in kind or file.has("TIME_WINDOW")
    nodes = _nodes(file, size, has_windows, weights == "EXPLICIT")
    for start, section in _PROMISED.items():
        if kind.startswith(start):
            file.section(section)
    depots = [0] if kind == "SDVRPTW" and not file.has("DEPOT") else file.depots(size)
    for node in depots:
        place = nodes[node]
        if place.demand or place.release or place.skip_cost or ("SERVICE_TIME" in file.sections and place.service):
            raise InputError(
                f"node {node + 1}: a depot with a demand, a service time, a release or a prize cannot be modelled"
            )
    others = [node for node in range(size) if node not in depots]
    order = [depots[0], *depots, *others]
    matrix = Matrix(file.matrix(size)[np.ix_(order, order)]) if weights == "EXPLICIT" else None
    runs = _vehicles(file, depots, size)
    clients = [values.pop("clients", ()) for _, values in runs]
    homes, customers = {node: nodes[node] for node in depots}, [nodes[node] for node in others]
    fleet = _with_distance_limit(file, _fleet(file, runs, homes, matrix), customers)
    name = file.values.get("NAME") or name
    if not file.has("VEHICLES") and len(depots) == 1:
        _note_unlimited_fleet(name, file.comment)
    if file.has("PRIZE") and (required := sum(customer.skip_cost is None for customer in customers)):
        notify(f"{name}: {required} customer(s) have a prize of 0, which in this format means that they must be served")
    is_exact = weights == "EXACT_2D" or kind == "HFVRP" or bool(file.sections.keys() & _MIXED_FLEET)
    is_exact |= kind.startswith("MD") and file.has("VEHICLES_MAX_DURATION")
    is_exact |= weights == "EUC_2D" and not has_windows and _is_real_valued(file, nodes)
    metric = "euclidean" if is_exact else "truncated" if has_windows else "rounded"
    instance = instance_at(homes.values(), name=name, metric=metric, windows="hard", fleet=fleet, customers=customers)
    if file.has("VEHICLES_ALLOWED_CLIENTS"):
        return with_sites(instance, [[k for k, own in enumerate(clients) if node in own] for node in others])
    return instance


def _is_real_valued(file: VrplibFile, nodes: list[Customer]) -> bool:
    """CVRPLIB writes EUC_2D both for its rounded sets and for CMT, Golden, Li and Taillard, which are not rounded."""
    stated = _STATED_COST.search(file.comment)
    if file.has("DISTANCE") or (stated and float(stated["cost"]) % 1):
        return True
    # Fisher's set has fractional coordinates, but its "Optimal value: 724" is a sum of rounded legs.
    return not (stated and stated["label"]) and any(node.x % 1 or node.y % 1 for node in nodes)


def _nodes(file: VrplibFile, size: int, has_windows: bool, has_matrix: bool) -> list[Customer]:
    """Depots too, since they have the same rows."""
    places = "DISPLAY_DATA" if file.has("DISPLAY_DATA") and not file.has("NODE_COORD") else "NODE_COORD"
    service = file.number("SERVICE_TIME") if "SERVICE_TIME" in file.values else 0
    columns = (
        file.by_node(places, size, ("x", "y"), [0, 0] if has_matrix else None),
        file.by_node("DEMAND", size, ("demand",)),
        file.by_node("TIME_WINDOW", size, ("earliest", "latest"), None if has_windows else [0, None]),
        file.by_node("SERVICE_TIME", size, ("service time",), [service]),
        file.by_node("RELEASE_TIME", size, ("release time",), [0]),
        file.by_node("PRIZE", size, ("prize",), [0]),
    )
    nodes = []
    for node, rows in enumerate(zip(*columns, strict=True)):
        *values, release, prize = itertools.chain(*rows)
        with located(f"node {node + 1}"):
            nodes.append(Customer(str(node), *values, release=release, skip_cost=prize or None))
    return nodes


def _fleet(file: VrplibFile, runs: list[Run], homes: dict[int, Customer], matrix: Matrix | None) -> list[FleetEntry]:
    """An entry for each run, in the file's order. `homes` has the depots, by node."""
    fleet, repeats = [], Counter[int]()
    for count, values in runs:
        node = int(values.pop("home"))
        depot, home = f"D{list(homes).index(node) + 1}", homes[node]
        repeats[node] += 1
        name = f"vehicle-{depot}" + (f"-{repeats[node]}" if repeats[node] > 1 else "")
        reloads_at = values.pop("reloads_at", frozenset())
        if reloads_at - {node}:
            raise InputError(
                f"line {file.lines['VEHICLES_RELOAD_DEPOT']}: VEHICLES_RELOAD_DEPOT_SECTION lets a vehicle of node "
                f"{node + 1} reload at node {min(reloads_at - {node}) + 1}; only its own depot can be modelled"
            )
        values["reloads"] = values.get("reloads") if reloads_at else 0
        with located(name):
            fleet.append(FleetEntry(
                name, "vehicle", depot, count, loads_at="depot" if len(homes) > 1 else "centre", distances=matrix,
                available_from=home.earliest, return_by=home.latest,
                departure="free" if "max_duration" in values else "fixed", **values,
            ))  # fmt: skip
    return fleet


def _vehicles(file: VrplibFile, depots: list[int], size: int) -> list[Run]:
    given = {key: name for key, name in PER_VEHICLE.items() if file.has(key) or key == "CAPACITY"}
    shared = {name: file.number(key) for key, name in given.items() if key not in file.sections}
    if not file.has("VEHICLES") and not any(key.startswith(("VEHICLES", "CAPACITY")) for key in file.sections):
        return [(size - len(depots), shared | {"home": node}) for node in depots]
    count = file.whole("VEHICLES", 1, 10**6)
    only_depot = [depots[0] + 1] if len(depots) == 1 else None
    homes = file.by_node("VEHICLES_DEPOT", count, ("depot",), only_depot)
    own: dict[str, list] = {"home": [row[0] - 1 for row in homes]}
    if strays := set(own["home"]) - set(depots):
        raise InputError(f"line {file.lines['VEHICLES_DEPOT']}: node {min(strays) + 1} is not a depot")
    columns = {name: file.by_node(key, count, (name,)) for key, name in given.items() if key in file.sections}
    own |= {name: [row[0] for row in rows] for name, rows in columns.items()}
    own |= {name: file.lists(key, count, size) for key, name in _LISTS.items() if key in file.sections}
    runs = itertools.groupby(zip(*own.values(), strict=True))
    return [(len(list(run)), shared | dict(zip(own, values, strict=True))) for values, run in runs]


def _with_distance_limit(file: VrplibFile, fleet: list[FleetEntry], customers: list[Customer]) -> list[FleetEntry]:
    """It limits length plus service times, which is a route's duration only if nobody waits. 0 is no limit."""
    if not file.has("DISTANCE") or not (limit := file.number("DISTANCE")):
        return fleet
    if any(customer.earliest > 0 or customer.release > 0 for customer in customers):
        raise InputError(
            f"line {file.lines['DISTANCE']}: DISTANCE (a limit on a route's length) cannot be modelled where vehicles "
            "may wait; VEHICLES_MAX_DURATION is a limit that counts the waiting too"
        )
    return [replace(entry, max_duration=min(limit, or_infinite(entry.max_duration))) for entry in fleet]


def _note_unlimited_fleet(name: str, comment: str) -> None:
    """In some of CVRPLIB's sets the k of a name is the fleet's size, and in others only the least that will do."""
    stated = re.search(r"-k([0-9]+)\b", name, re.I) or re.search(r"(?:trucks|vehicles)\s*:\s*([0-9]+)", comment, re.I)
    if stated:
        notify(
            f"{name}: its name or comment says {stated[1]} vehicles, but without a VEHICLES line the file sets no "
            f"limit; --set vehicle.count={stated[1]} sets that one"
        )
