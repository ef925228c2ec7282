"""Reading bytes within limits, and writing them atomically."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vdrptw.core.errors import InputError

MAX_FILE_BYTES = 512 * 2**20

PathLike = str | os.PathLike[str]


class FileInUse(InputError):
    """Windows refuses to write or replace a file that another program has open."""


def is_file(path: PathLike) -> bool:
    """True for pipes too, and False where the name cannot be a path at all."""
    return os.path.exists(path) and not os.path.isdir(path)


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = bytearray()
            # In pieces: a pipe has no size, and one read would allocate the whole limit.
            while not too_large and (piece := file.read(2**20)):
                data += piece
                too_large = len(data) > MAX_FILE_BYTES
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if too_large:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    return bytes(data)


def _is_stream(path: PathLike) -> bool:
    """A pipe or a device such as /dev/stdout, which must be written to and never replaced."""
    return is_file(path) and not os.path.isfile(path)


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn the system's refusal to write into an error that names the file."""
    try:
        yield
    except OSError as error:
        refusal = f"{path}: cannot write there: {error.strerror or error}"
        if isinstance(error, PermissionError) and os.path.isfile(path):
            raise FileInUse(f"{refusal}; if it is open in Excel or another program, close it") from None
        raise InputError(refusal) from None


def check_writable(path: PathLike) -> None:
    """Fail now, and not after a long solve. Nothing is left behind."""
    target = Path(os.path.realpath(path))
    with writing(path):
        if target.is_dir():
            raise InputError(f"{path}: cannot write there: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot write there: the folder {Path(path).parent} does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write there: the file is read-only")
        if target.is_file():
            target.open("ab").close()
        if not _is_stream(path):
            tempfile.TemporaryFile(dir=target.parent).close()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Readers see the old file or the whole new one, never a part."""
    data = content.encode() if isinstance(content, str) else content
    with writing(path):
        if _is_stream(path):
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
        try:
            with open(temporary, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
