"""A table as LaTeX that needs no package. One too wide or too long for an `article` page is cut into parts."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

from vdrptw.report.document import Table

Row = tuple[str, list[str]]  # its section, and its cells
_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}"}
_ESCAPES |= {
    c: f"\\text{name}{{}}"
    for c, name in zip("\\~^<>|", ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar"), strict=True)
}
# Lengths are in digits. The page is 345 pt wide, and a table may be this high beside its caption.
_PAGE_POINTS, _HEIGHT_POINTS, _GUTTER_POINTS = 344, 400, 6
_DIGIT_POINTS = {10: 5.0, 9: 4.63, 8: 4.25}  # by the size of the font
_LONGEST_WORD = 13.0  # a longer one may break anywhere
_ROOMY = 20.0  # a column of text is given this much if it needs it
_KEY_SHARE = 0.6  # of the page, for the columns that each part repeats
_SHORT_HEADS = {"Customers": "n"}
_WIDTHS = dict.fromkeys(" .,:;'!|[]ijlf-", 0.7) | dict.fromkeys("mw%&#@+=<>", 1.7) | dict.fromkeys("MW", 2.1)
# pdfLaTeX stops at a letter that it has no font for, so that letter is printed as its code point.
_LETTER = r"""\ifdefined\Umathcode\def\vdrptwletter#1#2{#1}\else
\protected\def\vdrptwletter#1#2{\ifcsname u8:\detokenize{#1}\endcsname
{\def\TextSymbolUnavailable##1{\def\TextSymbolUnavailable####1{?}\fontencoding{T1}\selectfont##1}#1}%
\else\hskip0pt{[U+#2]}\hskip0pt\fi}\fi"""


def latex(table: Table) -> str:
    """In the largest font at which it fits across the page."""
    head, *body = ([" ".join(str(cell).split()) for cell in row] for row in [table.columns, *table.rows])
    note = table.note + "".join(f" {_SHORT_HEADS[name]}: {name.lower()}." for name in head if name in _SHORT_HEADS)
    head, texts, sections = [_SHORT_HEADS.get(name, name) for name in head], table.text_columns, [""] * len(body)
    if (own := table.section) is not None:
        body.sort(key=lambda row: row[own])
        name, texts = head.pop(own), texts - 1
        sections = [f"{name}: {row.pop(own)}" for row in body]
    least = [_least_width(column, index < texts) for index, column in enumerate(zip(head, *body, strict=True))]
    size = next((size for size in _DIGIT_POINTS if _spare(least, size) >= 0), min(_DIGIT_POINTS))
    keys = _key_columns([[section, *row] for section, row in zip(sections, body, strict=True)], texts)
    if _spare(least, size) < 0 and _spare(least[:keys], size, _KEY_SHARE) < 0:  # numbers must do instead
        head, body = ["#", *head], [[str(number), *row] for number, row in enumerate(body, 1)]
        least, texts, keys = [len(str(len(body))) + 1, *least], texts + 1, 1
    listed = _text(table.title.encode("ascii", "ignore").decode())  # the list of tables lacks our macro
    parts: list[str] = []
    for chosen in _column_groups(least, keys, size):
        heads, *rows = ([row[i] for i in chosen] for row in [head, *body])
        widths = _widths([least[i] for i in chosen], [heads, *rows], size)
        for group in _row_groups(list(zip(sections, rows, strict=True)), widths, size):
            caption = rf"\caption[{listed}]{{{_text(f'{table.title}. {note}')}}}"
            title = rf"{_text(table.title)}, continued\par" if parts else caption
            parts.append(_float(title, heads, group, widths, sum(i < texts for i in chosen), size))
    return "\\clearpage\n".join(parts) if len(parts) > 10 else "".join(parts)  # LaTeX holds only so many floats


def _width(text: str) -> float:
    return sum(_WIDTHS.get(c, 1.6 if c.isupper() else 1.1 if c.isalpha() else 1) if c < "ƀ" else 11 for c in text)


def _least_width(column: Sequence[str], is_text: bool) -> float:
    words = [_width(word) for cell in column for word in cell.split()]
    unbroken = min(max(words, default=1), _LONGEST_WORD) + 0.5
    return max(unbroken, min(max(map(_width, column[1:]), default=0) / 2, _ROOMY)) if is_text else unbroken


def _spare(widths: Sequence[float], size: int, share: float = 1) -> float:
    return (share * _PAGE_POINTS - _GUTTER_POINTS * len(widths)) / _DIGIT_POINTS[size] - sum(widths)


def _key_columns(rows: list[list[str]], fewest: int) -> int:
    """How many leading columns it takes to tell the rows apart. Each row starts with its section."""
    counts = range(fewest, len(rows[0]) if rows else 0)
    return next((count for count in counts if len({tuple(row[: count + 1]) for row in rows}) == len(rows)), fewest)


def _column_groups(least: list[float], keys: int, size: int) -> Iterator[list[int]]:
    group = [*range(keys)]
    for index in range(keys, len(least)):
        if _spare([least[i] for i in (*group, index)], size) < 0:
            yield group
            group = [*range(keys)]
        group = [*group, index]
    yield group


def _widths(least: list[float], rows: list[list[str]], size: int) -> list[float]:
    """The room that is left goes to the columns that would wrap: first for their cells, and then for their heads."""
    for own in (rows[1:], rows):
        wanted = [max([0, *(_width(row[i]) + 0.5 - low for row in own)]) for i, low in enumerate(least)]
        share = min(_spare(least, size) / max(sum(wanted), 1), 1)
        least = [low + share * more for low, more in zip(least, wanted, strict=True)]
    return least


def _row_groups(rows: list[Row], widths: list[float], size: int) -> Iterator[list[Row]]:
    group: list[Row] = []
    lines = 0
    for section, row in rows:
        filled = max(_width(cell) / width for cell, width in zip(row, widths, strict=True))
        height = 1 if filled <= 1 else math.ceil(1.5 * filled)  # wrapped lines are not full
        if group and (lines + height) * (size + 2) > _HEIGHT_POINTS:
            yield group
            group, lines = [], 0
        lines += height + (bool(section) and (not group or group[-1][0] != section))
        group.append((section, row))
    yield group


def _float(title: str, head: list[str], rows: list[Row], widths: list[float], text_columns: int, size: int) -> str:
    def line(row: list[str]) -> str:
        sides = ("right" if index < text_columns else "left" for index in range(len(row)))
        return (
            " & ".join(rf"\ragged{side} {_cell(cell)}" for side, cell in zip(sides, row, strict=True))
            + r"\tabularnewline"
        )

    columns = "".join(f"p{{{_DIGIT_POINTS[size] * width:.1f}pt}}" for width in widths)
    grid = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", line(head)]
    for section, own in itertools.groupby(rows, lambda row: row[0]):
        heading = rf"\multicolumn{{{len(head)}}}{{l}}{{\itshape {_text(section)}}}\tabularnewline"
        grid += [r"\hline", *[heading] * bool(section), *(line(row) for _, row in own)]
    font = rf"\medskip\fontsize{{{size}}}{{{size + 2}}}\selectfont\tabcolsep={_GUTTER_POINTS / 2:g}pt"
    body = "\n".join([r"\centering", title, font, *grid, r"\hline", r"\end{tabular}"])
    return "\n".join([r"\begin{table}[htp]", *[_LETTER] * (not body.isascii()), body, r"\end{table}", ""])


def _cell(text: str) -> str:
    words = (r"\hskip0pt{}".join(map(_text, w)) if _width(w) > _LONGEST_WORD else _text(w) for w in text.split())
    return " ".join(words)


def _text(text: str) -> str:
    def escaped(c: str) -> str:
        return _ESCAPES.get(c, c) if c.isascii() else rf"\vdrptwletter{{{c}}}{{{ord(c):04X}}}"

    return re.sub(r"(?<![^ ])-(?=\d)", "$-$", "".join(escaped(c) for c in text if c.isprintable()))
