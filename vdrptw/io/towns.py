"""A generated town as a whole instance."""

from collections.abc import Mapping
from typing import Any

from vdrptw.core.instance import Instance
from vdrptw.io import generator
from vdrptw.io.files import PathLike
from vdrptw.io.reading import read


def generate(
    customers: int = 100,
    *,
    seed: int = 1,
    clustering: float = 0.0,
    released: float = 0.0,
    capacity: float = 200,
    scenario: PathLike | Mapping[str, Any] = "paper",
    set: Mapping[str, Any] | None = None,
) -> Instance:
    """A random town in the style of Solomon's. The same arguments give the same instance on any machine.

    - `customers`: how many.
    - `seed`: of the random numbers.
    - `clustering`: the share of the customers who live in clusters, from 0 to 1.
    - `released`: the share of the orders that reach the loading place only when their window opens.
    - `capacity`: the weight that a vehicle carries, unless the scenario gives its own.
    - `scenario`, `set`: as in `read`.
    """
    orders = generator.generate(customers, clustering, seed, capacity, released=released)
    return read(orders, scenario=scenario, set=set)
