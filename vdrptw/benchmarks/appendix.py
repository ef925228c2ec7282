"""The paper's appendix: its figures, its tours re-costed, and our proved optima."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vdrptw.benchmarks.published import published
from vdrptw.core.evaluator import Evaluation, evaluate
from vdrptw.core.plan import Plan, Route
from vdrptw.io.bundled import bundled
from vdrptw.io.files import write_atomically
from vdrptw.io.reading import read
from vdrptw.report.text import amount, columns
from vdrptw.runtime.run import PROOF_GAP, Progress
from vdrptw.solving.result import CheckedPlan, Result
from vdrptw.solving.solve import solve

CAVEAT = (
    "The paper does not print the constants behind its appendix. Four of ours are fitted, so that its two tours cost "
    "its four published numbers. That the first two columns agree therefore proves nothing, and the fit is not "
    "unique. The fitted detour is 1.86 for the drone and 1.13 for the vehicle, against the paper's footnote 1, which "
    "has the drone's lower. What the exact solve finds is real, but only under those fitted constants."
)


@dataclass(frozen=True)
class Case:
    name: str
    printed: dict[str, Any]
    recosted: Evaluation
    result: Result

    def finding(self) -> str:
        ours, theirs = self.result.objective, self.recosted.objective
        if ours is None:
            return f"No {self.name} tour was found in the time."
        if ours < theirs * (1 - PROOF_GAP):
            return f"The published {self.name} tour is not optimal: ours costs {100 * (1 - ours / theirs):.1f}% less."
        proof = "optimal" if self.result.status == "optimal" else "not beaten, but the proof did not finish"
        return f"The published {self.name} tour is {proof}."


@dataclass(frozen=True)
class Appendix:
    cases: tuple[Case, ...]

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = {"format": "vdrptw-appendix", "version": 1}
        for case in self.cases:
            recosted = {key: getattr(case.recosted, key) for key in ("objective", "distance", "time_cost")}
            document[case.name] = {"published": case.printed, "recosted": recosted, "optimum": case.result.to_dict()}
        return document | {"findings": [case.finding() for case in self.cases], "note": CAVEAT}

    def summary(self) -> str:
        parts = ["The appendix of Chung, Park and Min (2016): C105's customers 20 to 30, one vehicle against one drone"]
        for case in self.cases:
            printed, ours = case.printed, case.result.evaluation
            heading = "proved optimum" if case.result.status == "optimal" else "best found"
            rows = [[case.name.capitalize(), "published", "its tour re-costed", heading]]
            for key in ("distance", "time_cost", "objective"):
                figures = (getattr(case.recosted, key), getattr(ours, key, None))
                rows.append([f"  {key.replace('_', ' ')}", str(printed.get(key, "-")), *map(amount, figures)])
            order = [stop.customer.id for route in (ours.routes if ours else ()) for stop in route.stops]
            tours = f"  published order  {' '.join(printed['order'])}\n  our order        {' '.join(order)}"
            parts.append(f"{columns(rows)}\n{tours}\n{case.finding()}")
        return "\n\n".join([*parts, textwrap.fill(CAVEAT, 100)])

    def plot(self, path: Path) -> None:
        from vdrptw.report.figures import figure_bytes, plan_figure

        tours = [t for c in self.cases for t in (CheckedPlan.costed(c.result.instance, c.recosted, ()), c.result)]
        titles = [f"One {case.name}, {whose}" for case in self.cases for whose in ("published", "ours")]
        write_atomically(path, figure_bytes(plan_figure(tours, titles), path.suffix))


def solve_appendix(
    time_limit: float | None, progress: Callable[[Progress], None] | None = None, threads: int | None = None
) -> Appendix:
    cases = []
    for name, printed in published()["appendix"].items():
        instance = read(bundled("instance")["C105"], scenario=bundled("scenario")["appendix"], fleet=f"{name}s")
        recosted = evaluate(instance, Plan([Route(instance.fleet[0].id, printed["order"])]))
        result = solve(instance, "milp", time_limit=time_limit, threads=threads, progress=progress)
        cases.append(Case(name, printed, recosted, result))
        if result.interrupted:
            break
    return Appendix(tuple(cases))
