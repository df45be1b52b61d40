"""Chores that recur on the same beat of the clock share one wake-up."""

_EARLY_S = 0.001  # a timer may run a little before its time


def next_beat_s(now_s: float, period_s: float) -> float:
    return ((now_s + _EARLY_S) // period_s + 1) * period_s
