"""Whether the operator's corrections brought a forecast closer to what was measured."""

import numpy as np
import pandas as pd

from dayahead.plan.document import Plan
from dayahead.plan.scorecard import CorrectionScore


def correction_scores(plan: Plan, measured: pd.DataFrame) -> dict[str, CorrectionScore]:
    """By series, over the intervals that were both corrected and measured."""
    scores = {}
    for name, forecast in plan.forecasts.items():
        if forecast.correction_mw and name in measured:
            error_mw, moved_mw = forecast.mw - measured[name].to_numpy(float), np.array(forecast.correction_mw)
            if (scored := np.isfinite(error_mw) & (moved_mw != 0)).any():
                scores[name] = CorrectionScore(
                    intervals=int(scored.sum()),
                    mae_mw=round(float(np.abs(error_mw[scored]).mean()), 3),
                    uncorrected_mae_mw=round(float(np.abs(error_mw - moved_mw)[scored].mean()), 3),
                )
    return scores
