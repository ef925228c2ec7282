"""Numbers and aligned columns as plain text, and the units that they are in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from vdrptw.core.instance import TOLERANCE, Instance


@dataclass(frozen=True)
class Units:
    """Labels such as USD, km, kg and min. One that is not known is empty."""

    money: str = ""
    distance: str = ""
    weight: str = ""
    time: str = ""


def units_of(instance: Instance) -> Units:
    """A day on the clock is in km, kg and minutes, as order sheets are. Great circles are in km anywhere."""
    if instance.day_start is None:
        return Units(instance.currency or "", "km" if instance.is_geographic else "")
    return Units(instance.currency or "", "km", "kg", "min")


def with_unit(figure: str, unit: str) -> str:
    return f"{figure} {unit}" if unit and figure != "-" else figure


def amount(value: float | None) -> str:
    return "-" if value is None else f"{value:z,.2f}"


def money(instance: Instance, value: float | None) -> str:
    return with_unit(amount(value), units_of(instance).money)


def is_weighted(instance: Instance) -> bool:
    """Its objective is then no sum of money."""
    return (instance.operating_weight, instance.time_weight) != (1, 1)


def objective(instance: Instance, value: float | None) -> str:
    """Money, unless it is weighted. Weights can make it tiny, so it then keeps its digits."""
    if not is_weighted(instance):
        return money(instance, value)
    return f"{round(value, 9):z.4g}" if value and abs(value) < 1 else amount(value)


def span(instance: Instance, time: float) -> str:
    """A length of time: in hours and minutes where the day has a start. One that is not zero never reads so."""
    least, words = (0.01, "under 0.01") if instance.day_start is None else (1, "under 1 min")
    return words if TOLERANCE < time < least else instance.show_span(time)


def pause(instance: Instance, time: float) -> str:
    """A short length of time, and nothing for one that rounds to zero."""
    text = instance.show_time(time) if instance.day_start is None else f"{time:z.0f} min"
    return "" if text in ("0", "-0", "0 min") else text


def weight(instance: Instance, *values: float) -> str:
    """Several are shown as a sum."""
    return with_unit(" + ".join(f"{value:g}" for value in values), units_of(instance).weight)


def distance(instance: Instance, value: float) -> str:
    return with_unit(amount(value), units_of(instance).distance)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def listed(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def fixed(value: float, digits: int = 2) -> str:
    return f"{round(value, digits):z.{digits}f}" if math.isfinite(value) else "-"


def percent(share: float | None, digits: int = 1) -> str:
    return "-" if share is None else f"{100 * share:z.{digits}f}%"


def percent_up(share: float) -> str:
    """Rounded up, so that a proved upper limit stays true as printed."""
    digits = 1 if abs(share) >= 0.01 or share == 0 else 1 - math.floor(math.log10(100 * abs(share)))
    return f"{math.ceil(100 * share * 10**digits - 1e-9) / 10**digits:.{digits}f}%"


def columns(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are aligned left, and the rest right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(index: int, cell: str) -> str:
        gap = " " * (widths[index] - cell_len(cell))
        return cell + gap if index < left else gap + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in rows)
