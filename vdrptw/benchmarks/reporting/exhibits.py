"""A report's tables, from data frames."""

import pandas as pd

from vdrptw.report.document import Table
from vdrptw.report.text import fixed

# The labels of runs that rows are grouped by, in the order of their columns.
_LABELS = {"case": "Problem", "solver": "Method", "against": "Against", "customers": "Customers"}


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
