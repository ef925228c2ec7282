"""What the field's formats have in common: numbered depots, and site dependence, which we state as skills."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from vdrptw.core.instance import Customer, Depot, Instance, Point


def instance_at(homes: Iterable[Customer], **values: Any) -> Instance:
    """With the depots D1, D2 and so on at these places, and the centre at the first."""
    depots = [Depot(f"D{number}", home.x, home.y) for number, home in enumerate(homes, 1)]
    return Instance(centre=Point(depots[0].x, depots[0].y), depots=depots, **values)


def with_sites(instance: Instance, allowed: Sequence[Collection[int]]) -> Instance:
    """`allowed` has the entries that may serve each customer. Each such set is one skill, as in `type-1-or-3`."""
    groups = [tuple(sorted(set(entries))) for entries in allowed]
    limited = sorted({group for group in groups if len(group) < len(instance.fleet)})
    skills = {group: "type-" + ("-or-".join(str(k + 1) for k in group) or "none") for group in limited}
    fleet = [replace(e, skills=[skills[g] for g in limited if k in g]) for k, e in enumerate(instance.fleet)]
    pairs = zip(instance.customers, groups, strict=True)
    customers = [replace(c, needs=[skills[group]]) if group in skills else c for c, group in pairs]
    return replace(instance, fleet=fleet, customers=customers)
