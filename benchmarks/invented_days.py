"""Print an order sheet of invented working days in a town with two depots.

    python benchmarks/invented_days.py DAYS ORDERS [--spread SHARE] [--seed N] > days.csv

The same arguments give the same sheet on any machine, and more days only add to its end.
"""

import argparse
import datetime as dt
import math
import random

LAT, LON, KM = 48.2082, 16.3738, 111.2  # the middle of the town, and a degree of latitude
RADIUS = 7  # km
LIGHT_SHARE, EXPRESS_SHARE = 0.55, 0.2
FIRST_DAY = dt.date(2026, 3, 2)  # a Monday


def place(north: float, east: float) -> str:
    return f"{LAT + north / KM:.4f},{LON + east / (KM * math.cos(math.radians(LAT))):.4f}"


def sheet(days: int, orders: int, spread: float, seed: int) -> list[str]:
    draw = random.Random(seed).random  # the one method whose sequence Python keeps between versions
    rows = ["date,id,type,lat,lon,demand,earliest,latest,service,express"]
    for name, side in (("North", 1), ("South", -1)):
        rows.append(f",{name},depot,{place(side * (1 + 3 * draw()), 6 * draw() - 3)},,,,,")
    for day in range(days):
        date = FIRST_DAY + dt.timedelta(day // 5 * 7 + day % 5)
        for number in range(1, round(orders * (1 + spread * (2 * draw() - 1))) + 1):
            away, angle = RADIUS * draw() ** 0.6, 2 * math.pi * draw()
            is_light = draw() < LIGHT_SHARE
            weight = 0.2 + 2 * draw() if is_light else 3 + 25 * draw()
            opens = 8 * 60 + 30 * int(14 * draw())
            ends = (f"{time // 60:02}:{time % 60:02}" for time in (opens, opens + 60 + 30 * int(5 * draw())))
            cells = place(away * math.sin(angle), away * math.cos(angle)), f"{weight:.1f}", *ends
            express = "yes" if draw() < EXPRESS_SHARE else "no"
            rows.append(f"{date},{number:03},customer,{','.join(cells)},{4 if is_light else 7},{express}")
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("days", type=int)
    parser.add_argument("orders", type=int, help="a day, on average")
    parser.add_argument("--spread", type=float, default=0, help="how far a day's orders may be from that, as a share")
    parser.add_argument("--seed", type=int, default=1)
    print("\n".join(sheet(**vars(parser.parse_args()))))
