"""Many days of one business: from files, a workbook's tabs or a sheet's dates, with one set of depots and units."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from vdrptw.core.building import field_names
from vdrptw.core.errors import InputError, InputNotice, collected_notes, located, notify, quoted, some
from vdrptw.core.instance import FleetEntry, Instance
from vdrptw.io.files import PathLike
from vdrptw.io.native.scenario import read_scenario
from vdrptw.io.orders import Orders
from vdrptw.io.reading import load, printable_stem, read
from vdrptw.io.sheets.dates import MAX_DAYS, check_day_count
from vdrptw.io.sheets.windows import is_date

_SAME_IN_ENTRIES = [key for key in field_names(FleetEntry) if key not in ("count", "distances", "durations")]


def read_days(
    sources: Any,
    *,
    scenario: PathLike | Mapping[str, Any] | None = None,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> list[Instance]:
    """Read days for `fleet`. Each is named for its file, its tab or its date.

    - `sources`: a source of `read`, or a list of them. A workbook's tabs and a sheet's dates are days.
    - `scenario`, `columns`, `sheet`, `encoding`: as in `read`.
    - `options`: the other keywords of `read`, but for `save_roads`.
    """
    if options.get("save_roads") is not None:
        raise InputError("--save-roads keeps one day's table; save each day's with `vdrptw convert --roads URL`")
    chosen, days = None if scenario is None else read_scenario(scenario), list[Instance | str]()
    sources = sources if isinstance(sources, list | tuple) else [sources]
    check_day_count(len(sources))
    for source in sources:
        path = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        with collected_notes() as notes:
            parts: Sequence[Instance | Orders]
            parts = [source] if isinstance(source, Instance) else load(source, chosen, columns, sheet, encoding, True)
        check_day_count(len(days) + len(parts))
        if len(parts) == 2 and all(is_date(part.name) for part in parts):
            # They may be one night's work, if a plan reads them so.
            with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputNotice):
                with collected_notes() as of_a_night:
                    [night] = load(source, chosen, columns, sheet, encoding)
                if isinstance(night, Orders) and night.is_one_night:
                    read(night, scenario=scenario, **{key: value for key, value in options.items() if key != "roads"})
                    parts, notes = [night], of_a_night
            for note in notes if not parts[1:] else ():
                notify(note)
        for part in parts:
            if not isinstance(part, Instance) and not part.customers:
                days.append(part.name)
                continue
            name = printable_stem(Path(path)) if path and isinstance(part, Instance) else part.name
            with located(f"{path}: {part.name}" if path and parts[1:] else path or part.name):
                day = read(part, scenario=scenario, **options)
            days.append(replace(day, name=name, notes=tuple(dict.fromkeys([*notes, *day.notes]))))
    usual = next((day for day in days if isinstance(day, Instance)), None)
    if usual is None:
        raise InputError(f"no day has any orders: {some([*map(str, days)])}")
    return [day if isinstance(day, Instance) else _without_orders(usual, day) for day in days]


def _without_orders(usual: Instance, name: str) -> Instance:
    """It takes another day's depots and units, since a scenario derives them from the orders."""
    notify(note := f"{name} has no orders, and counts as a day on which the units stay at home")
    return replace(usual.with_customers([]), name=name, notes=(note,))


def on_one_fleet(days: Iterable[Instance]) -> list[Instance]:
    """With a name of its own for each day, and each entry at its largest count. Refuses days that differ in more."""
    if isinstance(days, Instance | str) or not isinstance(days, Iterable):
        raise InputError(f"fleet needs a list of Instances, not {quoted(days)}; vdrptw.read_days makes one")
    named, seen = [], Counter[str]()
    for day in days:
        if not isinstance(day, Instance):
            raise InputError(f"each day must be an Instance, not {quoted(day)}; vdrptw.read_days makes them")
        seen[day.name] += 1
        named.append(replace(day, name=f"{day.name} ({seen[day.name]})") if seen[day.name] > 1 else day)
    if not 1 <= len(named) <= MAX_DAYS:
        raise InputError(f"fleet takes from 1 to {MAX_DAYS:,} days, not {len(named):,}")
    for day in named[1:]:
        for difference in _differences(day, named[0]):
            raise InputError(
                f"day {day.name} differs from day {named[0].name}: {difference}. "
                "All days need the same depots and kinds of unit; only counts and road matrices may differ"
            )
    most = {e.id: max(day.fleet[day.fleet_index[e.id]].count for day in named) for e in named[0].fleet}
    return [replace(day, fleet=[replace(entry, count=most[entry.id]) for entry in day.fleet]) for day in named]


def _differences(day: Instance, first: Instance) -> Iterator[str]:
    yield from (f"its {key} is {values}" for key, values in _unlike(day, first, ("operating_weight", "currency")))
    for what, part, keys in (("depot", "depots", ("x", "y")), ("fleet entry", "fleet", _SAME_IN_ENTRIES)):
        own, usual = ({item.id: item for item in getattr(each, part)} for each in (day, first))
        for name in sorted(own.keys() ^ usual.keys()):
            yield f"it {'also has' if name in own else 'lacks'} the {what} {name!r}"
        for name in filter(own.get, usual):
            for key, values in _unlike(own[name], usual[name], keys):
                yield f"the {what} {name!r} has {key} {values}"


def _unlike(own: object, usual: object, keys: Sequence[str]) -> list[tuple[str, str]]:
    return [(key, f"{a}, not {b}") for key in keys if (a := getattr(own, key)) != (b := getattr(usual, key))]
