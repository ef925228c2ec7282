"""Customer subsets, written as `20-30,41`."""

import re
from collections.abc import Sequence
from numbers import Real

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import Customer

Selection = int | str | Sequence[str] | None  # None is everyone


def spelled_out(wanted: Selection) -> str | Sequence[str] | None:
    """A number n stands for the ids 1 to n."""
    return f"1-{checks.whole('customers', wanted, 1)}" if isinstance(wanted, int | Real) else wanted


def selected(wanted: Selection, customers: Sequence[Customer]) -> list[Customer]:
    """An id that the instance has is taken as it stands, even if it looks like a range."""
    if (written := spelled_out(wanted)) is None:
        return list(customers)
    ids, chosen = dict.fromkeys(customer.id for customer in customers), set[str]()
    with located("customers"):
        parts = written.split(",") if isinstance(written, str) else checks.sequence("the selection", written)
        for part in (str(part).strip() for part in parts):
            span = None if part in ids else re.fullmatch(r"([0-9]{1,18})\s*-\s*([0-9]{1,18})", part)
            if span and int(span[1]) > int(span[2]):
                raise InputError(f"the range {part} runs backwards")
            names = (str(n).zfill(len(span[1])) for n in range(int(span[1]), int(span[2]) + 1)) if span else [part]
            chosen.update(checks.choice("customer", name, ids) for name in names)
        if not chosen:
            raise InputError("the selection is empty")
    return [customer for customer in customers if customer.id in chosen]
