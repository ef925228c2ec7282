"""Finds the function that a suite or a preset names."""

import importlib.util
from pathlib import Path

from vdrptw.core.errors import InputError
from vdrptw.io.decoding import read_text
from vdrptw.runtime.user_code import UserFunction


def find_function(name: str, folder: Path) -> UserFunction:
    """`file.py:function` or `module:function`, looked for in `folder`, then here, then among installed modules."""
    where, _, function = name.rpartition(":")
    if not where:
        raise InputError("name a function as file.py:function or module:function")
    relative = where if where.endswith(".py") else where.replace(".", "/") + ".py"
    path, package = next((p for p in (folder / relative, Path(relative)) if p.is_file()), None), ""
    if path is None:
        try:
            spec = importlib.util.find_spec(where)
        except (ImportError, ValueError):
            spec = None
        if spec is None or not (spec.origin or "").endswith(".py"):
            raise InputError(f"there is no file {relative} beside this one or here, and no such module")
        path, package = Path(str(spec.origin)), spec.parent or ""
    return UserFunction(str(path.resolve()), function, read_text(path), package)
