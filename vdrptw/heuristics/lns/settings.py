"""The search's settings. heuristics/lns.toml holds their values and says what each means."""

from dataclasses import dataclass

from vdrptw.core import checks

_SHARES = ("blink_rate", "splice_rate", "fleet_move_rate", "mix_share", "recombine_share")


@dataclass(frozen=True)
class LnsSettings:
    removed: int
    string_length: int
    neighbours: int
    blink_rate: float
    splice_rate: float
    fleet_move_rate: float
    first_temperature: float
    last_temperature: float
    episode: int
    mix_share: float
    recombine_share: float

    def __post_init__(self) -> None:
        for name in ("removed", "string_length", "neighbours", "episode"):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 1, 10**6))
        for name in _SHARES:
            checks.number(name, getattr(self, name), 0, 0.8)
        for name in ("first_temperature", "last_temperature"):
            checks.positive(name, getattr(self, name))
