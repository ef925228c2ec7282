"""What a user typed into a saved schedule beside the plan: notes, and columns of their own."""

import re
from dataclasses import dataclass, field, replace

from vdrptw.core.errors import notify, some
from vdrptw.core.instance import Instance
from vdrptw.io.sheets.cell_values import as_text
from vdrptw.io.sheets.cells import Row, cell_at
from vdrptw.report.plan_table import OUR_HEADINGS, VISIT_COLUMNS, own_columns

_OURS = {*OUR_HEADINGS, *VISIT_COLUMNS, "needs"}
_IN_WORDS = {"unit", "fleet", "kind", "depot", "customer", "express", "punctuality", "break_start", "needs"}


@dataclass
class Remarks:
    cells: dict[str, list[tuple[str, str]]] = field(default_factory=dict)  # by order, as (heading, text)
    strays: list[str] = field(default_factory=list)  # the places of those that stand in no order's row

    def read(self, instance: Instance, header: Row, rows: list[tuple[Row, str | None]]) -> None:
        """Each row comes with the id of its order, if it has one. Words where we wrote figures are a `note`."""
        own = {name: heading for heading, name in own_columns(instance).items()}
        names = [" ".join(as_text(cell).split()) for cell in header[1]]
        keys = ["" if name in own else name.casefold() for name in names]
        ours = {keys.index(key): key for key in _OURS.intersection(keys)}
        self.strays += ["the rows above the headings"] * (header[0] > 1)
        for (number, cells), order in rows:
            if order is None or order not in instance.customer_index:
                self.strays += [f"row {number}"] * (order is None)  # an unknown order is a broken rule
                continue
            in_words = _IN_WORDS | ({"why_left_out"} if "left_out" in cells else set())
            for index, text in enumerate(map(as_text, cells)):
                name = cell_at(names, index) or f"column {index + 1}"
                if index not in ours or (ours[index] not in in_words and re.match(r"[^\W\d]{2}", text)):
                    cell = "note" if index in ours else own.get(name, name), re.sub(r"^'(?=\s*[=+@-])", "", text)
                    self.cells.setdefault(order, []).extend([cell] * bool(text))

    def added_to(self, instance: Instance) -> Instance:
        """Where the order sheet and the schedule differ, we cannot tell which is newer, so both are kept."""
        customers, added = [], []
        for customer in instance.customers:
            details = dict(customer.details)
            for heading, text in self.cells.get(customer.id, ()):
                while details.get(heading) and comparable(details[heading]) != comparable(text):
                    heading += " (schedule)"
                if not details.get(heading):
                    details[heading] = text
                    added.append(f"{heading!r} of {customer.id}")
            customers.append(replace(customer, details=tuple(details.items())))
        if added:
            notify(f"the schedule has cells that the orders lack, and they are kept as text: {some(added)}")
        return replace(instance, customers=customers) if added else instance


def comparable(text: str) -> str | float:
    """What survives a spreadsheet that saves a CSV, which makes 7 of 007, and 1,5 of 1.50."""
    is_number = re.fullmatch(r"[+-]?\d{1,15}([.,]\d+)?", text)
    return float(text.replace(",", ".")) if is_number else "".join(text.casefold().split())
