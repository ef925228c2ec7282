import numpy as np
from test_lns import annealer_for

import vdrptw
from vdrptw.heuristics.lns.population import Population

ONE = ((0, (0, 1, 2, 3, 4, 5)), (0, (6, 7, 8, 9, 10, 11)))
NEARLY_ONE = ((0, (0, 1, 2, 3, 5, 4)), ONE[1])
OTHER = ((0, (5, 4, 3, 2, 1, 6)), (0, (11, 10, 9, 8, 7, 0)))


def population_of(*plans, progress=0.0):
    population = Population()
    for cost, tours in plans:
        population.add(cost, tours, progress)
    return population


def costs(population):
    return [member.cost for member in population.members]


def test_alike_plans_share_one_place_at_first_and_a_different_one_keeps_its_own():
    plans = (100, ONE), (130, OTHER), (101, NEARLY_ONE)
    assert costs(population_of(*plans)) == [100, 130]
    assert costs(population_of(*plans, (99, NEARLY_ONE))) == [99, 130]
    assert costs(population_of(*plans, progress=1)) == [100, 101]


def test_it_goes_stale_until_the_cheapest_is_clearly_beaten():
    plans = (100, ONE), (130, OTHER), (99.9999, NEARLY_ONE)
    assert population_of(*plans).stale == 2
    assert population_of(*plans, (99, OTHER)).stale == 0


def test_a_child_has_a_route_of_one_parent_in_place_of_the_most_similar_of_the_other():
    problem, rng = annealer_for(vdrptw.read("R201", customers="1-12")).problem, np.random.default_rng(1)
    own, others = population_of((100, ONE)), population_of((130, OTHER))
    children = {frozenset(own.child(others, problem, rng)) for _ in range(30)}
    assert children == {frozenset([OTHER[0], ONE[1]]), frozenset([ONE[0], OTHER[1]])}
