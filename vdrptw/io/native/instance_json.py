"""The instance format.

Version 2 adds `day_start`, and a fleet entry's `loads_at`, `distances` and `durations`. Version 3 adds the rules of a
working day. Version 4 adds two labels: `currency`, and a customer's `details`. Version 5 adds closing hours, breaks,
pickups, parking, and a customer's own depot and late cost.
"""

from pathlib import Path
from typing import Any

from vdrptw.core import checks
from vdrptw.core.building import field_names, item_place
from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import ONLY_FOR, Customer, Depot, FleetEntry, Instance, Point
from vdrptw.core.matrix import Matrix
from vdrptw.core.rules import CUSTOMER_RULES, FLEET_RULES, version_of_rules
from vdrptw.io.documents import dump_json, take_header
from vdrptw.io.files import PathLike, write_atomically

FORMAT = "vdrptw-instance"
VERSION = 5
_SINCE_VERSION_2 = {"day_start", "loads_at", "distances", "durations"}
# A file must state everything else: a forgotten key should not turn into a default in silence.
_OPTIONAL = {"name", "latest", "range", "last_delivery", "return_by", "turnaround", "currency", "details"}
_OPTIONAL |= _SINCE_VERSION_2
_CUSTOMER_DEFAULTS = {rule.key: rule.default for rule in CUSTOMER_RULES}
_FLEET_DEFAULTS = {rule.key: rule.default for rule in FLEET_RULES}
_UNSAID_OF_AN_ENTRY = ONLY_FOR["vehicle"] | ONLY_FOR["drone"] | _FLEET_DEFAULTS


def instance_from_document(document: Any, name: str) -> Instance:
    values = checks.table(document)
    take_header(values, FORMAT, VERSION, required=True)
    _check_keys(values, Instance, _OPTIONAL)
    for part, cls, rules in (("customers", Customer, _CUSTOMER_DEFAULTS), ("fleet", FleetEntry, _FLEET_DEFAULTS)):
        for index, item in enumerate(checks.sequence(part, values[part])):
            with located(item_place(part, index, item)):
                is_vehicle = checks.table(item).get("kind") == "vehicle"
                _check_keys(item, cls, _OPTIONAL | {"metric", *rules, *["empty_cost"] * (not is_vehicle)})
    values.setdefault("name", name)
    return Instance(**values)


def _check_keys(values: Any, cls: type, optional: set[str]) -> None:
    known = field_names(cls)
    checks.table(values, known, [name for name in known if name not in optional])


def instance_to_document(instance: Instance) -> dict[str, Any]:
    """Written at the lowest version that can hold it."""
    values = {name: _plain(value) for name in field_names(Instance) if (value := getattr(instance, name)) is not None}
    is_newer = any(_SINCE_VERSION_2 & part.keys() for part in (values, *values["fleet"]))
    has_labels = instance.currency is not None or any(customer.details for customer in instance.customers)
    version = max(version_of_rules(instance), 4 if has_labels else 2 if is_newer else 1)
    return {"format": FORMAT, "version": version} | values


def save_instance(instance: Instance, path: PathLike) -> None:
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: the name must end in .json; to_frame(depots=True) gives the orders as a sheet")
    write_atomically(path, dump_json(instance_to_document(instance)))


def _plain(value: Any) -> Any:
    """Without the rules at their defaults, and the limits that an entry lacks. A vehicle's `empty_cost` is required."""
    match value:
        case FleetEntry():
            unsaid = _UNSAID_OF_AN_ENTRY | ({} if value.is_drone else {"empty_cost": None})
            return {key: _plain(each) for key, each in vars(value).items() if each != unsaid.get(key)}
        case Point() | Depot() | Customer():
            stated = {key: each for key, each in vars(value).items() if each != _CUSTOMER_DEFAULTS.get(key, ())}
            return {key: dict(each) if key == "details" else _plain(each) for key, each in stated.items()}
        case Matrix():
            return value.to_lists()
    return list(map(_plain, value)) if isinstance(value, tuple) else value
