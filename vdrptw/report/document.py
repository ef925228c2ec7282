"""Tables, and the pages that hold them. Whatever a cell says, it stays text in every format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from vdrptw.report.text import columns


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    text_columns: int = 1  # these come first, and are aligned left
    section: int | None = None  # a column of text that a narrow page may show as headings, each over its own rows

    def cells(self) -> list[list[str]]:
        return [[" ".join(str(cell).split()) for cell in row] for row in [self.columns, *self.rows]]

    def text(self) -> str:
        return f"{self.title}\n{columns(self.cells(), self.text_columns)}"

    def markdown(self) -> str:
        head, *body = ([re.sub(r"([\\`*_<>|\[\]$&~])", r"\\\1", cell) for cell in row] for row in self.cells())
        rule = ["---" if index < self.text_columns else "--:" for index in range(len(head))]
        lines = [f"| {' | '.join(row)} |" for row in [head, rule, *body]]
        return "\n".join([f"**{self.title}**", "", *lines, "", self.note, ""])


def render_page(template: str, **values: Any) -> str:
    """One file that needs no network."""
    return _templates().get_template(template).render(**values)


@cache  # each is compiled once, however many hand-outs there are
def _templates() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("vdrptw.report")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
