"""The load of a trip with simultaneous delivery and pickup, as a summary that concatenates in constant time.

With D the weight delivered, P the weight picked up and L the peak load, a sequence a followed by b has

    D = D_a + D_b        P = P_a + P_b        L = max(L_a + D_b, P_a + L_b)

since b's deliveries are aboard throughout a, and a's pickups throughout b. Volumes add, and the release is the later.
PyVRP's `LoadSegment` has the same recurrence.
"""

from typing import NamedTuple, Protocol

from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined


class Cargo(NamedTuple):
    """The parcels of a trip, or of a part of one."""

    weight: float  # of the deliveries, which are aboard from the start
    volume: float  # of the deliveries
    release: float  # the latest release time: the trip cannot start sooner
    picked: float  # the weight of the pickups, which stay aboard to the end
    peak: float  # the greatest weight aboard at once


class Capacities(Protocol):
    """Any record with a trip's limits on weight and volume."""

    @property
    def capacity(self) -> float: ...
    @property
    def volume_capacity(self) -> float: ...


@inlined
def no_cargo(release: float) -> Cargo:
    """The empty trip, which starts no sooner than `release`."""
    return Cargo(0.0, 0.0, release, 0.0, 0.0)


@inlined
def parcel(site: Site) -> Cargo:
    """A trip to one customer."""
    return Cargo(site.demand, site.volume, site.release, site.pickup, max(site.demand, site.pickup))


@inlined
def together(first: Cargo, second: Cargo) -> Cargo:
    """The concatenation: the stops of `first`, and then those of `second`."""
    return Cargo(
        first.weight + second.weight,
        first.volume + second.volume,
        max(first.release, second.release),
        first.picked + second.picked,
        max(first.peak + second.weight, first.picked + second.peak),
    )


@inlined
def excess(cargo: Cargo, limits: Capacities) -> float:
    """The violation of both capacities, summed. It is 0 if the trip fits."""
    return max(cargo.peak - limits.capacity, 0.0) + max(cargo.volume - limits.volume_capacity, 0.0)


@inlined
def leaves_as_much_room(cargo: Cargo, other: Cargo) -> bool:
    """Dominance: whatever fits after `other` also fits after `cargo`. Releases are not compared."""
    return (cargo.peak <= other.peak) & (cargo.picked <= other.picked) & (cargo.volume <= other.volume)


@inlined
def store_cargo(field: Cargo, cargo: Cargo) -> None:
    """Copy into a record's field, which Numba cannot assign as a whole."""
    field.weight, field.volume, field.release, field.picked, field.peak = cargo  # type: ignore[misc]
