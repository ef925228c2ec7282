"""The numbers that steer the flow bound. They affect its strength and speed; its validity rests on none of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FlowParameters:
    """Rounds are solves of the LP, each followed by separation and pricing."""

    # The LP.
    initial_arcs: int = 4  # the cheapest into and out of each node; few, since pricing adds what is missing
    load_flow_from: float = 3  # vehicle loads of demand; below, cuts alone gave the same bounds sooner
    slack_penalties: tuple[float, ...] = (1e5, 1e7, 1e9)  # scaled, as a plan costs 4,096; in turn, to spare precision
    pivots_per_check: int = 500  # between two looks at the clock, so that a stop is prompt
    max_checks: int = 400  # in one solve; a backstop against cycling where there is no time limit

    # Stopping.
    max_rounds: int = 500  # for one mix; a backstop, since stalling is meant to end it
    stall_rounds: int = 5  # over which the gain is measured; more than one, since degenerate rounds gain nothing
    stall_gain: float = 2e-4  # of the LP's value; less is not worth a round beside gaps of 1% and more

    # Cuts.
    cuts_from: int = 13  # customers; with fewer, pricing closes the gap sooner than these rounds would
    min_violation: float = 0.01  # entries into a set; a cut that is violated by less hardly moves the bound
    max_cut_age: int = 3  # rounds for which a cut may be slack; keeping every cut was 10% slower
    path_cuts_up_to: int = 500  # customers; their shortest paths take cubic time
    path_seeds: int = 20  # sets grown in a round for k-path cuts; few, since each costs a Held-Karp bound

    # The subgradient method for the Held-Karp bound.
    subgradient_steps: int = 100  # each costs a spanning tree; 200 gave the same bounds
    step_decay: float = 0.95  # of the step length at each step, which so ends under 1% of its start
    deflection: float = 0.7  # the share of the last direction that is kept, against zigzagging
    target_margin: float = 0.05  # days above the bound so far, or above the limit, at which a step aims


FLOW = FlowParameters()
