"""Chooses how many episodes each policy of a generation plays, from the noise that is measured.

Common episodes cancel the luck that all policies share, but not which policy an episode suits. So a
generation's best and worst policies play again in the next one. The part of their gap that lasts is
the share of the returns' variance that is due to the policies, which breeders call heritability.
"""

from __future__ import annotations

import numpy as np

# Where returns are mostly chance the share is under 0.1. Where falls end the episodes it is 0.3 or
# more, and more generations did better there than more episodes for each policy.
LOW, HIGH = 0.15, 0.4
EVIDENCE = 8  # replays before a change; one measures the share to within about 0.4
RESTED = 2  # generations without a replay, while the share is high


class Repeats:
    """`count` is the episodes for each policy. It doubles or halves."""

    def __init__(self) -> None:
        self.count = 1
        self._extremes: tuple[np.ndarray, float] | None = None  # the two policies, and their gap
        self._lasted: list[float] = []  # of the gap, in each of the latest replays
        self._rest = 0

    def note(self, weights: np.ndarray, returns: np.ndarray) -> None:
        """Take a generation's policies and their mean returns.

        Where nearly all earn the least, rewards are sparse, and new policies are what is needed.
        """
        self._rest -= 1
        if self._rest < 0 and np.quantile(returns, 0.75, method="lower") > returns.min():
            self._extremes = weights[[returns.argmax(), returns.argmin()]], float(np.ptp(returns))

    def replay(self) -> tuple[np.ndarray, float] | None:
        """The two policies to play again, if any are due, and their first gap."""
        extremes, self._extremes = self._extremes, None
        return extremes

    def tell(self, first: float, again: float, most: int) -> None:
        """Take a replay's two gaps. The budget allows no more than `most` episodes a policy."""
        self._lasted = [*self._lasted[1 - 2 * EVIDENCE :], float(np.clip(again / first, -1, 1))]
        share = np.mean(self._lasted)
        self._rest = RESTED if share > HIGH else 0
        if len(self._lasted) < EVIDENCE:
            return
        if share < LOW and 2 * self.count <= most:
            self.count, self._lasted = 2 * self.count, []
        elif share > HIGH and self.count > 1:
            self.count, self._lasted = self.count // 2, []
