"""A report's tables and figures, as a paper takes them."""

import io
import re
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
from PIL import Image

from vdrptw.benchmarks.reporting import curves, gaps, speed
from vdrptw.benchmarks.reporting.latex import latex
from vdrptw.benchmarks.reporting.report import write_report
from vdrptw.benchmarks.store import COLUMNS
from vdrptw.benchmarks.suite import read_suite
from vdrptw.report.document import Table

# The document also logs how wide each table is before it is scaled.
DOCUMENT = r"""\documentclass{article}\usepackage{booktabs,graphicx}\let\scaled\resizebox
\renewcommand\resizebox[3]{\sbox0{#3}\typeout{natural width \the\wd0}\scaled{#1}{#2}{#3}}
\begin{document}\input{t}\end{document}"""
LINE_WIDTH = 345  # points


def compiled(table, folder):
    """The LaTeX, and the size in points of its smallest font."""
    if not shutil.which("pdflatex") or subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode:
        pytest.skip("needs TeX with booktabs")
    (folder / "t.tex").write_text(latex(table), encoding="utf-8")
    (folder / "a.tex").write_text(DOCUMENT)
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a"], cwd=folder, capture_output=True)
    assert (done.returncode, b"Overfull" in done.stdout, b"too large" in done.stdout) == (0, False, False)
    widest = max(map(float, re.findall(rb"natural width ([\d.]+)", done.stdout)))
    return latex(table), 8 * min(LINE_WIDTH / widest, 1)


def stored(*rows, **columns):
    """Each row is a method, a problem, and its trace of seconds and costs."""
    frame = pd.DataFrame(
        {"method": method, "problem": problem, "objective": trace[-1][1], "key": str(index)}
        for index, (method, problem, trace) in enumerate(rows)
    ).reindex(columns=COLUMNS)
    usual = {"instance": "x", "options": "", "status": "feasible", "customers": 5, "seconds": 1.0, "overran": False}
    traces = {str(index): [[*point, None] for point in row[-1]] for index, row in enumerate(rows)}
    return frame.assign(**usual | columns), traces


def judged(*rows, **columns):
    frame, traces = stored(*rows, **columns)
    return speed.on_time(gaps.with_gaps(frame), traces, 0.01), traces


def test_the_gaps_table_is_one_piece_in_a_readable_font(tmp_path):
    rows = [(name, str(n), [(0.5, 100 + n * k)]) for n in range(12) for k, name in enumerate(["hea-2016", "lns"])]
    runs, _ = judged(*rows, customers=[100, 1000] * 12, seconds=120.5)
    [table] = [each for each in gaps.tables(runs) if each.name == "gaps"]
    text, size = compiled(table, tmp_path)
    assert (text.count(r"\begin{table}"), r"\toprule" in text, "Against: best known plan" in text) == (1, True, True)
    assert size == 8


def test_each_part_of_a_wide_table_tells_its_rows_apart(tmp_path):
    table = Table("t", "Wide", "", ["Method", "Size", *["Cost"] * 20], [["lns", n, *[1234.56] * 20] for n in (71, 83)])
    for part in (parts := compiled(table, tmp_path)[0].split(r"\begin{table}")[1:]):
        assert " 71 &" in part
        assert " 83 &" in part
    assert len(parts) > 1
    rows = [["some words " * 5] * 2 + [f"{'more words ' * 5}no.{n}", *row[2:]] for n, row in enumerate(table.rows)]
    text, _ = compiled(replace(table, columns=["A", *table.columns], rows=rows, text_columns=3), tmp_path)
    assert text.count("no.1") == text.count(r"\begin{table}") > 1


@pytest.mark.slow
def test_a_wide_long_table_in_any_script_compiles_and_fits_the_page(tmp_path):
    names = ["서울 강남", "Москва", "Łódź ąð", "القاهرة", "🚁", "[x]*_$&\\", "W" * 60, "some words " * 12]
    rows = [[name, "lns", *[f"{-1234.5 * n:.2f}" for n in range(14)]] for name in names * 4]
    table = Table("t", "Towns, é", "5% of 東京", ["Town", "Method", *["Time cost per dissatisfied"] * 14], rows, 2)
    assert compiled(table, tmp_path)[0].count("16048.50") == len(rows)


def test_a_cell_of_any_length_stays_on_the_page(tmp_path):
    table = Table("t", "Faults", "", ["A", "B", "C", "Cause", "Seed"], [[*"abc", "a long cause " * 150, 1]], 4)
    assert compiled(table, tmp_path)[0].count("cause") == 150


RACE = ("_a", "p", [(0.1, 120), (0.2, 100)]), ("b", "p", [(0.1, 150), (0.8, 110)])


@pytest.mark.parametrize(("bound", "word"), [(100, "optimum"), (99, "best known plan"), (None, "best known plan")])
def test_figures_say_optimum_only_where_it_is_proved(bound, word):
    runs, traces = judged(*RACE, bound=pd.Series([bound] * 2, dtype=float))
    assert curves.convergence(runs, traces).figure.axes[0].get_ylabel() == f"gap to the {word} (%)"
    assert curves.gap_distribution(runs).figure.axes[0].get_xlabel() == f"gap to the {word} (%)"
    assert f"1% of the {word}," in curves.performance_profile(runs, 0.01).note


def test_a_panel_with_one_flat_line_is_left_out():
    runs, traces = judged(*RACE, ("b", "q", [(0.1, 70)]), customers=[5, 5, 9])
    assert [ax.get_title() for ax in curves.convergence(runs, traces).figure.axes] == ["5 customers"]
    profile = curves.performance_profile(runs, 0.01).figure
    assert [len(ax.lines) for ax in profile.axes] == [2]
    assert [text.get_text() for text in profile.legends[0].texts] == ["_a", "b"]
    assert not curves.gap_distribution(runs[2:]).figure.axes


def test_figures_are_saved_at_300_dpi_and_without_type_3_fonts(tmp_path):
    frame, traces = stored(*RACE)
    store = SimpleNamespace(frame=lambda: frame, part={"trace": traces, "environment": {}}.get)
    write_report(read_suite({"instances": "R101", "methods": "lns"}), store, tmp_path)
    png, pdf = ((tmp_path / "figures" / f"convergence.{ending}").read_bytes() for ending in ("png", "pdf"))
    assert Image.open(io.BytesIO(png)).info["dpi"] == pytest.approx((300, 300), abs=0.1)
    assert (b"/Type3" in pdf, b"/FontFile2" in pdf) == (False, True)
