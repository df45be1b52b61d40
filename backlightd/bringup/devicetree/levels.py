"""A node's brightness-levels, converted so that each level keeps its number and its light."""

import math
from itertools import pairwise

from backlightd.bringup.devicetree.draft import Draft
from backlightd.bringup.devicetree.tree import UnusableError
from backlightd.config.curve import MAX_TABLE_LENGTH
from backlightd.config.light import MAX_LEVEL

DEFAULT_LEVEL = "default-brightness-level"


class KernelTable:
    """brightness-levels, with num-interpolated-steps between each entry and the next."""

    def __init__(self, points: list[int], steps: int = 1, full: int = 0) -> None:
        if len(points) < 2:
            raise UnusableError("it has fewer than two entries")
        self._points = points
        self._steps = max(steps, 1)
        self.top_level = (len(points) - 1) * self._steps
        self.full = full or max(points)  # the entry that means full light

    def entry(self, level: int) -> int:
        index, step = divmod(level, self._steps)
        if not step:
            return self._points[index]
        rise = self._points[index + 1] - self._points[index]
        return self._points[index] + abs(rise) * step // self._steps * (1 if rise > 0 else -1)

    def lit_entries(self) -> list[float]:
        """Those of level 1 and above, or as many as a curve holds, evenly spread."""
        count = min(self.top_level, MAX_TABLE_LENGTH)
        entries = []
        for index in range(count):
            below, part = divmod(index * (self.top_level - 1), max(count - 1, 1))
            entry = self.entry(1 + below)
            rise = (self.entry(2 + below) - entry) * part / (count - 1) if part else 0
            entries.append(entry + rise)
        return entries


def carry_table(draft: Draft, table: KernelTable, entries: list[float], least_share: float) -> None:
    """`entries` are the table's lit ones. `least_share` is the least output that is not none."""
    if not entries[-1] or any(after < before for before, after in pairwise(entries)):
        raise UnusableError("it does not rise or fall steadily, so the default curve applies")
    if table.top_level > MAX_TABLE_LENGTH:
        draft.advice.append(
            f"The table's {table.top_level} levels are interpolated from {len(entries)} of them."
        )
    is_flat = entries[0] == entries[-1]
    top_level = 1 if is_flat else min(table.top_level, MAX_LEVEL)
    if is_flat and table.top_level > 1:
        draft.advice.append("All levels give the same light, so only one is kept.")
    least_lit = next(index for index, entry in enumerate(entries) if entry)
    least_level = 1 + math.ceil(least_lit * (top_level - 1) / max(len(entries) - 1, 1))
    draft.keys["max_brightness"] = top_level
    if least_level > 1:
        draft.keys["min_brightness"] = least_level
    if draft.take(DEFAULT_LEVEL):
        with draft.optional(DEFAULT_LEVEL):
            level = draft.node.number(DEFAULT_LEVEL)
            if level > table.top_level:
                draft.advice.append(
                    f"The default level, {level}, is past the table: it is the top."
                )
                level = table.top_level
            carry_default_level(draft, math.ceil(level * top_level / table.top_level), least_level)
    if entries[-1] < table.full:
        draft.keys["max_output_percent"] = 100 * entries[-1] / table.full
    first_share = 0 if is_flat else entries[0] / table.full
    draft.keys["min_output_percent"] = 100 * max(first_share, least_share)
    if not is_flat:
        rises = [after - before for before, after in pairwise(entries)]
        is_straight = math.isclose(min(rises), max(rises))
        levels = [round(entry, 2) for entry in entries]
        draft.keys["curve"] = "linear" if is_straight else {"levels": levels}


def carry_default_level(draft: Draft, level: int, least_level: int = 1) -> None:
    draft.keys["default_brightness"] = level if level >= least_level else 0
    if level < least_level:
        draft.advice.append(
            "As under the kernel's driver, the light starts dark. Raise default_brightness "
            "unless a program sets a level."
        )
