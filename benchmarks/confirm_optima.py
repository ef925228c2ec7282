"""Confirm our optima on the min-cost drone benchmark by a second method, which imports nothing from vdrptw.

    python benchmarks/confirm_optima.py FOLDER [NAME...]      # the folder of the benchmark's files

For each number of trucks, it lists every route that a plan at our cost or below could have, and SCIP chooses among
them. It reads the files itself. It takes each instance that results/drones.csv has as newly closed, the smallest first,
and adds a row to results/drones-confirmed.csv as each ends. Instances that have a row there are passed over. It exits
with 1 if the two methods disagree.
"""

import argparse
import csv
import json
import math
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum
from route_listing import WORD, members, routes_under, stops_of, streets_of, walks
from scipy.optimize import linprog

RESULTS = Path(__file__).parent / "results"
COLUMNS = ["name", "verdict", "best_found", "seconds"]
SLACK = 1e-6  # on limits, as in the evaluator; and relatively, on costs
GRID = 100  # the coordinates are in hundredths
MOST_PATHS = 10_000_000  # with one number of stops
IN_LP, FEW_ROUTES = 20, 1_000  # routes for each customer; and in all, for SCIP
NO_TRIPLES, CUT_ROUNDS, VIOLATION = np.zeros((0, 3), int), 12, 0.02
RADIUS = 0.15  # of the mean price: how far the prices may move in one round, at first
TAIL = 0.03  # of the gap: what column generation may leave
NOT_OUR_PLAN = "DISAGREES on the plan's validity or cost"


class Undone(Exception):
    """Why an optimum is not confirmed."""


class Plan(NamedTuple):
    driven: list[list[int]]
    flown: list[list[int]]


class Problem:
    """Place 0 is the depot. Trucks follow a street grid, and a drone flies straight out and back for each parcel."""

    def __init__(self, path: Path) -> None:
        lines = path.read_text(encoding="utf-8").strip().splitlines()
        given = {key: float(value) for key, value in (line.split(",") for line in lines if "," in line)}
        table = np.array([line.split() for line in lines if "," not in line], float)
        offsets, self.weight = table[:, None, 1:3] - table[:, 1:3], table[:, 3]
        road, self.sortie = GRID * np.abs(offsets).sum(axis=2), 2 * np.hypot(*offsets[0].T)
        if np.abs(road - road.round()).max() > SLACK or len(road) > 2 * WORD:
            raise SystemExit(f"{path}: this takes under {2 * WORD} customers, with coordinates in hundredths")
        self.trucks, self.drones, self.capacity = int(given["NUM TRUCKS"]), int(given["NUM DRONES"]), given["TRUCK CAP"]
        longest = int(GRID * (given["TRUCK TIME LIMIT"] + SLACK) * given["TRUCK SPEED"])
        self.streets = streets_of(road.round().astype(np.int64), longest, given["TRUCK UNIT COST"] / GRID)
        self.most_flown = (given["DRONE TIME LIMIT"] + SLACK) * given["DRONE SPEED"]
        can_fly = self.weight <= given["DRONE CAP"] + SLACK
        can_fly &= self.sortie <= min(given["DRONE ENDURANCE"] * given["DRONE SPEED"] + SLACK, self.most_flown)
        self.places, self.flyers = len(table), 1 + np.flatnonzero(can_fly[1:])
        self.all_flown, self.fares = self.drones * self.most_flown, given["DRONE UNIT COST"] * self.sortie

    def length(self, stops: list[int]) -> int:
        return int(self.streets.road[[0, *stops], [*stops, 0]].sum())


class Routes(NamedTuple):
    visits: np.ndarray  # [route, place]
    costs: np.ndarray

    def only(self, chosen: np.ndarray) -> "Routes":
        return Routes(self.visits[chosen], self.costs[chosen])

    def pairs_in(self, triples: np.ndarray) -> np.ndarray:
        """[route, triple]. At most one route of a plan has two of any three customers."""
        return self.visits[:, triples].sum(axis=2, dtype=np.int8) // 2


class Prices(NamedTuple):
    """A plan costs at least `constant` plus its routes' reduced costs, whatever LP the prices came from."""

    of_places: np.ndarray
    triples: np.ndarray
    tolls: np.ndarray  # [triple]
    constant: float
    weights: np.ndarray  # [route], in that LP
    is_held: bool  # whether its limits on the prices bind

    def reduced(self, routes: Routes) -> np.ndarray:
        return routes.costs - routes.visits @ self.of_places + routes.pairs_in(self.triples) @ self.tolls


class Case(NamedTuple):
    """The plans that have so many truck routes, and cost no more than the limit."""

    problem: Problem
    trucks: int
    limit: float
    until: float  # on the clock

    def prices(self, routes: Routes, triples: np.ndarray, centre: np.ndarray, radius: float) -> Prices:
        """By the LP over these routes, with all the drones' days as one. It holds each price near the centre's."""
        problem, flyers, each, count = self.problem, self.problem.flyers, np.eye(self.problem.places), len(routes.costs)
        served = np.hstack([np.vstack([np.ones(count), routes.visits.T[1:]]), each[:, flyers], each, -each])
        reach = np.append(self.limit, np.full(problem.places - 1, radius))
        costs = np.concatenate([routes.costs, problem.fares[flyers], reach + centre, reach - centre])
        used, most = np.zeros((1 + len(triples), len(costs))), np.append(problem.all_flown, np.ones(len(triples)))
        used[0, count : count + len(flyers)], used[1:, :count] = problem.sortie[flyers], routes.pairs_in(triples).T
        lp = linprog(costs, used, most, served, np.append(self.trucks, np.ones(problem.places - 1)))
        prices, tolls = np.append(0, lp.eqlin.marginals[1:]), np.maximum(-lp.ineqlin.marginals, 0)
        by_air = np.minimum(problem.fares + tolls[0] * problem.sortie - prices, 0)[flyers].sum()
        paid, constant, is_held = tolls[1:] > 0, prices.sum() - tolls @ most + by_air, lp.x[-2 * problem.places :].any()
        return Prices(prices, triples[paid], tolls[1:][paid], constant, lp.x[:count], is_held)

    def listed(self, known: list[list[int]], centre: np.ndarray) -> Routes:
        """All the routes that such plans can have. Column generation updates those `known`, and the best prices."""
        problem, streets, bound, radius = self.problem, self.problem.streets, -math.inf, RADIUS * self.limit
        while True:
            self.check_clock()
            visits = np.array([np.bincount(stops, minlength=problem.places) for stops in known])
            routes = Routes(visits, streets.rate * np.array([problem.length(stops) for stops in known]))
            reduced = (prices := self.prices(routes, NO_TRIPLES, centre, radius / problem.places)).reduced(routes)
            value = prices.constant + self.trucks * reduced.min()
            table, labels = walks(streets, prices.of_places)
            if prices.constant + self.trucks * labels[:, 0].min() > bound:
                centre[:], best_table, least = prices.of_places, table, labels[:, 0].min()
                bound = prices.constant + self.trucks * least
            if bound > self.limit:
                return routes.only(np.arange(0))
            if value - bound < max(TAIL * (self.limit - value), SLACK * self.limit):
                if not prices.is_held or radius > problem.places * self.limit:
                    break
                radius *= 1.5
            by_cost = np.argsort(labels[:, 0])[:-1]
            if len(known) > 3 * IN_LP * problem.places:
                known[:] = [known[i] for i in np.argsort(reduced)[: IN_LP * problem.places]]
            known += [stops_of(labels, row) for row in by_cost[np.unique(labels[by_cost, 1], return_index=True)[1]]]
        sets = routes_under(streets, centre, best_table, least + self.limit - bound, MOST_PATHS)
        if sets is None:
            raise Undone("too many routes")
        routes = Routes(members(sets, problem.places), streets.rate * sets[:, 2])
        return routes.only(routes.visits @ problem.weight <= problem.capacity + SLACK)

    def thinned(self, routes: Routes, centre: np.ndarray) -> tuple[Routes, np.ndarray]:
        """Cuts on triples raise the bound, which rules out more routes. Return those left, and the cuts."""
        triples, in_lp, batch = NO_TRIPLES, np.zeros(len(routes.costs), bool), IN_LP * self.problem.places
        rounds = 0
        while len(routes.costs) > FEW_ROUTES and rounds < CUT_ROUNDS:
            self.check_clock()
            reduced = (prices := self.prices(own := routes.only(in_lp), triples, centre, self.limit)).reduced(routes)
            if reduced.min() > reduced[in_lp].min(initial=np.inf) - SLACK:
                used, weights = own.only(prices.weights > SLACK), prices.weights[prices.weights > SLACK]
                every = np.array([*combinations(range(1, self.problem.places), 3)])
                excess = weights @ used.pairs_in(every) - 1
                if excess.max() < VIOLATION:
                    break
                rounds += 1
                worst = np.argsort(-excess)[: min((excess >= VIOLATION).sum(), self.problem.places)]
                triples = np.vstack([prices.triples, every[worst]])
            in_lp[np.argsort(reduced)[: batch // 4]] = True
            kept = reduced <= self.limit - prices.constant - (self.trucks - 1) * reduced.min()
            routes, in_lp = routes.only(kept), in_lp[kept]
        return routes, triples

    def optimum(self, routes: Routes, triples: np.ndarray, plan: Plan) -> float:
        """By a set partitioning that gives each sortie its own drone. Infinite if there is no such plan."""
        problem, scip, flyers = self.problem, Model(), self.problem.flyers.tolist()
        driven = np.array([scip.addVar(vtype="B", obj=cost) for cost in routes.costs])
        flown = {j: scip.addVar(vtype="B", obj=problem.fares[j]) for j in flyers}
        days = [{j: scip.addVar(vtype="B") for j in flyers} for _ in range(problem.drones)]
        scip.addCons(quicksum(driven) == self.trucks)
        for j in range(1, problem.places):
            scip.addCons(quicksum(driven[routes.visits[:, j] > 0]) + flown.get(j, 0) == 1)
        for has_pair in routes.pairs_in(triples).T:
            scip.addCons(quicksum(driven[has_pair > 0]) <= 1)
        for j in flyers:
            scip.addCons(quicksum(day[j] for day in days) == flown[j])
            scip.chgVarBranchPriority(flown[j], 1)
        for day, most in [*((day, problem.most_flown) for day in days), (flown, problem.all_flown)]:
            scip.addCons(quicksum(problem.sortie[j] * day[j] for j in flyers) <= most)
        if len(plan.driven) == self.trucks:  # our plan must be among those left, so too strict a model confirms nothing
            start, sets = scip.createSol(), {frozenset(stops) for stops in plan.driven}
            chosen = [x for x, row in zip(driven, routes.visits, strict=True) if frozenset(row.nonzero()[0]) in sets]
            for day, stops in zip(days, plan.flown, strict=False):
                chosen += [own[j] for own in (day, flown) for j in stops if j in flown]
            for variable in chosen:
                scip.setSolVal(start, variable, 1)
            if not (scip.checkSol(start, printreason=False, original=True) and scip.addSol(start)):
                raise Undone(NOT_OUR_PLAN)
        scip.hideOutput()
        scip.setObjlimit(self.limit)
        scip.setParams(
            {"limits/time": max(self.until - time.monotonic(), 0), "limits/gap": SLACK / 2, "timing/clocktype": 2}
        )
        scip.optimize()
        if scip.getStatus() not in ("optimal", "gaplimit", "infeasible"):
            raise Undone("out of time")
        return math.inf if scip.getStatus() == "infeasible" else scip.getPrimalbound()

    def check_clock(self) -> None:
        if time.monotonic() > self.until:
            raise Undone("out of time")


def confirm(folder: Path, plans: Path, seconds: float, name: str, claimed: float) -> list[Any]:
    problem, began, best, verdict = Problem(folder / f"{name}.txt"), time.monotonic(), math.inf, "confirmed"
    routes = json.loads((plans / f"{name}.plan.json").read_text(encoding="utf-8"))["routes"]
    plan = Plan(
        *([[*map(int, r["customers"])] for r in routes if (r["fleet"] == "drone") == flies] for flies in (0, 1))
    )
    known = [[j] for j in range(1, problem.places) if problem.length([j]) <= problem.streets.longest]
    centre = np.zeros(problem.places)
    try:
        for trucks in range(problem.trucks, -1, -1):
            case = Case(problem, trucks, (1 + 2 * SLACK) * claimed, began + seconds)
            best = min(best, case.optimum(*case.thinned(case.listed(known, centre), centre), plan))
        if best == math.inf:
            raise Undone(NOT_OUR_PLAN)
    except Undone as cause:
        verdict = str(cause)
    verdict = "DISAGREES: it has a cheaper plan" if best < (1 - 2 * SLACK) * claimed else verdict
    return [name, verdict, round(best, 6) if best < math.inf else None, round(time.monotonic() - began)]


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="these closed instances, in place of all the new ones")
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder that has drones.csv and plans")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    out = args.results / "drones-confirmed.csv"
    if not out.is_file():
        out.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    claims = {
        row["name"]: float(row["plan"])
        for row in rows_of(args.results / "drones.csv")
        if row["proved"] == "True" and (row["name"] in args.names if args.names else row["published_proved"] != "True")
    }
    if missing := [
        name for name in args.names or claims if name not in claims or not (args.folder / f"{name}.txt").is_file()
    ]:
        raise SystemExit(f"{missing[0]} is not closed in drones.csv, or has no file in {args.folder}")
    done, check = (
        {row["name"] for row in rows_of(out)},
        partial(confirm, args.folder, args.results / "plans", args.seconds),
    )
    with ProcessPoolExecutor(args.jobs) as pool, out.open("a", newline="", encoding="utf-8", buffering=1) as file:
        for task in as_completed([pool.submit(check, *claim) for claim in claims.items() if claim[0] not in done]):
            print(*task.result(), flush=True)
            csv.writer(file, lineterminator="\n").writerow(task.result())
    verdicts = [row["verdict"] for row in rows_of(out)]
    print(f"{verdicts.count('confirmed')} of {len(verdicts)} confirmed")
    raise SystemExit(any(verdict.startswith("DISAGREES") for verdict in verdicts))


if __name__ == "__main__":
    main()
