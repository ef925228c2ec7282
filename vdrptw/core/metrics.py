"""The five metrics: one plain form for the evaluator, and one array form for the arc tables."""

import math

import numpy as np

METRICS = ("euclidean", "truncated", "rounded", "manhattan", "haversine")
EARTH_RADIUS_KM = 6371.0088
_TRUNCATION_GUARD = 1e-9  # so that an exact tenth, computed a hair low, is not cut down


def distance(metric: str, ax: float, ay: float, bx: float, by: float) -> float:
    if metric == "manhattan":
        return abs(ax - bx) + abs(ay - by)
    if metric == "haversine":
        across = math.cos(math.radians(ay)) * math.cos(math.radians(by)) * math.sin(math.radians(ax - bx) / 2) ** 2
        half_chord = math.sqrt(math.sin(math.radians(ay - by) / 2) ** 2 + across)
        return 2 * EARTH_RADIUS_KM * math.asin(min(half_chord, 1.0))
    straight = math.hypot(ax - bx, ay - by)
    if metric == "truncated":
        return math.floor(10 * straight + _TRUNCATION_GUARD) / 10
    return math.floor(straight + 0.5) if metric == "rounded" else straight


def distances(metric: str, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """From each origin to each target; both hold an (x, y) a row."""
    dx, dy = origins[:, :1] - targets[:, 0], origins[:, 1:] - targets[:, 1]
    if metric == "manhattan":
        return np.abs(dx) + np.abs(dy)
    if metric == "haversine":
        cosines = np.cos(np.radians(origins[:, 1:])) * np.cos(np.radians(targets[:, 1]))
        half_chord = np.sqrt(np.sin(np.radians(dy) / 2) ** 2 + cosines * np.sin(np.radians(dx) / 2) ** 2)
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1.0))
    straight = np.hypot(dx, dy)
    if metric == "truncated":
        return np.floor(10 * straight + _TRUNCATION_GUARD) / 10
    if metric == "rounded":
        # NumPy's and Python's hypot may differ in the last bit, which decides a tie.
        for i, j in np.argwhere(np.abs(straight % 1 - 0.5) < 1e-9):
            straight[i, j] = math.hypot(dx[i, j], dy[i, j])
        return np.floor(straight + 0.5)
    return straight
