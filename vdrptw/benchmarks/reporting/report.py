"""Writes report.html, each table as CSV, Markdown and LaTeX, and each figure as PNG and PDF."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from vdrptw.benchmarks.reporting import (
    claims,
    curves,
    gaps,
    paper_figures,
    paper_tables,
    questions,
    savings,
    savings_figure,
    speed,
)
from vdrptw.benchmarks.reporting.charts import Chart
from vdrptw.benchmarks.reporting.latex import latex
from vdrptw.benchmarks.reporting.paper_data import PaperData
from vdrptw.benchmarks.store import Store
from vdrptw.benchmarks.suite import Suite
from vdrptw.io.files import write_atomically, writing
from vdrptw.io.sheets.csv_text import format_csv
from vdrptw.report.document import Table, render_page


def write_report(suite: Suite, store: Store, folder: Path) -> str:
    """Return the headline, for the terminal."""
    results, traces = store.frame(), store.part("trace")
    shown, as_ended = suite.reporting, gaps.with_gaps(results, suite.reporting.labels)
    runs = speed.on_time(as_ended, traces, shown.target_gap)
    runs["found_after"] = pd.to_numeric(runs["key"].map(lambda key: _found_after(traces[key])))
    made = _study(suite, store, results) if suite.study else [*savings.of_each_problem(results)]
    made += [*gaps.tables(runs, shown.baseline), *speed.tables(runs, shown.target_gap)]
    long = [exhibit for exhibit in made if exhibit.name in ("each-saving", "by-instance", "overruns", "faults")]
    exhibits = [exhibit for exhibit in made if exhibit not in long]
    if runs["objective"].notna().any():
        exhibits += [curves.convergence(runs[runs["objective"].notna()], traces), curves.gap_distribution(runs)]
        exhibits.append(curves.performance_profile(runs, shown.target_gap))
    exhibits += reversed(long)

    facts = _facts(as_ended, store.part("environment"))
    _write_exhibits(exhibits, folder)
    write_atomically(
        folder / "report.html", render_page("report.html", title=suite.name, facts=facts, exhibits=exhibits)
    )
    tables = [exhibit for exhibit in exhibits if isinstance(exhibit, Table)]
    parts = [_as_lines(table) for table in tables if table.name in ("verdicts", "questions")]
    headline = "savings", "milp-against-hea", "published", "gaps"
    parts = parts or [table.text() for table in tables if table.name in headline]
    return "\n\n".join(["", *parts, " ".join(facts[:2]), f"The report is {folder / 'report.html'}"])[1:]


def _study(suite: Suite, store: Store, results: pd.DataFrame) -> list[Table | Chart]:
    """Whatever the suite's blocks can answer."""
    exhibits: list[Table | Chart] = []
    if len(pairs := savings.paired(results)):
        verdicts, *evidence = claims.tables(pairs, results)
        answers, wages = questions.tables(pairs)
        exhibits += [verdicts, answers, *savings_figure.charts(pairs), *savings.tables(pairs), wages, *evidence]
        exhibits.append(savings.search_error(pairs, results))
    if (data := PaperData(results, store.part("population"))).model(3).size:
        means = paper_tables.family_means(data)
        exhibits += [*paper_tables.tables(means), *paper_figures.charts(data, means, suite.jobs)]
    return [exhibit for exhibit in exhibits if not isinstance(exhibit, Table) or exhibit.rows]


def _as_lines(table: Table) -> str:
    return "\n".join([table.title, *(f"{question}\n    {answer}" for question, answer in table.rows)])


def _found_after(trace: list[list[Any]]) -> float | None:
    return next((seconds for seconds, cost, _ in trace if cost is not None and cost == trace[-1][1]), None)


def _facts(runs: pd.DataFrame, environments: dict[str, Any]) -> list[str]:
    counts = ", ".join(f"{count} {status}" for status, count in runs["status"].value_counts().items())
    late = f" WARNING: {overruns} ran past the time limit." if (overruns := runs["overran"].sum()) else ""
    facts = [f"{len(runs)} runs on {runs['problem'].nunique()} problems: {counts}.{late}", _check_of_bounds(runs)]
    for text in dict.fromkeys(json.dumps([e["machine"]["processor"], e["versions"]]) for e in environments.values()):
        processor, versions = json.loads(text)
        facts.append(
            f"Run on {processor}, with {', '.join(f'{name} {version}' for name, version in versions.items())}."
        )
    return facts


def _check_of_bounds(runs: pd.DataFrame) -> str:
    if wrong := gaps.contradictions(runs):
        return f"WARNING: {wrong} runs contradict a proof, so a bound is false."
    return "No plan is below a bound." if runs["bound"].notna().any() else "No run gives a bound."


def _write_exhibits(exhibits: list[Table | Chart], folder: Path) -> None:
    """Exhibits of an earlier report that this one lacks are removed, by its own list and no other file."""
    files: dict[str, str | bytes] = {}
    for exhibit in exhibits:
        if isinstance(exhibit, Chart):
            files |= {f"figures/{exhibit.name}.png": exhibit.png, f"figures/{exhibit.name}.pdf": exhibit.pdf}
        else:
            forms = {
                "csv": format_csv([exhibit.columns, *exhibit.rows]),
                "md": exhibit.markdown(),
                "tex": latex(exhibit),
            }
            files |= {f"tables/{exhibit.name}.{ending}": text for ending, text in forms.items()}
    listing = folder / ".exhibits"
    with writing(folder):
        earlier = set(listing.read_text(encoding="utf-8").split()) if listing.is_file() else set()
        for kind in ("tables", "figures"):
            (folder / kind).mkdir(exist_ok=True)
            for path in (folder / kind).iterdir():
                if f"{kind}/{path.name}" in earlier - files.keys():
                    path.unlink()
    for name, content in (files | {listing.name: "\n".join(files)}).items():
        write_atomically(folder / name, content)
