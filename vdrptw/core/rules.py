"""The rules of a working day. Each is a key that at its default changes nothing.

A rule's line says where it is set, what it may hold, and when the arc tables alone state it exactly. Files, `--set`
and each method's refusals follow from that. What it means is one check in the evaluator.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted

if TYPE_CHECKING:
    from vdrptw.core.instance import Instance

_MOST_SPELLS = 100
_amount = partial(checks.number, low=0)


def _words(name: str, value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(checks.text(name, word) for word in checks.sequence(name, value)))


def _spells(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    spells, given = [], checks.sequence(name, value)
    if len(given) > _MOST_SPELLS:
        raise InputError(f"{name} has {len(given):,} spells, and the limit is {_MOST_SPELLS}")
    for index, spell in enumerate(given):
        if not isinstance(spell, tuple | list) or len(spell) != 2:
            raise InputError(f"{name} must be a list of [from, to] pairs, but holds {quoted(spell)}")
        closes, opens = (checks.number(f"{name}[{index}]", time) for time in spell)
        if opens < closes:
            raise InputError(f"{name}[{index}] ends before it starts: from {closes}, to {opens}")
        spells.append((closes, opens))
    return tuple(spells)


def _or_none(check: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, value: None if value is None else check(name, value)


def _anyone_waits(instance: "Instance") -> bool:
    waits = instance.windows != "soft" and any(c.earliest > 0 and not c.express for c in instance.customers)
    rests = any(entry.break_by is not None for entry in instance.fleet)
    return waits or rests or any(c.release > 0 or c.closed for c in instance.customers)


def _later_is_no_cheaper(instance: "Instance", _: Any) -> bool:
    is_priced = instance.windows == "soft" and instance.early_cost * instance.time_weight > 0
    return not (is_priced and any(c.earliest > 0 and not c.express for c in instance.customers))


def _shift_is_a_deadline(instance: "Instance", entry: Any) -> bool:
    return entry.departure == "fixed" or (not _anyone_waits(instance) and _later_is_no_cheaper(instance, entry))


def _adds_no_load(instance: "Instance", customer: Any) -> bool:
    return customer.pickup <= customer.demand or all(entry.is_drone for entry in instance.fleet)


def _never(instance: "Instance", part: Any) -> bool:
    return False


@dataclass(frozen=True)
class Rule:
    key: str
    of: str  # "customer", "vehicle", "drone", or "unit" for both kinds
    default: Any
    check: Callable[[str, Any], Any]
    in_tables: Callable[["Instance", Any], bool] = lambda *_: True  # asked of each customer or entry that sets it
    is_time: bool = False  # a moment, which a user may give as a clock time
    version: int = 3  # of the first instance format to have it

    def is_set(self, part: Any) -> bool:
        return self.of in ("customer", "unit", getattr(part, "kind", None)) and getattr(part, self.key) != self.default


FLEET_RULES = (
    Rule("available_from", "unit", 0, _amount, is_time=True),
    Rule("departure", "unit", "fixed", partial(checks.choice, choices=("fixed", "free")), _later_is_no_cheaper),
    Rule("max_duration", "unit", None, checks.limit, _shift_is_a_deadline),
    Rule("duration_cost", "unit", 0, _amount, lambda instance, _: not _anyone_waits(instance)),
    Rule("reloads", "vehicle", 0, _or_none(checks.whole), _never),
    Rule("turnaround", "vehicle", 0, _amount),  # drones have always had it
    Rule("returns", "vehicle", True, checks.flag),
    Rule(
        "volume_capacity", "unit", None, checks.limit,
        lambda instance, entry: entry.is_drone or sum(c.volume for c in instance.customers) <= entry.volume_capacity,
    ),
    Rule("skills", "unit", (), _words),
    Rule("range_loss", "drone", 0, _amount),
    Rule("parking_time", "vehicle", 0, _amount, version=5),
    Rule("break_by", "vehicle", None, checks.limit, _never, version=5),
    Rule("break_from", "vehicle", 0, _amount, version=5),  # these two only shape the break that `break_by` asks for
    Rule("break_duration", "vehicle", 0, _amount, version=5),
)  # fmt: skip
CUSTOMER_RULES = (
    Rule("release", "customer", 0, checks.number, lambda _, customer: customer.release <= 0, is_time=True),
    Rule("volume", "customer", 0, _amount),
    Rule("needs", "customer", (), _words),
    Rule("skip_cost", "customer", None, _or_none(_amount), _never),
    Rule("closed", "customer", (), _spells, _never, version=5),
    Rule("pickup", "customer", 0, _amount, _adds_no_load, version=5),
    Rule("depot", "customer", None, _or_none(checks.text), version=5),
    Rule("late_cost", "customer", None, _or_none(_amount), version=5),
)


def _uses(instance: "Instance") -> list[tuple[Rule, list[Any]]]:
    groups = (FLEET_RULES, instance.fleet), (CUSTOMER_RULES, instance.customers)
    return [(rule, [part for part in parts if rule.is_set(part)]) for rules, parts in groups for rule in rules]


def rules_in_use(instance: "Instance") -> tuple[str, ...]:
    return tuple(rule.key for rule, parts in _uses(instance) if parts)


def version_of_rules(instance: "Instance") -> int:
    """Of the first instance format that can state them all; 0 if none is in use."""
    return max((rule.version for rule, parts in _uses(instance) if parts), default=0)


def rules_beyond_tables(instance: "Instance") -> tuple[str, ...]:
    """Those that a method must know of itself, or refuse."""
    return tuple(rule.key for rule, parts in _uses(instance) if not all(rule.in_tables(instance, p) for p in parts))
