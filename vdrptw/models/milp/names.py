"""Customers are indexed by position, and shown by id: in Pyomo's names, in `pprint`, and in LP and MPS files."""

import re
from urllib.parse import quote

from pyomo.core.base.component import ComponentData

from vdrptw.core.instance import Instance


class Position(int):
    """A customer's place in the instance. It prints as the id in quotes, which no position or other node has."""

    id: str

    def __repr__(self) -> str:
        return repr(self.id)


def positions(instance: Instance) -> list[Position]:
    found = [Position(j) for j in range(len(instance.customers))]
    for position, customer in zip(found, instance.customers, strict=True):
        position.id = customer.id
    return found


def file_label(part: ComponentData) -> str:
    """`T['20']` becomes `T(20)`. What solvers cannot read is escaped as in a URL, and a hyphen becomes a tilde."""
    name = re.sub(r"'(?![so]'|-1')([\w.-]+)'", r"\1", part.name.replace("[", "(", 1).replace("]", ")"))
    return quote(name, safe="(),'").replace("~", "%7E").replace("-", "~")
