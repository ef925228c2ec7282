"""The records that the kernels work on. Each class here becomes a NumPy record type with the same fields.

Each unit has a slot. A route is a ring of linked nodes that passes through its slot's own node, n + slot, which
stands for the depot both at the start and at the end. A site is a customer, or n + entry for that entry's depot.
"""

from typing import NamedTuple

from numpy import uint64

from vdrptw.route import site
from vdrptw.route.cargo import Cargo
from vdrptw.route.clock import Hours, Span
from vdrptw.runtime.record_types import Int32, UInt16, UInt32

NOWHERE = -1
LEFT_OUT = -2  # the slot of a customer whose skip cost is paid. It is on no list, so carrying it costs no time
# A position is WAYS times the node to go after, plus these.
RELOAD_BEFORE, RELOAD_AFTER, WAYS = 1, 2, 4
BREAK_AFTER = WAYS  # only while a position is tried: the break moves on from the node to the new customer
Found = tuple[float, int]  # the least cost so far, and its position


class Site(site.Site):
    """Its volume is in the unit in which the mean volume is the mean weight, so one price serves both overloads."""

    least_penalty: float  # minus the most that an express customer could pay
    alone: float  # no idle unit and no drone serves it for less, fixed costs apart
    reach: float  # the cost of the arc to a neighbour at the edge of its neighbourhood
    remoteness: float
    absence: float  # what its absence counts for
    skip: float
    code: uint64  # random, to hash a set of customers


class Entry(Hours):
    fixed: float
    capacity: float
    typical_delay: float  # of one insertion
    volume_capacity: float
    late_rate: float  # the lowest of any customer who can be late
    reloads: int
    table: UInt32
    first_slot: UInt32
    count: UInt32
    is_drone: UInt32
    group: UInt32


class Leg:
    """Between a site and an entry's loading place, as in DayTables."""

    out_cost: float
    out_time: float
    back_cost: float
    back_time: float  # from home: the lead time


class Stop:
    site: UInt16  # the limit on the arc tables' memory keeps sites this few
    reloads: UInt16  # whether a vehicle reloads just before this stop


class Node(Stop):
    slot: Int32
    next: UInt32
    previous: UInt32
    arc: float  # the cost of the arc that leaves
    duration: float  # of that arc
    time: float  # when service starts


class WindowNode(Node):
    latest: float  # the last arrival that adds no time warp
    warp_before: float  # up to this stop
    warp_after: float  # from this stop on, for a unit that arrives by `latest`


class PenaltyNode(Node):
    """A delay d changes the penalties from this stop on by at least max(slope d, far_base + far_slope d) + reward d."""

    latest: float  # the last arrival at which this stop and the later ones could keep their deadlines
    overdue: float  # the most by which one of them misses its own
    penalty: float
    to_pay: float  # the penalties from this stop on
    earliness: float  # the part of them that is for being early
    relief: float  # the most that any delay can save of them
    slope: float  # the tangent of their convex part at no delay
    far_base: float  # its tangent at a typical delay
    far_slope: float
    reward: float  # the chord of the express rewards, which holds up to a typical delay


class DayNode(Node):
    """Its `time` is the earliest, but for its own trip's release."""

    opens: int  # whether a trip starts with this stop
    reload_cost: float  # what a reload on the arc that leaves would add
    pause: float  # the break's duration, if it is taken here. The spans hold it, and `duration` does not
    tail: Span  # from this stop until home
    before: Span  # from leaving until this trip could be loaded
    head: Span  # from then until this stop
    carried: Cargo  # the trip's parcels up to this stop
    to_come: Cargo  # and from it on
    penalty: float  # the least that it can be
    since: float  # as in route/timetable.py
    slack: float  # how much later the unit can leave before a stop up to this one is charged more for lateness
    due: float  # the last arrival that adds no lateness from this stop on


class AnyNode(WindowNode, PenaltyNode, DayNode):
    """For mypy. A real node has only the fields of its problem's variant."""


class Route:
    load: float
    capacity: float  # of all its trips
    entry: UInt32
    table: UInt32
    is_drone: UInt32
    size: UInt32
    overload: float
    warp: float
    travel: float  # the cost of its arcs
    busy: float  # and their duration
    timing: float  # what its penalties and its waiting cost
    earliness: float  # the part of that which is for being early
    cost: float
    touched_in: int  # the last iteration to change it
    cut_in: int  # and to remove a string from it
    rank: UInt32  # in the roster
    differs: UInt32  # from the best plan
    # Under a working day's rules only.
    reloads: Int32
    rests: Int32  # the customer after whom the break is taken, or NOWHERE
    least_if_delayed: float  # the least that its penalties and its break can be if no stop gets sooner
    least_timing: float  # and whatever happens
    early_rates: float  # the most that a delay can save of them in a unit of time


class Fleet:
    opening: float  # what an insertion takes a new unit to cost
    used: int


class Group:
    """Entries that differ only in their depot."""

    fixed: float
    used: int
    limit: int  # no unit may be opened beyond this
    prepaid: int  # units that are paid for whether they are used or not


class Totals:
    """The current plan's totals."""

    cost: float
    overload: float
    warp: float
    skip_cost: float
    absence: float
    absent: int
    left_out: int
    overloaded: int  # routes
    warped: int


class Control:
    """The annealing's own state, which no iteration undoes."""

    overload_weight: float
    warp_weight: float
    absence_weight: float
    weight_step: float  # how fast the first two move
    scale: float  # what a customer typically costs
    loss_allowed: (
        float  # what this iteration may still lose on optional customers
    )
    skip_markup: float  # the share by which skip costs are overstated
    route_bonus: float  # for each unit in use
    tolerated: int  # the prices aim at this many routes with each fault
    best_cost: float
    best_absent: int
    iteration: int
    insertion: int  # counts them
    touched: int  # the lengths of the state's lists
    journalled: int
    differing: int
    overloaded_for: int  # iterations since the prices last moved
    warped_for: int
    random: uint64


class Probe(NamedTuple):
    """What is the same for every position of one customer on one entry, held in registers while they are tried."""

    customer: int
    entry: int
    table: int
    is_drone: bool
    deadline: float
