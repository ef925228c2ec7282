"""One way in for instances and one for plans. A file's format is told by its content."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, collected_notes, located, notify, quoted
from vdrptw.core.instance import MAX_CUSTOMERS, Instance
from vdrptw.core.plan import Plan
from vdrptw.core.rules import rules_in_use
from vdrptw.io.bundled import bundled, locate
from vdrptw.io.decoding import decode
from vdrptw.io.documents import parse_json
from vdrptw.io.field.cordeau import looks_like_cordeau, parse_cordeau
from vdrptw.io.field.drone_benchmark import looks_like_drone_benchmark, parse_drone_benchmark
from vdrptw.io.field.sol import looks_like_sol, parse_sol
from vdrptw.io.field.solomon import looks_like_solomon, parse_solomon
from vdrptw.io.field.vrplib import looks_like_vrplib, parse_vrplib
from vdrptw.io.files import PathLike, read_bytes
from vdrptw.io.native.depots import with_depots
from vdrptw.io.native.instance_json import instance_from_document
from vdrptw.io.native.order_rules import with_order_rules
from vdrptw.io.native.overrides import note_idle_values, with_fleet, with_objective, with_skip_cost, with_values
from vdrptw.io.native.plan_json import plan_from_document, stated_objective
from vdrptw.io.native.scenario import Scenario, apply_scenario, read_scenario, road_files
from vdrptw.io.native.selection import Selection, selected
from vdrptw.io.orders import Orders
from vdrptw.io.roads.places import Listed, usual_rows
from vdrptw.io.sheets.cells import Rank, Sheet, sheet_from_frame, sheet_from_text
from vdrptw.io.sheets.columns import NO_PLACES, Chosen, checked_choices, header_rank
from vdrptw.io.sheets.order_sheet import MOST_DATED_ROWS, parse_dates, parse_sheet
from vdrptw.io.sheets.remarks import Remarks
from vdrptw.io.sheets.schedule_plan import NO_SCHEDULE, plan_from_csv, plan_from_workbook
from vdrptw.io.sheets.table import MAX_ROWS
from vdrptw.io.sheets.workbook import is_workbook, sheet_from_workbook, tabs_of_orders


def read(
    source: Any,
    *,
    scenario: PathLike | Mapping[str, Any] | None = None,
    customers: int | str | Sequence[str] | None = None,
    fleet: str = "mixed",
    objective: str | None = None,
    set: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    depots: Any = None,
    encoding: str | None = None,
    roads: str | None = None,
    save_roads: PathLike | None = None,
    skip_cost: float | None = None,
) -> Instance:
    """Read an instance. The keywords are the command line's options.

    - `source`: a path, a bundled name, a DataFrame of orders, or an `Instance` to change.
    - `scenario`: the fleet and prices, as a bundled name, a path, or a dict with the keys of a scenario file.
    - `customers`: the ids to keep, as a list or as text such as "20-30,41". A number n stands for "1-n".
    - `fleet`: the units to keep: "mixed", "vehicles" or "drones".
    - `objective`: the weights, as "total", "operating" or "time". None keeps those that it has.
    - `set`: values to replace, such as `{"late_cost": 2, "drone.range": 80}`.
    - `columns`: an order sheet's heading for each of our names of columns, or None to do without that column.
    - `sheet`: the name of a workbook's tab.
    - `depots`: an order sheet's depots, as (lat, lon) pairs in degrees, or a dict from names to them.
    - `encoding`: of a text file, such as "cp949", where it is not recognised.
    - `roads`: the address of a server to ask for the vehicles' distances and times.
    - `save_roads`: the path at which to keep that server's table.
    - `skip_cost`: the price at which any order may be left out.
    """
    if save_roads is not None and roads is None:
        raise InputError("--save-roads keeps the table that --roads URL asks for; give both")
    with collected_notes() as notes:
        chosen = None if scenario is None else read_scenario(scenario)
        if not isinstance(source, Instance | Orders):
            [loaded] = load(source, chosen, columns, sheet, encoding)
        else:
            _refuse_sheet_options(columns, sheet)
            loaded = source
        if isinstance(loaded, Instance) and chosen is not None:
            name = loaded.name if loaded is source else source
            raise InputError(f"{name}: this instance is complete and takes no --scenario; change values with --set")
        loaded = placed(loaded, depots, chosen)
        instance, listed, values = _completed(loaded, chosen, customers, dict(set or {}))
        if objective is not None:
            instance = with_objective(instance, objective)
        if skip_cost is not None:
            instance = with_skip_cost(instance, checks.number("--skip-cost", skip_cost, 0))
        instance = with_values(instance, values, listed)
        if isinstance(loaded, Orders) and loaded.listed:
            instance = with_order_rules(instance, loaded)
        instance = with_fleet(instance, fleet)
        if roads is not None:
            from vdrptw.io.roads.server import with_server_roads

            instance = with_server_roads(instance, roads, save_roads)
        note_idle_values(instance, set or {})
    return replace(instance, notes=tuple(dict.fromkeys([*instance.notes, *notes])))


def placed(loaded: Instance | Orders, depots: Any, scenario: Scenario | None) -> Instance | Orders:
    """A sheet's orders with all their depots."""
    if isinstance(loaded, Orders) and loaded.listed:
        return with_depots(loaded, depots, scenario and scenario.values.get("depots"))
    if depots is not None:
        raise InputError("--depot is for an order sheet, and this is not one")
    return loaded


def _completed(
    loaded: Instance | Orders, scenario: Scenario | None, customers: Selection, values: dict[str, Any]
) -> tuple[Instance, Listed, dict[str, Any]]:
    """The instance, its places as a matrix file knows them, and the values that are still to be set."""
    if isinstance(loaded, Orders) and loaded.own_rules and scenario is None:
        loaded = loaded.own_rules
    if isinstance(loaded, Instance):
        ids = [customer.id for customer in selected(customers, loaded.customers)]
        return loaded if customers is None else loaded.with_customers(ids), usual_rows(loaded, loaded.customers), values
    scenario = scenario or read_scenario(bundled("scenario")["city" if loaded.listed else "paper"])
    instance = apply_scenario(scenario, loaded, customers, values)
    values = road_files(scenario, instance) | {key: value for key, value in values.items() if key != "day_start"}
    return instance, list(loaded.listed) or usual_rows(instance, loaded.customers), values


def load(
    source: Any,
    scenario: Scenario | None,
    columns: Chosen | None,
    sheet: str | None,
    encoding: str | None,
    by_day: bool = False,
) -> list[Instance | Orders]:
    """One part, or `by_day` one for each tab and date.

    A scenario's own `columns` and `sheet` apply where they can, unless the arguments replace them.
    """
    usual = scenario.values if scenario else {}
    chosen = usual.get("columns", {}) | checked_choices(columns or {})
    tab = usual.get("sheet") if sheet is None else checks.text("sheet", sheet)
    is_frame = hasattr(source, "columns") and hasattr(source, "itertuples")
    if not is_frame and not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path, a bundled name or a DataFrame, not {quoted(source)}")
    path = None if is_frame else locate("instance", source)
    label = "the DataFrame" if is_frame else str(source)
    with located(label):
        data = read_bytes(path) if path else b""
        _refuse_sheet_options(None, None if is_workbook(data) else sheet)
        content = decode(data, label, encoding) if path and not is_workbook(data) else data
        name, rank = printable_stem(path) if path else "orders", partial(header_rank, chosen=chosen)
        tabs = tabs_of_orders(data, rank, label) if by_day and tab is None and is_workbook(data) else []
        parts: list[Instance | Orders] = []
        for title in tabs or (tab,):
            with located(f"tab {title!r}") if tabs else nullcontext():
                own, rows = title if tabs and title else name, MOST_DATED_ROWS if by_day else MAX_ROWS
                found = _parse(content, path, own, label, rank, title, rows) if path else sheet_from_frame(source)
                if isinstance(found, Sheet):
                    parts += (parse_dates if by_day else parse_sheet)(found, own, label, chosen)
                else:
                    _refuse_sheet_options(columns, None)
                    parts.append(found)
        if (size := max(len(part.customers) for part in parts)) > MAX_CUSTOMERS:
            raise InputError(f"{size:,} orders are more than the limit of {MAX_CUSTOMERS:,}")
    return parts


def printable_stem(path: Path) -> str:
    return "".join(c if c.isprintable() else "_" for c in path.stem).strip() or "instance"


def _refuse_sheet_options(columns: Chosen | None, sheet: str | None) -> None:
    if columns:
        raise InputError("--column is for an order sheet, and this is not one")
    if sheet is not None:
        raise InputError("--sheet picks a tab of an .xlsx workbook, and this is not one")


def _parse(
    content: bytes | str, path: Path, name: str, source: str, rank: Rank, tab: str | None, most_rows: int
) -> Instance | Orders | Sheet:
    if isinstance(content, bytes):
        sheet = sheet_from_workbook(content, rank, most_rows, tab, source)
    elif re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', content) or path.suffix.lower() == ".json":
        return instance_from_document(parse_json(content), name)
    elif looks_like_drone_benchmark(content):
        return parse_drone_benchmark(content, name)
    elif looks_like_vrplib(content):
        return _with_own_rules(parse_vrplib(content, name), source)
    elif looks_like_cordeau(content):
        return parse_cordeau(content, name)
    elif looks_like_solomon(content):
        return parse_solomon(content, name)
    else:
        sheet = sheet_from_text(content, rank)
    if sheet is None:
        other = "line 1: this is not an instance in JSON, Solomon's, Cordeau's or VRPLIB's format, or it is cut short"
        is_sheet = path.suffix.lower() in (".csv", ".tsv", ".xlsx")
        raise InputError(NO_PLACES if is_sheet else f"{other}. If it is a sheet, {NO_PLACES}")
    return sheet


def is_solomon(source: PathLike) -> bool:
    """Such a file states no costs, so the scenario decides what a plan is worth."""
    path = locate("instance", source)
    return path.is_file() and looks_like_solomon(read_bytes(path).replace(b"\0", b"").decode("ascii", "ignore"))


def _with_own_rules(instance: Instance, source: str) -> Instance | Orders:
    """A VRPLIB file with one depot, plain coordinates and no rule of a working day can also be put under a scenario."""
    entry = instance.fleet[0]
    if entry.distances is None and instance.metric != "euclidean":
        notify(
            f"{source}: VRPLIB does not state its rounding; distances are {instance.metric} "
            "unless --set metric= or a scenario says otherwise"
        )
    if entry.distances is not None or len(instance.fleet) > 1 or rules_in_use(instance):
        return instance
    closing = checks.LARGEST if entry.return_by is None else entry.return_by
    orders = Orders(instance.name, tuple(instance.customers), instance.centre, own_rules=instance)
    return replace(orders, vehicles=entry.count, capacity=entry.capacity, closing=closing)


def read_plan(path: PathLike, instance: Instance | None = None) -> Plan:
    """Read a plan file, a `.sol` file, or a schedule saved as `.csv` or `.xlsx`, whose rows may have been moved.

    - `path`: the file.
    - `instance`: its problem. A `.sol` file needs it, since it names no fleet entries, and so do a schedule's
      departures.
    """
    return read_stated_plan(path, instance, Remarks())[0]


def read_stated_plan(path: PathLike, instance: Instance | None, remarks: Remarks) -> tuple[Plan, float | None]:
    """The plan, and the objective that it claims. A `.sol` file's cost is left out: its units vary.

    `remarks` gains whatever else was typed into a schedule.
    """
    with located(path):
        data = read_bytes(path)
        if is_workbook(data):
            return plan_from_workbook(data, instance, str(path), remarks), None
        text = decode(data, str(path))
        if not text.lstrip().startswith(("{", "[")):
            if (plan := plan_from_csv(text, instance, str(path), remarks)) is not None:
                return plan, None
            if looks_like_sol(text):
                return parse_sol(text, instance), None
            if Path(path).suffix.lower() in (".csv", ".tsv"):
                raise InputError(NO_SCHEDULE)
        document = parse_json(text)
        return plan_from_document(document), stated_objective(document)
