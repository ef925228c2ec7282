"""What a trip carries."""

from typing import NamedTuple, Protocol

from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined


class Cargo(NamedTuple):
    """The parcels of a trip, or of a part of one."""

    weight: float  # of the deliveries, which are aboard from the start
    volume: float
    release: float  # of the last to be ready
    picked: float  # the weight of the pickups, which stay aboard to the end
    peak: float  # the most that is aboard at once


class Hold(Protocol):
    @property
    def capacity(self) -> float: ...
    @property
    def volume_capacity(self) -> float: ...


@inlined
def no_cargo(release: float) -> Cargo:
    return Cargo(0.0, 0.0, release, 0.0, 0.0)


@inlined
def parcel(site: Site) -> Cargo:
    return Cargo(site.demand, site.volume, site.release, site.pickup, max(site.demand, site.pickup))


@inlined
def together(first: Cargo, second: Cargo) -> Cargo:
    """One part and then the other."""
    return Cargo(
        first.weight + second.weight,
        first.volume + second.volume,
        max(first.release, second.release),
        first.picked + second.picked,
        max(first.peak + second.weight, first.picked + second.peak),
    )


@inlined
def excess(cargo: Cargo, hold: Hold) -> float:
    return max(cargo.peak - hold.capacity, 0.0) + max(cargo.volume - hold.volume_capacity, 0.0)


@inlined
def leaves_as_much_room(cargo: Cargo, other: Cargo) -> bool:
    return (cargo.peak <= other.peak) & (cargo.picked <= other.picked) & (cargo.volume <= other.volume)


@inlined
def store_cargo(field: Cargo, cargo: Cargo) -> None:
    field.weight, field.volume, field.release, field.picked, field.peak = cargo  # type: ignore[misc]
