"""How far the flow on a tie may move from one interval to the next, and the reserve that it holds."""

import numpy as np

from dayahead.arrays import Floats
from dayahead.schedule.problem import TieLine


def ramps_mw(tie: TieLine, step_h: float) -> tuple[Floats, Floats]:
    """The most that the import may rise, and fall, into each interval.

    The ramp gives way only where a limit drops so soon that ramping toward zero from the start would not meet it. The
    flow may then move by as much as the limit drops.
    """
    ramp_mw, before_mw = tie.ramp_mw_per_min * 60 * step_h, tie.initial_mw or 0.0
    rise_mw, fall_mw = np.full((2, len(tie.import_mw)), ramp_mw)
    for allowed_mw, limit_mw, start_mw in (fall_mw, tie.import_mw, before_mw), (rise_mw, tie.export_mw, -before_mw):
        least_mw = start_mw
        for t, most_mw in enumerate(limit_mw):
            if least_mw - ramp_mw > most_mw:
                allowed_mw[t] = (limit_mw[t - 1] if t else start_mw) - most_mw
            least_mw = min(least_mw - ramp_mw, most_mw)
    if tie.initial_mw is None:
        rise_mw[0] = fall_mw[0] = np.inf
    return rise_mw, fall_mw


def contracted_mw(tie: TieLine, power_mw: Floats) -> Floats:
    """The contracted reserve, as far as the tie has room for it."""
    return np.clip(tie.import_mw - power_mw, 0.0, tie.reserve_mw)
