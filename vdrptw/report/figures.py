"""Whole figures, drawn without pyplot, so that no window opens and no global state changes."""

import io
import re
import warnings
from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.text import Text

from vdrptw.report.document import Picture
from vdrptw.report.route_map import draw_route_map
from vdrptw.report.text import amount
from vdrptw.report.timeline import draw_timeline
from vdrptw.runtime.outcome import Outcome


def plan_figure(outcomes: Sequence[Outcome], titles: Sequence[str] = ()) -> Figure:
    """A map and a timeline for each outcome."""
    figure = Figure(figsize=(15, 7.5 if len(outcomes) == 1 else 5.5 * len(outcomes)), layout="constrained")
    rows = figure.subplots(len(outcomes), 2, squeeze=False)
    for outcome, title, (left, right) in zip(
        outcomes, titles or [o.instance.name for o in outcomes], rows, strict=True
    ):
        draw_route_map(left, outcome.instance, outcome.evaluation)
        left_out = len(outcome.evaluation.unserved) if outcome.evaluation else 0
        facts = f"{outcome.status}, objective {amount(outcome.objective)}" + f", {left_out} left out" * bool(left_out)
        left.set_title(f"{title}: {facts}")
        if outcome.evaluation is None or not outcome.evaluation.routes:
            right.set_axis_off()
        else:
            draw_timeline(right, outcome.instance, outcome.evaluation)
            right.set_title("Each service against its window")
    return figure


def figure_bytes(figure: Figure, ending: str, dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        for text in figure.findobj(Text):
            if not text.get_text().startswith(r"$\mathdefault") and text.get_text():  # all but a log axis's numbers
                text.set_parse_math(False)  # a name such as $x$ is text
        figure.savefig(buffer, format=ending.lower().lstrip("."), dpi=dpi)
    if ending.lower().endswith("svg"):  # an id may hold the two characters that XML forbids
        return re.sub("[\ufffe\uffff]", "\ufffd", buffer.getvalue().decode()).encode()
    return buffer.getvalue()


def picture(name: str, title: str, note: str, figure: Figure) -> Picture:
    return Picture(name, title, note, figure_bytes(figure, "png", dpi=100))
