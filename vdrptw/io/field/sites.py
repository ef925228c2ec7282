"""Site dependence, which the field's files state as who may serve whom, in terms of skills."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from vdrptw.core.instance import Customer, FleetEntry


def with_sites(
    fleet: Sequence[FleetEntry], customers: Sequence[Customer], allowed: Sequence[Collection[int]]
) -> tuple[list[FleetEntry], list[Customer]]:
    """`allowed` has the entries that may serve each customer. Each such set is one skill, as in `type-1-or-3`."""
    groups = [tuple(sorted(set(entries))) for entries in allowed]
    skills = {
        group: "type-" + ("-or-".join(str(k + 1) for k in group) or "none")
        for group in sorted(set(groups))
        if len(group) < len(fleet)
    }
    return (
        [replace(e, skills=[skill for group, skill in skills.items() if k in group]) for k, e in enumerate(fleet)],
        [replace(c, needs=[skills[g]]) if g in skills else c for c, g in zip(customers, groups, strict=True)],
    )
