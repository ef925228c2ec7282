"""Finds the files that ship with the package, in a wheel or in a checkout."""

import os
from pathlib import Path

from vdrptw.core.errors import InputError, unknown
from vdrptw.io.files import PathLike, is_file

KINDS = {
    "instance": ("data/solomon/*.txt", "data/examples/*.csv"),
    "scenario": ("models/scenarios/*.toml",),
    "preset": ("heuristics/*.toml",),
    "suite": ("benchmarks/suites/*.toml",),
}


def bundled_root() -> Path:
    package = Path(__file__).resolve().parent.parent
    return package / "_bundled" if (package / "_bundled").is_dir() else package.parent


def bundled(kind: str) -> dict[str, Path]:
    found = (sorted(bundled_root().glob(pattern), key=lambda path: path.stem) for pattern in KINDS[kind])
    return {path.stem: path for paths in found for path in paths}


def locate(kind: str, name: PathLike, files_first: bool = True) -> Path:
    """The user's file of that name or, failing that, the bundled one in any letter case."""
    if files_first and is_file(name):
        return Path(name)
    known = bundled(kind)
    if found := [path for stem, path in known.items() if stem.lower() == str(name).lower()]:
        return found[0]
    if Path(name).suffix or len(Path(name).parts) != 1:
        raise InputError(f"{name}: {'this is a folder, not a file' if os.path.isdir(name) else 'no such file'}")
    raise InputError(
        f"{unknown(kind, str(name), known)} (no file has that name, and `vdrptw list` shows what is bundled)"
    )
