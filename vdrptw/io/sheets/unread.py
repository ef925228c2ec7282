"""What a sheet says outside the columns and rows that are read. Whatever may be a rule or an order is refused."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise, permutations
from typing import Any

from vdrptw.core.errors import InputError, quoted, some
from vdrptw.io.numbers import is_plain_number
from vdrptw.io.orders import flag
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets import windows
from vdrptw.io.sheets.cell_values import squashed, words
from vdrptw.io.sheets.cells import Row
from vdrptw.io.sheets.columns import Chosen, Headed, claims, fits
from vdrptw.io.sheets.headings import BASICS, CLOSES, COLUMNS, OPENS, WINDOW_COLUMNS, mostly
from vdrptw.io.sheets.rule_words import LOG, OF_OTHER_THINGS

_TOPICS = [name for name, column in COLUMNS.items() if column.topic and name != "service"]
_SAYINGS = {name: re.compile(column.says) for name, column in COLUMNS.items() if column.says}
_LABEL = re.compile("total|driver|report|printed|exported|generated|prepared")  # in a block above the header
_CLAUSE_END = re.compile(r"[,;()\n]|[.!:]\s|\s[-\u2013\u2014/]\s")
_REVERSED = re.compile(r"\b(?:not|non|ambient|active)\b|^deliver$")  # headings under which a yes lifts the rule


def unread_rules(unused: list[Headed], read: dict[str, Headed], chosen: Chosen) -> Iterator[tuple[Headed, Any, str]]:
    """Each column that speaks of a rule, a cell of it, and what to do. Naming that rule with --column settles it."""
    for each in unused:
        cells = [cell for cell in (*each.cells, *each.others) if not values.is_blank(cell)]
        if not cells or any(claim.column in chosen for claim in claims(each.heading)):
            continue
        names, cell = _spoken_of(each, cells, read)
        if names and chosen.keys().isdisjoint(names):
            free = [name for name in names if name not in read and not _REVERSED.search(words(each.heading))]
            readings = " or ".join(flag(name, each.heading) for name in free if all(fits(name, c) for c in cells))
            without = flag(names[0], read[names[0]].heading if names[0] in read else None)
            advice = f"read it with {readings}, or plan" if readings else "give it in a column that is read, or plan"
            yield each, cell, f"{quoted(cell)} may be a rule, and is not read; {advice} without it with {without}"


def _spoken_of(each: Headed, cells: list[Any], read: dict[str, Headed]) -> tuple[list[str], Any]:
    """By the heading, or by a clause that is no more than a rule's word. A second weight has its own note."""
    heading = re.sub(OF_OTHER_THINGS, "", words(each.heading))
    if names := [n for n in _TOPICS if re.search(COLUMNS[n].topic, heading) and not (n in BASICS and n in read)]:
        return names, next((cell for cell in cells if not values.says_no(cell)), cells[0])
    if mostly(lambda cell: windows.is_range(cell) and windows.has_both_ends(cell))(each.cells):
        names = ["closed", "window_2"] if read.keys() & WINDOW_COLUMNS else ["window"]
        return names, next(filter(windows.is_range, cells))
    are_answers = all(map(values.is_flag, cells))
    for text, cell in {str(cell)[:500]: cell for cell in cells}.items():
        clauses = [heading + ("yes" if values.as_flag(cell) else "no")] if are_answers else _CLAUSE_END.split(text)
        for said in (squashed(clause) for clause in clauses if not clause.strip()[:1].isdigit()):
            if names := [name for name, pattern in _SAYINGS.items() if pattern.fullmatch(said)]:
                return names, cell
    return [], ""


def refuse_unread_windows(unused: list[Headed], has_windows: bool, chosen: Chosen) -> None:
    """Columns of times that are in order. Only their headings tell which of three or more belong together."""
    timed = [each for each in unused if not LOG.search(squashed(each.heading)) and mostly(windows.is_clock)(each.cells)]
    pairs = [(a, b) for a, b in permutations(timed[:20], 2) if windows.are_windows(a.cells, b.cells)]
    named = [(a, b) for a, b in pairwise(timed) if (a, b) in pairs and _has(OPENS, a) and _has(CLOSES, b)]
    names = ["earliest", "latest", "earliest_2", "latest_2"][2 * has_windows :]
    way_out = "earliest_2" if has_windows else "window"
    if way_out in chosen or not (named if has_windows else pairs):
        return
    meant = zip(names, chain(*(named or pairs * (len(timed) == 2))), strict=False)
    flags = " ".join(flag(name, each.heading) for name, each in meant)
    raise InputError(
        f"the columns {some([repr(each.heading) for each in timed])} seem to hold time windows; read them with "
        f"{flags or '--column earliest=HEADING --column latest=HEADING'}, or plan without them with {flag(way_out)}"
    )


def _has(ends: str, each: Headed) -> bool:
    return re.search(rf"\b(?:{ends})\b", words(each.heading)) is not None


def refuse_orders_above(above: Sequence[Row], header: int) -> None:
    """A title is a line of text, or labels with their values. Orders have coordinates, or headings of their own."""
    width, lost = 0, []
    for number, cells in above:
        texts = [values.as_text(cell) for cell in cells if cell != ""]
        has_degrees = sum(len(re.findall(r"\d[.,]\d{4}(?<![.,]\d\d[.,]\d{4})", text)) for text in texts) > 1
        if not has_degrees and (any(text.endswith(":") for text in texts) or _LABEL.match(squashed(texts[0]))):
            continue
        if not re.search(r"\d", "".join(texts)):
            is_heading = len(texts) > 2 or any(c.column in ("id", "demand") for text in texts[1:] for c in claims(text))
            width = width or len(texts) * is_heading
            continue
        has_place = any(map(values.is_location, texts)) or (True, True) in pairwise(map(is_plain_number, texts))
        if (len(texts) > 2 and has_place) or min(3, width) <= len(texts) <= width:
            lost.append(str(number))
    if lost:
        raise InputError(
            f"row {some(lost)}: these look like orders, but stand above the header in row {header}; "
            "move them under it, or delete them"
        )
