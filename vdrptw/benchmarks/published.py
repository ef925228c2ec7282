"""Figures that others have published: the paper's, and the best for Solomon's instances and the drone benchmark."""

from functools import cache
from typing import TYPE_CHECKING, Any

from vdrptw.core.instance import Instance
from vdrptw.io.bundled import bundled, bundled_root
from vdrptw.io.decoding import read_text
from vdrptw.io.documents import parse_toml
from vdrptw.io.reading import read

if TYPE_CHECKING:
    import pandas

ROUNDING = 5.1e-4  # costs are published to three decimals at most
_DIGEST_LENGTH = 12


@cache
def published(name: str = "paper") -> dict[str, Any]:
    return parse_toml(read_text(bundled_root() / "data" / f"{name}.toml"))


def drone_figures(name: str, digest: str) -> dict[str, Any] | None:
    """The benchmark's files are not bundled, so only a digest can tell that an instance is the published one."""
    figures = published("drones-best").get(name)
    return figures if figures and figures.get("digest") == digest[:_DIGEST_LENGTH] else None


def beside_drone_figures(runs: "pandas.DataFrame") -> "pandas.DataFrame":
    """A row for each run on an instance of the drone benchmark, the smallest first."""
    import pandas

    rows = [
        [run.instance, run.objective, run.bound, run.status == "optimal", run.nodes, run.seconds]
        + [figures[key] for key in ("plan", "bound", "proved")]
        for run in runs.sort_values(["customers", "instance"]).itertuples()
        if (figures := drone_figures(run.instance, run.problem))
    ]
    ours = ["name", "plan", "bound", "proved", "nodes", "seconds"]
    return pandas.DataFrame(rows, columns=[*ours, "published_plan", "published_bound", "published_proved"])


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
