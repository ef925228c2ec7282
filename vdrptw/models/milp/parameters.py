"""The numbers that steer the MILP. Tolerances for rounding stand beside the arithmetic that needs them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MilpParameters:
    """The first two groups affect only size and speed. The last two decide when a solver's proof is accepted."""

    # The formulation.
    max_arcs: int = 200_000  # arc variables; a larger model is refused, since Pyomo holds an object for each
    max_layered_customers: int = 12  # for a copy of the arcs at each position, whose number grows as n cubed
    instant_arc: float = 1e-4  # of the horizon; a shorter arc gets a rank row, as tolerances could hide its time

    # Preprocessing.
    preprocessing_time: float = 0.5  # the most of the time left, so that branching has at least as much
    max_passes: int = 8  # a backstop: `min_pass_gain` is meant to end them
    min_pass_gain: float = 0.1  # of the gap left; a pass that gains less is the last, as each builds the model anew
    max_cut_rounds: int = 30  # in a pass; a backstop against tailing off

    # Conditioning.
    typical_quantile: float = 0.25  # of the legs or demands, scaled to 1; low, so that stand-ins for "never" miss it
    max_row_range: float = 1e5  # scaled coefficient; beyond it, a binary within tolerance moves a row by 1% of a leg
    max_cost_range: float = 1e4  # largest cost over the plan's, for other solvers; at 8e4, CBC has cut off an optimum
    objective_error: float = 4e-6  # scaled cost off each bound: HiGHS's tolerances can hide a plan so much cheaper

    # The second run that checks a proof.
    recheck_nodes: int = 500  # a proof in no more nodes is repeated, since that costs little
    recheck_seconds: float = 2.0  # HiGHS's time to refute another solver, and how long it holds back early bounds
    rescale_factor: float = 64  # a proof at a cost scale so many times too coarse is repeated, to keep within the gap


MILP = MilpParameters()
