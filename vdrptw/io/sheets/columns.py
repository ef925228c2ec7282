"""Which column of an order sheet is which."""

import contextlib
import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify, unknown
from vdrptw.io.orders import flag
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets import windows
from vdrptw.io.sheets.cell_values import squashed, words
from vdrptw.io.sheets.cells import SURE
from vdrptw.io.sheets.headings import BASICS, COLUMNS, SECOND_WINDOW, TYPES, WINDOW_COLUMNS, Test, is_collection, mostly
from vdrptw.io.sheets.rule_words import OTHER_QUANTITY
from vdrptw.io.units import CUBIC_METRES, DEGREES, KILOGRAMS, MINUTES, REMARK, UNIT, Style, base_unit, split_heading

Chosen = Mapping[str, str | None]  # the user's heading for a column; None leaves the column out
_LOCATIONS = (("lat", "lon"), ("x", "y"), ("location",))
NO_PLACES = (
    "there are no coordinates: a sheet needs the columns lat and lon, or x and y, since addresses are not looked up. "
    "Name other headings with --column lat=HEADING --column lon=HEADING, or with --column location=HEADING"
)
_GUESS = 100
_YES_OR_NO = re.compile(r"(?:\W|\d|[ynjcs]|yes|no|ja|nein|true|false|optional)*")  # "Drone (never)" is no "Drone"


@dataclass(eq=False)
class Headed:
    """A column as the sheet has it."""

    index: int
    heading: str
    cells: list[Any]  # in the customers' rows
    others: list[Any]  # the filled cells of the other rows
    unit: str = ""  # once it is read

    @property
    def is_filled(self) -> bool:
        return any(cell != "" for cell in self.cells)


@dataclass(frozen=True)
class Claim:
    column: str
    rank: int  # the lowest wins; from _GUESS on, the heading could mean something else
    unit: str
    test: Test | None = None


Claimed = dict[str, dict[Headed, Claim]]  # by column


def checked_choices(columns: Any) -> dict[str, str | None]:
    with located("columns"):
        given = {checks.choice("column", name, COLUMNS): heading for name, heading in checks.table(columns).items()}
        left_out = [name for name, text in given.items() if text is None or checks.text(name, text).lower() == "none"]
    return given | dict.fromkeys(left_out)


def _name(heading: str) -> str:
    return squashed(split_heading(heading)[0])


@lru_cache(maxsize=4096)
def claims(heading: str) -> tuple[Claim, ...]:
    """What a heading may mean. Brackets hold a part of the name, as in "Window (from)", or else a unit."""
    name, unit = _name(heading), split_heading(heading)[1]
    is_measure = re.fullmatch(UNIT, unit)
    readings = [(name, unit)] if is_measure else [(squashed(heading), ""), (name, unit)]
    for name, unit in readings:
        found = []
        for column, known in COLUMNS.items():
            # "Load #" is no weight, and "Stop (min)" is no id; but "Skill(s)" is not in seconds.
            if ("#" in heading) if known.units else (is_measure and unit != "s"):
                continue
            if known.topic and not known.units and not _YES_OR_NO.fullmatch(unit):
                continue
            spellings = known.spellings.split()
            if name in spellings:  # ids come in order of preference; other spellings are equals
                found.append(Claim(column, spellings.index(name) if column == "id" else name != column, unit))
            for rank, (pattern, test) in enumerate(known.guesses.items(), _GUESS):
                if name and any(re.fullmatch(pattern, form) for form in (name, name + unit)):
                    found.append(Claim(column, rank, unit, test))
        if found:
            return tuple(found)
    return ()


def header_rank(cells: list[Any], chosen: Chosen) -> int:
    """How surely a row is the header. Any two known headings count, so that a missing column gets its own message."""
    texts = [cell for cell in cells[:1000] if isinstance(cell, str) and cell]
    named = [{claim.column for claim in claims(text) if claim.column in (*BASICS, *WINDOW_COLUMNS)} for text in texts]
    for text, meanings in zip(texts, named, strict=True):
        meanings |= {column for column, heading in chosen.items() if heading and squashed(heading) == squashed(text)}
    known = set().union(*named)
    if sum(map(bool, named)) < 2 or len(known) < 2:
        return 0
    if known >= {"lat", "lon"} or known >= {"x", "y"}:
        return SURE
    return 2 if "location" in known else 1


def find_columns(sheet: list[Headed], chosen: Chosen, source: str) -> dict[str, Headed]:
    """A note says which heading became which column."""
    columns = {column: _named(column, heading, sheet) for column, heading in chosen.items() if heading}
    if "needs" in columns and mostly(values.is_flag)(columns["needs"].cells):  # "Drone OK" gives needs as yes and no
        meant = [c.column for c in claims(columns["needs"].heading) if c.column in ("drone_ok", "van_only")]
        columns[meant[0] if meant else "needs"] = columns.pop("needs")
    found = _claimed([each for each in sheet if each not in columns.values()], {*chosen, *columns})
    found = {column: claimed for column, claimed in found.items() if column not in _superseded(found, columns)}
    for column, each in columns.items():
        each.unit = _unit(column, each, True, source)
    taken, rivals = {*columns.values(), *(each for claimed in found.values() for each in claimed)}, {}
    for column, claimed in found.items():
        best = columns[column] = _best(column, claimed)
        best.unit = _unit(column, best, False, source)
        alike = [each for each in sheet if each not in taken and _is_like(column, each)]
        rivals[column] = [each for each in (*claimed, *alike) if each is not best and each.is_filled]
        _weigh(column, best, rivals[column], source)
    _refuse_near_misses([each for each in sheet if each not in columns.values()], {*columns, *chosen})
    if not any(columns.keys() >= set(way) for way in _LOCATIONS):
        for has, lacks in (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x")):
            if has in columns:
                raise InputError(f"the column {lacks!r} is missing; name it with --column {lacks}=HEADING")
        raise InputError(NO_PLACES)
    if said := [text for column, each in columns.items() if (text := _reading(column, each, rivals.get(column, [])))]:
        notify(f"{source}: read {', '.join(said)}; --column NAME=HEADING changes that")
    return columns


def _claimed(free: list[Headed], settled: set[str]) -> Claimed:
    found: Claimed = {}
    for each in free:
        tested = ((c, each.cells + each.others * (c.column not in ("id", "type"))) for c in claims(each.heading))
        claim = next((claim for claim, cells in tested if claim.test is None or claim.test(cells)), None)
        claim = claim and replace(claim, column=_second_meaning(claim.column, each, free))
        if claim and claim.column not in settled and not _means_another_thing(claim.column, each):
            found.setdefault(claim.column, {})[each] = claim
    return found


def _means_another_thing(column: str, read: Headed) -> bool:
    """As "Service" does over Standard and Next day."""
    unless = squashed(read.heading) == column and read.is_filled and COLUMNS[column].unless
    return bool(unless) and all(re.fullmatch(f"{unless}|", squashed(cell)) for cell in (*read.cells, *read.others))


def _second_meaning(column: str, read: Headed, sheet: list[Headed]) -> str:
    """A window's heading, repeated, is the second window's. A type that marks no depot may mark the pickups."""
    before = (name for each in sheet if each.index < read.index for name in (each.heading, f"{each.heading}.1"))
    if column in WINDOW_COLUMNS and read.heading in before:  # pandas adds the .1
        return SECOND_WINDOW[WINDOW_COLUMNS.index(column)]
    marks_depots = any(squashed(cell) in TYPES and TYPES[squashed(cell)] != "customer" for cell in read.others)
    is_second_type = column == "type" and not marks_depots and any(each.others for each in sheet)
    return "is_pickup" if is_second_type and any(map(is_collection, read.cells)) else column


def _best(column: str, claimed: dict[Headed, Claim]) -> Headed:
    """Of two filled columns for a rule, neither gives way, since that would drop what it says."""
    filled = [each for each in claimed if each.is_filled or (column == "type" and each.others)]
    merit = {each: (each not in filled, claim.rank * (column in BASICS)) for each, claim in claimed.items()}
    best, *equals = [each for each in claimed if merit[each] == min(merit.values())]
    any_will_do = claimed[best].rank >= _GUESS and column in ("id", "date")
    if equals and (best.is_filled or column in BASICS) and not any_will_do:
        both = f"{best.heading!r} and {equals[0].heading!r}"
        raise InputError(f"the columns {both} both mean {column}; choose one, as in {flag(column, best.heading)}")
    return best


def _is_like(column: str, other: Headed) -> bool:
    """An unknown heading that names the column's quantity, such as "Weight of goods", over numbers."""
    is_named = column in ("demand", "service") and re.search(COLUMNS[column].topic, words(other.heading))
    is_its_own = is_named and not OTHER_QUANTITY.search(squashed(other.heading))
    return bool(is_its_own) and mostly(values.is_duration)(other.cells)


def _weigh(column: str, best: Headed, rivals: list[Headed], source: str) -> None:
    """Implausible values get a note. A vague heading, such as "Carga", is refused over them or beside a plain one."""
    known, name, numbers = COLUMNS[column], squashed(best.heading), []
    for cell in best.cells if known.most < math.inf else ():
        with contextlib.suppress(InputError):
            numbers.append(known.read(cell, Style(unit=best.unit, units=known.units)))
    least, most = min(numbers, default=0), max(numbers, default=0)
    is_vague = numbers and not best.unit and column in BASICS and not re.search(known.topic, words(best.heading))
    plainer = [each.heading for each in rivals if _is_like(column, each)]
    is_distinct, is_ours = 1 < len(numbers) == len(set(numbers)), best.heading == column
    is_numbering = is_distinct and most - least < 2 * len(numbers) and least > known.most / (1 if is_ours else 4)
    if is_vague and plainer and (name != column or most > known.most):
        flags = " or ".join(flag(column, heading) for heading in (plainer[0], best.heading))
        raise InputError(f"the columns {best.heading!r} and {plainer[0]!r} could both be {column}; choose {flags}")
    doubt = f"column {best.heading!r} holds {most:,.10g} {next(iter(known.units), '')}, which is unlikely as {column}"
    if is_vague and (is_numbering or (least > known.most and not is_ours and (is_distinct or name != column))):
        raise InputError(f"{doubt}; leave it out with {flag(column)}, or read it with {flag(column, best.heading)}")
    if most > known.most:
        notify(f"{source}: {doubt}; state its unit in the heading, or leave it out with {flag(column)}")


def _reading(column: str, read: Headed, rivals: list[Headed]) -> str:
    """Nothing for a column under its own name, with no other that it could be."""
    others = " or ".join(repr(each.heading) for each in rivals)
    if squashed(read.heading) == squashed(column) and not read.unit and not others:
        return ""
    unit = read.unit and f" in {read.unit}{' after midnight' * (COLUMNS[column].units is MINUTES)}"
    return f"{read.heading!r} as {column}{unit}{others and f' (rather than {others})'}"


def _named(column: str, wanted: str, sheet: list[Headed]) -> Headed:
    with located(flag(column, wanted)):
        for form in (str.strip, squashed, _name):
            matches = [each for each in sheet if form(each.heading) == form(wanted) != ""]
            if len(matches) > 1:
                raise InputError("two columns have this heading; rename one")
            if matches:
                return matches[0]
        raise unknown("heading", wanted, (each.heading for each in sheet if each.heading))


def _superseded(found: Claimed, chosen: dict[str, Headed]) -> list[str]:
    """A location can be given in several ways. The user's choice wins, then the plainest."""
    known = found.keys() | chosen.keys()

    def doubt(way: tuple[str, ...]) -> tuple[bool, bool]:
        guessed = any(all(claim.rank >= _GUESS for claim in found[name].values()) for name in way if name in found)
        return chosen.keys().isdisjoint(way), guessed

    whole = sorted((way for way in _LOCATIONS if known >= set(way)), key=doubt)
    if whole[:2] == list(_LOCATIONS[:2]) and doubt(whole[0]) == doubt(whole[1]):
        raise InputError(f"there are columns for both lat and lon, and x and y; leave a pair out with {flag('x')}")
    has_ranges = any(windows.is_range(cell) for each in found.get("window", ()) for cell in each.cells)
    is_label = known >= {"earliest", "latest"} and not has_ranges  # "Morning", beside its two ends
    return [name for way in _LOCATIONS if whole and way != whole[0] for name in way] + ["window"] * is_label


def _unit(column: str, read: Headed, is_chosen: bool, source: str) -> str:
    """The heading's unit, in any column. One that the column does not know is never passed over in silence."""
    heading, unit, units = read.heading, split_heading(read.heading)[1], COLUMNS[column].units
    has_numbers = any(re.fullmatch(r"[\d,]*\.?\d+( ?- ?\d+)?", str(cell)) for cell in (*read.cells, *read.others))
    if not units or (units is MINUTES and not has_numbers):  # a clock time has no unit
        return ""
    if not unit and units in (KILOGRAMS, CUBIC_METRES):  # "Lbs per order"; but "Gr. wt" is gross, and "Cum" cumulative
        unit = next((word for word in words(heading).split() if word in units and word[1:] not in ("", "r", "um")), "")
    if unit in units:
        return unit
    if not unit or REMARK.fullmatch(unit) or any(each.column == column and not each.unit for each in claims(heading)):
        return ""
    base, may_be_remark = base_unit(units), units is MINUTES or (units is DEGREES and not re.fullmatch(UNIT, unit))
    if not is_chosen and not may_be_remark:
        raise InputError(
            f"column {heading!r}: {column} is read in {base}; convert the values, "
            f"take them as they stand with {flag(column, heading)}, or leave them out with {flag(column)}"
        )
    notify(f"{source}: column {heading!r} is not converted to {base}, so the fleet's values must be in its unit too")
    return ""


def _refuse_near_misses(unused: list[Headed], settled: set[str]) -> None:
    """A heading that is nearly a known one, over any cell that could be read so."""
    absent = {word: name for name, known in COLUMNS.items() if name not in settled for word in known.spellings.split()}
    for each in (each for each in unused if not claims(each.heading)):
        for word in difflib.get_close_matches(_name(each.heading), absent, 1, 0.88):
            column, cells = absent[word], (cell for cell in (*each.cells, *each.others) if cell != "")
            if len(word) > 3 and any(fits(column, cell) or re.search(r"\d", str(cell)) for cell in cells):
                raise InputError(
                    f"column {each.heading!r} looks like {column!r}; read it with {flag(column, each.heading)}, "
                    f"or leave it out with {flag(column)}"
                )


def fits(column: str, cell: Any) -> bool:
    return values.passes(lambda: [COLUMNS[column].read(cell, Style(units=COLUMNS[column].units))])
