"""Where compiled kernels are kept. The cache is only a convenience: what is wrong with it never stops a solve."""

import contextlib
import os
import pickle
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


def cache_folder(name: str) -> str | None:
    """In the user's cache folder, or else in the temporary one. None if neither can be written."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    user = os.getuid() if sys.platform != "win32" else None
    with contextlib.suppress(OSError):
        return _usable(Path(os.environ.get("NUMBA_CACHE_DIR") or home, "vdrptw"), name)
    with contextlib.suppress(OSError):
        return _usable(Path(tempfile.gettempdir(), f"vdrptw-{user}"), name, owner=user)
    return None


def _usable(base: Path, name: str, owner: int | None = None) -> str:
    base.mkdir(mode=0o700, parents=True, exist_ok=True)
    if owner is not None and base.lstat().st_uid != owner:
        raise PermissionError  # cached code is run, so it must be our own
    (base / name).mkdir(exist_ok=True)
    tempfile.TemporaryFile(dir=base / name).close()
    return str(base / name)


class MendingCache(FunctionCache):
    """Numba's cache, in which a damaged entry is compiled afresh, and one that cannot be written is done without."""

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = previous
        self._cache_file: Any = _Checked(self._cache_file)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or an index that is damaged and could not be replaced
            super().save_overload(sig, data)


class _Checked:
    """Numba's files with a checksum, since damaged machine code would be run, and crash."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, data: Any) -> None:
        packed = dumps(data)
        self._files.save(key, (key, zlib.crc32(packed), packed))

    def load(self, key: Any) -> Any:
        try:
            entry = self._files.load(key)
            is_sound = entry is not None and entry[:2] == (key, zlib.crc32(entry[2]))
            return pickle.loads(entry[2]) if is_sound else None
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None
