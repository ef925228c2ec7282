"""What the answers of `compare`, `sweep` and `fleet` share: one text, one notebook view, and one way to save."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from vdrptw.io.documents import dump_json
from vdrptw.io.files import PathLike, write_atomically
from vdrptw.report.document import Table, render_page
from vdrptw.report.savings.tables import shown
from vdrptw.runtime.run import Progress
from vdrptw.solving.result import PICTURE_ENDINGS, check_ending

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Watcher = Callable[[Progress], None] | None


class Study(Protocol):
    _ENDINGS: ClassVar[tuple[str, ...]] = (".json", ".html", *PICTURE_ENDINGS)
    if TYPE_CHECKING:

        @property
        def notes(self) -> tuple[str, ...]:
            """What was assumed, and what did not go as asked. A subclass has it as a field or as a property."""

    def findings(self) -> list[str]:
        """The answer, in sentences."""

    def to_dict(self) -> dict[str, Any]:
        """The content of its `.json` file."""

    def _tables(self) -> list[Table]:
        """Those of its summary."""

    def _figure(self) -> "Figure":
        """What it saves as a picture."""

    def _document(self, ending: str) -> str | bytes:
        """Its page or its workbook."""

    @classmethod
    def check_output(cls, path: PathLike) -> str:
        """Refuse a path that `save` could not write. Return its ending."""
        return check_ending(path, cls._ENDINGS)

    def _note_lines(self) -> list[str]:
        return [f"Note: {note}" for note in self.notes]

    def summary(self) -> str:
        """The answer in words, its tables and its notes, as text."""
        tables = [shown(table).text() for table in self._tables()]
        return "\n\n".join(filter(None, ["\n".join(self.findings()), *tables, "\n".join(self._note_lines())]))

    def _repr_html_(self) -> str:
        lead, tables = [*self.findings(), *self._note_lines()], map(shown, self._tables())
        return render_page("comparison_tables.html", lead=lead, tables=tables)

    def _page(self, template: str, title: str, curve: str, tables: Sequence[Table], plans: Sequence[Any]) -> str:
        """`curve` is the title of the figure, if the page is to show it."""
        from vdrptw.report.figures import Chart

        charts = [Chart("curve", curve, "", self._figure())] if curve else []
        text = {"title": title, "lead": self.findings(), "notes": self._note_lines()}
        return render_page(template, **text, exhibits=[*charts, *map(shown, tables)], plans=plans)

    def save(self, path: PathLike) -> None:
        """Write `.json`, `.html` or a picture to `path`, atomically. A choice of fleet also has `.xlsx`."""
        ending = self.check_output(path)
        if ending in PICTURE_ENDINGS:
            from vdrptw.report.figures import figure_bytes

            write_atomically(path, figure_bytes(self._figure(), ending))
        else:
            write_atomically(path, dump_json(self.to_dict()) if ending == ".json" else self._document(ending))
