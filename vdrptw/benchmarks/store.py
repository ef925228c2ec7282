"""The result store: one SQLite file, whose transactions survive a kill or a full disk. Its version is user_version."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas

from vdrptw.core.errors import InputError
from vdrptw.io.files import PathLike, write_atomically
from vdrptw.io.sheets.csv_text import format_csv
from vdrptw.solving.job import Record
from vdrptw.solving.timing import overran, primal_integral

VERSION = 1
FILE_NAME = "runs.sqlite"
COLUMNS = (
    "instance", "method", "seed", "status", "objective", "bound", "gap", "seconds", "iterations",
    "scenario", "subset", "customers", "fleet", "goal", "set", "time_weight", "clustering", "block",
    "options", "time_limit", "iteration_limit", "gap_limit", "threads",
    "distance", "route_cost", "time_cost", "fixed_cost", "vehicles", "drones", "on_time", "early", "late", "fast",
    "on_time_rate", "cost_per_customer", "time_cost_per_dissatisfied", "published_best",
    "error", "finished", "problem", "key", "skip_cost", "unserved", "town", "released",
    "primal_integral", "overran", "nodes", "columns", "cuts",
)  # fmt: skip
_TEXT = {"instance", "method", "status", "scenario", "subset", "fleet", "goal", "set", "block", "options"}
_TEXT |= {"error", "finished", "problem", "key"}
_PARTS = ("summary", "environment", "trace", "population", "plan")
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    CREATE TABLE runs (key TEXT PRIMARY KEY, labels TEXT, {", ".join(f"{part} TEXT" for part in _PARTS)});
    CREATE TABLE suite (position INTEGER PRIMARY KEY, key TEXT, labels TEXT);
    PRAGMA user_version = {VERSION};
    COMMIT;
"""


class Store:
    """`runs` only ever grows. `suite` lists the rows of the suite that was run last."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def select(self, rows: list[dict[str, Any]]) -> None:
        with self._db:
            self._db.execute("DELETE FROM suite")
            self._db.executemany("INSERT INTO suite VALUES (NULL, ?, ?)", [(r["key"], json.dumps(r)) for r in rows])

    def add(self, labels: dict[str, Any], record: Record) -> None:
        values = [labels["key"], json.dumps(labels), *(json.dumps(record[part]) for part in _PARTS)]
        with self._db:
            self._db.execute(f"INSERT OR REPLACE INTO runs VALUES ({', '.join('?' * len(values))})", values)

    def rows(self, everything: bool = False) -> list[list[Any]]:
        query = "SELECT suite.labels, summary, trace FROM suite JOIN runs USING (key) ORDER BY position"
        found = self._db.execute("SELECT labels, summary, trace FROM runs ORDER BY rowid" if everything else query)
        runs = [json.loads(summary) | json.loads(labels) | {"trace": trace} for labels, summary, trace in found]
        costs = [(run["problem"], run.get(name)) for run in runs for name in ("objective", "published_best")]
        best = dict(sorted((pair for pair in costs if pair[1] is not None), reverse=True))  # the least comes last
        for run in runs:
            run["overran"] = overran(run.get("seconds"), run.get("time_limit"))
            if run["problem"] in best and (until := run.get("time_limit") or run.get("seconds")):
                run["primal_integral"] = primal_integral(json.loads(run["trace"]), best[run["problem"]], until)
        return [[run.get(column) for column in COLUMNS] for run in runs]

    def part(self, name: str, everything: bool = False) -> dict[str, Any]:
        """One of a record's parts, by key, for the suite's runs."""
        assert name in _PARTS
        query = f"SELECT key, {name} FROM runs WHERE ? OR key IN (SELECT key FROM suite)"
        return {key: json.loads(text) for key, text in self._db.execute(query, [everything])}

    def frame(self, everything: bool = False) -> pandas.DataFrame:
        frame = pandas.DataFrame(self.rows(everything), columns=list(COLUMNS))
        for name in COLUMNS:
            frame[name] = frame[name].fillna("").astype(str) if name in _TEXT else pandas.to_numeric(frame[name])
        return frame

    def write_csv(self, path: Path) -> None:
        write_atomically(path, format_csv([COLUMNS, *self.rows()]))


@contextmanager
def open_store(folder: PathLike, create: bool = False) -> Iterator[Store]:
    path = Path(folder, FILE_NAME)
    if not create and not path.is_file():
        raise InputError(f"{folder}: there are no results here")
    try:
        with closing(sqlite3.connect(path, timeout=60)) as db:
            [version] = db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise InputError(f"{path}: store version {version} is newer than this vdrptw reads; upgrade vdrptw")
            if version == 0 and create:
                db.executescript(_SCHEMA)
            yield Store(db)
    except sqlite3.OperationalError as error:
        raise InputError(
            f"{path}: {error}. The runs stored so far are safe; once there is room to write, run the same command again"
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: this is not a result store, or it is damaged: {error}") from None


def read_results(folder: PathLike, *, everything: bool = False, plans: bool = False) -> pandas.DataFrame:
    """The rows of `results.csv`.

    - `folder`: the `out` of a suite.
    - `everything`: whether to give all stored runs, those of other suites and versions too.
    - `plans`: whether to add the columns `plan`, `trace` and `environment`.
    """
    with open_store(folder) as store:
        frame = store.frame(everything)
        for name in ("plan", "trace", "environment") if plans else ():
            frame[name] = frame["key"].map(store.part(name, everything))
    return frame
