"""The answer in an owner's words."""

import math

from vdrptw.core.instance import FleetEntry
from vdrptw.report.savings.words import note_lines, outwards
from vdrptw.report.text import amount, counted, is_weighted, money, objective, percent, percent_up
from vdrptw.studies.fleet_sizing.findings import Choice, Findings

_MOST_LINES = 12
MORE_TIME = "Give it more time, with --time-limit or --iterations."


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def unit_name(found: Findings, entry: FleetEntry) -> str:
    """Its own name, without its depot's, where the depot has several of its kind."""
    alike = sum((each.kind, each.depot) == (entry.kind, entry.depot) for each in found.days[0].fleet)
    return ("drone" if entry.is_drone else "van") if alike == 1 else entry.id.removesuffix(f"-{entry.depot}")


def fleet_words(found: Findings, owned: dict[str, int]) -> str:
    day, places = found.days[0], []
    for depot in day.depots:
        units = [counted(owned[e.id], unit_name(found, e)) for e in day.fleet if e.depot == depot.id and owned[e.id]]
        places += [f"{_listed(units)} at {depot.id}"] * bool(units)
    return "; ".join(places) or "no units"


def findings(found: Findings) -> list[str]:
    best, stopped = found.mixed, ["The run was stopped before its end; this is the best so far."] * found.interrupted
    if best is None:
        return stopped or list(found.obstacles)
    own = fleet_words(found, best.owned)
    if found.settled:
        return [*stopped, f"Own {own}.", *_saving(found, best), *_proof(found, best), *_outlook(found), *_size(found)]
    drones = ", or whether drones pay" * any(entry.is_drone for entry in found.days[0].fleet)
    unsettled = f"The fleets were searched too little to say which to own{drones}. {MORE_TIME}"
    return [*stopped, unsettled, f"The best so far is {own}. {_cost(found, best)}", *_proof(found, best)]


def first_lines(lines: list[str]) -> list[str]:
    return lines[:_MOST_LINES] + [f"And {len(lines) - _MOST_LINES} more like these."] * (len(lines) > _MOST_LINES)


def notes(found: Findings) -> list[str]:
    return first_lines(note_lines(found.notes))


def _yearly(found: Findings, daily: float) -> str:
    return f"{objective(found.days[0], daily * found.days_a_year)} a year"


def _cost(found: Findings, best: Choice) -> str:
    weighted = ", in the weighted objective" * is_weighted(found.days[0])
    return f"That costs {_yearly(found, best.cost)}, at {found.days_a_year:g} days like these{weighted}."


def _saving(found: Findings, best: Choice) -> list[str]:
    day, alone, saving, cash = found.days[0], found.vehicles, found.saving, found.cash_saving
    weighted, costs = ", in the weighted objective" * is_weighted(day), _cost(found, best)
    if alone is None or saving is None or cash is None:
        cause = "cannot serve every day" if found.needs_drones else "had no plan for every day in the time"
        return [costs, f"Vans alone {cause}."]
    if best.owned == alone.owned:
        return [costs, *["No fleet was found in which drones pay."] * any(e.is_drone for e in day.fleet)]
    share = f" ({percent(saving / alone.cost)})" * (alone.cost > 0) if alone.cost else ""
    yearly_cash = money(day, abs(cash) * found.days_a_year)
    return [
        f"That saves {_yearly(found, saving)}{share} against the best fleet of vans alone, "
        f"which is {fleet_words(found, alone.owned)}. A year has {found.days_a_year:g} days here{weighted}.",
        f"In cash, for units, wages and distance, it {'saves' if cash >= 0 else 'costs an extra'} {yearly_cash} "
        "a year. The rest is service, at the scenario's prices for lateness, rewards and orders left out.",
    ]


def _proof(found: Findings, best: Choice) -> list[str]:
    these = f"For these {len(found.days)} days" if found.days[1:] else "For this day"
    if best.gap is None:
        return [f"{these}, nothing is proved: there is no bound."]
    if best.status == "optimal" and (found.vehicles is None or found.vehicles.status == "optimal"):
        either = ", with or without drones" * bool(found.saving)
        return [f"{these}, it is proved that no other fleet costs less{either}."]
    proved = f"{these}, it is proved that no fleet is more than {percent_up(best.gap)} cheaper"
    if not found.proved_saving or not any(entry.is_drone for entry in found.days[0].fleet):
        return [f"{proved}."]
    low, high = outwards((found.proved_saving[0] * found.days_a_year, found.proved_saving[1] * found.days_a_year), 2)
    least = f"between {amount(low)} and" if low > 0 else "at most"
    unproved = " No saving is proved." * (low <= 0)
    return [f"{proved}, and that drones save {least} {objective(found.days[0], high)} a year.{unproved}"]


def _outlook(found: Findings) -> list[str]:
    ahead, count = found.outlook, len(found.days)
    if ahead is None:
        return ["One day is too few to say anything of days like it: give five or more."] * (count == 1)
    needed = f"About {ahead.days_needed} days would settle whether drones pay." if ahead.days_needed else ""
    needed = needed or "The saving is so near zero that no likely number of days would settle whether drones pay."
    if ahead.interval is None:
        return [f"{count} days are too few to say what days like them would save. {needed}"]
    low, high = ahead.interval
    least, most = sorted((abs(low), abs(high)))
    between = f"between {amount(least * found.days_a_year)} and {_yearly(found, most)}"
    either = f"costs up to {_yearly(found, -low)} more than vans alone, or saves up to {_yearly(found, high)}"
    effect = f"saves {between}" if low >= 0 else f"costs {between} more than vans alone" if high <= 0 else either
    lines = [f"For days like these, the best fleet with drones {effect}, with 95% confidence."]
    lines += [f"That takes in zero, so these days are too few. {needed}"] * (low <= 0 <= high)
    lines += [
        f"On {counted(ahead.short_days, 'day')}, a fleet chosen from the other days had no plan. "
        "A day busier than any here may need more units, and that range does not allow for it."
    ] * bool(ahead.short_days)
    return lines


def _size(found: Findings) -> list[str]:
    if not found.sizing or not found.days[1:]:
        return []
    number, name, loss = found.sizing
    day = found.days[number]
    entry = day.fleet[day.fleet_index[name]]
    effect = f"it would cost {objective(day, loss)} more" if loss < math.inf else "no plan was found for it"
    return [
        f"The day that sets the fleet's size is {day.name}, with {counted(len(day.customers), 'order')}: "
        f"with one {unit_name(found, entry)} fewer at {entry.depot}, {effect}."
    ]
