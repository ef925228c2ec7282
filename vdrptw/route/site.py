"""A node's time window, penalty rates and parcel, copied from the arc tables into one record for the kernels."""

from typing import TypeVar

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.runtime.record_types import Records, records


class Site:
    """A customer. A depot has zeros. Rates include the objective's weight on time."""

    ready: float  # a unit that comes sooner waits until then; 0 where nobody waits
    earliest: float  # a service that starts sooner is early
    latest: float  # a service that starts later is late
    early_rate: float  # the cost of a unit of time early; negative for an express customer
    late_rate: float  # the cost of a unit of time late
    demand: float  # the weight delivered
    volume: float  # of the delivery
    release: float  # when the parcel is ready at the dock
    pickup: float  # the weight collected


AnySite = TypeVar("AnySite", bound=Site)


def sites_of(tables: ArcTables, fields: type[AnySite]) -> Records[AnySite]:
    """[node]. The fields that a subclass adds are zero."""
    sites = records(tables.size + tables.entries, fields)
    for name in Site.__annotations__:
        sites[name] = getattr(tables if hasattr(tables, name) else tables.day, name)
    return sites


def spells_of(closed: np.ndarray) -> np.ndarray:
    """The tables' closed spells as [spell, node, from or to], so that the length is 0 where nobody closes."""
    return closed.transpose(1, 0, 2).copy()
