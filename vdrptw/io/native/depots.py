"""Where the depots stand: as a sheet's rows, `--depot` or a scenario has them. And which orders belong to which."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from numbers import Real
from typing import Any

from vdrptw.core import checks
from vdrptw.core.building import build, item_place
from vdrptw.core.errors import InputError, located, unknown
from vdrptw.core.instance import Customer, Depot
from vdrptw.io.orders import Orders
from vdrptw.io.sheets.cell_values import as_location, squashed
from vdrptw.io.sheets.headings import BRANCH
from vdrptw.io.sheets.locations import strays
from vdrptw.io.units import Style


def scenario_depots(rules: Any, orders: Orders) -> list[Depot]:
    """A depot stands at x and y, at shares of the customers' bounding box, or with neither at the centre."""
    xs, ys = [c.x for c in orders.customers], [c.y for c in orders.customers]
    depots = []
    for index, rule in enumerate(checks.sequence("depots", rules)):
        with located(item_place("depots", index, rule)):
            values = checks.table(rule, ("id", "x", "y", "lon", "lat", "across", "up"), ("id",))
            values = {{"lon": "x", "lat": "y"}.get(key, key): value for key, value in values.items()}
            if values.keys() & {"across", "up"}:
                checks.table(values, ("id", "across", "up"), ("across", "up"))
                x = min(xs) + checks.number("across", values["across"]) * (max(xs) - min(xs))
                y = min(ys) + checks.number("up", values["up"]) * (max(ys) - min(ys))
                values = {"id": values["id"], "x": x, "y": y}
            elif len(values) == 1:
                if orders.centre is None:
                    raise _no_depot(orders)
                values |= {"x": orders.centre.x, "y": orders.centre.y}
            depots.append(build(Depot, values))
    if not depots:
        raise InputError("depots is empty")
    return depots


def with_depots(orders: Orders, given: Any, rules: Any) -> Orders:
    """`given` joins a sheet's own depots. With neither, its centre is the depot, or else a scenario's `rules` hold."""
    added = _given(given, orders)
    if not (added or orders.depots or orders.centre):
        if rules is None:
            raise _no_depot(orders)
        added = scenario_depots(rules, orders)
    places = [*(Customer(depot.id, depot.x, depot.y) for depot in added), *orders.customers]
    for index, cause in strays(places) if added and orders.metric else ():
        raise InputError(f"{orders.source}: {'depot' if index < len(added) else 'order'} {places[index].id}: {cause}")
    depots = (*orders.depots, *added) or tuple(Depot(site.id, site.x, site.y) for site in orders.sites)
    orders = replace(orders, depots=depots, listed={("depot", depot.id): 0 for depot in added} | dict(orders.listed))
    return replace(orders, customers=_at_their_depots(orders))


def _no_depot(orders: Orders) -> InputError:
    return InputError(
        f"{orders.source}: no row is a depot or a centre. Say where the units start with "
        f"--depot {'LAT,LON' if orders.metric else 'X,Y'}, or add a row whose type is depot"
    )


def _given(given: Any, orders: Orders) -> list[Depot]:
    """From "52.5,13.4", "North=52.5,13.4" or pairs of numbers: one of them, a list, or a mapping by name."""
    if isinstance(given, Mapping):
        items: list[tuple[Any, Any]] = list(given.items())
    else:
        is_one = not isinstance(given, list | tuple) or any(isinstance(item, Real) for item in given)
        places = [] if given is None else [given] if is_one else given
        items = [place.rpartition("=")[::2] if isinstance(place, str) else ("", place) for place in places]
    taken = {depot.id for depot in orders.depots} | {name for name, _ in items}
    free, depots = (f"D{number}" for number in count(1) if f"D{number}" not in taken), []
    for name, place in items:
        text = ", ".join(map(str, place)) if isinstance(place, list | tuple) else str(place)
        with located(f"--depot {text}"):
            lon, lat = as_location(text.replace(",", ", ") if text.count(",") == 1 else text, Style())
            depots.append(Depot(str(name).strip() or next(free), *((lon, lat) if orders.metric else (lat, lon))))
    return depots


def _at_their_depots(orders: Orders) -> tuple[Customer, ...]:
    """A depot answers to its id, and to any text of its row that no other has. The centre supplies them all."""
    homes, names = [depot.id for depot in orders.depots], dict[str, set[str]]()
    for site in orders.sites:
        for text in (site.depot, *dict(site.details).values()):
            names.setdefault(_bare(text or ""), set()).add(site.id)
    ids = {*homes, *(site.id for site in orders.sites)}
    names |= {"": set()} | {_bare(name): {each for each in ids if _bare(each) == _bare(name)} for name in ids}
    stated = {_bare(customer.depot) for customer in orders.customers if customer.depot}
    if len(homes) == len(stated) == 1 and homes[0] not in (site.id for site in orders.sites):
        names.setdefault(stated.pop(), {*homes})  # the one that --depot gives

    def placed(customer: Customer, name: str) -> Customer:
        meant = {name} if name in homes else names.get(_bare(name), set())
        if len(meant) != 1:
            cause = f"{unknown('depot', name, homes)}\n  Correct it, add that depot with --depot NAME=LAT,LON"
            raise orders.refusal(customer.id, ["depot"], cause)
        return replace(customer, depot=next(iter(meant.intersection(homes)), None))

    return tuple(placed(customer, customer.depot) if customer.depot else customer for customer in orders.customers)


def _bare(name: str) -> str:
    """Elm Branch is Elm."""
    return re.sub(f"^(?:{BRANCH})|(?:{BRANCH})$", "", squashed(name)) or squashed(name)
