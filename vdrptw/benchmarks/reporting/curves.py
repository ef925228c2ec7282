"""Convergence, the spread of gaps, and the performance profile. All measure against the best known plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vdrptw.benchmarks.reporting.gaps import reference_name
from vdrptw.report.figures import Chart, add_legend, panels
from vdrptw.report.style import line_style
from vdrptw.report.text import counted

_MOST_PANELS = 6
_FIRST_SECOND, _SHORTEST_TIME = 0.005, 0.001
_SMALLEST_GAP = 0.01  # percent; the axis is linear below this

Curves = dict[str, pd.Series]  # for each method, y by x


def _steps(runs: pd.DataFrame, titled: list[tuple[str, Curves]], **look: Any) -> Figure:
    """A panel for each title, in which a method keeps its style. One that would show a single flat line is left out."""
    titled = [(title, curves) for title, curves in titled if pd.concat(curves).nunique() > 1][:_MOST_PANELS]
    figure, axes = panels(len(titled), 3, 7 if len(titled) == 1 else 4, 3.8)
    styles = {solver: line_style(index) | look for index, solver in enumerate(runs["solver"].unique())}
    for ax, (title, curves) in zip(axes, titled, strict=True):
        for solver, curve in curves.items():
            ax.plot(curve, drawstyle="steps-post", label=solver, **styles[solver])
        ax.set_title(title)
    add_legend(figure, [line for ax in axes for line in ax.lines])
    return figure


def _percent_within(values: pd.Series, limits: np.ndarray) -> pd.Series:
    """The empirical distribution function, in percent. A value that is missing is within no limit."""
    return pd.Series(100 * np.searchsorted(np.sort(values), limits, side="right") / len(values), limits)


def convergence(runs: pd.DataFrame, traces: dict[str, Any]) -> Chart:
    titled = [
        (f"{size} customers", {solver: _mean_gap(group, traces) for solver, group in own.groupby("solver")})
        for size, own in runs.groupby("customers")
    ]
    # A method that has its plan only at the end is no more than the last dot.
    figure = _steps(runs, titled[-_MOST_PANELS:], marker="o", markevery=[-1])
    for ax in figure.axes:
        ax.set_yscale("symlog", linthresh=_SMALLEST_GAP)
        ax.set(xscale="log", xlim=(_FIRST_SECOND, 2 * ax.dataLim.xmax), xlabel="seconds")
        ax.set(ylim=(-_SMALLEST_GAP / 4, 2 * max(ax.dataLim.ymax, 1)), ylabel=f"gap to the {reference_name(runs)} (%)")
    note = "The mean gap of the plans in hand. A curve starts once all of its runs have a plan, and ends in a dot."
    return Chart("convergence", "Convergence", note, figure)


def _mean_gap(runs: pd.DataFrame, traces: dict[str, Any]) -> pd.Series:
    times = np.geomspace(_FIRST_SECOND, max(runs["seconds"].max(), 2 * _FIRST_SECOND), 120)
    return pd.Series(np.mean([_gaps_at(times, traces[run.key], run) for run in runs.itertuples()], axis=0), times)


def _gaps_at(times: np.ndarray, trace: list[list[Any]], run: Any) -> np.ndarray:
    found = [(min(time, run.seconds), cost) for time, cost, _ in trace if cost is not None and cost >= run.objective]
    points = np.array([*found, (run.seconds, run.objective)], float)
    costs = np.append(np.nan, points[:, 1])[np.searchsorted(points[:, 0], times + 1e-4)]
    return 100 * (costs - run.best) / max(abs(run.best), 1e-9)


def gap_distribution(runs: pd.DataFrame) -> Chart:
    limits = np.append(0, np.geomspace(_SMALLEST_GAP / 10, max(1.5 * runs["behind"].max(), 1), 200))
    curves = {solver: _percent_within(own, limits) for solver, own in runs.groupby("solver", sort=False)["behind"]}
    figure = _steps(runs, [("", curves)])
    for ax in figure.axes:
        ax.set_xscale("symlog", linthresh=_SMALLEST_GAP)
        ax.set(xlim=(0, limits[-1]), xlabel=f"gap to the {reference_name(runs)} (%)")
        ax.set(ylim=(-2, 102), ylabel="runs within that gap (%)")
    note = "Each method over its own runs. A run without a valid plan is never within any gap."
    return Chart("gap-distribution", "The gaps at the end", note, figure)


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
    titled = []
    for ratios in time_ratios(runs):
        steps = np.unique([1, *ratios.to_numpy()[ratios < np.inf]])
        curves = {solver: _percent_within(own, np.append(steps, 2 * steps[-1])) for solver, own in ratios.items()}
        titled.append((counted(len(ratios), "problem"), curves))
    figure = _steps(runs, titled)
    for ax in figure.axes:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set(xlim=(1, ax.dataLim.xmax), xlabel="time, as a multiple of the fastest method's")
        ax.set(ylim=(-2, 102), ylabel="problems solved within that time (%)")
    note = (
        f"After Dolan and Moré (2002). A problem is solved with a plan within {100 * target_gap:g}% of the "
        f"{reference_name(runs)}, and its time is the median over seeds. Each panel has the problems on which all of "
        "its methods ran."
    )
    return Chart("performance-profile", "Performance profile", note, figure)
