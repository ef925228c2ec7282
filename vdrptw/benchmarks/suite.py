"""Suites: TOML files or dicts that list runs. Each key takes a value or a list, and the runs are all combinations."""

import fnmatch
import glob
import itertools
import json
import math
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from vdrptw.benchmarks.published import best_known
from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, unknown
from vdrptw.core.instance import Instance
from vdrptw.io.bundled import bundled, locate
from vdrptw.io.decoding import read_text
from vdrptw.io.documents import parse_toml, take_header
from vdrptw.io.files import PathLike, is_file
from vdrptw.io.generator import generate
from vdrptw.io.native.presets import read_preset
from vdrptw.io.native.scenario import read_scenario
from vdrptw.io.native.selection import spelled_out
from vdrptw.io.orders import Orders
from vdrptw.io.python_files import find_function
from vdrptw.io.reading import load, placed, read
from vdrptw.runtime.user_code import UserFunction
from vdrptw.solving.job import Job, instance_digest, make_job
from vdrptw.solving.methods import METHODS, Options
from vdrptw.solving.solve import check_solvable, make_limits, make_options
from vdrptw.solving.user_method import check_method

FORMAT = "vdrptw-suite"
VERSION = 4  # 2 adds towns and _TOWN_KEYS to generate; 3 labels, baseline and target_gap; 4 depots and encoding
MAX_RUNS = 1_000_000
_PLURALS = {
    f"{key}s": key for key in ("instance", "scenario", "fleet", "objective", "method", "preset", "seed", "time_limit")
}
_SOURCES = ("instance", "generate")
_BUDGETS = {"time_limit": None, "iterations": None, "gap": 0, "seed": 1, "threads": 1}
_READINGS = {"scenario": None, "customers": None, "fleet": "mixed", "objective": None}
_AXES = (*_BUDGETS, *_READINGS, "variants", "skip_cost")
_METHOD_KEYS, _SHEET_KEYS = ("method", "preset", "formulation", "solver"), ("columns", "sheet", "depots", "encoding")
_BLOCK_KEYS = (*_SOURCES, *_AXES, *_METHOD_KEYS, *_SHEET_KEYS, *_PLURALS, "name", "set", "timeout")
_TOWN_KEYS = ("side", "horizon", "window", "service", "heaviest", "released")
_UNTIMED_TIMEOUT = 3600.0
_TARGET_GAP = 0.01

Loader = Callable[[Any], Instance | Orders]  # given the scenario, which may say how to read a sheet


@dataclass(frozen=True)
class Suite:
    name: str
    study: str | None
    rows: list[dict[str, Any]]  # each run's labels, with its key
    jobs: dict[str, Job]  # rows that ask for the same solve share one
    labels: dict[str, str]  # the report's names for methods
    baseline: str | None  # the method with which all others are compared
    target_gap: float


def read_suite(suite: PathLike | Mapping[str, Any]) -> Suite:
    """Reads every instance and checks every setting, so that nothing is refused after the first run."""
    path = None if isinstance(suite, Mapping) else locate("suite", suite)
    with located("the suite" if isinstance(suite, Mapping) else suite):
        values = _as_in_toml(suite) if path is None else parse_toml(read_text(path))
        take_header(values, FORMAT, VERSION)
        study, blocks = values.pop("study", None), checks.sequence("block", values.pop("block", [{}]))
        if study is not None:
            checks.choice("study", study, ("paper",))
        expansion = _Expansion(path.parent if path else Path.cwd(), is_bundled=path in bundled("suite").values())
        shown = {key: values.pop(key) for key in ("labels", "baseline", "target_gap") if key in values}
        shared = _singular(values)
        title = checks.text("name", shared.pop("name", path.stem if path else "suite"))
        for step in (expansion.count, expansion.add):
            for number, block in enumerate(blocks, 1):
                with located(f"block {number}") if block else nullcontext():
                    own = _singular(block)
                    # A block that names where its customers come from inherits no other source.
                    has_source = own.keys() & _SOURCES
                    step({k: v for k, v in shared.items() if not (has_source and k in _SOURCES)} | own)
        if not expansion.rows:
            raise InputError("the suite has no runs")
        rows = _told_apart(list(expansion.rows.values()), expansion.folder)
        return Suite(title, study, rows, expansion.jobs, *_reporting(shown, {row["method"]: None for row in rows}))


def _reporting(values: dict[str, Any], methods: Collection[str]) -> tuple[dict[str, str], str | None, float]:
    with located("labels"):
        labels = _flat(values.get("labels", {}))
        for method, label in labels.items():
            checks.choice("method", method, methods)
            checks.text("a label", label)
        by_label = {labels.get(method, method): method for method in methods}
        if len(by_label) < len(methods):
            raise InputError("two methods would have the same label")
    names = by_label | {method: method for method in methods}
    baseline = names[checks.choice("baseline", values["baseline"], names)] if "baseline" in values else None
    return labels, baseline, checks.number("target_gap", values.get("target_gap", _TARGET_GAP), 0)


def _told_apart(rows: list[dict[str, Any]], folder: Path) -> list[dict[str, Any]]:
    """Where one scenario's instances are made in several ways, or two files share a name, the labels say which."""
    ways, files = defaultdict(set), defaultdict(set)
    for row in rows:
        files[row["instance"]].add(row["file"])
        for key, value in row["made"].items():
            ways[row["scenario"], row["file"], key].add(value)
    told = {}
    for row in rows:
        made, file = row.pop("made"), row.pop("file")
        varied = {k: v for k, v in made.items() if v is not None and len(ways[row["scenario"], file, k]) > 1}
        row["set"] = "; ".join(filter(None, [_label(varied), row["set"]]))
        if file and len(files[row["instance"]]) > 1:
            row["instance"] += f" ({os.path.relpath(file, folder)})"
        told[json.dumps(row)] = row
    return list(told.values())


def _as_in_toml(value: Any) -> Any:
    """A copy, with ranges, tuples and arrays as lists, and paths as text."""
    if isinstance(value, Mapping):
        return {checks.text("a key", key): _as_in_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        _check_runs(len(value))
        return [_as_in_toml(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _singular(block: Any) -> dict[str, Any]:
    values = checks.table(block, _BLOCK_KEYS)
    for plural, key in _PLURALS.items():
        if plural in values and key in values:
            raise InputError(f"give {key} or {plural}, not both")
    return {_PLURALS.get(key, key): value for key, value in values.items()}


def _several(name: str, value: Any) -> list[Any]:
    if value == []:
        raise InputError(f"{name} is an empty list")
    return value if isinstance(value, list) else [value]


def _flat(table: Any, prefix: str = "") -> dict[str, Any]:
    """In TOML, drone.range = 40 without quotes is a table inside a table."""
    flat: dict[str, Any] = {}
    for key, value in checks.table(table).items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _combinations(axes: dict[str, Any]) -> Iterator[dict[str, Any]]:
    lists = {name: _several(name, value) for name, value in axes.items()}
    return (dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values()))


def _count_combinations(axes: Iterable[Any]) -> int:
    return math.prod(len(axis) for axis in axes if isinstance(axis, list))


def _check_runs(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"the suite has at least {runs:,} runs, which is more than the limit of {MAX_RUNS:,} runs")


def _label(values: dict[str, Any]) -> str:
    return "; ".join(f"{key}={value}" for key, value in values.items())


def _load(path: PathLike, block: dict[str, Any], tab: str | None, scenario: PathLike | None) -> Instance | Orders:
    chosen = read_scenario(scenario) if scenario else None
    [loaded] = load(path, chosen, block.get("columns"), tab, block.get("encoding"))
    return placed(loaded, block.get("depots"), chosen)


def _generated(orders: Orders, _: PathLike | None) -> Orders:
    return orders


def _town_axes(table: Any) -> dict[str, Any]:
    """With `towns`, each has a seed of its own, and the sizes come in turn: two sizes with one seed would be alike."""
    keys = ("customers", "clustering", "seeds", "towns", "capacity", *_TOWN_KEYS)
    axes = {"clustering": 0} | checks.table(table, keys, ("customers",))
    sizes = _several("customers", axes.pop("customers"))
    if "towns" not in axes:
        seeds = axes.pop("seeds", 1)  # after the other keys, as towns are
        return axes | {"seeds": seeds, "customers": sizes}
    if "seeds" in axes:
        raise InputError("give towns or seeds, not both")
    numbers = range(1, checks.whole("towns", axes.pop("towns"), 1, 10_000) + 1)
    return axes | {"towns": list(zip(numbers, itertools.cycle(sizes)))}


def _towns(table: Any) -> Iterator[tuple[Orders, dict[str, Any]]]:
    for chosen in _combinations(_town_axes(table)):
        seed, size = chosen.pop("towns", None) or (chosen.pop("seeds"), chosen.pop("customers"))
        labels = {"clustering": chosen["clustering"], "town": seed, "released": chosen.get("released", 0)}
        made = {key: chosen.get(key) for key in ("capacity", *_TOWN_KEYS) if key != "released"}
        yield generate(size, seed=seed, **chosen), labels | {"file": None, "made": made}


class _Expansion:
    def __init__(self, folder: Path, is_bundled: bool) -> None:
        self.folder, self.is_bundled = folder, is_bundled
        self.rows: dict[str, dict[str, Any]] = {}
        self.jobs: dict[str, Job] = {}
        self.runs = 0

    def count(self, block: dict[str, Any]) -> None:
        """By the lengths of its lists, so that a suite past the limit is refused before any instance is read."""
        if "method" not in block:
            raise InputError("the key 'methods' is missing")
        sources = len(self._names(block)) * _count_combinations([block.get("sheet")])
        with located("generate"):
            sources += _count_combinations(_town_axes(block["generate"]).values()) if "generate" in block else 0
        axes = [block.get(key) for key in _AXES]
        axes += [*_flat(block.get("set", {})).values(), list(self._methods(block))]
        self.runs += sources * _count_combinations(axes)
        _check_runs(self.runs)

    def add(self, block: dict[str, Any]) -> None:
        methods = list(self._methods(block))
        limits = [make_limits(*c.values()) for c in _combinations({k: block.get(k, v) for k, v in _BUDGETS.items()})]
        for instance, labels in self._problems(block):
            problem = instance_digest(instance)
            best = best_known(instance, problem)
            labels |= {"problem": problem, "published_best": best, "block": block.get("name", "")}
            for method, method_labels in methods:
                if isinstance(method, Options):
                    check_solvable(instance, method)
                for each in limits:
                    timeout = block.get("timeout", _UNTIMED_TIMEOUT if each.seconds is None else 2 * each.seconds + 10)
                    job = make_job(instance, problem, method, each, checks.positive("timeout", timeout))
                    budget = {"time_limit": each.seconds, "iteration_limit": each.iterations, "gap_limit": each.gap}
                    row = labels | method_labels | budget | {"seed": each.seed, "threads": each.threads, "key": job.key}
                    self.jobs.setdefault(job.key, job)
                    self.rows.setdefault(json.dumps(row), row)

    def _file(self, kind: str, name: Any) -> PathLike:
        """A path counts from the suite's folder first. In a bundled suite, a bare name means the bundled file."""
        if self.is_bundled:
            return locate(kind, name, files_first=bool(Path(name).suffix))
        return self.folder / name if is_file(self.folder / checks.text(kind, name)) else name

    def _methods(self, block: dict[str, Any]) -> Iterator[tuple[Options | UserFunction, dict[str, Any]]]:
        presets = _several("presets", block.get("preset"))
        unused = set(filter(None, (preset and checks.text("preset", preset) for preset in presets)))
        for name in _several("methods", block["method"]):
            if ":" in checks.text("method", name):
                with located(name):
                    check_method(function := find_function(name, self.folder))
                yield function, {"method": name, "options": ""}
            elif name in METHODS:
                search = "hea" if name == "hea" else "lns"
                fitting = [p for p in presets if p and read_preset(self._file("preset", p)).method == search]
                unused -= set(fitting)
                exact = {key: block[key] for key in ("formulation", "solver") if key in block and name == "milp"}
                for chosen in _combinations(exact | ({"preset": fitting} if fitting else {})):
                    preset: dict[str, Any] = {"preset": self._file("preset", chosen["preset"])} if fitting else {}
                    yield make_options(name, **chosen | preset), {"method": name, "options": _label(chosen)}
            elif name in bundled("preset") or name.endswith(".toml"):
                path = self._file("preset", name)
                yield make_options(read_preset(path).method, path), {"method": name, "options": ""}
            else:
                raise unknown("method", name, [*METHODS, *bundled("preset")])
        if unused:
            raise InputError(f"the preset {min(unused)} is for none of the methods")

    def _sources(self, block: dict[str, Any]) -> Iterator[tuple[Loader, str | None, dict[str, Any]]]:
        """Each source, with its workbook's tab, its labels, and for `_told_apart` its `file` and how it is `made`."""
        for name, tab in itertools.product(self._names(block), _several("sheet", block.get("sheet"))):
            path = self._file("instance", name)
            made = {key: block.get(key) and json.dumps(block[key]) for key in ("columns", "depots")}
            origin = {"file": os.path.realpath(locate("instance", path)), "made": made}
            yield cache(partial(_load, path, block, tab)), tab, origin
        if "generate" in block:
            with located("generate"):
                for orders, labels in _towns(block["generate"]):
                    yield partial(_generated, orders), None, labels

    def _names(self, block: dict[str, Any]) -> list[str]:
        if not block.keys() & _SOURCES:
            raise InputError("the key 'instances' is missing")
        patterns = _several("instances", block["instance"]) if "instance" in block else ()
        return [name for pattern in patterns for name in self._matches(checks.text("an instance", pattern))]

    def _matches(self, pattern: str) -> list[str]:
        if not glob.has_magic(pattern) or is_file(self.folder / pattern):
            return [pattern]
        names = [name for name in bundled("instance") if fnmatch.fnmatchcase(name.upper(), pattern.upper())]
        if names and self.is_bundled:
            return names
        for folder in (Path(),) if self.is_bundled else (self.folder, Path()):
            paths = sorted(glob.glob(pattern, root_dir=folder, recursive=True))
            if found := [p for p in paths if is_file(folder / p) and not p.endswith((".plan.json", ".sol", ".toml"))]:
                return found
        if names:
            return names
        if self.is_bundled:
            raise InputError(f"this suite's files are not bundled; run it in the folder that has them, as {pattern!r}")
        raise InputError(f"no file and no bundled instance matches {pattern!r}")

    def _problems(self, block: dict[str, Any]) -> Iterator[tuple[Instance, dict[str, Any]]]:
        priced = {"skip_cost": block["skip_cost"]} if "skip_cost" in block else {}
        variants = [_flat(variant) for variant in _several("variants", block.get("variants", {}))]
        changes = [each | chosen for each in variants for chosen in _combinations(_flat(block.get("set", {})) | priced)]
        choices = list(_combinations({key: block.get(key, value) for key, value in _READINGS.items()}))
        for loader, tab, town in self._sources(block):
            for choice, values in itertools.product(choices, changes):
                scenario = None if choice["scenario"] in (None, "") else self._file("scenario", choice["scenario"])
                source = loader(scenario)
                labels = {"instance": f"{source.name}:{tab}" if tab else source.name, "clustering": None} | town
                customers = spelled_out(choice["customers"])
                with located(labels["instance"]):
                    typed = {key: None if value == "none" else value for key, value in values.items()}
                    reading: dict[str, Any] = choice | {"scenario": scenario, "customers": customers, "set": typed}
                    instance = read(source, **reading)
                yield instance, labels | {
                    "scenario": choice["scenario"], "subset": customers, "customers": len(instance.customers),
                    "fleet": choice["fleet"], "goal": choice["objective"], "set": _label(values),
                    "time_weight": instance.time_weight,
                }  # fmt: skip
