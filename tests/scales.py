"""Random tiny instances at awkward scales: each quantity has a unit of its own, and some values are far out."""

import random
from dataclasses import replace

import numpy as np
from draws import random_instance, workday_instance


def awkward_instance(seed, size=None, workday=False):
    rng = random.Random(-seed - 1)
    instance = random_instance(seed, size=size or rng.randint(2, 6), roads=rng.random() < 0.5)
    instance = workday_instance(seed, size) if workday else instance

    def perhaps(usual, *odd):
        return rng.choice(odd) if rng.random() < 0.35 else usual

    tick, gram, coin = perhaps(1, 1e-3, 60, 3600, 1e6), perhaps(1, 1e-5, 1e-3, 1e6), perhaps(1, 1e-10, 1e-5, 1e4, 1e9)
    epoch = perhaps(0, 1e4, 1e7, 1e8, 1.7e9) if instance.windows != "soft" or rng.random() < 0.3 else 0
    no_road = perhaps(np.inf, 1e4, 1e6, 1e9)

    def outlier(*factors):
        return rng.choice(factors) if rng.random() < 0.04 else 1

    def moment(time):
        return None if time is None else epoch + tick * time

    def matrix(given, unit):
        if given is None:
            return None
        closed = np.isinf(given.values) | (np.random.default_rng(seed).random(given.values.shape) < 0.1)
        return unit * np.where(closed, no_road, given.values) if no_road * unit < 1e15 else unit * given.values

    customers = [
        replace(c, demand=gram * c.demand * outlier(1e-7, 1e-4), service=tick * c.service * outlier(1e-6, 1e3),
                earliest=moment(c.earliest) if c.earliest or rng.random() < 0.8 else 0,
                latest=moment(c.latest and c.latest * outlier(1e4, 1e6)))
        for c in instance.customers
    ]  # fmt: skip
    fleet = [
        replace(e, capacity=gram * e.capacity * outlier(1e6), speed=e.speed / tick, turnaround=tick * e.turnaround,
                last_delivery=moment(e.last_delivery), return_by=moment(e.return_by),
                distance_cost=coin * e.distance_cost, empty_cost=coin * e.empty_cost,
                fixed_cost=min(coin * e.fixed_cost * outlier(1e4, 1e7), 1e15),
                distances=matrix(e.distances, 1), durations=matrix(e.durations, tick))
        for e in instance.fleet
    ]  # fmt: skip
    if workday:
        litre, starts = perhaps(1, 1e-3, 1e6), rng.choice([0, epoch])
        customers = [
            replace(c, release=c.release and moment(c.release), volume=litre * c.volume,
                    skip_cost=c.skip_cost and min(coin * c.skip_cost * outlier(1e4, 1e7), 1e15))
            for c in customers
        ]  # fmt: skip
        fleet = [
            replace(e, available_from=e.available_from and starts + tick * e.available_from,
                    max_duration=e.max_duration and tick * e.max_duration * outlier(1e6),
                    duration_cost=e.duration_cost * coin / tick, range_loss=e.range_loss / gram,
                    volume_capacity=e.volume_capacity and litre * e.volume_capacity)
            for e in fleet
        ]  # fmt: skip
    rates = {name: getattr(instance, name) * coin / tick for name in ("early_cost", "late_cost", "express_reward")}
    if epoch and rng.random() < 0.7:
        rates["express_reward"] = 0
    return replace(instance, customers=customers, fleet=fleet, **rates)
