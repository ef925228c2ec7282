"""What a trip carries."""

from typing import NamedTuple, Protocol

from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined


class Cargo(NamedTuple):
    """The parcels of a trip, or of a part of one."""

    weight: float
    volume: float
    release: float  # of the last to be ready


class Hold(Protocol):
    @property
    def capacity(self) -> float: ...
    @property
    def volume_capacity(self) -> float: ...


@inlined
def no_cargo() -> Cargo:
    return Cargo(0.0, 0.0, 0.0)


@inlined
def parcel(site: Site) -> Cargo:
    return Cargo(site.demand, site.volume, site.release)


@inlined
def together(first: Cargo, second: Cargo) -> Cargo:
    return Cargo(first.weight + second.weight, first.volume + second.volume, max(first.release, second.release))


@inlined
def excess(cargo: Cargo, hold: Hold) -> float:
    return max(cargo.weight - hold.capacity, 0.0) + max(cargo.volume - hold.volume_capacity, 0.0)


@inlined
def leaves_as_much_room(cargo: Cargo, other: Cargo) -> bool:
    return (cargo.weight <= other.weight) & (cargo.volume <= other.volume)


@inlined
def store_cargo(field: Cargo, cargo: Cargo) -> None:
    field.weight, field.volume, field.release = cargo  # type: ignore[misc]
