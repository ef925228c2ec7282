"""The parameters of branch-and-price. None of them affects the validity of a bound, only its strength and its time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BranchPriceParameters:
    """A node's *gap* runs from its bound up to the cutoff. A *customer's cost* is the best plan's mean for each."""

    # Column generation
    rounds: int = 60  # of pricing in one visit to a node, a wide exact one counting as several; it may then branch
    tailing_off: float = 0.06  # of the gap; stop once the master is this close to the Lagrangian, as cuts gain more
    rough_tailing_off: float = 0.2  # the same where the gap is over twice `close_gap`, since rounds are dear there
    pricing_accuracy: float = 0.1  # of the gap: how much of it exact pricing may leave open
    exact_share: float = 0.25  # of the time or rounds left: the most for one level of pricing, so that more can follow
    margin: float = 0.05  # customers' costs: a route this much dearer than the best known may soon be the best
    heuristic_margin: float = 0.2  # customers' costs more for heuristic pricing, whose runners-up cost it nothing
    columns_per_row: int = 6  # beyond this the master drops its dearest columns, since they slow the simplex method
    pool_columns: int = 60  # taken from enumerated routes in a round, about as many as labelling returns

    # Early action, before the master has converged
    early_rounds: int = 8  # first; by then the numbers of units and the cycles seldom change much
    cycling: float = 0.05  # the share of repeated stops from which it is no use to converge with these ng-sets
    most_memories: int = 40  # at a node, on average; beyond this, larger ng-sets cost the bounds more than they gain

    # Tightening
    close_gap: float = 0.02  # of the objective; within it, tightening that slows pricing is used from the start
    progress: float = 0.04  # of the gap; a round of tightening that closes less has stalled, and a third stall branches
    most_artificial: float = 0.5  # visits; a master that uses more says too little to branch on, or to slow pricing for
    most_ng_size: int = 24  # customers; enough to forbid a cycle over one long route
    cycles_per_route: int = 3  # forbidden at once, the shortest first, since those cost the fewest memories
    too_long_for_subset_cuts: int = 12  # stops on a working day's route; such cuts then cost more than branching
    subset_cuts: int = 40  # in one round; each adds a state to the labels, so they come a few at a time
    most_subset_cuts: int = 250  # at a node; beyond this, dominance hardly removes any label
    least_violation: float = 0.05  # of a subset-row cut, in routes; weaker ones seldom stay active

    # Arc fixing and enumeration
    fixing_gap: float = 2.5  # customers' costs; with a wider gap, too many routes are within it
    fixing_again: float = 0.8  # of the gap at the last try; a try costs several exact rounds
    fixing_width: int = 20_000  # candidates in a bucket; a try that overflows it fails within seconds
    most_enumerated: int = 150_000  # routes of one entry, which inspection prices faster than labelling does
    most_in_mip: int = 500  # routes; beyond this, our own tree is quicker than HiGHS's

    # Branching
    fractional: float = 0.1  # from the nearest whole number; such values are tried before slighter ones
    candidates: int = 5  # of each kind in strong branching, which then takes about as long as a round of pricing
    trial_pivots: int = 60  # for each child in strong branching; enough to rank the candidates
    most_open_bytes: int = 1_000_000_000  # of open nodes; a larger tree stops growing, and keeps its bound


@dataclass(frozen=True)
class BoxParameters:
    """The box's radius is in customers' costs. It follows the rule of a trust region."""

    first_radius: float = 0.1  # the flow bound's duals are about this far off
    least_radius: float = 0.01  # with less, the centre hardly moves
    most_radius: float = 1e4  # times the cutoff; a master that needs artificial columns even then is infeasible
    grow: float = 1.3  # after a step that the box cut short, and that gained half of what the master promised
    shrink: float = 0.8  # when the box does not bind
    shrink_slowly: float = 0.96  # after a step that gained nothing, as most do
    centres_kept: int = 8  # to go back to, if new columns show that the estimate was too high
    closing_tail: float = 0.4  # of the master's excess over the target; with such a margin, exact pricing is easy
    artificial: float = 0.02  # visits; a master that uses no more artificial columns can be cut or branched on


BRANCH_PRICE, BOX = BranchPriceParameters(), BoxParameters()
