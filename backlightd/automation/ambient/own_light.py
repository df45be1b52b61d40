"""Telling the light around the panel from the panel's own, which the sensor may see too."""

import math
from collections import deque
from typing import NamedTuple

LAG_S = 1.5  # a reading may still show the panel as it was this long ago
PROOF_S = 1.0  # how long the reading must stand still between two changes of the panel
TOLERANCE = 0.25


class _Plateau(NamedTuple):
    """A time in which the panel stood still."""

    share: float
    first_s: float
    first_lux: float
    last_s: float
    last_lux: float


class OwnLight:
    """If the reading twice moves in step with the panel, that overrules the configured figure."""

    def __init__(self, full_lux: float) -> None:
        self.full_lux = self._configured_lux = full_lux  # sensed of the panel at full light
        self.ambient_lux = math.nan
        self.proven_since_s = math.inf  # the light around was steady from then until the proof
        self._share = math.nan
        self._earlier: deque[tuple[float, float]] = deque()  # when it was last seen, and a share
        self._plateaus: deque[_Plateau] = deque(maxlen=3)

    @property
    def lux(self) -> float:
        return self.full_lux * self._share

    @property
    def is_settled(self) -> bool:
        """The reading has been watched since the panel last moved."""
        if self._earlier or not self._plateaus:
            return False
        return self._plateaus[-1].last_s >= self._plateaus[-1].first_s + PROOF_S

    def see(self, now_s: float, sensed_lux: float, share: float) -> None:
        if share != self._share and not math.isnan(self._share):
            self._earlier.append((now_s, self._share))
        self._share = share
        while self._earlier and now_s >= self._earlier[0][0] + LAG_S:
            self._earlier.popleft()
        if not self._earlier:
            self._learn(_Plateau(share, now_s, sensed_lux, now_s, sensed_lux))
        # Of all that the reading could mean, it is taken to mean the least change.
        shares = [share, *(earlier for _, earlier in self._earlier)]
        least, most = (sensed_lux - self.full_lux * pick(shares) for pick in (max, min))
        self.ambient_lux = max(min(max(least, self.ambient_lux), most), 0.0)

    def _learn(self, new: _Plateau) -> None:
        plateaus = self._plateaus
        if self.full_lux > self._configured_lux and not _is_possible(self.full_lux, new):
            self.full_lux = self._configured_lux
        if plateaus and plateaus[-1].share == new.share:
            plateaus[-1] = plateaus[-1]._replace(last_s=new.last_s, last_lux=new.last_lux)
            return
        plateaus.append(new)
        if len(plateaus) == 3 and (full_lux := self._proven(*plateaus)) is not None:
            self.full_lux, self.proven_since_s = full_lux, plateaus[0].last_s

    def _proven(self, first: _Plateau, middle: _Plateau, last: _Plateau) -> float | None:
        moves = [
            (after.share - before.share, after.first_lux - before.last_lux)
            for before, after in ((first, middle), (middle, last))
        ]
        slopes = [lux / share for share, lux in sorted(moves, key=lambda move: -abs(move[0]))]
        unexplained_lux = min(abs(lux - self.full_lux * share) for share, lux in moves)
        error = min(abs(slope - self.full_lux) for slope in slopes)
        ambient_lux = max(middle.last_lux - self.full_lux * middle.share, 0)
        is_proven = (
            unexplained_lux > TOLERANCE / 2 * (ambient_lux + 1)
            and middle.last_s >= middle.first_s + PROOF_S
            and abs(middle.last_lux - middle.first_lux) < TOLERANCE / 2 * unexplained_lux
            and abs(slopes[0] - slopes[1]) < TOLERANCE * error
            and slopes[0] >= -TOLERANCE * self.full_lux
            and all(_is_possible(slopes[0], each) for each in (first, middle, last))
        )
        return max(slopes[0], 0.0) if is_proven else None


def _is_possible(full_lux: float, plateau: _Plateau) -> bool:
    """The panel's part cannot be more than the whole reading, give or take a rounded lux."""
    return full_lux * plateau.share <= plateau.last_lux * (1 + TOLERANCE) + 1
