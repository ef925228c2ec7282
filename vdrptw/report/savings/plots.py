"""The saving along a sweep, and a fleet's cost against its number of drones."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdrptw.report.savings.saving import BreakEven, FleetSaving, Saving
from vdrptw.report.savings.tables import in_money
from vdrptw.report.style import PALETTE


def _curve(line: Mapping[float, float], marked: Sequence[float], label: str) -> tuple[Figure, Axes]:
    figure, values = Figure(figsize=(7.2, 4), layout="constrained"), sorted(line)
    ax, marks = figure.add_subplot(), [value in marked for value in values]
    ax.plot(values, [line[value] for value in values], color=PALETTE[0], marker="o", markevery=marks, label=label)
    return figure, ax


def sweep_figure(key: str, points: Mapping[float, Saving], crossings: Sequence[BreakEven]) -> Figure:
    line = {c.value: 0.0 for c in crossings if c.value is not None}
    line |= {value: saving.amount for value, saving in points.items() if saving.amount is not None}
    figure, ax = _curve(line, list(points), "best plans found")
    if proved := [(value, *saving.proved_amount) for value, saving in points.items() if saving.proved_amount]:
        ax.vlines(*zip(*proved, strict=True), color=PALETTE[0], alpha=0.25, linewidth=9, label="proved range")
    for crossing in crossings:
        value = (crossing.low + crossing.high) / 2 if crossing.value is None else crossing.value
        ax.axvline(value, color=PALETTE[1], linestyle="--", label=f"break-even, about {value:.4g}")
    ax.axhline(0, color="black", linewidth=0.6)
    unit = in_money(points[min(points)].mixed.instance, " a day")
    ax.set(xlabel=key, ylabel=f"saving with drones, cash and service{unit}")
    if any(saving.interrupted for saving in points.values()):
        ax.set_title("Stopped before its end")
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure


def fleet_figure(found: FleetSaving) -> Figure:
    costs: dict[float, float] = {count: option.cost for count, option in found.by_drones.items()}
    figure, ax = _curve(costs, list(costs), "best fleet found" * found.settled)
    if best := found.mixed:
        drones = sum(best.owned[entry.id] for entry in found.days[0].fleet if entry.is_drone)
        costs[drones] = best.cost
        label = "the one to own" if found.settled else "best so far: searched too little to choose"
        ax.plot(drones, best.cost, "*", color=PALETTE[1], markersize=16, label=label)
        if best.bound is not None:
            ax.axhline(best.bound, color=PALETTE[6], linestyle="--", linewidth=1, label="proved: no fleet is lower")
    ax.set(xlabel="drones owned", ylabel=f"mean cost a day{in_money(found.days[0])}", xticks=list(costs))
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure
