"A fall and rebound of 20 standard deviations in the target and its predictors."

import pytest
from sklearn.linear_model import LinearRegression

from bsgs import ExtrapolationWarning, midas_design, nowcast
from bsgs.models.member import RunOptions
from bsgs.models.resolve import as_pool
from bsgs.studies.defaults_cases import FALL, economy
from bsgs.studies.defaults_runs import shock_table


def test_the_default_sees_the_fall_and_recovers_after_the_rebound():
    for _, table in shock_table(seeds=1).groupby("shape"):
        ours, benchmark = (table[table["model"] == name].set_index("quarter") for name in ("default", "AR(1)"))
        # The next test says how much of the fall can be seen, and why the pool sees less.
        assert ours.loc[0, "mean"] < -5 and ours.loc[1, "mean"] > 8
        assert ours.loc[2:, "crps"].mean() < benchmark.loc[2:, "crps"].mean()
        assert ours.loc[3:, "crps"].mean() < 1


@pytest.mark.parametrize("shape", ["factor", "average"])
def test_the_fall_is_seen_from_its_first_month_as_by_a_regression_on_the_true_drivers(shape):
    # That month holds all of the fall in one economy and a third of it in the other. Only the bridge member can follow
    # so sharp a turn: the default's other member spreads its weights over a year, and sees less.
    case = economy(shape, shock=20)
    data = case.known(FALL)
    fit = as_pool("midas", draws=200).members[0].fit(data, 0, RunOptions())
    drivers = sum(line.series() for line in list(data.lines.values())[: 3 if shape == "average" else None])
    design = midas_design(case.target, {"x": drivers}, FALL, lags=5, basis="unrestricted", target_lags=0, window=100)
    oracle = LinearRegression().fit(design.X, design.y).predict(design.X_new)[0]
    assert oracle < -8 and fit.density().mean()[0] == pytest.approx(oracle, rel=0.25)


def test_a_nowcast_of_the_fall_warns_that_it_extrapolates():
    case = economy("factor", shock=20)
    with pytest.warns(ExtrapolationWarning, match="2011-01"):
        nowcast(case.target, case.panel, FALL, "none", "none", 0, draws=100)
    calm = nowcast(case.target, case.panel, FALL - 1, "none", "none", 0, draws=100)
    assert not calm.notes["text"].str.contains("far outside").any()
