"""Writes the API reference with pdoc: `python docs/build_reference.py FOLDER`. Any warning is an error."""

import sys
import warnings
from importlib import import_module
from pathlib import Path

from pdoc import doc, render

PUBLIC_MODULES = ("vdrptw", "vdrptw.milp", "vdrptw.benchmarks")


def public_module(name: str) -> doc.Module:
    module = import_module(name)
    for each in module.__all__:  # pdoc reads a module's dictionary, which a lazy name enters only on first use
        getattr(module, each)
    page = doc.Module(module)
    for each in page.classes:  # a base class has no page, so `Result` must show the `status` that it inherits
        each.own_members = [member for member in each.members.values() if member.taken_from[0].startswith("vdrptw")]
    return page


def write_reference(folder: Path) -> None:
    modules = {name: public_module(name) for name in PUBLIC_MODULES}
    modules["vdrptw"].submodules = [modules[name] for name in PUBLIC_MODULES[1:]]
    modules["vdrptw.benchmarks"].submodules = []
    render.configure(docformat="markdown", show_source=False)
    pages = {f"{name.replace('.', '/')}.html": render.html_module(each, modules) for name, each in modules.items()}
    pages |= {"index.html": render.html_index(modules), "search.js": render.search_index(modules)}
    for name, text in pages.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    with warnings.catch_warnings(record=True) as caught:  # raised, they would be lost in pdoc's own handlers
        write_reference(Path(sys.argv[1]))
    if caught:
        sys.exit("\n".join(f"warning: {each.message}" for each in caught))
    print(f"Wrote {Path(sys.argv[1], 'index.html')}")
