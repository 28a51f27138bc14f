"The two-stage members against known models: every horizon, frequency and error process."

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bsgs import Prior, nowcast
from bsgs.data.information_set import prepare
from bsgs.models.member import RunOptions
from bsgs.models.registry import as_pool
from bsgs.predictors.whole_periods import COLUMNS, Column

MONTHS = pd.period_range("1990-01", "2023-12", freq="M")
CENTURIES = pd.period_range(end="2023-12", periods=2400, freq="M")  # For estimates that lie close to the truth.
AS_GIVEN = {"transform": "none", "target_transform": "none"}


def autoregression(index, persistence, seed):
    values = np.random.default_rng(seed).standard_normal(len(index))
    for t in range(1, len(values)):
        values[t] += persistence * values[t - 1]
    return pd.Series(values, index)


def by_quarter(series):
    return series.groupby(series.index.asfreq("Q", "E")).mean()


def fit(target, predictors, period=None, model="two-stage", window="auto", **options):
    data = prepare(target, predictors, period, window=window, **AS_GIVEN)
    return as_pool(model, chains=1, draws=300, **options).fit(data, 0, RunOptions(1))


def spread(density):
    return np.diff(density.interval(0.68), axis=0).item() / 2


def simulate(months):
    X = {name: autoregression(months, 0.5, seed) for seed, name in enumerate("abc")}
    signal = 2 * by_quarter(X["a"])
    return (signal + 0.3 * autoregression(signal.index, 0, 9)).rename("y"), X


@pytest.fixture(scope="module")
def world():
    return simulate(MONTHS)


@pytest.mark.parametrize("model", ["two-stage", "ridge"])
@pytest.mark.parametrize("steps", [1, 4])
def test_a_persistent_target_is_carried_forward_like_its_own_autoregression(model, steps):
    y = autoregression(CENTURIES, 0.9, 3).rename("y")
    y.iloc[-12:] = np.linspace(y.iloc[-12], 5, 12)  # A jump would widen the interval.
    noise = {"noise": autoregression(CENTURIES, 0, 4)}
    found = fit(y, noise, CENTURIES[-1] + steps, model, window=None, errors="normal").density()
    assert found.mean()[0] == pytest.approx(5 * 0.9**steps, abs=0.8)  # Five standard errors at four steps.
    assert spread(found) == pytest.approx(np.sqrt((1 - 0.81**steps) / 0.19), rel=0.35)


@pytest.mark.parametrize("errors", ["normal", "sv", "t", "sv-t-o", "ar1", "t-ma1"])
def test_paths_agree_with_the_density_under_every_error_process(errors):
    y, X = simulate(CENTURIES)
    fitted = fit(y[:-2], {name: x[:-5] for name, x in X.items()}, y.index[-1], "bsgs", window=None, errors=errors)
    paths = fitted.paths(y.index[-2:], 4000, np.random.default_rng(0))
    levels = np.array([0.1, 0.5, 0.9])
    below = (paths[:, [1]] < fitted.density().quantile(levels).T).mean(axis=0)
    z = stats.norm.ppf(levels)
    of_paths = np.sqrt(levels * (1 - levels) / 2000)  # They come in pairs.
    of_density = z * stats.norm.pdf(z) / np.sqrt(2 * 400)  # Its spread rests on 400 draws of the months.
    assert (abs(below - levels) < 5 * np.hypot(of_paths, of_density)).all()
    # The months persist across quarters. The truth is 0.30, with a standard error of about 0.03.
    assert 0.1 < stats.spearmanr(paths).statistic < 0.5


def test_a_lead_of_two_quarters_is_found(world):
    _, X = world
    leader = by_quarter(X["b"])
    y = (3 * leader.shift(2) + 0.2 * autoregression(leader.index, 0, 5)).dropna().rename("y")
    found = fit(y, X, "2024Q2", errors="normal").density()
    assert found.mean()[0] == pytest.approx(3 * leader.iloc[-1], abs=0.2) and spread(found) < 0.4


@pytest.mark.parametrize("name", ["a", "weekly", "daily", "quarterly"])
def test_a_release_at_its_expected_value_moves_nothing_and_a_surprise_moves_by_its_weight(world, name):
    y, X = world
    days = pd.bdate_range("1990-01-01", "2023-11-08").to_period("D")
    weeks = pd.period_range("1990-01-06", "2023-11-11", freq="W-SAT")
    X = {key: x[:-2] for key, x in X.items()} | {
        "weekly": X["a"][weeks.asfreq("M", "E")].set_axis(weeks) + autoregression(weeks, 0, 6),
        "daily": X["a"][days.asfreq("M")].set_axis(days) + 3 * autoregression(days, 0, 7),
        "quarterly": (y + autoregression(y.index, 0, 8))[:-1],
    }
    before = fit(y[:-1], X, model="bsgs")
    coming = before.explain().inputs.query("series == @name and value.isna()").sort_values("day").iloc[0]

    def move(surprise):
        new = pd.Series(coming["expected"] + surprise, pd.PeriodIndex([coming["period"]], freq=X[name].index.freq))
        after = before.update(prepare(y[:-1], X | {name: pd.concat([X[name], new])}, **AS_GIVEN))
        return (after.density().mean() - before.density().mean()).item()

    # The pool expects the average of what its members do, and they share the first stage.
    assert abs(move(0)) < 1e-6
    if name != "quarterly":  # It comes out with the target, so only its lags are used.
        error = np.sqrt(2 / 2000)  # The weight is divided by a variance from 2,000 draws.
        assert move(coming["spread"]) == pytest.approx(coming["weight"] * coming["spread"], rel=5 * error)
        assert move(coming["spread"]) > 0.005


def test_a_hole_is_completed_from_the_other_series(world):
    y, X = world
    twin = X["a"] + 0.1 * autoregression(MONTHS, 0, 10)
    holed = X["a"].copy()
    holed["2023-06":] = 0.0
    twin["2023-06":] = 0.0
    holed["2023-11"] = np.nan
    twin["2023-11"] = 3.0
    inputs = fit(y[:-1], {"a": holed, "twin": twin}).explain().inputs.set_index(["series", "period"])
    assert abs(inputs.loc[("a", "2023-11"), "expected"] - 3) < 0.6 * 3  # Its own neighbours would say zero.


@pytest.mark.parametrize("model", ["two-stage", "ridge"])
def test_awkward_panels_give_a_sound_density(world, model):
    y, X = world
    rare = pd.Series(np.arange(MONTHS.size) % 150 == 70, MONTHS, float)
    annual = autoregression(pd.period_range("1990", "2022", freq="Y"), 0.3, 12)
    panels = [None, {"rare": rare}, {"annual": annual}, {"a": X["a"], "copy": X["a"], "annual": annual}]
    narrowest = 0.3 * np.sqrt(stats.chi2.ppf(1e-6, 10) / 10)  # By luck, from the 13 rows of the shortest target.
    for target, predictors in [*((y[:-1], panel) for panel in panels), (y[-14:-1], X)]:
        fitted = fit(target, predictors, model=model)
        explained = fitted.explain()
        density = fitted.density()
        assert narrowest < spread(density) < 2 * y.std()
        assert explained.evaluate() == pytest.approx(density.mean()[0])
        assert explained.contributions.sum() + explained.baseline == pytest.approx(density.mean()[0])


def test_a_series_that_is_always_kept_has_a_coefficient_in_every_draw(world):
    y, X = world
    kept = fit(y[:-1], X, always=["c"]).fits["two-stage"]
    free = fit(y[:-1], X).fits["two-stage"]
    bridge = [list(X).index("c") * COLUMNS + Column.BRIDGE]
    assert kept.inclusion()["c"] == 1
    assert kept.regression.coefficients[:, bridge].nnz == 300 > free.regression.coefficients[:, bridge].nnz


def test_a_prior_may_scale_each_series(world):
    y, X = world
    for scale in ([1e-9, 1, 1], {"c": 1, "b": 1, "a": 1e-9}):
        result = nowcast(y[:-1], X, model="two-stage", prior=Prior(scale=scale), draws=100, random_state=0, **AS_GIVEN)
        assert abs(result.contributions["a"]) < 1e-3


def test_a_nowcast_runs_longer_chains_if_the_first_disagree_and_records_them(world, monkeypatch):
    y, X = world
    monkeypatch.setattr("bsgs.models.bridge.RHAT_LIMIT", np.inf)
    usual = nowcast(y[:-1], X, model="two-stage", random_state=0, **AS_GIVEN)
    monkeypatch.setattr("bsgs.models.bridge.RHAT_LIMIT", 0.0)
    retried = nowcast(y[:-1], X, model="two-stage", random_state=0, **AS_GIVEN)
    assert [result.settings["members"][0]["draws"] for result in (usual, retried)] == [None, 2000]
    assert len(retried.traces) == 5 * len(usual.traces) and retried.inclusion.equals(usual.inclusion)
    error = np.hypot(usual.diagnostics["mcse"], retried.diagnostics["mcse"])
    assert retried.mean == pytest.approx(usual.mean, abs=5 * error)
