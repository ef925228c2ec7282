"""Figures that others have published: the paper's, and the best for Solomon's instances and the drone benchmark."""

from functools import cache
from typing import Any

import pandas

from vdrptw.core.instance import Instance
from vdrptw.io.bundled import bundled, bundled_root
from vdrptw.io.decoding import read_text
from vdrptw.io.documents import parse_toml
from vdrptw.io.reading import read

ROUNDING = 5.1e-4  # costs are published to three decimals at most
_DIGEST_LENGTH = 12


@cache
def published(name: str = "paper") -> dict[str, Any]:
    return parse_toml(read_text(bundled_root() / "data" / f"{name}.toml"))


def drone_figures(name: str, digest: str) -> dict[str, Any] | None:
    """The benchmark's files are not bundled, so only a digest can tell that an instance is the published one."""
    figures = published("drones-best").get(name)
    return figures if figures and figures.get("digest") == digest[:_DIGEST_LENGTH] else None


def beside_drone_figures(runs: pandas.DataFrame) -> pandas.DataFrame:
    """The runs on instances of the drone benchmark, the smallest first, with the published plan, bound and proof."""
    figures = [each or {} for each in map(drone_figures, runs["instance"], runs["problem"])]
    theirs = pandas.DataFrame(figures, runs.index, ["plan", "bound", "proved"]).dropna(subset="plan").infer_objects()
    both = runs.assign(proved=runs["status"] == "optimal").join(theirs.add_prefix("published_"), how="inner")
    return both.sort_values(["customers", "instance"])


def best_known(instance: Instance, digest: str = "") -> float | None:
    """The published cost, if this is exactly the problem that it was published for."""
    if figures := drone_figures(instance.name, digest):
        return float(figures["plan"])
    name, size = instance.name.split("-")[0], len(instance.customers)
    distance = published("solomon-best").get(name, {}).get(str(size))
    if distance is None or instance.windows != "hard":
        return None
    standard = read(bundled("instance")[name], scenario=bundled("scenario")["classic"], customers=f"1-{size}")
    return distance if instance == standard else None
