"""Asking an OSRM server for the vans' table. Nothing else in the package makes a request."""

import ipaddress
import itertools
import json
import math
import re
import time
from dataclasses import replace
from email.utils import mktime_tz, parsedate_tz
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import numpy as np
import urllib3

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify, quoted
from vdrptw.core.instance import Instance
from vdrptw.io.files import PathLike, check_writable, write_atomically
from vdrptw.io.roads.matrices import from_reply
from vdrptw.io.roads.places import Places, usual_rows
from vdrptw.io.roads.reply import ASKED, TABLES, Location, asked_location, parse_reply

TABLE_LIMIT = 100  # rows and columns of one request, unless the server was started with another --max-table-size
CONNECT_SECONDS, REPLY_SECONDS = 5.0, 30.0
RETRIES, BACKOFF_SECONDS = 3, 0.5
ASKED_WAITS, LONGEST_WAIT_SECONDS, _NOTED_WAIT_SECONDS = 8, 600, 10  # for a server that says when to return
_BUSY = (429, 500, 502, 503, 504)


def with_server_roads(instance: Instance, url: str, save: PathLike | None = None) -> Instance:
    """Give every vehicle the server's distances and durations. `save` keeps them for `vehicle.roads`."""
    with located("--roads"):
        server = _Server(url)
        places = Places(instance, usual_rows(instance, instance.customers), server.name)
        if not places.in_degrees:
            raise InputError(f"a server needs latitudes and longitudes, and {instance.name} has x and y")
        if all(entry.is_drone for entry in instance.fleet):
            raise InputError(f"{instance.name} has no vehicles, and drones do not use roads")
    if save is not None:
        check_writable(save)
    with located(f"--roads {server.name}"), server.pool:
        names = dict(zip(map(asked_location, instance.places), places.names, strict=True))
        document = _whole_table(server, list(names), list(names.values()), min(TABLE_LIMIT, len(names)))
        tables = from_reply(parse_reply(document), "roads", places)
    if save is not None:
        write_atomically(save, json.dumps(document) + "\n")
    return replace(instance, fleet=[e if e.is_drone else replace(e, **tables) for e in instance.fleet])  # type: ignore[arg-type]


def _whole_table(server: "_Server", points: list[Location], names: list[str], size: int) -> dict[str, Any]:
    """What one request for all the points would give. A server does not tell its limit, so halve until it answers."""
    count, blocks = len(points), math.ceil(len(points) / size)
    parts = [slice(count * k // blocks, count * (k + 1) // blocks) for k in range(blocks)]
    tables = {name: np.empty((count, count)) for name in TABLES}
    sides: dict[str, list[Any]] = {"sources": [None] * count, "destinations": [None] * count}
    estimated = []
    for rows, columns in itertools.product(parts, parts):
        if (block := server.table(points[rows], points[columns])) is None:
            if size == 1:
                raise InputError("the server refuses even the smallest table as too big")
            return _whole_table(server, points, names, size // 2)
        try:
            reply = parse_reply(block)
        except InputError as error:
            raise InputError(_with_names(str(error), names[rows], names[columns])) from None
        shapes = [table.shape for table in reply.tables.values()] + [tuple(len(reply.sides.get(s, ())) for s in sides)]
        if shapes != [(len(points[rows]), len(points[columns]))] * 3:
            raise InputError("its distances, durations and points are not all of the size that was asked for")
        for name, table in tables.items():
            table[rows, columns] = reply.tables[name]
        sides["sources"][rows], sides["destinations"][columns] = block["sources"], block["destinations"]
        estimated += [[rows.start + i, columns.start + j] for i, j in block.get("fallback_speed_cells") or ()]
    listed = {name: np.where(np.isinf(table), None, table).tolist() for name, table in tables.items()}  # type: ignore[call-overload]
    return {"code": "Ok", ASKED: points, **sides, **listed, "fallback_speed_cells": estimated}


def _with_names(message: str, sources: list[str], destinations: list[str]) -> str:
    """Errors count places within one block, which the user never sees."""
    counted = {"row": sources, "column": destinations, "coordinate": sources + destinations}
    counted |= {"sources": sources, "destinations": destinations}

    def named(match: re.Match[str]) -> str:
        names, index = counted[match[1]], int(match[2]) - (match[1] in ("row", "column"))
        label = "" if match[1] == "coordinate" else f"the {match[1].removesuffix('s')} of "
        return label + names[index] if 0 <= index < len(names) else match[0]

    return re.sub(rf"\b({'|'.join(counted)})[ \[](\d{{1,9}})\]?", named, message)


class _Server:
    def __init__(self, url: str) -> None:
        try:
            self.parts = parts = urlsplit(checks.text("the address", url).strip())
            is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_address = False
        if not is_address:
            raise InputError(
                "expected an OSRM server's address, such as http://localhost:5000; "
                "a saved table goes in --set vehicle.roads=FILE"
            )
        self.name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"  # without a password or a key
        settings: dict[str, Any] = {
            "timeout": urllib3.Timeout(connect=CONNECT_SECONDS, read=REPLY_SECONDS),
            "retries": urllib3.Retry(RETRIES, backoff_factor=BACKOFF_SECONDS, respect_retry_after_header=False),
            "headers": urllib3.make_headers(user_agent="vdrptw", accept_encoding=True, basic_auth=_login(url)),
        }
        self.pool = urllib3.PoolManager(**settings)
        if proxy := _proxy(parts.scheme, parts.hostname or ""):
            try:
                login = urllib3.make_headers(proxy_basic_auth=_login(proxy))
                self.pool = urllib3.ProxyManager(proxy, proxy_headers=login, **settings)
            except ValueError:
                raise InputError(f"the environment's {parts.scheme}_proxy is not an HTTP proxy's address") from None

    def table(self, sources: list[Location], destinations: list[Location]) -> dict[str, Any] | None:
        """None if the server takes fewer points at once."""
        target = _request(self.parts.path, sources, destinations) + (self.parts.query and f"&{self.parts.query}")
        response = self._answer(target)
        try:
            document = json.loads(response.data)
        except ValueError:
            document = None
        is_osrm = isinstance(document, dict) and "code" in document
        if response.status in (413, 414) or (is_osrm and document["code"] == "TooBig"):
            return None
        if moved := response.get_redirect_location():
            raise InputError(f"the server redirects to {quoted(moved)}; give its new address, if you trust it")
        if not is_osrm:
            raise InputError(f"the answer is not OSRM's: {_said(response)}")
        return document

    def _answer(self, target: str) -> Any:
        """Waits while the server is busy, for as long as it asks."""
        for tries in itertools.count(1):
            try:
                # The customers' locations go only where the user sent them, so a redirect is not followed.
                response = self.pool.request("GET", self.name + target, redirect=False)
            except urllib3.exceptions.HTTPError as error:
                raise InputError(f"no answer in {RETRIES + 1} tries: {_cause(error)}") from None
            if response.status not in _BUSY:
                return response
            asked, said = _asked_wait(response.headers), _said(response)
            if asked is not None and asked > LONGEST_WAIT_SECONDS:
                raise InputError(f"the server is busy, and asks for a wait of {asked / 60:,.0f} minutes: {said}")
            if tries > (RETRIES if asked is None else ASKED_WAITS):
                raise InputError(f"the server is still busy or failing after {tries} tries: {said}; try again later")
            if asked is not None and asked > _NOTED_WAIT_SECONDS:
                notify(f"{self.name}: the server is busy, and asks for a wait of {asked:.0f} s")
            time.sleep(max(asked or 0, BACKOFF_SECONDS * 2 ** min(tries - 1, RETRIES)))


def _said(response: Any) -> str:
    return f"HTTP {response.status}, {quoted(response.data.decode(errors='replace'))}"


def _request(base: str, sources: list[Location], destinations: list[Location]) -> str:
    """The path and query for one block. `base` is the server's own path, which may go on to name a profile."""
    base = base.rstrip("/")
    if not re.search(r"/table/v1/[^/]+$", base):
        base = re.sub(r"/table(/v1)?$", "", base) + "/table/v1/driving"
    points = [*sources, *destinations]
    listed = ";".join(",".join(np.format_float_positional(float(v), trim="-") for v in point) for point in points)
    numbers = list(map(str, range(len(points))))
    return (
        f"{base}/{listed}?annotations=distance,duration&generate_hints=false"
        f"&sources={';'.join(numbers[: len(sources)])}&destinations={';'.join(numbers[len(sources) :])}"
    )


def _asked_wait(headers: Any) -> float | None:
    """Retry-After, in seconds. A date counts from the server's own clock, which may differ from ours."""
    asked = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return float(asked)
    then, now = parsedate_tz(asked), parsedate_tz(headers.get("Date", ""))
    try:
        return then and mktime_tz(then) - (mktime_tz(now) if now else time.time())
    except (ValueError, OverflowError):
        return None


def _login(url: str) -> str | None:
    parts = urlsplit(url)
    return unquote(f"{parts.username}:{parts.password or ''}") if parts.username else None


def _proxy(scheme: str, host: str) -> str | None:
    """The environment's proxy, but never for this machine, which a proxy would take for its own."""
    try:
        address = ipaddress.ip_address(host)
        is_local = address.is_loopback or address.is_unspecified
    except ValueError:
        is_local = host.rpartition(".")[2] == "localhost"
    proxy = None if is_local or proxy_bypass(host) else getproxies().get(scheme)
    return proxy and (proxy if "://" in proxy else f"http://{proxy}")


def _cause(error: BaseException) -> str:
    """The innermost error, as the outer ones repeat the whole address."""
    while inner := error.__cause__ or next((arg for arg in error.args if isinstance(arg, BaseException)), None):
        error = inner
    return getattr(error, "strerror", None) or str(error)
