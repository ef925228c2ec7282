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
Found = tuple[float, int]  # the least cost so far, and its position


class Site(site.Site):
    """Its volume is in the unit in which the mean volume is the mean weight, so that both overloads add up."""

    least_penalty: float  # minus the most that an express customer could pay
    alone: float  # no idle unit and no drone serves it for less, fixed costs apart
    reach: float  # the cost of the arc to the last neighbour that every insertion tries
    remoteness: float  # the least time to reach it from a loading place
    skip: float  # the cost of leaving it out; infinite if it must be served
    code: uint64  # random, to hash a set of customers


class Entry(Hours):
    """A fleet entry: alike units at one depot."""

    fixed: float  # the cost of using a unit
    capacity: float  # of a trip, by weight
    typical_delay: float  # of one insertion
    volume_capacity: float  # of a trip, in the sites' unit
    late_rate: float  # the lowest of any customer who can be late
    reloads: int  # the most in a route
    table: UInt32  # which arc table a vehicle uses
    first_slot: UInt32  # its slots are consecutive
    count: UInt32  # of its units
    is_drone: UInt32  # 0 or 1
    group: UInt32  # see Group


class Leg:
    """Between a site and an entry's loading place, as in DayTables."""

    out_cost: float  # from the loading place to the site
    out_time: float  # of that leg
    back_cost: float  # from the site to the loading place
    back_time: float  # from the start of service until the unit is loaded again; from home, the lead time


class Stop:
    site: UInt16  # the limit on the arc tables' memory keeps sites this few
    reloads: UInt16  # whether a vehicle reloads just before this stop


class Node(Stop):
    slot: Int32  # of its route; or NOWHERE while it is absent, or LEFT_OUT
    next: UInt32  # the node after it
    previous: UInt32  # the node before it
    arc: float  # the cost of the arc that leaves
    duration: float  # of that arc
    time: float  # when service starts


class WindowNode(Node):
    latest: float  # the last arrival that adds no time warp
    warp_before: float  # up to this stop
    warp_after: float  # from this stop on, for a unit that arrives by `latest`


class PenaltyNode(Node):
    """Its last four fields bound what a delay does to the penalties from this stop on; see penalty_routes.py."""

    latest: float  # the last arrival at which this stop and the later ones could keep their deadlines
    overdue: float  # the most by which one of them misses its own
    penalty: float  # its own early, late or express cost
    to_pay: float  # the penalties from this stop on
    earliness: float  # the part of them that is for being early
    relief: float  # the most that any delay can save of them
    slope: float  # the tangent of their convex part at no delay
    far_base: float  # the intercept of its tangent at a typical delay
    far_slope: float  # and the slope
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
    since: float  # the time from leaving to this stop, without waiting
    slack: float  # how much later the unit can leave before a stop up to this one is charged more for lateness
    due: float  # the last arrival that adds no lateness from this stop on


class AnyNode(WindowNode, PenaltyNode, DayNode):
    """For mypy. A real node has only the fields of its problem's variant."""


class Route:
    load: float  # the sum of its customers' demands
    capacity: float  # of all its trips
    entry: UInt32  # of the fleet
    table: UInt32  # the entry's, copied for speed
    is_drone: UInt32  # likewise
    size: UInt32  # its number of customers
    overload: float  # the violation of capacities
    warp: float  # the violation of deadlines and of the shift
    travel: float  # the cost of its arcs
    busy: float  # and their duration
    timing: float  # what its penalties and its waiting cost
    earliness: float  # the part of that which is for being early
    cost: float  # travel + timing
    touched_in: int  # the last iteration to change it
    cut_in: int  # and to remove a string from it
    rank: UInt32  # in the roster
    differs: UInt32  # whether it has changed since the best plan
    # Under a working day's rules only.
    reloads: Int32  # how many it makes
    rests: Int32  # the customer after whom the break is taken, or NOWHERE
    least_if_delayed: float  # the least that `timing` can be if no stop gets sooner
    least_timing: float  # and whatever happens
    early_rates: float  # the most that a delay can save of it in a unit of time


class Group:
    """Entries that differ only in their depot. A mix is a number of units for each group."""

    fixed: float  # the cost of using a unit
    used: int  # units that have customers
    limit: int  # no unit may be opened beyond this
    prepaid: int  # units that are paid for whether they are used or not


class Totals:
    """Sums over the current plan."""

    cost: float  # of its routes, without fixed costs
    overload: float  # of its routes
    warp: float  # of its routes
    skip_cost: float  # of the customers who are left out
    absent: int  # customers on no route, other than those
    left_out: int  # customers whose skip cost is paid
    overloaded: int  # routes with overload
    warped: int  # routes with time warp


class Control:
    """The annealing's own state, which no iteration undoes. Its costs are in money."""

    temperature: float  # T
    overload_weight: float  # the penalty for a unit of overload
    warp_weight: float  # for a unit of time warp
    absence_weight: float  # for an absent customer
    weight_step: float  # how far the logarithms of the first two fall in a sweep with no violation
    scale: float  # s: what a customer typically costs
    loss_allowed: float  # what this iteration may still lose on optional customers, for their neighbours to repay
    skip_markup: float  # the share by which skip costs are overstated
    route_bonus: float  # taken off the penalised cost for each unit in use
    tolerated: int  # the weights aim at this many routes with each violation
    best_cost: float  # of the best plan with no violation since the last load
    best_absent: int  # customers that it lacks, which counts before its cost
    iteration: int  # counts them
    insertion: int  # counts them
    touched: int  # the length of the state's list of that name
    journalled: int  # of `journal`
    differing: int  # of `differing`
    overloaded_for: int  # iterations of this sweep with more overloaded routes than are tolerated
    warped_for: int  # likewise, for time warp
    random: uint64  # the generator's state


class Probe(NamedTuple):
    """What is the same for every position of one customer on one entry, held in registers while they are tried."""

    customer: int  # to insert
    entry: int  # of the fleet
    table: int  # the entry's arc table
    is_drone: bool  # whether the entry is one
    deadline: float  # the customer's, on that entry
