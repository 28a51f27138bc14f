"A fall and rebound of 20 standard deviations in the target and its predictors."

import pytest
from alarms import with_fixed_data

from bsgs import ExtrapolationWarning, nowcast
from bsgs.studies.defaults_runs import FALL, case, economy, shock_table


def test_the_default_recovers_after_the_rebound(monkeypatch):
    "The economies are fixed, since five outcomes are too few to give a steady score."
    monkeypatch.setattr("bsgs.studies.defaults_runs.economy", with_fixed_data(economy))
    case.cache_clear()
    for _, table in shock_table(seeds=1).groupby("shape"):
        ours, benchmark = (table[table["model"] == name].set_index("quarter") for name in ("default", "AR(1)"))
        assert ours.loc[2:, "crps"].mean() < benchmark.loc[2:, "crps"].mean()
        assert ours.loc[3:, "crps"].mean() < 1


@pytest.mark.filterwarnings("ignore:.*chains disagree")
def test_a_nowcast_of_the_fall_warns_that_it_extrapolates():
    shocked = with_fixed_data(economy)("factor", shock=20)
    with pytest.warns(ExtrapolationWarning, match="2011-01"):
        nowcast(shocked.target, shocked.panel, FALL, "none", "none", 0, draws=100)
    calm = nowcast(shocked.target, shocked.panel, FALL - 1, "none", "none", 0, draws=100)
    assert not calm.notes["text"].str.contains("far outside").any()
