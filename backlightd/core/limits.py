"""The reasons for showing less light than was asked for. None brightens, and none is saved."""

import math
from collections.abc import Collection
from typing import ClassVar

SAFETY = ("thermal",)  # these outlast the daemon
LIFTED_BY_USE = ("idle", "dim")  # asking for light ends their darkness


class Limits:
    # Each reason, in the order of LimitedBy, and the table whose feature sets it.
    OWNERS: ClassVar = {
        "idle": "idle",
        "dim": "",
        "thermal": "thermal",
        "display": "idle",
        "lid": "idle",
    }

    def __init__(self, floor: float) -> None:
        self._floor = floor
        self._shares: dict[str, float] = {}
        self.lowest = math.inf

    def get(self, reason: str) -> float | None:
        return self._shares.get(reason)

    def set(self, reason: str, share: float | None) -> None:
        """`share` is of full light. Only 0 is dark, and None lifts the limit."""
        if share is None:
            self._shares.pop(reason, None)
        else:
            self._shares[reason] = share and max(share, self._floor)
        self.lowest = min(self._shares.values(), default=math.inf)

    def under(self, share: float) -> list[str]:
        return [each for each in self.OWNERS if self._shares.get(each, math.inf) < share]

    def inherit(self, old: "Limits", tables: Collection[str]) -> None:
        for reason, share in old._shares.items():
            if self.OWNERS[reason] in ("", *tables):
                self.set(reason, min(share, self._shares.get(reason, share)))

    def lift_all_but(self, reasons: Collection[str]) -> None:
        for reason in self._shares.keys() - reasons:
            self.set(reason, None)
