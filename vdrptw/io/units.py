"""Units, wherever a table states them: in a heading or in a cell. Each table gives sizes in its first unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError
from vdrptw.io.numbers import as_number


def _sizes(sizes: dict[str, float]) -> dict[str, float]:
    return {unit: size for units, size in sizes.items() for unit in units.split()}


KILOGRAMS = _sizes({
    "kg kgs kilo kilos kilogram kilograms kilogramm kilogrammes kilogramos ㎏ 킬로그램 кг": 1,
    "g gr gram grams gramm grammes gramos 그램": 0.001,
    "t tonne tonnes tonnen toneladas 톤": 1000,
    "lb lbs pound pounds libras": 0.45359237,
    "oz ounce ounces": 0.45359237 / 16,
})  # fmt: skip
MINUTES = _sizes({
    "min mins mn minute minutes minuten minutos 분": 1,
    "s sec secs seconds sek sekunden secondes seg segundos 초": 1 / 60,
    "h hr hrs hour hours std stunden heures horas 시간": 60,
})  # fmt: skip
DURATIONS = MINUTES | _sizes({"h:mm hh:mm mm:ss h:mm:ss hh:mm:ss": 1})
CUBIC_METRES = _sizes({
    "m3 m³ ㎥ cbm cum 루베": 1,
    "l ltr litre litres liter liters litros dm3 dm³ 리터": 0.001,
    "ml cm3 cm³ ccm": 1e-6,
    "ft3 ft³ cuft cft": 0.3048**3,
    "in3 in³ cuin": 0.0254**3,
})  # fmt: skip
KILOMETRES = {"km": 1}
DEGREES = _sizes({"deg degree degrees ° grad degrés grados 도": 1})
CURRENCIES = {
    "USD": "$ us$ dollar dollars", "CAD": "$", "AUD": "$", "EUR": "€ euro euros", "GBP": "£", "KRW": "₩ 원 won",
    "JPY": "¥ 円", "CNY": "¥", "INR": "₹", "BRL": "r$", "PLN": "zł", "CZK": "kč", "CHF": "fr", "SEK": "kr", "NOK": "kr",
    "DKK": "kr", **dict.fromkeys(["NZD", "SGD", "HKD", "MXN", "ARS", "CLP", "COP"], "$"),
    **dict.fromkeys(["PEN", "HUF", "RON", "TRY", "ZAR", "AED"], ""),
}  # fmt: skip
MONEY = _sizes({
    " ".join([*CURRENCIES, *CURRENCIES.values()]).lower(): 1,
    "¢ ct cts cent cents centimes centavos céntimos pence rappen": 0.01,
})  # fmt: skip
# UNIT may end a heading without brackets. Its last few are known so that they can be refused.
UNIT = "|".join(
    [*KILOGRAMS, *DURATIONS, *CUBIC_METRES, "tons?|stones?|gal(?:lons?)?|k?m|mi|ft|rad(?:ians)?|[$€£¥₩₹¢%]"]
)
ANY_UNIT = "|".join([UNIT, *map(re.escape, DEGREES | MONEY)])
# What a heading's brackets may hold that is no unit.
REMARK = re.compile(
    r"optional|required|per (order|stop)|local( time)?|h+:?mm.*|24 ?h|.*(wgs|4326|decimal|lat\b).*|dd|[neo]"
)
_CELL = re.compile(
    rf"({'|'.join(map(re.escape, MONEY))})?\s*((?=[-+\u2212.,\d]).*\d)\s*({ANY_UNIT})?\.?", re.IGNORECASE
)
_HEADING = re.compile(
    rf"(.+?)(?:\s*[(\[](.*)[)\]]|(?:[ _](?:in|en))?[-_ /,]+({UNIT})|(kg|lbs?|oz|min|[¢%]))[\s*:.]*", re.S
)
_BRACKETS = str.maketrans("{<\u3010\u3014}>\u3011\u3015", "(((())))")


@dataclass(frozen=True)
class Style:
    """How a column writes its values."""

    heading: str = ""
    mark: str | None = "."
    unit: str = ""
    units: Mapping[str, float] = field(default_factory=dict)


def spaced(heading: str) -> str:
    """In lower case, with a space between the words of "parcelWtLbs"."""
    return re.sub("(?<=[A-Za-z][a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:100])).strip().lower()


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit of "Weight (g)", "weight_g" or "weightG", in lower case."""
    text = spaced(heading).translate(_BRACKETS)
    match = _HEADING.fullmatch(re.sub(r"[ _](after|since|from|past)[ _](midnight|0?0:00)", "", text))
    if re.search(r"\bper min(ute)?\W*$", text):  # a rate, and not a time
        return text, ""
    return (match[1], (match[2] or match[3] or match[4] or "").strip(" .")) if match else (text, "")


def split_measure(cell: Any) -> tuple[Any, str]:
    """The number and the unit of "250 g" or "$5". A cell without a unit stays as it is."""
    match = _CELL.fullmatch(cell[:100]) if isinstance(cell, str) else None
    return (match[2], unit.lower()) if match and (unit := match[3] or match[1]) else (cell, "")


def as_measure(cell: Any, style: Style) -> float:
    """A number in the column's first unit. The cell's own unit comes before the heading's."""
    cell, unit = split_measure(cell)
    unit = unit or style.unit
    if unit and unit not in style.units:
        raise InputError(f"it is in {unit}, and the column is read in {base_unit(style.units)}; convert the values")
    number, size = as_number(cell, style.mark), style.units.get(unit, 1)
    return number if size == 1 else round(number * size, 9)


def as_amount(cell: Any, style: Style) -> float:
    return checks.number("the value", as_measure(cell, style), 0)


def base_unit(units: Mapping[str, float]) -> str:
    return "the scenario's currency" if units is MONEY else next(iter(units))
