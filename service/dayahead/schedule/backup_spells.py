"""The minimum spell in backup and the minimum break between two, kept by holding a unit longer than it is needed."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dayahead.arrays import Mask


@dataclass(frozen=True, eq=False)
class SpellRule:
    """For one unit, in intervals."""

    free: Mask
    """Where it may be off or in backup by choice. Any other interval ends a spell or a break."""
    spell: int
    rest: int
    begins_in_backup: bool
    owed: int
    """What is left of the spell in which it begins."""

    def covering(self, wanted: Mask, allowed: Mask) -> Mask:
        """Spells that take in the wanted intervals. `allowed` is `free`, or spells that keep the rule already."""
        held, count = wanted.copy(), len(wanted)
        held[: self.owed] |= np.logical_and.accumulate(allowed[: self.owed])
        self._close_breaks(held, allowed)
        for t in range(count):
            if held[t] and not (held[t - 1] if t else self.begins_in_backup):
                begin = end = t
                while end < count and end - begin < self.spell and allowed[end]:
                    end += 1
                while end < count and self.free[end] and end - begin < self.spell and begin and allowed[begin - 1]:
                    begin -= 1
                held[begin:end] = True
                self._close_breaks(held, allowed)
        return held

    def _close_breaks(self, held: Mask, allowed: Mask) -> None:
        marks = [-1] * self.begins_in_backup + np.flatnonzero(held).tolist()
        for last, following in pairwise(marks):
            if 1 < following - last <= self.rest and allowed[last + 1 : following].all():
                held[last + 1 : following] = True
