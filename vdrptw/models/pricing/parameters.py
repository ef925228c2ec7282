"""The parameters of pricing. None of them affects the validity of a bound, only its strength and its time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PricingParameters:
    """Exact pricing has levels 0, 1, ... of effort, whose sizes grow geometrically. Heuristic pricing is level −1."""

    # Tiny instances, where each round's fixed cost outweighs its labelling
    tiny_up_to: int = 12  # customers; so few that every ng-set can hold them all, and no route cycles
    tiny_width: int = 64  # candidates in a bucket, in place of heuristic pricing; it is mostly exact
    tiny_memory_bits: int = 4  # at level 0, and two more at each level; tabulating all would take most of the time

    # ng-sets
    small_up_to: int = 40  # customers; above it, each member of an ng-set costs the completion bounds dearly
    small_ng_size: int = 6  # nearest neighbours in each first ng-set of a small instance; the literature has 8 or so
    large_ng_size: int = 3  # and of a larger one, whose sets then grow only where routes cycle
    memory_bits: int = 9  # the bounds tabulate 2^9 memories at a node, which ng-sets of 24 seldom exceed

    # The beam
    levels: int = 5  # the last takes seconds and most of `most_label_bytes`, so a sixth would not fit
    exact_width: int = 400  # candidates in a bucket at level 0, which is exact on most rounds of up to 30 customers
    growth: int = 4  # times the width, from one level to the next; so repeating the lower levels adds only a third
    heuristic_width: int = 16  # candidates in a bucket at first; it doubles whenever exact pricing beats the heuristic
    tolerance: float = 0.25  # of a mean dual: how far an estimate of the completion cost may be too high
    label_buckets: int = 128  # of time, so that one holds about a short arc's worth of a long route
    most_label_bytes: int = 220_000_000  # for each thread, about as much as one grid takes
    routes_kept: int = 400  # by one search, from which the varied ones are chosen
    routes_returned: int = 50  # with different first or last stops; more would slow the master more than they help

    # Completion bounds
    buckets_per_arc: float = 7  # in a short arc at level 0, doubling with each level; each arc may lose one to rounding
    most_buckets: int = 700  # at level 0, doubling likewise; it binds where the horizon is remote
    load_buckets: int = 256  # Solomon's capacity of 200 then needs no rounding
    most_values: int = 30_000_000  # in one grid, 240 MB; a working day's are half as wide, and may be twice as many
    long_route: int = 20  # stops in a full load; from here on, time binds a route more often than its load does
    load_steps: tuple[float, float] = 0.002, 0.1  # the load multiplier's least and most, in mean duals for a demand
    multiplier_step: float = 1.3  # the factor by which a tuning step changes; small enough not to oscillate
    periods: int = 20  # of time in a layered grid of load; the early costs that one period hides are then small

    # Resource classes of a working day
    estimate_buckets: int = 150  # at most; about three minutes each, and filling them is most of a heuristic round
    estimate_classes: int = 16  # one SIMD vector, so that a heuristic round is cheap
    bound_classes: int = 64  # of load or release in a bound, since rounding those loses more than rounding time
    most_counted_trips: int = 5  # a unit that may make more seldom runs out of them
    trial_every: int = 6  # fills; one in so many is done twice, to tune the overtime rate or try counting the trips
    overtime_rate: float = 0.3  # mean duals for a short arc's time, at first: about its tuned value on 8-hour shifts
    escape_duals: int = 6  # mean duals; a stop that is late by more than this is too dear to deserve buckets


PRICING = PricingParameters()
