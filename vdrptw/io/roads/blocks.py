"""One table from several replies, for services that limit the cells of a request."""

from dataclasses import replace

import numpy as np

from vdrptw.core import metrics
from vdrptw.core.errors import InputError, located
from vdrptw.io.roads.fit import SLACK_KM
from vdrptw.io.roads.reply import Reply, Waypoint

_ORDER = "the replies must cover the table once, from left to right and then from top to bottom"


def joined(blocks: list[Reply], count: int) -> Reply:
    """Each block goes to the right of the one before, or starts the next rows, of a table of `count` places."""
    first = blocks[0]
    tables = {name: np.empty((count, count)) for name in first.tables}
    sides: dict[str, list[Waypoint | None]] = {side: [] for side in first.sides}
    top = left = bottom = 0
    for number, block in enumerate(blocks, 1):
        with located(f"reply {number}"):
            shapes = {table.shape for table in block.tables.values()}
            if len(shapes) != 1 or _form(block) != _form(first):
                raise InputError(f"it needs the tables, points and units of the others; {block.ask_with}")
            [(height, width)] = shapes
            bottom = bottom if left else top + height
            if top + height != bottom or bottom > count or left + width > count:
                raise InputError(
                    f"its {height} by {width} cells do not fit at row {top + 1}, column {left + 1} of "
                    f"{count} places; {_ORDER}"
                )
            for name, table in tables.items():
                table[top:bottom, left : left + width] = block.tables[name]
            for side, points in block.sides.items():
                start, size = (top, height) if side == "sources" else (left, width)
                if len(points) != size or any(map(_are_apart, sides[side][start:], points)):
                    raise InputError(f"its {side} are not places {start + 1} to {start + size}; {_ORDER}")
                sides[side][start : start + size] = points
        top, left = (bottom, 0) if left + width == count else (top, left + width)
    if top < count:
        raise InputError(f"no reply has row {top + 1}, column {left + 1} of {count} places; {_ORDER}")
    return replace(first, tables=tables, sides=sides, estimated=sum(block.estimated for block in blocks))


def _form(block: Reply) -> tuple[object, ...]:
    return block.per_unit, *block.tables, *block.sides


def _are_apart(one: Waypoint | None, other: Waypoint | None) -> bool:
    return bool(one and other and metrics.distance("haversine", *one.location, *other.location) > SLACK_KM)
