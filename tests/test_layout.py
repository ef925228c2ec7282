import ast
import subprocess
import sys
from pathlib import Path

import vdrptw

# Each part may import itself and those on earlier lines.
LAYERS = [
    ["core"],
    ["runtime"],
    ["route"],
    ["report"],
    ["io", "models", "heuristics"],
    ["solving"],
    ["studies", "benchmarks", "milp", "arrays"],
    ["cli", "_api"],
]
ENTRY_POINTS = ["__init__", "__main__"]
# The only imports against that order: a value's own method hands it to the part that saves or shows it, when called.
HANDOVERS = {
    ("core/instance.py", "save", "vdrptw.io.native.instance_json"),
    ("core/instance.py", "to_frame", "vdrptw.io.sheets.order_frame"),
    ("core/instance.py", "_repr_html_", "vdrptw.report.notebook"),
    ("core/plan.py", "_repr_html_", "vdrptw.report.notebook"),
    ("core/evaluator.py", "_repr_html_", "vdrptw.report.notebook"),
    ("core/evaluator.py", "summary", "vdrptw.report.summary"),
}


def test_imports_point_one_way():
    root = Path(vdrptw.__file__).parent
    level = {part: number for number, parts in enumerate([*LAYERS, ENTRY_POINTS]) for part in parts}
    against = set()
    for path in root.rglob("*.py"):
        own = path.relative_to(root).parts[0].removesuffix(".py")
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        function = {child: node.name for node in nodes if isinstance(node, ast.FunctionDef) for child in node.body}
        for node in nodes:
            names = [node.module] if isinstance(node, ast.ImportFrom) else []
            names += [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in names:
                if name.split(".")[0] == "vdrptw":
                    other = [*name.split("."), "__init__"][1]
                    if other != own and level[other] >= level[own]:
                        against.add((path.relative_to(root).as_posix(), function.get(node), name))
    assert against == HANDOVERS


def test_each_folder_of_tests_mirrors_one_of_the_source():
    tests, source = Path(__file__).parent, Path(vdrptw.__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [folder for folder in folders if not (source / folder / "__init__.py").exists()] == []


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "vdrptw", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "solve" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"pyomo", "pandas", "matplotlib", "numba", "scipy", "highspy"}


def test_explaining_and_the_hea_load_no_compiler(tmp_path):
    program = (
        "import sys, vdrptw;"
        "vdrptw.solve(vdrptw.read('R101', customers='1-5'), 'hea', iterations=1).save('plan.json');"
        "assert 'vdrptw.route.ways' in sys.modules and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
