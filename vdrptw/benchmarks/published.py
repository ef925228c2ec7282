"""Figures that others have published: the paper's, and the best known plans for Solomon's instances."""

from functools import cache
from typing import Any

from vdrptw.core.instance import Instance
from vdrptw.io.bundled import bundled, bundled_root
from vdrptw.io.documents import parse_toml
from vdrptw.io.reading import read
from vdrptw.io.text import read_text


@cache
def published(name: str = "paper") -> dict[str, Any]:
    return parse_toml(read_text(bundled_root() / "data" / f"{name}.toml"))


def best_known(instance: Instance) -> float | None:
    """The published distance, if this is exactly the problem that it was published for."""
    name, size = instance.name.split("-")[0], len(instance.customers)
    distance = published("solomon-best").get(name, {}).get(str(size))
    if distance is None or instance.windows != "hard":
        return None
    standard = read(bundled("instance")[name], scenario=bundled("scenario")["classic"], customers=f"1-{size}")
    return distance if instance == standard else None
