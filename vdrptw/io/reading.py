"""One way in for instances and one for plans. A file's format is told by its content."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.io.bundled import locate
from vdrptw.io.documents import parse_json
from vdrptw.io.files import PathLike
from vdrptw.io.instance_json import instance_from_document
from vdrptw.io.orders import Orders
from vdrptw.io.overrides import with_fleet, with_objective, with_values
from vdrptw.io.plan_json import plan_from_document, stated_objective
from vdrptw.io.scenario import apply_scenario, read_scenario
from vdrptw.io.selection import select_ids
from vdrptw.io.sol import looks_like_sol, parse_sol
from vdrptw.io.solomon import parse_solomon
from vdrptw.io.text import read_text
from vdrptw.io.vrplib_instance import looks_like_vrplib, parse_vrplib


def read(
    source: Any,
    *,
    scenario: PathLike | None = None,
    customers: str | Sequence[str] | None = None,
    fleet: str = "mixed",
    objective: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> Instance:
    """Read an instance from a path or a bundled name. The keywords are the command line's options."""
    loaded = source if isinstance(source, Instance | Orders) else load(source)
    if isinstance(loaded, Orders):
        instance = apply_scenario(read_scenario(scenario or "paper"), loaded, customers)
    elif scenario is not None:
        name = loaded.name if loaded is source else source
        raise InputError(f"{name}: this instance is complete and takes no --scenario; change values with --set")
    elif customers is not None:
        instance = loaded.with_customers(select_ids(customers, list(loaded.customer_index)))
    else:
        instance = loaded
    if objective is not None:
        instance = with_objective(instance, objective)
    return with_fleet(with_values(instance, set or {}), fleet)


def load(source: PathLike) -> Instance | Orders:
    path = locate("instance", source)
    with located(source):
        text = read_text(path)
        if text.lstrip().startswith(("{", "[")) or path.suffix.lower() == ".json":
            return instance_from_document(parse_json(text), path.stem)
        if looks_like_vrplib(text):
            return parse_vrplib(text, path.stem)
        return parse_solomon(text, path.stem)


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
