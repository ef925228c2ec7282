"""JSON and TOML, parsed strictly, and the format and version header that our files carry."""

import json
import re
import tomllib
from collections import Counter
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted

MAX_DEPTH = 64


def parse_json(text: str) -> Any:
    try:
        return _within_depth(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too soon, so it may be cut short" if cut else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON: a number has too many digits") from None


def parse_toml(text: str) -> dict[str, Any]:
    if re.search(rf"^(?:[\w\"'\[ -]+\.){{{MAX_DEPTH}}}", text, re.MULTILINE):
        raise _too_deep()
    try:
        return _within_depth(tomllib.loads(text))
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None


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

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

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


def _too_deep() -> InputError:
    return InputError(f"values are nested deeper than the limit of {MAX_DEPTH} levels")


def _within_depth(document: Any) -> Any:
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        groups = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)]
        if not groups:
            return document
        level = [item for group in groups for item in group if type(item) in (dict, list)]
    raise _too_deep()
