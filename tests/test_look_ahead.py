"Nothing published after the forecast date can reach a design."

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from bsgs import Specification
from bsgs.data.information_set import prepare
from bsgs.models.midas import build_design

INDEXES = {
    "gdp": pd.period_range("2003Q1", "2016Q4", freq="Q"),
    "orders": pd.period_range("2001-01", "2016-12", freq="M"),
    "prices": pd.period_range("2001-01", "2016-12", freq="M"),
    "claims": pd.period_range("2001-01-06", "2016-12-31", freq="W-SAT"),
    "yield": pd.bdate_range("2001-01-01", "2016-12-31").to_period("D"),
    "lending": pd.period_range("2000Q1", "2016Q4", freq="Q"),
    "census": pd.period_range("1995", "2016", freq="Y"),
}


def levels(rng):
    "Trending series with holes, so that filling and the choice of transformation are both at work."
    data = {}
    for name, index in INDEXES.items():
        values = 100 * np.exp(np.cumsum(0.004 + 0.01 * rng.standard_normal(len(index))))
        data[name] = pd.Series(values, index, name=name).mask(rng.random(len(index)) < 0.04)
    return data


def numbers(data, target, as_of, delays, ahead, spec):
    "Everything that the sampler is given."
    predictors = {name: series for name, series in data.items() if name != target}
    period = pd.Period(as_of, data[target].index.freq) + ahead
    design = build_design(prepare(data[target], predictors, period, as_of=as_of, delays=delays), spec)
    return np.concatenate([design.X.ravel(), design.y, design.turbulence, design.scales, [design.centre, design.scale]])


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000),
    target=st.sampled_from(["gdp", "orders"]),
    day=st.integers(0, 1400),
    delays=st.fixed_dictionaries({name: st.integers(0, 70) for name in INDEXES}),
    ahead=st.integers(0, 2),
    spec=st.builds(Specification, basis=st.sampled_from(["bridge", "bernstein"]), guard=st.booleans()),
    damage=st.sampled_from([-1e6, 0.0, 1.5, np.nan]),
)
def test_later_values_never_change_the_design(seed, target, day, delays, ahead, spec, damage):
    data, as_of = levels(np.random.default_rng(seed)), pd.Timestamp("2012-01-01") + pd.Timedelta(days=day)
    later = {
        name: index.end_time.normalize() + pd.Timedelta(days=delays[name]) > as_of for name, index in INDEXES.items()
    }
    question = target, as_of, delays, ahead, spec
    honest = numbers(data, *question)
    changed = {name: series.mask(later[name], series * damage) for name, series in data.items()}
    assert np.array_equal(numbers(changed, *question), honest)

    # The newest value that was published does count, so the comparison above could have failed.
    newest = data["claims"][~later["claims"]].last_valid_index()
    if newest.end_time <= (pd.Period(as_of, data[target].index.freq) + ahead).end_time:
        data["claims"][newest] *= 1.001
        assert not np.array_equal(numbers(data, *question), honest)


def test_a_past_period_ignores_its_own_outcome_and_everything_after_it():
    data = levels(np.random.default_rng(0))
    changed = {name: series.mask(series.index.end_time > "2013-07-01", -1.0) for name, series in data.items()}
    changed["gdp"]["2013Q2"] = -1.0
    honest, other = (
        build_design(prepare(each.pop("gdp"), each, "2013Q2"), Specification()) for each in (data, changed)
    )
    assert np.array_equal(honest.X, other.X) and np.array_equal(honest.y, other.y)
