"""The study in one figure."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vdrptw.benchmarks.reporting.questions import by_wage
from vdrptw.benchmarks.reporting.savings import cases, of_one_size
from vdrptw.benchmarks.reporting.statistics import FEWEST, estimate
from vdrptw.report.figures import Chart, add_legend, panels
from vdrptw.report.style import PALETTE


def chart(pairs: pd.DataFrame) -> Chart:
    shown = pairs[(pairs["model"] == 3) & ~pairs["block"].isin(["range", "wages", "exact", "solomon"])]
    named = dict(cases(shown.sort_values("block", key=lambda b: b == "same-day", kind="stable")))
    wages = of_one_size(by_wage(pairs))
    figure, axes = panels(bool(named) + bool(len(wages)), 2, 6.2, max(5.6, 0.36 * len(named)))
    if named:
        _draw_cases(axes[0], named)
    if len(wages):
        _draw_wages(axes[-1], wages)
    add_legend(figure)
    note = "Total cost, over generated towns. R towns are random, C clustered, and RC half of each."
    return Chart("savings", "What drones save", note, figure)


def _draw_cases(ax: Axes, named: dict[str, pd.DataFrame]) -> None:
    rows, effects = range(len(named)), [estimate(towns["saving"]) for towns in named.values()]
    low, high = (pd.Series([towns[end].mean(skipna=False) for towns in named.values()]) for end in ("low", "high"))
    ax.barh(rows, high - low, 0.7, low, color="#f0d9a8", edgecolor="#c99a2e", label="proved range of the mean")
    above = [effect.margin if effect.count >= FEWEST else 0 for effect in effects]
    below = [min(margin, effect.mean) for margin, effect in zip(above, effects, strict=True)]
    ax.errorbar(
        [effect.mean for effect in effects], rows, xerr=[below, above], fmt="o", color=PALETTE[0], capsize=3,
        clip_on=False, label="mean of the best plans, with its 95% interval",
    )  # fmt: skip
    ax.set_yticks(rows, [textwrap.fill(name, 54) for name in named], fontsize=9)
    ax.set(xlabel="saving with drones (%)", xlim=(0, 1.05 * ax.get_xlim()[1]), title="What drones save")
    ax.invert_yaxis()
    ax.grid(axis="x", alpha=0.3)


def _draw_wages(ax: Axes, towns: pd.DataFrame) -> None:
    savings, paying = (towns.pivot_table(name, "wage", "per_operator") for name in ("saving", "pays"))
    ax.imshow(paying.astype(float), cmap="Blues", vmin=0, vmax=1.8, origin="lower", aspect="auto")
    for (row, column), saving in np.ndenumerate(savings):
        ax.text(column, row, f"{saving:.1f}%\npay in {paying.iat[row, column]:.0%}", ha="center", va="center", size=9)
    ax.set_xticks(range(len(savings.columns)), [f"{count:g}" for count in savings.columns])
    ax.set_yticks(range(len(savings)), [f"{wage:g}" for wage in savings.index])
    title = "Working day: the mean saving found,\nand the share of towns where drones pay"
    ax.set(xlabel="drones for each operator", ylabel="wage an hour", title=title)
