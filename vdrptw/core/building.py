"""Makes the instance's value types from mappings, and names the place of whatever is wrong in them."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located

Value = TypeVar("Value")


def field_names(cls: Any) -> list[str]:
    """The keys that belong in its files."""
    return [f.name for f in fields(cls) if f.name not in ("notes", "sites")]


def build(cls: type[Value], value: Any) -> Value:
    """Make one of our dataclasses from a dict, refusing unknown and missing keys by name."""
    if isinstance(value, cls):
        return value
    required = [f.name for f in fields(cls) if f.default is MISSING and f.default_factory is MISSING]  # type: ignore[arg-type]
    return cls(**checks.table(value, field_names(cls), required))


def item_place(name: str, index: int, item: Any) -> str:
    has_id = isinstance(item, Mapping) and isinstance(item.get("id"), str)
    return f"{name}[{index}]" + (f" (id {item['id'][:60]!r})" if has_id else "")


def build_all(cls: type[Any], name: str, items: Any, most: int) -> tuple[Any, ...]:
    items = checks.sequence(name, items)
    if len(items) > most:
        raise InputError(f"{len(items):,} {name} are more than the limit of {most:,}")
    built: dict[str, Any] = {}
    for index, item in enumerate(items):
        with located(item_place(name, index, item)):
            part = build(cls, item)
        if part.id in built:
            raise InputError(f"{name}[{index}]: duplicate id {part.id!r}, also at {name}[{list(built).index(part.id)}]")
        built[part.id] = part
    return tuple(built.values())
