"""Writes report.html, each table as CSV, Markdown and LaTeX, and each figure as PNG and PDF."""

from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

from vdrptw.benchmarks.reporting import claims, curves, gaps, paper, questions, savings, savings_figure, speed
from vdrptw.benchmarks.reporting.latex import latex
from vdrptw.benchmarks.reporting.paper_data import paper_runs
from vdrptw.benchmarks.store import Store
from vdrptw.benchmarks.suite import Suite
from vdrptw.io.files import write_atomically, writing
from vdrptw.io.sheets.csv_text import format_csv
from vdrptw.report.document import Table, render_page
from vdrptw.report.figures import Chart, figure_bytes

_LAST = "faults", "overruns", "by-instance", "each-saving"  # long tables, in their order at the end of the page


def write_report(suite: Suite, store: Store, folder: Path) -> str:
    """Return the headline, for the terminal."""
    results, traces = store.frame(), store.part("trace")
    as_ended = gaps.with_gaps(results, suite.labels)
    runs = speed.on_time(as_ended, traces, suite.target_gap)
    made = _study(suite, store, results) if suite.study else [*savings.of_each_problem(results)]
    made += [*gaps.tables(runs, suite.baseline), *speed.tables(runs, suite.target_gap)]
    if runs["objective"].notna().any():
        made += [curves.convergence(runs[runs["objective"].notna()], traces), curves.gap_distribution(runs)]
        made.append(curves.performance_profile(runs, suite.target_gap))
    exhibits = [each for each in made if (each.rows if isinstance(each, Table) else each.figure.axes)]
    exhibits.sort(key=lambda each: _LAST.index(each.name) if each.name in _LAST else -1)

    facts = _facts(as_ended, store.part("environment"))
    page = render_page("report.html", title=suite.name, facts=facts, exhibits=exhibits)
    _write_files({name: content for each in exhibits for name, content in _files(each).items()}, folder)
    write_atomically(folder / "report.html", page)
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
        exhibits += [verdicts, answers, savings_figure.chart(pairs), *savings.tables(pairs), wages, *evidence]
        exhibits.append(savings.search_error(pairs, results))
    if ((runs := paper_runs(results, store.part("population")))["model"] == 3).any():
        exhibits += paper.exhibits(runs, suite.jobs)
    return exhibits


def _as_lines(table: Table) -> str:
    return "\n".join([table.title, *(f"{question}\n    {answer}" for question, answer in table.rows)])


def _facts(runs: pd.DataFrame, environments: dict[str, Any]) -> list[str]:
    counts = ", ".join(f"{count} {status}" for status, count in runs["status"].value_counts().items())
    late = f" WARNING: {overruns} ran past the time limit." if (overruns := runs["overran"].sum()) else ""
    facts = [f"{len(runs)} runs on {runs['problem'].nunique()} problems: {counts}.{late}", _check_of_bounds(runs)]
    for each in environments.values():
        versions = ", ".join(f"{name} {version}" for name, version in each["versions"].items())
        facts.append(f"Run on {each['machine']['processor']}, with {versions}.")
    return list(dict.fromkeys(facts))


def _check_of_bounds(runs: pd.DataFrame) -> str:
    if wrong := gaps.contradictions(runs):
        return f"WARNING: {wrong} runs contradict a proof, so a bound is false."
    return "No plan is below a bound." if runs["bound"].notna().any() else "No run gives a bound."


def _files(exhibit: Table | Chart) -> dict[str, str | bytes]:
    """Figures are as journals ask for them: at 300 dpi, and with TrueType fonts in place of Type 3."""
    if isinstance(exhibit, Table):
        forms = {"csv": format_csv([exhibit.columns, *exhibit.rows]), "md": exhibit.markdown(), "tex": latex(exhibit)}
        return {f"tables/{exhibit.name}.{ending}": text for ending, text in forms.items()}
    exhibit.figure.set_layout_engine("none")  # it was laid out for the page, and that is half of the work
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        return {f"figures/{exhibit.name}.{end}": figure_bytes(exhibit.figure, end, dpi=300) for end in ("png", "pdf")}


def _write_files(files: dict[str, str | bytes], folder: Path) -> None:
    """Exhibits of an earlier report that this one lacks are removed, by its own list and no other file."""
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
