"""Putting a sheet's times, with whatever dates and zones they have, on one clock."""

from dataclasses import dataclass, field, replace

from vdrptw.core.errors import InputError, notify
from vdrptw.io.sheets.dates import Day, day_numbers
from vdrptw.io.sheets.windows import NO_TIME, Moment
from vdrptw.io.times import DAY, HALF_DAY, Release, Window


@dataclass(frozen=True)
class Times:
    """What one row says."""

    row: int
    start: Moment = NO_TIME
    end: Moment = NO_TIME
    release: Moment = NO_TIME
    day: Day | None = None  # from a column of dates
    others: tuple["Times", ...] = ()  # further windows
    closed: tuple["Times", ...] = ()
    columns: tuple[str, ...] = field(default=(), compare=False)  # of its start, of its end, and of both

    @property
    def first_day(self) -> Day | None:
        return self.start.day or self.day or self.end.day


class WorkingDay:
    def __init__(self, rows: list[Times], depots: list[Times], source: str) -> None:
        # A table gives a date alone as its midnight. That shows when no cell of either column has another time.
        self.dates_only = all(m.minutes is None or (m.day and not m.minutes) for t in rows for m in (t.start, t.end))
        self.rows, self.source = rows, source
        spans = [each for t in rows for each in (t, *t.others, *t.closed)]
        self.numbers = day_numbers(day for t in spans for day in (t.start.day, t.end.day, t.day) if day)
        self.spans_midnight = any(self.numbers.values())
        own = [m.offset for t in spans for m in (t.start, t.end) if m.offset is not None]
        offsets = [m.offset for t in spans + depots for m in (t.start, t.end, t.release) if m.offset is not None]
        self.offset = next(filter(None, own or offsets), 0)  # the orders' windows have the first say
        if len(set(offsets)) > 1:
            notify(f"{source}: the times are in several zones, and are all put in UTC{self.offset / 60:+g}")
        elif offsets and not self.offset:
            notify(f"{source}: the times are in UTC and stay so, as must day_start and the schedule")
        if any(t.end.day and (self.dates_only or t.end.minutes is None) for t in rows):
            notify(f"{source}: a date without a time sets no deadline within that day")

    def window(self, times: Times) -> Window:
        others = tuple(self._span(replace(each, day=times.first_day)) for each in times.others)
        closed = tuple(self._span(replace(each, day=times.first_day)) for each in times.closed)
        first = self._span(Times(times.row, day=times.first_day) if self.dates_only else times)
        return replace(first, others=others, closed=closed)

    def _span(self, times: Times) -> Window:
        first, may_wrap = times.first_day, times.end.form == "clock"
        start, end = (
            None if m.minutes is None else self._on_the_clock(m, self.numbers[day] if day else 0)
            for m, day in ((times.start, first), (times.end, times.end.day or first))
        )
        if may_wrap and start is None and end == 0 and not self.spans_midnight:  # by 00:00 is by the end of the day
            end = DAY
        if may_wrap and start is not None and end is not None and end < start <= end + DAY <= start + HALF_DAY:
            end += DAY
        return Window(start, end, is_dated=first is not None and self.spans_midnight)

    def _on_the_clock(self, moment: Moment, days: int = 0) -> float:
        return DAY * days + (moment.minutes or 0) + (0 if moment.offset is None else self.offset - moment.offset)

    def hours(self, times: Times) -> Window:
        """A depot keeps the same hours every day, and may stay open past midnight, or never close."""
        opens, closes = (None if m.minutes is None else self._on_the_clock(m) for m in (times.start, times.end))
        if times.end.form == "clock" and closes is not None:
            closes += DAY * (closes <= (opens or 0))
            if closes - (opens or 0) >= DAY - 1:
                return Window(None, None)
        return Window(opens, closes)

    def releases(self, windows: list[Window]) -> list[Release]:
        """A release's date sets no day for the plan, unless nothing else does: a parcel may have come last week."""
        moments = [times.release for times in self.rows]
        numbers = day_numbers([*self.numbers, *(moment.day for moment in moments if moment.day)])
        today = min((numbers[day] for day in self.numbers), default=None)
        if today is None and numbers:
            last, today = max(numbers.items(), key=lambda item: item[1])
            newest = max((m for m in moments if m.day and numbers[m.day] == today), key=self._on_the_clock)
            windows = [Window(newest.minutes, None)] * len(moments)
            notify(f"{self.source}: the plan is taken to be for the last release's day, {last.text}")
        return [
            Release(self._on_the_clock(m, numbers[m.day] - (today or 0) if m.day else 0), window if m.day else None)
            for m, window in zip(moments, windows, strict=True)
        ]

    def second_date(self, windows: list[Window], hint: str) -> dict[tuple[float, float], str]:
        """Refuses orders for two days. A night's are refused only under too early a day_start, as in `Orders.unfit`."""
        dated = [(self.numbers[t.first_day], t, w) for t, w in zip(self.rows, windows, strict=True) if t.first_day]
        later = [(times, window) for number, times, window in dated if number]
        if not later:
            return {}
        first = next(day for day, number in self.numbers.items() if not number)
        times = max(dated, key=lambda item: item[0])[1]
        complaint = (
            f"row {times.row}: the date {times.first_day and times.first_day.text} differs from {first.text}, "
            f"and a plan covers one day; keep one day's orders{hint}. `vdrptw fleet` takes many days"
        )
        evening = [time for number, _, w in dated if not number for time in (w.earliest, w.latest) if time is not None]
        mornings = [window.first for _, window in later if window.first is not None]
        is_timed = evening and len(mornings) == len(later)
        if not is_timed or min(mornings) - max(evening) > HALF_DAY or max(mornings) - min(evening) >= DAY:
            raise InputError(complaint)
        return {(-1, max(mornings) - DAY): complaint}
