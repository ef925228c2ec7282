"""What a suite's report is made of: tables, from data frames, and charts, of panels over one legend."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdrptw.report.document import Table
from vdrptw.report.text import fixed

# The labels of runs that rows are grouped by, in the order of their columns.
_LABELS = {"case": "Problem", "solver": "Method", "against": "Against", "customers": "Customers"}


class Chart(NamedTuple):
    name: str  # of its files
    title: str
    note: str
    figure: Figure


def table(name: str, title: str, note: str, figures: pd.DataFrame, digits: int = 2) -> Table:
    """The index gives the first columns, which are text but for the number of customers. Floats get `digits`."""
    labels = figures.index.to_frame(index=False)
    labels = labels[[*(key for key in _LABELS if key in labels), *(key for key in labels if key not in _LABELS)]]
    cells = figures.apply(lambda own: own.map(lambda x: fixed(x, digits)) if own.dtype == float else own)
    shown = labels.rename(columns=_LABELS).join(cells.reset_index(drop=True))
    return Table(name, title, note, list(shown), shown.to_numpy().tolist(), sum(key != "customers" for key in labels))


def out_of(counts: pd.Series, totals: pd.Series) -> pd.Series:
    """Such as "3 of 5"."""
    return counts.astype(str) + " of " + totals.astype(str)


def panels(count: int, across: int, width: float = 5.5, height: float = 3.5) -> tuple[Figure, list[Axes]]:
    """Each is `width` by `height` inches, and there are at most `across` in a row."""
    across = max(min(across, count), 1)
    down = max(math.ceil(count / across), 1)
    figure = Figure(figsize=(width * across, height * down), layout="constrained")
    return figure, [figure.add_subplot(down, across, number + 1) for number in range(count)]


def add_legend(figure: Figure, marks: Iterable[Artist] = ()) -> None:
    """One entry for each label of `marks`, or else of the panels. Below them, its markers cannot be taken for data."""
    marks = marks or [mark for ax in figure.axes for mark in ax.get_legend_handles_labels()[0]]
    if named := {str(mark.get_label()): mark for mark in marks}:
        figure.legend(named.values(), named, loc="outside lower center", ncols=3, frameon=False)
