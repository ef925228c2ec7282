"""An instance's orders as a DataFrame that the sheet reader takes back."""

from typing import Any

import pandas

from vdrptw.core.instance import Customer, Instance
from vdrptw.core.rules import CUSTOMER_RULES, rules_in_use
from vdrptw.io.sheets.cells import DEPOT_ROWS
from vdrptw.io.sheets.headings import COLUMNS
from vdrptw.io.times import DAY, clock_cell
from vdrptw.report.plan_table import own_columns

_ALSO_HEADINGS = ("closed", "pickup", "depot", "status")  # which may head a column of the user's own


def order_frame(instance: Instance, with_depots: bool) -> pandas.DataFrame:
    x, y = ("lon", "lat") if instance.is_geographic else ("x", "y")
    used = rules_in_use(instance)
    own = own_columns(instance, [name for name in COLUMNS if name in used or name not in _ALSO_HEADINGS])
    keys = ["demand", "earliest", "latest", "service", "express", *(r.key for r in CUSTOMER_RULES if r.key in used)]
    orders = [
        {"id": customer.id, "type": "customer", x: customer.x, y: customer.y}
        | {key: _cell(instance, customer, key) for key in keys}
        | {own[heading]: text for heading, text in customer.details}
        for customer in instance.customers
    ]
    places = [{"id": "centre", "type": "centre", x: instance.centre.x, y: instance.centre.y}] * instance.uses_centre
    places += [{"id": depot.id, "type": "depot", x: depot.x, y: depot.y} for depot in instance.depots]
    if with_depots:
        return pandas.DataFrame(places + orders, columns=["id", "type", x, y, *keys, *own.values()])
    frame = pandas.DataFrame(orders, columns=["id", x, y, *keys, *own.values()])
    frame.attrs[DEPOT_ROWS] = places
    return frame


def _cell(instance: Instance, customer: Customer, key: str) -> Any:
    value = getattr(customer, key)
    if key in ("earliest", "latest", "release") and instance.day_start is not None:
        is_open = value is None or (value == 0 and key != "latest")
        return None if is_open else clock_cell(instance.day_start + value)
    if key == "closed":
        return ", ".join(" to ".join(_time(instance, time) for time in spell) for spell in value)
    return ", ".join(value) if key == "needs" else value


def _time(instance: Instance, time: float) -> str:
    minutes = (instance.day_start or 0) + time
    is_clock = instance.day_start is not None and minutes % 1 == 0 and 0 <= minutes < DAY
    return instance.show_time(time) if is_clock else f"{minutes:.15g} min"
