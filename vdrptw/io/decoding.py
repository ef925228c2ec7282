"""Bytes to text, in the encodings that people's programs save. Every reader decodes here."""

import re

from vdrptw.core.errors import InputError, notify, quoted
from vdrptw.io.files import PathLike, read_bytes

# Left to choose among all code pages, a detector gets a file with one or two accented names wrong.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp949")
_REMEDY = "save it as UTF-8, or name an instance's encoding, as in --encoding cp1250"


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with every line ending as a plain newline."""
    import chardet

    used = encoding or chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)["encoding"]
    try:
        text = data.decode(used or "utf-8").lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: the file is damaged, or it is not {used or 'text'}; {_REMEDY}") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"--encoding: {quoted(used)} is no encoding of text, as utf-8 and cp1250 are") from None
    if "\x00" in text:
        raise InputError("this is not a text file")
    if not text or text.isspace():
        raise InputError("the file is empty")
    if not encoding and text.encode(errors="replace") not in data:
        notify(f"{name}: not UTF-8, so read as {used}; if names look wrong, {_REMEDY}")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
