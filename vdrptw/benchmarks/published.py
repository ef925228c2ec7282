"""The figures that the paper prints."""

from typing import Any

from vdrptw.io.bundled import bundled_root
from vdrptw.io.documents import parse_toml
from vdrptw.io.text import read_text


def published() -> dict[str, Any]:
    return parse_toml(read_text(bundled_root() / "data" / "paper.toml"))
