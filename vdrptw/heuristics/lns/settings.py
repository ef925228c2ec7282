"""The search's parameters, in the notation of heuristics/lns.md.

Costs and temperatures are multiples of the scale s, the mean cost of serving a customer in the plan at hand.
"""

from dataclasses import dataclass

from vdrptw.core import checks


@dataclass(frozen=True)
class LnsSettings:
    """A preset gives the fields that have no default, and heuristics/lns.toml has their usual values."""

    removed: int  # customers in a ruin, on average: SISR's c̄
    string_length: int  # the most customers in a removed string: SISR's L_max
    neighbours: int  # customers beside whom every insertion is tried; a dear one looks further
    splice_rate: float  # the share of iterations that try 2-opt or 2-opt*; high, since most end after one walk
    fleet_move_rate: float  # the share that open a unit, split or merge routes, or hand a route over
    first_temperature: float  # in s: the hottest start of an anneal
    last_temperature: float  # in s: where cooling ends and the quench begins
    episode: int  # iterations for each customer in the longest trial, at `base_size`; beyond it, restarts gain more
    mix_share: float  # the share of the budget in which fleet mixes race

    # Sizes, in customers.
    base_size: int = 100  # that of the usual benchmarks, at which `removed` and `episode` hold as given
    small_size: int = 130  # above it trials are slow, so the race gets a third and no start is relaxed
    large_size: int = 300  # ruins grow up to this size, and swaps start at it; below it they gained nothing

    # Ruin and moves.
    ruin_growth: float = 0.25  # the power of the size with which ruins grow; a third more at `large_size` pays
    paid_time_ruin: float = 0.55  # a factor on `removed` where a day's time has a cost, since each insertion is slow
    slice_rate: float = 0.15  # the share of ruins that are time slices, where costs depend on time; they only assist
    swap_rate: float = 0.45  # the share of iterations; a swap costs a fraction of a ruin, so it can be frequent
    swap_neighbours: int = 30  # nearest customers to swap with; enough to reach several other routes
    splice_neighbours: int = 12  # nearest customers that 2-opt and 2-opt* may join; a longer arc seldom pays
    trip_move_rate: float = 0.15  # the share of iterations that move a whole trip; about as many as change the fleet

    # Insertion.
    listed_neighbours: int = 100  # for each customer; all others at `base_size`, and linear memory above it
    soft_window_weight: float = 0.3  # of time against distance in nearness; a hard window, which cannot bend, has 1
    full_scan_cost: float = 6.0  # in s: if the best position so far is dearer, all are tried; so few insertions scan
    drone_positions: int = 100  # tried on each entry's drones before a full scan; all of them at `base_size`

    # Optional customers, who may pay only together.
    take_back_rate: float = 0.7  # the chance that a left-out neighbour is tried again, so that the choice varies
    loss_rate: float = 0.4  # the share of iterations that may insert some at a loss; most stay greedy
    most_loss: float = 48.0  # in s: the largest such loss, which is enough to open a distant route
    loss_range: float = 256.0  # the largest over the smallest, which is a fraction of one detour; drawn log-uniformly

    # Penalty weights, in s for a mean parcel of overload or a typical arc of time warp.
    first_weight: float = 3.0  # a violation starts dearer than a usual detour
    least_weight: float = 0.02  # a floor, so that a weight that was long idle can recover within an anneal
    strict_factor: float = 1e4  # on the first weights, to build a first plan that is feasible if greed can make it so
    absence_weight: float = 1000.0  # in s plus a fixed cost, for each unserved customer; dearer than any service
    infeasible_share: float = 1 / 3  # the target share of iterations with each violation; the rest can yield plans
    weight_travel: float = 25.0  # how far a weight's logarithm can move in an anneal; faster swings reheat a cool plan
    weight_step: float = 0.14  # the most that it moves in a sweep, so that a short trial stays stable

    # Cooling.
    temperature_range: float = 10.0  # the hottest start over the coolest; instances differ by about this much
    windowless_factor: float = 0.35  # on temperatures where there are no windows, since moves then cost far less
    settling_length: int = 5000  # iterations for each customer; a shorter single anneal starts cooler, to settle
    quench_from: float = 0.88  # the share of an anneal before its quench, which needs only to reach a local optimum
    quench_factor: float = 0.1  # on the last temperature, by the end; almost no rise is then accepted

    # Biases, which fade to nothing while an anneal is hot.
    biased_until: float = 0.7  # the share of the anneal; the rest is enough to repair what they leave
    skip_markup: float = 0.5  # the share added to skip costs, since a route is easier to give up than to build
    route_bonus: float = 2.0  # in temperatures, for each route, since long routes merge more easily than they split
    tolerated_share: float = 0.2  # of the vehicles, that may have each violation; the low weights let a fleet shrink
    fewest_to_shrink: int = 12  # vehicles; fewer cannot share out one's work, so none is tolerated

    # The schedule.
    shortest_trial: int = 8  # iterations for each customer; enough to rebuild every route several times
    descent_share: float = 0.03  # the most of the budget for the first descent, which only takes measurements
    longest_trial: float = 0.08  # of the budget, so that no one trial decides the run
    fewest_trials: int = 10  # that the budget must hold, for a race or for restarts; with fewer, one anneal is better
    fresh_rate: float = 0.35  # of trials, to escape a start's shape
    handover_rate: float = 0.5  # of a tried mix's other trials, that start from the best plan; shapes carry over
    relaxed_rate: float = 0.25  # of other trials that start relaxed, and of fresh ones that do not; both kinds help
    relaxed_stages: int = 3  # of a relaxed start, at temperatures s, s / 2 and so on; it needs only a rough shape
    singles_length: int = 100  # iterations for each customer that it takes to merge a route for each into a plan
    polish_from: float = 0.95  # the share of the budget before the polish, which is only a descent
    pool_margin: float = 3.0  # in s: routes are pooled from plans this near the best, as columns for the proof

    # The race of fleet mixes.
    leader_share: float = 0.5  # of the effort, at most; a rival's short trials often miss the shape that suits it
    margin: float = 0.18  # of the leader's running cost: about how far a shortest trial ends above a long one
    penalty_margin: float = 0.4  # of the leader's time penalties, which vary far more between trials than travel
    excess_margin: float = 0.8  # of a mix's running cost above the leader's; short trials overstate tight fleets most
    most_saving: float = 0.5  # of the least cost of travel: what more units may save, as drones do on remote stops
    large_step: float = 0.05  # the share of a group's units given up at once, so that a large fleet shrinks in time
    most_traded: int = 4  # cheap units for one dear one; about a van's fixed cost in drones
    most_pairs: int = 25  # of groups between which units are traded; all of them, up to five groups
    open_neighbours: int = 6  # the nearest mixes that the bounds leave open; as many as three groups have single steps

    def __post_init__(self) -> None:
        for name in ("removed", "string_length", "neighbours", "episode"):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 1, 1_000_000))
        for name in ("splice_rate", "fleet_move_rate", "mix_share"):
            checks.number(name, getattr(self, name), 0, 0.8)
        for name in ("first_temperature", "last_temperature"):
            checks.positive(name, getattr(self, name))
