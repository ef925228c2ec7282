"""Writes report.html, and each table as CSV, Markdown and LaTeX."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from vdrptw.benchmarks.reporting import curves, gaps, paper_figures, paper_tables, verdicts
from vdrptw.benchmarks.reporting.paper_data import PaperData
from vdrptw.benchmarks.store import Store
from vdrptw.benchmarks.suite import Suite
from vdrptw.io.files import write_atomically, writing
from vdrptw.io.sheets.csv_text import format_csv
from vdrptw.report.document import Picture, Table, render_page


def write_report(suite: Suite, store: Store, folder: Path) -> str:
    """Return the headline, for the terminal."""
    results, traces = store.frame(), store.part("trace")
    runs = gaps.with_gaps(results)
    runs["found_after"] = pd.to_numeric(runs["key"].map(lambda key: _found_after(traces[key])))
    exhibits: list[Table | Picture] = []
    if suite.study == "paper" and (data := PaperData(results, store.part("population"))).model(3).size:
        means, (verdict, *evidence) = paper_tables.family_means(data), verdicts.tables(data)
        *figures, savings = paper_figures.pictures(data, means, suite.jobs)
        exhibits += [verdict, savings, *reversed(evidence), *paper_tables.tables(means), *figures]
    general = list(gaps.tables(runs))
    long = [table for table in general if table.name in ("by-instance", "faults")]
    exhibits += [table for table in general if table not in long]
    if runs["objective"].notna().any():
        exhibits += [curves.convergence(runs[runs["objective"].notna()], traces), curves.performance_profile(runs)]
    exhibits += reversed(long)

    facts = _facts(runs, store.part("environment"))
    _write_exhibits(exhibits, folder)
    write_atomically(
        folder / "report.html", render_page("report.html", title=suite.name, facts=facts, exhibits=exhibits)
    )
    shown = [
        e for e in exhibits if isinstance(e, Table) and e.name in ("verdicts", "milp-against-hea", "published", "gaps")
    ]
    parts = [table.text() for table in (shown[:1] if suite.study else shown)]
    return "\n\n".join(["", *parts, " ".join(facts[:2]), f"The report is {folder / 'report.html'}"])[1:]


def _found_after(trace: list[list[Any]]) -> float | None:
    return next((seconds for seconds, cost, _ in trace if cost is not None and cost == trace[-1][1]), None)


def _facts(runs: pd.DataFrame, environments: dict[str, Any]) -> list[str]:
    counts = ", ".join(f"{count} {status}" for status, count in runs["status"].value_counts().items())
    facts = [f"{len(runs)} runs on {runs['problem'].nunique()} problems: {counts}.", _check_of_bounds(runs)]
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


def _write_exhibits(exhibits: list[Table | Picture], folder: Path) -> None:
    """Exhibits of an earlier report that this one lacks are removed, by its own list and no other file."""
    files: dict[str, str | bytes] = {}
    for exhibit in exhibits:
        if isinstance(exhibit, Picture):
            files[f"figures/{exhibit.name}.png"] = exhibit.png
        else:
            forms = {
                "csv": format_csv([exhibit.columns, *exhibit.rows]),
                "md": exhibit.markdown(),
                "tex": exhibit.latex(),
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
