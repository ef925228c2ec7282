"""Where compiled kernels are kept. The cache is only a convenience: what is wrong with it never stops a solve."""

import contextlib
import os
import pickle
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any

import numba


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


def keep_in(folder: str, compiled: Any) -> None:
    """Cache a kernel there, as `cache=True` would. A damaged entry is compiled afresh, and a full disk is borne.

    Those two repairs use Numba's private objects. Where they have moved, the kernel has Numba's cache as it comes.
    """
    settings = vars(numba.config)
    previous, settings["CACHE_DIR"] = settings["CACHE_DIR"], folder
    with contextlib.suppress(OSError, RuntimeError, AttributeError):  # the first two if it cannot write there after all
        compiled.enable_caching()
        _Repairs(compiled._cache)
    settings["CACHE_DIR"] = previous


class _Repairs:
    """Puts itself between Numba's cache and its files. It adds a checksum, since damaged machine code would crash."""

    def __init__(self, cache: Any) -> None:
        files, self._save_overload = cache._cache_file, cache.save_overload
        self._save, self._load, self._dump, self.flush = files.save, files.load, files._dump, files.flush
        cache._cache_file, cache.save_overload = self, self._save_if_possible  # only once all of those were found

    def _save_if_possible(self, *entry: object) -> None:
        with contextlib.suppress(Exception):  # a full disk, or an index that is damaged and could not be replaced
            self._save_overload(*entry)

    def save(self, key: object, data: object) -> None:
        packed = self._dump(data)
        self._save(key, (key, zlib.crc32(packed), packed))

    def load(self, key: object) -> object:
        try:
            entry = self._load(key)
            is_sound = entry is not None and entry[:2] == (key, zlib.crc32(entry[2]))
            return pickle.loads(entry[2]) if is_sound else None
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None
