"""A table as plain LaTeX, for a document with the packages booktabs and graphicx.

A table that is wider than the line is scaled to it. One with many columns or lines comes in parts.
"""

import math
import re
import textwrap
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from vdrptw.report.document import Table

_MOST_COLUMNS, _MOST_LINES = 10, 36  # in one part
_CELL_LINES = 12  # a cell that would have more is made wider
_LINE_LETTERS, _CELL_LETTERS = 80, 16  # a cell wraps at its share of the line, but no sooner than the second
_HEAD = textwrap.TextWrapper(6, break_long_words=False)
_SYMBOLS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "`": "asciigrave", "<": "less", ">": "greater"}
_ESCAPES = {c: rf"\text{name}{{}}" for c, name in _SYMBOLS.items()} | {c: f"\\{c}" for c in "&%$#_{}"}
_ESCAPES |= {"|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
# pdfLaTeX stops at a letter that it has no font for, so that letter is printed as its code point.
_LETTER = r"""\ifdefined\Umathcode\def\vdrptwletter#1#2{#1}\else
\protected\def\vdrptwletter#1#2{\ifcsname u8:\detokenize{#1}\endcsname
{\def\TextSymbolUnavailable##1{\def\TextSymbolUnavailable####1{?}\fontencoding{T1}\selectfont##1}#1}%
\else\hskip0pt{[U+#2]}\hskip0pt\fi}\fi
"""
_FIT = r"\par\medskip\footnotesize\tabcolsep=3pt\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def latex(table: Table) -> str:
    """A float for each part. The first has the caption."""
    listed = _text(table.title.encode("ascii", "ignore").decode())  # the list of tables lacks our macro
    caption, parts = rf"\caption[{listed}]{{{_text(f'{table.title}. {table.note}')}}}", []
    for section, tabular in _parts(table):
        body = f"{caption}\n{_text(section)}\n{_FIT}{{%\n{tabular.strip()}}}"
        parts.append(f"\\begin{{table}}[htp]\\centering\n{'' if body.isascii() else _LETTER}{body}\n\\end{{table}}\n")
        caption = rf"{_text(table.title)}, continued\par"
    return ("\\clearpage\n" if len(parts) > 10 else "").join(parts)  # LaTeX holds only so many floats


def _parts(table: Table) -> Iterator[tuple[str, str]]:
    """The heading of each part's section, if the table has sections, and its `tabular`."""
    (heads, *rows), own = table.cells(), table.section
    cells, width = pd.DataFrame(rows, dtype=object), max(_LINE_LETTERS // len(heads), _CELL_LETTERS)
    lines = cells.map(lambda cell: textwrap.wrap(cell, max(width, len(cell) // _CELL_LINES)))
    sections = pd.Series(["" if own is None else f"{heads[own]}: {row[own]}" for row in rows])
    pages = lines.groupby([sections, lines.map(len).max(axis=1).groupby(sections).cumsum() // _MOST_LINES])
    for columns, ((section, _), page) in product(_column_groups(cells, table.text_columns), pages):
        sides = {index: "l" if index < table.text_columns else "r" for index in columns if index != own}
        grid = pd.DataFrame({index: [_stack(cell, side, "t") for cell in page[index]] for index, side in sides.items()})
        grid.columns = [_stack(_HEAD.wrap(heads[index]), side, "b") for index, side in sides.items()]
        yield section, grid.to_latex(index=False, column_format="".join(sides.values()))


def _column_groups(cells: pd.DataFrame, texts: int) -> list[list[int]]:
    """Each group repeats the text columns, and as many more as it takes to tell the rows apart."""
    if (count := cells.shape[1]) <= _MOST_COLUMNS:
        return [[*range(count)]]
    keys = next((n for n in range(texts, _MOST_COLUMNS // 2) if not cells.iloc[:, :n].duplicated().any()), texts)
    groups = np.array_split(range(keys, count), math.ceil((count - keys) / (_MOST_COLUMNS - keys)))
    return [[*range(keys), *group] for group in groups]


def _stack(lines: list[str], side: str, anchor: str) -> str:
    """A cell of several lines. `anchor` says which of them, t or b, is level with its neighbours."""
    text = r"\\".join(map(_text, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if len(lines) > 1 else text


def _text(text: str) -> str:
    text = "".join(_ESCAPES.get(c, c) for c in text if c.isprintable())
    text = re.sub(r"[^ -~]", lambda letter: rf"\vdrptwletter{{{letter[0]}}}{{{ord(letter[0]):04X}}}", text)
    return re.sub(r"(?<![^ ])-(?=\d)", "$-$", text)
