"""Presets: a search's settings in TOML. What a preset leaves out comes from its method's own preset."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import located, notify
from vdrptw.io.bundled import bundled, locate
from vdrptw.io.decoding import read_text
from vdrptw.io.documents import parse_toml, take_header
from vdrptw.io.files import PathLike
from vdrptw.io.python_files import find_function

FORMAT = "vdrptw-preset"
VERSION = 2  # adds the HEA's operators
SEARCHES = ("hea", "lns")
_DROPPED = {("lns", "blink_rate"): "blinks", ("lns", "recombine_share"): "set partitioning"}  # what each key was for


@dataclass(frozen=True)
class Preset:
    name: str  # as the user gave it, for messages
    method: str  # one of SEARCHES
    values: dict[str, Any]  # the fields of that method's settings


def read_preset(name: PathLike) -> Preset:
    path = locate("preset", name)
    with located(name):
        values = _values(path)
        method = checks.choice("method", checks.table(values, required=("method",))["method"], SEARCHES)
        for key in [key for key in values if (method, key) in _DROPPED]:
            notify(f"{name}: {key} is ignored, since {method} no longer uses {_DROPPED[method, key]}.")
            del values[key]
        defaults = _values(bundled("preset")[method])
        values = defaults | checks.table(values, [*defaults, *["operators"] * (method == "hea")])
        with located("operators"):
            for kind, function in checks.table(values.get("operators", {})).items():
                with located(kind):
                    values["operators"][kind] = find_function(checks.text("its name", function), path.parent)
    del values["method"]
    return Preset(str(name), method, values)


@cache
def default_preset(method: str) -> Preset:
    return read_preset(bundled("preset")[method])


def _values(path: PathLike) -> dict[str, Any]:
    values = parse_toml(read_text(path))
    take_header(values, FORMAT, VERSION)
    return values
