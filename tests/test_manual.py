"""The manual's links, and the numbers in its worked examples."""

import re
from functools import cache
from itertools import combinations
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from markdown_it import MarkdownIt
from scipy.optimize import linprog

import vdrptw
from vdrptw.runtime.run import Limits, Run

ROOT = Path(__file__).parent.parent
FOLDERS = ("benchmarks", "data", "docs", "examples", "heuristics", "models")
PAGES = sorted([*ROOT.glob("*.md"), *(page for folder in FOLDERS for page in (ROOT / folder).rglob("*.md"))])


@cache
def parsed(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them."""
    tokens = parsed(page)
    titles = [tokens[at + 1].children for at, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", "".join(part.content for part in t).lower()).replace(" ", "-") for t in titles}


def broken_links(page):
    parts = [part for token in parsed(page) for part in token.children or ()]
    for link in filter(None, (part.attrGet("href") or part.attrGet("src") for part in parts)):
        url = urlsplit(link)
        target = page.parent / unquote(url.path) if url.path else page
        if not url.scheme and (not target.exists() or (url.fragment and unquote(url.fragment) not in anchors(target))):
            yield link


def test_every_relative_link_resolves():
    assert ROOT / "models" / "README.md" in PAGES
    assert [f"{page.relative_to(ROOT)}: {link}" for page in PAGES for link in broken_links(page)] == []


def test_a_missing_file_or_heading_is_a_broken_link(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `day`'s end\n\n[a](#a-days-end) [b](page.md#gone) ![c](gone.png) `[d](code)`\n")
    assert list(broken_links(page)) == ["page.md#gone", "gone.png"]


def defined_in(page, name):
    names = {}
    exec(next(token.content for token in parsed(ROOT / page) if token.info == "python"), names)
    return names[name]


def row(page, start):
    """The numbers in the table row that starts so."""
    line = next(line for line in (ROOT / page).read_text(encoding="utf-8").splitlines() if line.startswith(start))
    return [int(number) for number in re.findall(r"-?\d+", line.replace("−", "-"))]


@pytest.fixture
def routes():
    """Every route of the running example, with its cost."""
    example, found = defined_in("models/README.md", "example"), {}
    for route in [(unit, stops) for unit in ("van", "drone") for n in (1, 2, 3) for stops in combinations("abc", n)]:
        costed = vdrptw.evaluate(example, vdrptw.Plan([route]))
        if all(violation.rule == "unserved" for violation in costed.violations):
            found[route] = costed.objective
    return found


def certificate(routes, duals):
    price = dict(zip("abc", duals, strict=True))
    reduced = {route: cost - sum(map(price.get, route[1])) for route, cost in routes.items()}
    return [sum(duals), *(min(cost for (unit, _), cost in reduced.items() if unit == k) for k in ("van", "drone"))]


def test_the_running_example_has_the_stated_routes_and_bounds(routes):
    assert list(routes.values()) == row("models/README.md", "| van |") + row("models/README.md", "| drone |")
    for start in ("| 6, 6, 4 |", "| 14, 20, 12 |"):
        stated = row("models/bounds.md", start)
        paid, van, drone = certificate(routes, stated[:3])
        by_mix = [paid + v * van + d * drone for v, d in [(0, 1), (1, 0), (1, 1), (2, 0), (2, 1)]]
        assert stated[3:] == [paid, van, drone, *by_mix]
    for start in ("| start from", "| column generation"):
        stated = row("models/branch-price.md", start)
        paid, van, drone = certificate(routes, stated[:3])
        assert stated[3:] == [paid, van, drone, paid + 2 * van + drone]


@pytest.mark.parametrize(
    ("counts", "value"), [({}, 32), ({"drone": 1}, 34), ({"drone": 0}, 33), ({"drone": 0, "van": 2}, 38)]
)
def test_the_running_example_branches_as_stated(routes, counts, value):
    rows = [[name in stops for _, stops in routes] for name in "abc"]
    rows += [[unit == kind for unit, _ in routes] for kind in counts]
    master = linprog(list(routes.values()), A_eq=np.array(rows, float), b_eq=[1, 1, 1, *counts.values()])
    assert master.fun == pytest.approx(value)


def test_the_example_of_a_new_method_finds_the_optimum():
    run = Run(defined_in("models/README.md", "example"), Limits(None, iterations=200))
    defined_in("docs/extending.md", "random_plans")(run, None)
    assert (run.objective, run.iterations) == (34, 200)


def test_ci_runs_the_readmes_test_command():
    [command] = re.findall(
        r"^    (python -m pytest .*)$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")
