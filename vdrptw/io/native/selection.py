"""Customer subsets, written as `20-30,41`."""

import re
from collections.abc import Sequence

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, unknown


def select_ids(wanted: str | Sequence[str], known: Sequence[str]) -> list[str]:
    """An id that the instance has is taken as it stands, even if it looks like a range."""
    ids = set(known)
    chosen = []
    with located("customers"):
        parts = wanted.split(",") if isinstance(wanted, str) else checks.sequence("the selection", wanted)
        for part in (str(part).strip() for part in parts):
            span = re.fullmatch(r"([0-9]{1,18})\s*-\s*([0-9]{1,18})", part)
            if part in ids:
                chosen.append(part)
            elif not span:
                raise unknown("customer", part, known)
            elif int(span[1]) > int(span[2]):
                raise InputError(f"the range {part} runs backwards")
            else:
                for number in range(int(span[1]), int(span[2]) + 1):
                    name = str(number).zfill(len(span[1]))
                    if name not in ids:
                        raise InputError(f"unknown customer {name!r} in the range {part}")
                    chosen.append(name)
        if not chosen:
            raise InputError("the selection is empty")
    return chosen
