"""How much of a fall and rebound of 20 standard deviations the MIDAS pool must see.

The outcome is the wrong yardstick: the first month of the fall holds all of it in one economy and a third of it in the
other. So each member is held to least squares on the true drivers, with the member's own lag basis and the calm rows.
The margin is two standard errors of that prediction, and SIGMAS of the member's Monte Carlo errors. One economy in
twenty or more would miss such a margin by chance, so the two economies are fixed.
"""

from dataclasses import replace

import numpy as np
import pytest
from alarms import SIGMAS, with_fixed_data
from statsmodels.api import OLS, add_constant

from bsgs import Guard, midas_design
from bsgs.models.member import RunOptions
from bsgs.models.midas import MidasRegression
from bsgs.models.registry import midas_specifications
from bsgs.studies.defaults_runs import FALL, economy

BRIDGE, ALMON = midas_specifications()
pytestmark = [
    pytest.mark.parametrize("shape", ["factor", "average"]),
    pytest.mark.parametrize("period", [FALL, FALL + 1], ids=["fall", "rebound"]),
]


def compare(shape, period, spec):
    "The member's mean and the margin, each as a share of the prediction from the true drivers."
    case = with_fixed_data(economy)(shape, shock=20)
    data = case.known(period)
    drivers = sum(line.series() for line in list(data.predictors.values())[: 3 if shape == "average" else None])
    design = midas_design(case.target, {"x": drivers}, period, basis=spec.basis, window=100)
    best = OLS(design.y[: FALL - 1], add_constant(design.X[: FALL - 1])).fit().get_prediction(np.c_[1, design.X_new])
    (truth,), (error,) = best.predicted_mean, best.se_mean
    assert np.sign(truth) == (-1 if period == FALL else 1)
    fit = MidasRegression(replace(spec, draws=1000, retry=False)).fit(data, 0, RunOptions(n_jobs=1))
    return fit.density().mean()[0] / truth, (2 * error + SIGMAS * fit.diagnostics().mcse) / abs(truth)


def test_the_bridge_member_sees_what_the_true_drivers_show(shape, period):
    share, margin = compare(shape, period, BRIDGE)
    assert abs(share - 1) < margin < 0.5


def test_a_guard_that_clips_the_turn_is_caught(shape, period):
    share, margin = compare(shape, period, replace(BRIDGE, guard=Guard(calm=np.inf)))
    assert share < 1 - margin


def test_the_smooth_member_neither_overshoots_nor_points_the_wrong_way(shape, period):
    # A sharp turn needs both of its nearly collinear columns, and the prior often keeps one. So it may see little.
    share, margin = compare(shape, period, ALMON)
    assert 0 < share < 1 + margin
