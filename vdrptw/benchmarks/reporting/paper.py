"""The paper's Tables 1 to 5 and Figures 8 to 12, ours beside the published ones, and the frontier."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from vdrptw.benchmarks.reporting.exhibits import table
from vdrptw.benchmarks.reporting.paper_data import FAMILIES, PUBLISHED_AS, family_means, solutions
from vdrptw.report.document import Table
from vdrptw.report.figures import Chart, add_legend, panels
from vdrptw.report.route_map import draw_route_map
from vdrptw.report.style import PALETTE
from vdrptw.solving.job import Job

_TITLES = {
    1: "means under Model 1 (time cost)",
    2: "means under Model 2 (operating cost)",
    3: "Model 3, the best 10% of solutions by cost",
    4: "Model 3, the best 10% of solutions by on-time rate",
    5: "the price of turning from cost to punctuality",
}
_HEADINGS = {"on_time_percent": "On-time rate (%)", "cost_rise_percent": "Rise in cost (%)"}
_FLEET_STYLE = {"vehicles": ("vehicles alone", PALETTE[1], "s"), "mixed": ("with drones", PALETTE[0], "o")}


def exhibits(runs: pd.DataFrame, jobs: Mapping[str, Job]) -> Iterator[Table | Chart]:
    means = family_means(runs)
    note = (
        "The paper's R and RC rows stand beside R2 and RC2. It does not name its instances or print its parameters, "
        "so compare the patterns and not the numbers."
    )
    for number, frame in means.items():
        yield table(f"table-{number}", f"Table {number}: {_TITLES[number]}", note, frame.rename(columns=_heading))
    operating = means[2]["route_cost"] + means[2]["fixed_cost"]
    yield _maps(runs.query("block == 'models'"), jobs)
    yield _bars(9, "time cost under Model 1", {"Time cost": means[1]["time_cost"]})
    yield _bars(10, "operating cost under Model 2", {"Route and fixed cost": operating})
    yield _scatter(runs.query("model < 3"))
    tenths, names = {"cheapest": means[3], "most punctual": means[4]}, ("cost_per_customer", "on_time_percent")
    yield _bars(12, "Model 3", {f"{_heading(n)}, {best} 10%": tenths[best][n] for best in tenths for n in names})
    yield _frontier(runs.query("block == 'frontier'"))


def _heading(name: str) -> str:
    return _HEADINGS.get(name, name.replace("_", " ").capitalize())


def _maps(runs: pd.DataFrame, jobs: Mapping[str, Job]) -> Chart:
    firsts = runs.groupby(runs["family"].str.rstrip("12"), sort=False).first()
    figure, axes = panels(len(firsts), 3, 4, 4)
    for ax, run in zip(axes, firsts.itertuples(), strict=True):
        draw_route_map(ax, jobs[run.key].instance, None)
        ax.set_title(run.instance)
    note = "Triangles are express customers, squares are depots, and the star is the centre."
    return Chart("figure-8", "Figure 8: the instances", note, figure)


def _bars(number: int, title: str, series: dict[str, pd.Series]) -> Chart:
    figure, axes = panels(len(series), 2, 6 if len(series) > 1 else 8)
    for ax, (label, values) in zip(axes, series.items(), strict=True):
        groups = list(dict.fromkeys((family, source) for family, _, source in values.index if family in PUBLISHED_AS))
        for side, (fleet, (name, colour, _)) in enumerate(_FLEET_STYLE.items()):
            heights = [values.get((family, fleet, source), np.nan) for family, source in groups]
            places = np.arange(len(groups)) + 0.4 * side - 0.2
            ax.bar(places, heights, 0.38, color=colour, hatch="//" * side, edgecolor="white", label=name)
        ax.set_xticks(range(len(groups)), [f"{family}\n{source}" for family, source in groups], fontsize=9)
        ax.set_title(label, fontsize=10)
        ax.axhline(0, color="black", linewidth=0.6)
    add_legend(figure)
    note = "The published bars come from the paper's tables."
    return Chart(f"figure-{number}", f"Figure {number}: {title}", note, figure)


def _scatter(runs: pd.DataFrame) -> Chart:
    points = solutions(runs).dropna(subset="time_cost_per_dissatisfied")
    groups = list(points[points["family"].isin(PUBLISHED_AS)].groupby(["method", "family"]))
    figure, axes = panels(len(groups), 2)
    for ax, ((method, family), group) in zip(axes, groups, strict=True):
        for fleet, (name, colour, marker) in _FLEET_STYLE.items():
            own = group[group["fleet"] == fleet]
            x, y = 100 * own["on_time_rate"], own["time_cost_per_dissatisfied"]
            ax.scatter(x, y, 14, colour, marker=marker, alpha=0.55, linewidths=0, label=name)
            if x.nunique() > 1:
                fit = np.polynomial.Polynomial.fit(x, y, 1)
                ax.plot(*fit.linspace(2), "--" if fleet == "mixed" else "-", color=colour)
        ax.set(title=f"{family}, {method}", xlabel="on-time rate (%)", ylabel="time cost per dissatisfied")
    add_legend(figure)
    note = "A point for each solution of Models 1 and 2, with a linear fit. The paper does not print its points."
    return Chart("figure-11", "Figure 11: dissatisfaction against punctuality", note, figure)


def _frontier(runs: pd.DataFrame) -> Chart:
    families = [family for family in FAMILIES if (runs["family"] == family).any()]
    figure, axes = panels(len(families), 3, 4, 3.2)
    for ax, family in zip(axes, families, strict=True):
        for fleet, (name, colour, marker) in _FLEET_STYLE.items():
            own = runs[(runs["family"] == family) & (runs["fleet"] == fleet)]
            path = own.groupby("time_weight")[["on_time_rate", "cost_per_customer"]].mean()
            ax.plot(100 * path["on_time_rate"], path["cost_per_customer"], color=colour, marker=marker, label=name)
        ax.set(title=family, xlabel="on-time rate (%)", ylabel="cost per customer")
    add_legend(figure)
    weights = ", ".join(f"{weight:g}" for weight in sorted(runs["time_weight"].unique()))
    note = f"Plans found at time weights of {weights}, each re-costed at weight 1; means over instances."
    return Chart("frontier", "The frontier of cost against punctuality", note, figure)
