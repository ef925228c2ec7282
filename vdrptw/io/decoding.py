"""Bytes to text, in the encodings that people's programs save. Every reader decodes here."""

import codecs
import re
import unicodedata

from vdrptw.core.errors import InputError, notify
from vdrptw.io.files import PathLike, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
_COMMON_SIGNS = "\xa0°€£§«»·×\u2013\u2014\u2018\u2019\u201c\u201d\u201e…©®™¡¿ªº²³½\xb4•"


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, name: str) -> str:
    """The text, with every line ending as a plain newline."""
    text = _decode(data, name).lstrip("\ufeff").rstrip("\x1a")
    if "\x00" in text:
        raise InputError("this is not a text file")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"line {line}: the file is damaged or cut short: it is not valid {encoding}") from None
        return _decode_legacy(data, name, line)


def _decode_legacy(data: bytes, name: str, line: int) -> str:
    """A code page leaves no mark, so take the one reading that looks like writing, or ask.

    General detectors guess among dozens of code pages, and get a file with one or two accented names wrong.
    """
    readings = {}
    for label, encoding, looks_right in (("Windows-1252", "cp1252", _western), ("Korean CP949", "cp949", _korean)):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if looks_right(text):
            readings[label] = text
    if len(readings) != 1:
        cause = "could be Windows-1252 or Korean CP949" if readings else "is not UTF-8, UTF-16, Windows-1252 or CP949"
        raise InputError(f"line {line}: the text's encoding {cause}; save the file as UTF-8")
    [(label, text)] = readings.items()
    notify(f"{name}: not UTF-8, so read as {label}")
    return text


def _western(text: str) -> bool:
    """Accented letters come a few at a time inside Latin words; signs come alone."""
    for match in _NON_ASCII.finditer(text):
        run, beside = (
            match.group(),
            text[max(match.start() - 1, 0) : match.start()] + text[match.end() : match.end() + 1],
        )
        letters = [c for c in run if c not in _COMMON_SIGNS]
        if len(letters) > 3 or not all(c.isalpha() for c in letters):
            return False
        in_word = any(c.isascii() and c.isalpha() for c in beside)
        if len(run) > 1 and not in_word and (letters or len(run) > 3) and "\xa0" not in run:
            return False
        if re.search("[ÃÂ][\x80-\xbf]", run):  # UTF-8, in a file that mixes two encodings
            return False
    return True


def _korean(text: str) -> bool:
    """Mostly everyday Hangul, and not just lone syllables inside Latin words, as a misread accent gives."""
    everyday = rare = 0
    for match in _NON_ASCII.finditer(text):
        run, beside = (
            match.group(),
            text[max(match.start() - 1, 0) : match.start()] + text[match.end() : match.end() + 1],
        )
        if len(run) == 1 and any(c.isascii() and c.isalpha() for c in beside):
            continue
        for character in run:
            if unicodedata.name(character, "").startswith("HANGUL SYLLABLE") and min(character.encode("cp949")) > 0xA0:
                everyday += 1
            elif character.isalpha():
                rare += 1
    return everyday > 2 * rare
