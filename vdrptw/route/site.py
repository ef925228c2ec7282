"""A customer as the algebra reads it."""

from typing import TypeVar

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.runtime.record_types import Records, records


class Site:
    """The fields are those of the arc tables. A depot has zeros."""

    ready: float
    earliest: float
    latest: float
    early_rate: float
    late_rate: float
    demand: float
    volume: float
    release: float
    pickup: float


AnySite = TypeVar("AnySite", bound=Site)


def sites_of(tables: ArcTables, fields: type[AnySite]) -> Records[AnySite]:
    """[node]. The fields that a subclass adds are zero."""
    sites = records(tables.size + tables.entries, fields)
    for name in Site.__annotations__:
        sites[name] = getattr(tables if hasattr(tables, name) else tables.day, name)
    return sites


def spells_of(closed: np.ndarray) -> np.ndarray:
    """[spell, node, from or to], so that its length is 0 where nobody closes."""
    return closed.transpose(1, 0, 2).copy()
