"""Setting up HiGHS, the same way wherever it is used."""

from typing import Any

import highspy
import numpy as np

Limits = tuple[Any, Any]  # lower and upper, one for each row or column


class _Highs(highspy.Highs):
    def run(self) -> highspy.HighsStatus:
        """In each thread, HiGHS keeps the first number of threads that it is given, and refuses any other."""
        self.resetGlobalScheduler(True)
        return super().run()


def new_highs(**options: Any) -> highspy.Highs:
    """Quiet and on one thread. Presolve is off: on our models it takes longer than it saves."""
    highs = _Highs()
    defaults: dict[str, Any] = {"output_flag": False, "threads": 1, "presolve": "off"}
    for name, value in (defaults | options).items():
        highs.setOptionValue(name, value)
    return highs


def linear_program(
    costs: Any, by_column: tuple[Any, Any, Any], rows: Limits, columns: Limits | None = None
) -> highspy.HighsLp:
    """`by_column` is the matrix's starts, row indices and values. Columns are not negative unless limits are given."""
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.col_cost_ = len(costs), len(rows[0]), costs
    lp.col_lower_, lp.col_upper_ = columns or (np.zeros(len(costs)), np.full(len(costs), np.inf))
    lp.row_lower_, lp.row_upper_ = rows
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = by_column
    return lp
