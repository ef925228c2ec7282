"""Confirm our optima on the min-cost drone benchmark by a second method: branch-and-cut on a compact MILP, in SCIP.

    python benchmarks/confirm_optima.py FOLDER [NAME...]      # the folder of the benchmark's files

It imports nothing from vdrptw, reads the files itself, and does not use HiGHS. It takes each instance that
results/drones.csv has as newly closed, the smallest first, and adds a row to results/drones-confirmed.csv as each ends.
Instances that have a row there are passed over. It exits with 1 if the two methods disagree.
"""

import argparse
import csv
import json
import math
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Model, Sepa, quicksum
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

RESULTS = Path(__file__).parent / "results"
COLUMNS = ["name", "verdict", "plan", "bound", "nodes", "seconds"]
SLACK = 1e-6  # on limits, as in the evaluator; and relatively, on costs
FLOW_UNIT, VIOLATION = 10**6, 0.05


class Problem:
    """Place 0 is the depot. Trucks follow a street grid, and a drone flies straight out and back for each parcel."""

    def __init__(self, path: Path) -> None:
        lines = path.read_text(encoding="utf-8").strip().splitlines()
        given = {key: float(value) for key, value in (line.split(",") for line in lines if "," in line)}
        table = np.array([line.split() for line in lines if "," not in line], float)
        offsets, self.weight = table[:, None, 1:3] - table[:, 1:3], table[:, 3]
        self.road, self.sortie = np.abs(offsets).sum(axis=2), 2 * np.hypot(*offsets[0].T)
        self.trucks, self.drones, self.capacity = int(given["NUM TRUCKS"]), int(given["NUM DRONES"]), given["TRUCK CAP"]
        self.truck_cost, self.drone_cost = given["TRUCK UNIT COST"], given["DRONE UNIT COST"]
        self.longest_route = (given["TRUCK TIME LIMIT"] + SLACK) * given["TRUCK SPEED"]
        self.most_flown = (given["DRONE TIME LIMIT"] + SLACK) * given["DRONE SPEED"]
        self.can_fly = self.weight <= given["DRONE CAP"] + SLACK
        self.can_fly &= self.sortie <= given["DRONE ENDURANCE"] * given["DRONE SPEED"] + SLACK
        self.can_fly[0], self.customers = False, range(1, len(table))


class Compact:
    """Arcs for all trucks together, with the distance so far and the load flowing along them. It needs no cut."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.scip = problem, (scip := Model())
        road, weight, places = problem.road, problem.weight, range(len(problem.road))
        fits = road[0][:, None] + road + road[0] <= problem.longest_route
        arcs = [(i, j) for i in places for j in places if i != j and fits[i, j]]
        flyers = np.flatnonzero(problem.can_fly).tolist()
        self.x = x = {arc: scip.addVar(vtype="B", obj=problem.truck_cost * road[arc]) for arc in arcs}
        self.flown = {j: scip.addVar(vtype="B", obj=problem.drone_cost * problem.sortie[j]) for j in flyers}
        self.by = {(j, drone): scip.addVar(vtype="B") for j in flyers for drone in range(problem.drones)}
        self.routes = scip.addVar(vtype="I", ub=problem.trucks)
        self.driven = {arc: scip.addVar() for arc in arcs if arc[0]}  # on leaving the arc's tail
        is_heavy = weight.sum() > problem.capacity
        self.load = {arc: scip.addVar() for arc in arcs if arc[1] and is_heavy}
        into, out_of = ([[arc for arc in arcs if arc[end] == j] for j in places] for end in (1, 0))
        scip.addCons(quicksum(x[arc] for arc in out_of[0]) == self.routes)
        for j in problem.customers:
            visits = 1 - self.flown.get(j, 0)
            for side in (into[j], out_of[j]):
                scip.addCons(quicksum(x[arc] for arc in side) == visits)
            arrival = quicksum(self.driven.get(arc, 0) + road[arc] * x[arc] for arc in into[j])
            scip.addCons(quicksum(self.driven[arc] for arc in out_of[j]) == arrival)
            if is_heavy:
                left = quicksum(self.load.get(arc, 0) for arc in out_of[j])
                scip.addCons(quicksum(self.load[arc] for arc in into[j]) - left == weight[j] * visits)
        for (i, j), driven in self.driven.items():
            scip.addCons(driven >= road[0, i] * x[i, j])
            scip.addCons(driven <= (problem.longest_route - road[i, j] - road[j, 0]) * x[i, j])
        for (i, j), load in self.load.items():
            scip.addCons(load <= (problem.capacity + SLACK - weight[i]) * x[i, j])
        for j, flown in self.flown.items():
            scip.addCons(quicksum(self.by[j, drone] for drone in range(problem.drones)) == flown)
        for drone in range(problem.drones):
            scip.addCons(quicksum(problem.sortie[j] * self.by[j, drone] for j in flyers) <= problem.most_flown)
        scip.addCons(quicksum(problem.sortie[j] * self.flown[j] for j in flyers) <= problem.drones * problem.most_flown)
        scip.addCons(quicksum(road[arc] * x[arc] for arc in arcs) <= problem.longest_route * self.routes)
        scip.chgVarBranchPriority(self.routes, 2)
        for variable in (*x.values(), *self.flown.values()):
            scip.chgVarBranchPriority(variable, 1)

    def start_from(self, routes: list[dict[str, Any]]) -> float | None:
        """The plan's cost; or None if this model does not allow it, so that too strict a model confirms nothing."""
        scip, problem = self.scip, self.problem
        plan, drones = scip.createSol(), iter(range(problem.drones))
        scip.setSolVal(plan, self.routes, sum(route["fleet"] != "drone" for route in routes))
        try:
            for route in routes:
                stops = [int(name) for name in route["customers"]]
                if route["fleet"] == "drone":
                    drone = next(drones)
                    values = [(variable, 1.0) for j in stops for variable in (self.flown[j], self.by[j, drone])]
                else:
                    values, driven, load = [], 0.0, problem.weight[stops].sum()
                    for arc in pairwise([0, *stops, 0]):
                        values += [(self.x[arc], 1), (self.driven.get(arc), driven), (self.load.get(arc), load)]
                        driven, load = driven + problem.road[arc], load - problem.weight[arc[1]]
                for variable, value in values:
                    if variable is not None:
                        scip.setSolVal(plan, variable, value)
        except (KeyError, StopIteration):
            return None
        cost = scip.getSolObjVal(plan)
        return cost if scip.checkSol(plan, printreason=False, original=True) and scip.addSol(plan) else None


class Cuts(Sepa):
    """A set is entered if a truck serves any of it, and as often as the load that no drone can take requires."""

    def __init__(self, compact: Compact) -> None:
        self.compact, self.problem = compact, compact.problem

    def sepaexeclp(self) -> dict[str, Any]:
        problem, flow = self.problem, np.zeros_like(self.problem.road)
        flow[tuple(zip(*self.compact.x, strict=True))] = [
            self.model.getSolVal(None, x) for x in self.compact.x.values()
        ]
        found = [*self._unreached(flow), *self._overloaded(flow)]
        for members, least, flyer in found:
            row = self.model.createEmptyRowSepa(self, lhs=least, rhs=None, local=False)
            entering = [x for (i, j), x in self.compact.x.items() if members[j] and not members[i]]
            self.model.cacheRowExtensions(row)
            for variable in entering + [self.compact.flown[j] for j in flyer if problem.can_fly[j]]:
                self.model.addVarToRow(row, self.model.getTransformedVar(variable), 1)
            self.model.flushRowExtensions(row)
            self.model.addCut(row)
            self.model.addPoolCut(row)
            self.model.releaseRow(row)
        return {"result": SCIP_RESULT.SEPARATED if found else SCIP_RESULT.DIDNOTFIND}

    def _unreached(self, flow: np.ndarray) -> list[tuple[np.ndarray, int, list[int]]]:
        room, visits = csr_array((FLOW_UNIT * flow.clip(0)).astype(np.int32)), flow.sum(axis=0)
        cuts, is_cut = [], np.zeros(len(flow), bool)
        for j in sorted(self.problem.customers, key=lambda j: -visits[j]):
            if is_cut[j] or visits[j] < VIOLATION:
                continue
            most = maximum_flow(room, 0, j)
            if most.flow_value < FLOW_UNIT * (visits[j] - VIOLATION):
                members = np.zeros(len(flow), bool)
                members[breadth_first_order(((room - most.flow) > 0).T, j, return_predecessors=False)] = True
                cuts.append((members, 1, [j]))
                is_cut |= members
        return cuts

    def _overloaded(self, flow: np.ndarray) -> list[tuple[np.ndarray, int, list[int]]]:
        """Sets grow from each customer, by the neighbour that adds least to the flow into them."""
        problem, cuts = self.problem, {}
        weight, both, visits = problem.weight * ~problem.can_fly, flow + flow.T, flow.sum(axis=0)
        for seed in np.flatnonzero(weight) if weight.sum() > problem.capacity else ():
            members, rises, entering, worst = np.zeros(len(flow), bool), visits.copy(), 0.0, VIOLATION
            rises[0], best, j = math.inf, None, seed
            for _ in problem.customers:
                members[j], entering, rises[j] = True, entering + rises[j], math.inf
                rises -= both[j]
                least = math.ceil(weight[members].sum() / (problem.capacity + SLACK))
                if least > 1 and least - entering > worst:
                    worst, best = least - entering, (members.copy(), least, [])
                j = int((rises - 1e-6 * weight).argmin())
            if best:
                cuts[best[0].tobytes()] = best
        return list(cuts.values())


def confirm(folder: Path, plans: Path, seconds: float, name: str, claimed: float) -> list[Any]:
    compact = Compact(Problem(folder / f"{name}.txt"))
    scip, routes = compact.scip, json.loads((plans / f"{name}.plan.json").read_text(encoding="utf-8"))["routes"]
    cost = compact.start_from(routes)
    if cost is None or abs(cost - claimed) > 2 * SLACK * claimed:
        return [name, "DISAGREES on the plan's validity or cost", cost, None, 0, 0]
    scip.hideOutput()
    scip.includeSepa(Cuts(compact), "entering", "subtour and capacity cuts", priority=1000, freq=1)
    scip.setParams({"limits/time": seconds, "limits/gap": SLACK, "timing/clocktype": 2})
    scip.optimize()
    best, bound = scip.getObjVal(), scip.getDualbound()
    verdict = "confirmed" if bound >= (1 - 2 * SLACK) * cost else "out of time"
    if best < (1 - 2 * SLACK) * cost:
        verdict = "DISAGREES: it has a cheaper plan"
    return [name, verdict, round(best, 6), round(bound, 6), scip.getNTotalNodes(), round(scip.getSolvingTime(), 1)]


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
