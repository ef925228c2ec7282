"""The sentences on what drones save and on what is proved of it: for one day, for a sweep, and for a fleet to own."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from vdrptw.core.instance import FleetEntry, Instance
from vdrptw.report.savings.saving import BreakEven, Choice, FleetSaving, Range, Saving
from vdrptw.report.text import amount, counted, is_weighted, listed, money, objective, percent, percent_up, span

ONE_DAY = (
    "This is one day, and a unit is charged only on a day when it goes out. "
    "To choose how many to own, which pay on idle days too, give `vdrptw fleet` many days."
)
MORE_TIME = "Give it more time, with --time-limit or --iterations."
_MOST_LINES = 12


def outwards(ends: Range, digits: int) -> Range:
    """Rounded away from each other, so that the printed range still holds."""
    return math.floor(ends[0] * 10**digits + 1e-9) / 10**digits, math.ceil(ends[1] * 10**digits - 1e-9) / 10**digits


def in_brackets(share: float | None) -> str:
    return "" if share is None else f" ({percent(share)})"


def first_lines(lines: list[str]) -> list[str]:
    return lines[:_MOST_LINES] + [f"And {len(lines) - _MOST_LINES} more like these."] * (len(lines) > _MOST_LINES)


def _proof(ends: Range, shares: Range | None, show: Callable[[float], str], scope: str) -> str:
    """Only a range that lies above zero proves a saving."""
    (low, high), (least, most) = outwards(ends, 2), outwards(shares or (0, 0), 3)
    if low <= 0:
        share = in_brackets(most if shares else None)
        return f"No saving is proved. The bounds leave room for at most {show(high)}{share} {scope}."
    share = f" (between {percent(least)} and {percent(most)})" * (least > 0)
    return f"It is proved that drones save between {amount(low)} and {show(high)}{share} {scope}."


def _cash(saved: float, without_drones: float, show: Callable[[float], str]) -> str:
    share = in_brackets(abs(saved) / without_drones if without_drones > 0 else None)
    verb = "save" if saved >= 0 else "cost an extra"
    return f"Cash: drones {verb} {show(abs(saved))}{share} in vehicles, wages and distance."


def _daily(instance: Instance, value: float | None, show: Callable[..., str] = objective) -> str:
    """A plan is a day's work where the instance has a clock or a currency."""
    return show(instance, value) + " a day" * (instance.day_start is not None or bool(instance.currency))


def findings(saving: Saving) -> list[str]:
    """Of one day's comparison."""
    lines = [*_cash_and_service(saving), *_verdict(saving)]
    alone, mixed = [side.left_out for side in saving.accounts or ()] or (0, 0)
    if alone or mixed:
        left_out = f"Vehicles alone leave out {counted(alone, 'order')}, and the fleet with drones {mixed}"
        lines.append(f"{left_out}; their prices are in the costs.")
    return lines + [ONE_DAY] * saving.pays


def _cash_and_service(saving: Saving) -> list[str]:
    if not saving.pays or not (both := saving.accounts):
        return []
    (alone, mixed), instance = both, saving.mixed.instance
    show, service = partial(_daily, instance, show=money), alone.service - mixed.service
    late = ", against ".join(
        counted(side.late_orders, "late order")
        + f" ({span(instance, side.time_late)} late in all)" * (side.late_orders > 0)
        for side in (mixed, alone)
    )
    late = f"with {late} without them" if alone.late_orders + mixed.late_orders else "and no order is late either way"
    gain = f"{'gain' if service >= 0 else 'lose'} {show(abs(service))}"
    return [
        _cash(alone.cash - mixed.cash, alone.cash, show),
        f"Service: drones {gain} at the scenario's prices, {late}.",
    ]


def _verdict(saving: Saving) -> list[str]:
    vehicles, mixed, show = saving.vehicles, saving.mixed, partial(_daily, saving.mixed.instance)
    if saving.interrupted:
        return ["The comparison was stopped before its end, so it does not say whether drones pay."]
    if mixed.plan is None:
        cause = "Neither fleet has a plan." if mixed.status == "infeasible" else "No plan was found with either fleet."
        return [*mixed.obstacles, cause]
    if vehicles.plan is None:
        cause = "cannot serve these orders" if vehicles.status == "infeasible" else "had no plan in the time"
        return [*vehicles.obstacles, f"Vehicles alone {cause}; with drones there is a plan."]
    whole = "of the weighted objective" if is_weighted(mixed.instance) else "in cash and service together"
    save = f"save {show(saving.amount)}{in_brackets(saving.share)} {whole}."
    found = f"In the best plans found, drones {save}" if saving.pays else "No plan was found in which drones pay."
    if not saving.proved_amount:
        return [found, "There is no bound, so this is not proved."]
    if vehicles.status == mixed.status == "optimal":
        return [f"Both plans are optimal, so it is proved that drones {save if saving.pays else 'do not pay.'}"]
    return [found, _proof(saving.proved_amount, saving.proved_share, show, whole)]


def sweep_findings(key: str, points: Mapping[float, Saving], crossings: Sequence[BreakEven]) -> list[str]:
    if not crossings:
        pays = "pay at every" if all(saving.pays for saving in points.values()) else "pay at no"
        ends = f"from {min(points):g} to {max(points):g}"
        return [f"There is no break-even point {ends}: by the best plans found, drones {pays} value of {key} tried."]
    return [_break_even(key, crossing) for crossing in crossings]


def _break_even(key: str, at: BreakEven) -> str:
    value = f"between {at.low:g} and {at.high:g}" if at.value is None else f"about {at.value:.4g}"
    side = "below" if at.pays_below else "above"
    scope = f" It holds for {counted(at.drones, 'drone')}; more may stop paying sooner." if at.drones else ""
    return f"Break-even: {key} is {value}, by the best plans found. Drones pay {side} that.{scope}"


def unit_name(found: FleetSaving, entry: FleetEntry) -> str:
    """Its own name, without its depot's, where the depot has several of its kind."""
    alike = sum((each.kind, each.depot) == (entry.kind, entry.depot) for each in found.days[0].fleet)
    return ("drone" if entry.is_drone else "van") if alike == 1 else entry.id.removesuffix(f"-{entry.depot}")


def fleet_words(found: FleetSaving, owned: dict[str, int]) -> str:
    day, places = found.days[0], []
    for depot in day.depots:
        units = [counted(owned[e.id], unit_name(found, e)) for e in day.fleet if e.depot == depot.id and owned[e.id]]
        places += [f"{listed(units)} at {depot.id}"] * bool(units)
    return "; ".join(places) or "no units"


def fleet_findings(found: FleetSaving) -> list[str]:
    best, stopped = found.mixed, ["The run was stopped before its end; this is the best so far."] * found.interrupted
    if best is None:
        return stopped or list(found.obstacles)
    own = fleet_words(found, best.owned)
    if found.settled:
        reasons = *_fleet_saving(found, best), *_fleet_proof(found, best), *_outlook(found), *_size(found)
        return [*stopped, f"Own {own}.", *reasons]
    drones = ", or whether drones pay" * any(entry.is_drone for entry in found.days[0].fleet)
    unsettled = f"The fleets were searched too little to say which to own{drones}. {MORE_TIME}"
    return [*stopped, unsettled, f"The best so far is {own}. {_cost(found, best)}", *_fleet_proof(found, best)]


def _yearly(found: FleetSaving, daily: float, show: Callable[..., str] = objective) -> str:
    return f"{show(found.days[0], daily * found.days_a_year)} a year"


def _cost(found: FleetSaving, best: Choice) -> str:
    weighted = ", in the weighted objective" * is_weighted(found.days[0])
    return f"That costs {_yearly(found, best.cost)}, at {found.days_a_year:g} days like these{weighted}."


def _fleet_saving(found: FleetSaving, best: Choice) -> list[str]:
    day, alone, saving, cash = found.days[0], found.vehicles, found.saving, found.cash_saving
    weighted, costs = ", in the weighted objective" * is_weighted(day), _cost(found, best)
    if alone is None or saving is None or cash is None:
        cause = "cannot serve every day" if found.needs_drones else "had no plan for every day in the time"
        return [costs, f"Vans alone {cause}."]
    if best.owned == alone.owned:
        return [costs, *["No fleet was found in which drones pay."] * any(e.is_drone for e in day.fleet)]
    share, year = in_brackets(saving / alone.cost if alone.cost > 0 else None), found.days_a_year
    return [
        f"That saves {_yearly(found, saving)}{share} against the best fleet of vans alone, "
        f"which is {fleet_words(found, alone.owned)}. A year has {year:g} days here{weighted}.",
        f"{_cash(cash, alone.cash, partial(_yearly, found, show=money))} "
        "The rest is service, at the scenario's prices for lateness, rewards and orders left out.",
    ]


def _fleet_proof(found: FleetSaving, best: Choice) -> list[str]:
    these = f"these {len(found.days)} days" if found.days[1:] else "this day"
    if best.gap is None:
        return [f"For {these}, nothing is proved: there is no bound."]
    if best.status == "optimal" and (found.vehicles is None or found.vehicles.status == "optimal"):
        either = ", with or without drones" * bool(found.saving)
        return [f"For {these}, it is proved that no other fleet costs less{either}."]
    proved = f"For {these}, it is proved that no fleet is more than {percent_up(best.gap)} cheaper."
    if not found.proved_saving or not any(entry.is_drone for entry in found.days[0].fleet):
        return [proved]
    (low, high), scope = (end * found.days_a_year for end in found.proved_saving), f"a year at the rate of {these}"
    return [f"{proved} {_proof((low, high), None, partial(objective, found.days[0]), scope)}"]


def _outlook(found: FleetSaving) -> list[str]:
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


def _size(found: FleetSaving) -> list[str]:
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
