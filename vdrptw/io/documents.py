"""JSON and TOML, parsed strictly, and the format and version header that our files carry."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted

MAX_DEPTH = 64
_TOO_DEEP = f"values are nested deeper than the limit of {MAX_DEPTH} levels"


def parse_json(text: str) -> Any:
    return _parsed("JSON", partial(json.loads, object_pairs_hook=_without_repeats), text)


def parse_toml(text: str) -> dict[str, Any]:
    if re.search(rf"^(?:[\w\"'\[ -]+\.){{{MAX_DEPTH}}}", text, re.MULTILINE):
        raise InputError(_TOO_DEEP)
    return _parsed("TOML", tomllib.loads, text)


def _parsed(language: str, loads: Callable[[str], Any], text: str) -> Any:
    try:
        document = loads(text)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too soon, so it may be cut short" if cut else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid {language}: {error}") from None
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        groups = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)]
        if not groups:
            return document
        level = [item for group in groups for item in group if type(item) in (dict, list)]
    raise InputError(_TOO_DEEP)


def take_header(document: dict[str, Any], name: str, newest: int, required: bool = False) -> int:
    """Remove and check `format` and `version`. A file without them, where that is allowed, is version 1."""
    if required:
        checks.table(document, required=("format", "version"))
    found = document.pop("format", name)
    if found != name:
        raise InputError(f"format is {quoted(found)}, where {name!r} is needed")
    version = checks.whole("version", document.pop("version", 1), 1)
    if version > newest:
        raise InputError(f"version {version} is newer than this vdrptw reads (up to {newest}); upgrade vdrptw")
    return version


def dump_json(document: dict[str, Any]) -> str:
    """One line for each key, or for each item of a list of records: easy to read and to diff."""
    compact = partial(json.dumps, ensure_ascii=False, allow_nan=False)

    def laid_out(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"  {compact(item)}" for item in value) + "\n ]"
        return compact(value)

    return "{\n" + ",\n".join(f" {compact(key)}: {laid_out(value)}" for key, value in document.items()) + "\n}\n"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        where = f" in the item with id {quoted(values['id'])}" if "id" in values else ""
        raise InputError(f"the key {quoted(key)} is given twice{where}")
    return values
