"""The kernels come in two variants, and each is compiled only when an instance needs it.

One serves instances whose routes the arc tables state exactly. The other knows the rules of a working day.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def _either(_: Any, legs: Any, by_arcs: Any, by_day: Any) -> Any:
    chosen = by_arcs if isinstance(legs, types.NoneType) else by_day
    return chosen(legs, by_arcs, by_day), lambda context, *_: context.get_dummy_value()


# Inside a kernel, either(legs, by_arcs, by_day) is `by_arcs` if `legs` is None, and else `by_day`.
# The other is not compiled.
either: Any = _either
