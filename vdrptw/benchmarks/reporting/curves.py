"""Convergence, the spread of gaps, and the performance profile. All measure against the best known plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from vdrptw.benchmarks.reporting.charts import Chart, chart, panels
from vdrptw.report.style import line_style

_MOST_PANELS = 6
_FIRST_SECOND, _SHORTEST_TIME = 0.005, 0.001
_SMALLEST_GAP = 0.01  # percent; the axis is linear below this


def convergence(runs: pd.DataFrame, traces: dict[str, Any]) -> Chart:
    sizes = sorted(runs["customers"].unique())[-_MOST_PANELS:]
    across = min(len(sizes), 3)
    figure = Figure(figsize=(max(3.7 * across, 7), 3.4 * -(-len(sizes) // across) + 0.4), layout="constrained")
    styles = {solver: line_style(index) for index, solver in enumerate(runs["solver"].unique())}
    lines = {}
    for number, size in enumerate(sizes, 1):
        ax, own = figure.add_subplot(-(-len(sizes) // across), across, number), runs[runs["customers"] == size]
        highest = 1.0
        for solver, group in own.groupby("solver"):
            times = np.geomspace(_FIRST_SECOND, max(group["seconds"].max(), 2 * _FIRST_SECOND), 120)
            gaps = np.mean([_gaps_at(times, traces[run.key], run) for run in group.itertuples()], axis=0)
            # A method that has its plan only at the end is no more than this dot.
            style: dict[str, Any] = styles[solver] | {"marker": "o", "markevery": [-1]}
            [lines[solver]] = ax.plot(times, gaps, drawstyle="steps-post", **style)
            highest = max(highest, np.nanmax(gaps))
        ax.set(
            xscale="log",
            xlabel="seconds",
            ylabel="gap to best known (%)",
            title=f"{size} customers",
            xlim=(_FIRST_SECOND, 2 * max(own["seconds"].max(), 2 * _FIRST_SECOND)),
        )
        ax.set_yscale("symlog", linthresh=_SMALLEST_GAP)
        ax.set_ylim(-_SMALLEST_GAP / 4, 2 * highest)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=min(len(lines), 5), frameon=False)
    note = "The mean gap of the plans in hand. A curve starts once all of its runs have a plan, and ends in a dot."
    return chart("convergence", "Convergence", note, figure)


def _gaps_at(times: np.ndarray, trace: list[list[Any]], run: Any) -> np.ndarray:
    found = [point[:2] for point in trace if point[1] is not None and point[1] >= run.objective]
    points = np.array([*found, (run.seconds, run.objective)], float)
    points[:, 0] = points[:, 0].clip(max=run.seconds)
    costs = np.append(np.nan, points[:, 1])[np.searchsorted(points[:, 0], times + 1e-4)]
    return 100 * (costs - run.best) / max(abs(run.best), 1e-9)


def gap_distribution(runs: pd.DataFrame) -> Chart:
    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.add_subplot()
    limits = np.append(0, np.geomspace(_SMALLEST_GAP / 10, max(1.5 * runs["behind"].max(), 1), 200))
    lines = {}
    for index, (solver, group) in enumerate(runs.groupby("solver", sort=False)):
        within = np.searchsorted(np.sort(group["behind"].dropna()), limits, side="right") / len(group)
        [lines[solver]] = ax.plot(limits, 100 * within, drawstyle="steps-post", **line_style(index))
    ax.set_xscale("symlog", linthresh=_SMALLEST_GAP)
    ax.set(
        xlabel="gap to the best known plan (%)", ylabel="runs within that gap (%)", ylim=(-2, 102), xlim=(0, limits[-1])
    )
    ax.legend(lines.values(), lines, frameon=False)
    note = "Each method over its own runs. A run without a valid plan is never within any gap."
    return chart("gap-distribution", "The gaps at the end", note, figure)


def time_ratios(runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """[problem, method]: the median time to the target, over the fastest method's; infinity where it is not reached.

    A profile needs every method on every problem, so there is a table for each set of methods, the largest first.
    """
    times = runs[runs["best"].notna()].groupby(["problem", "solver"])["to_target"].median().unstack()
    tables = [own.dropna(axis=1) for _, own in times.groupby(times.notna().apply(tuple, axis=1))]
    for own in sorted(tables, key=lambda own: (own.shape[1] < 2, -own.size)):
        own = own.clip(lower=_SHORTEST_TIME)
        yield own.div(own.min(axis=1), axis=0).fillna(np.inf)


def performance_profile(runs: pd.DataFrame, target_gap: float) -> Chart:
    tables = list(time_ratios(runs))[:_MOST_PANELS]
    figure, axes = panels(len(tables), 2, 7 if len(tables) == 1 else 5, 4)
    styles = {solver: line_style(index) for index, solver in enumerate(runs["solver"].unique())}
    for ax, ratios in zip(axes, tables, strict=True):
        widest = 2 * np.max(ratios.to_numpy(), where=ratios.to_numpy() < np.inf, initial=1)
        for solver, own in ratios.items():
            steps = np.unique([1, *own[own < np.inf], widest])
            shares = np.searchsorted(np.sort(own), steps, side="right") / len(own)
            ax.plot(steps, 100 * shares, drawstyle="steps-post", label=solver, **styles[solver])
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}"))
        ax.set(xlim=(1, widest), ylim=(-2, 102), title=f"{len(ratios)} problem{'s' * (len(ratios) > 1)}")
        ax.set(xlabel="time, as a multiple of the fastest method's", ylabel="problems solved within that time (%)")
        ax.legend(ax.lines, ratios.columns, frameon=False)
    note = (
        f"After Dolan and Moré (2002). A problem is solved with a plan within {100 * target_gap:g}% of the best known, "
        "and its time is the median over seeds. Each panel has the problems on which all of its methods ran."
    )
    return chart("performance-profile", "Performance profile", note, figure)
