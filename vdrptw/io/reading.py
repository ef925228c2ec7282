"""One way in for instances and one for plans. A file's format is told by its content."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, collected_notes, located, notify, quoted
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.io.bundled import bundled, locate
from vdrptw.io.documents import parse_json
from vdrptw.io.field.sol import looks_like_sol, parse_sol
from vdrptw.io.field.solomon import looks_like_solomon, parse_solomon
from vdrptw.io.field.vrplib import looks_like_vrplib, parse_vrplib
from vdrptw.io.files import PathLike, read_bytes
from vdrptw.io.native.instance_json import instance_from_document
from vdrptw.io.native.overrides import with_fleet, with_objective, with_values
from vdrptw.io.native.plan_json import plan_from_document, stated_objective
from vdrptw.io.native.scenario import apply_scenario, read_scenario, road_files
from vdrptw.io.native.selection import select_ids
from vdrptw.io.orders import Orders
from vdrptw.io.roads.matrices import Places
from vdrptw.io.sheets.cells import is_workbook, sheet_from_frame, sheet_from_text, sheet_from_workbook
from vdrptw.io.sheets.columns import is_header
from vdrptw.io.sheets.order_sheet import MAX_ROWS, parse_sheet
from vdrptw.io.text import decode, read_text


def read(
    source: Any,
    *,
    scenario: PathLike | None = None,
    customers: str | Sequence[str] | None = None,
    fleet: str = "mixed",
    objective: str | None = None,
    set: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    roads: str | None = None,
    save_roads: PathLike | None = None,
) -> Instance:
    """Read an instance from a path, a bundled name or a DataFrame. The keywords are the command line's options."""
    if save_roads is not None and roads is None:
        raise InputError("--save-roads keeps the table that --roads URL asks for; give both")
    with collected_notes() as notes:
        instance = _read(source, scenario, customers, fleet, objective, set)
        if roads is not None:
            from vdrptw.io.roads.server import with_server_roads

            instance = with_server_roads(instance, roads, save_roads)
    return replace(instance, notes=tuple(dict.fromkeys([*instance.notes, *notes])))


def _read(source: Any, scenario: Any, customers: Any, fleet: str, objective: str | None, set: Any) -> Instance:
    loaded, values = source if isinstance(source, Instance | Orders) else load(source), dict(set or {})
    if isinstance(loaded, Instance) and scenario is not None:
        name = loaded.name if loaded is source else source
        raise InputError(f"{name}: this instance is complete and takes no --scenario; change values with --set")
    if isinstance(loaded, Orders) and loaded.own_rules and scenario is None:
        loaded = loaded.own_rules
    if isinstance(loaded, Instance):
        places = Places(loaded)
        instance = (
            loaded if customers is None else loaded.with_customers(select_ids(customers, list(loaded.customer_index)))
        )
    else:
        chosen = read_scenario(scenario or bundled("scenario")["city" if loaded.listed else "paper"])
        if "day_start" in values:  # the windows are measured from it, so it cannot wait for the other values
            chosen = replace(chosen, values=chosen.values | {"day_start": values.pop("day_start")})
        instance = apply_scenario(chosen, loaded, customers)
        values = road_files(chosen, instance) | values
        places = Places(replace(instance, customers=loaded.customers), loaded.listed)
    if objective is not None:
        instance = with_objective(instance, objective)
    return with_fleet(with_values(instance, values, places), fleet)


def load(source: Any) -> Instance | Orders:
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        with located("the DataFrame"):
            return parse_sheet(sheet_from_frame(source), "orders", "the DataFrame")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path, a bundled name or a DataFrame, not {quoted(source)}")
    path = locate("instance", source)
    name = "".join(c if c.isprintable() else "_" for c in path.stem).strip() or "instance"
    with located(source):
        data = read_bytes(path)
        if is_workbook(data):
            sheet = sheet_from_workbook(data, is_header, MAX_ROWS)
        else:
            text = decode(data, str(source))
            if re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text) or path.suffix.lower() == ".json":
                return instance_from_document(parse_json(text), name)
            if looks_like_vrplib(text):
                return _with_own_rules(parse_vrplib(text, name), str(source))
            if looks_like_solomon(text):
                return parse_solomon(text, name)
            sheet = sheet_from_text(text, is_header)
        if sheet is None:
            raise InputError(
                "line 1: this is not an instance in JSON, Solomon's or VRPLIB's format, or it is cut short; and no row "
                "near the top is an order sheet's header, such as id,type,lat,lon,demand,earliest,latest"
            )
        return parse_sheet(sheet, name, str(source))


def _with_own_rules(instance: Instance, source: str) -> Instance | Orders:
    """A VRPLIB file with one depot and plain coordinates can also be put under a scenario."""
    entry = instance.fleet[0]
    if entry.distances is None:
        notify(
            f"{source}: VRPLIB does not state its rounding; distances are {instance.metric} "
            "unless --set metric= or a scenario says otherwise"
        )
    if entry.distances is not None or len(instance.fleet) > 1:
        return instance
    closing = checks.LARGEST if entry.return_by is None else entry.return_by
    customers = tuple(instance.customers)
    return Orders(
        instance.name, customers, instance.centre, (), entry.count, entry.capacity, closing, own_rules=instance
    )


def read_plan(path: PathLike, instance: Instance | None = None) -> Plan:
    """Read a plan file, or a `.sol` file. The latter names no fleet entries, so it needs its instance."""
    return read_stated_plan(path, instance)[0]


def read_stated_plan(path: PathLike, instance: Instance | None = None) -> tuple[Plan, float | None]:
    """The plan, and the objective that it claims. A `.sol` file's cost is left out: its units vary."""
    with located(path):
        text = read_text(Path(path))
        if not looks_like_sol(text):
            document = parse_json(text)
            return plan_from_document(document), stated_objective(document)
        if instance is None:
            raise InputError("a .sol file names no fleet entries; pass its instance to read_plan")
        return parse_sol(text, instance), None
