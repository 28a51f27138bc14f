"What every registered model promises, and what pools of models must do."

import json
import pickle
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bsgs
from bsgs import Density, Specification, backtest, news, nowcast
from bsgs.data.information_set import prepare
from bsgs.models.member import Diagnostics, Member, MemberFit, Simulating, Updatable
from bsgs.models.registry import MODELS, as_pool, named_model
from bsgs.regression.diagnostics import INCLUSION

pytestmark = pytest.mark.filterwarnings("ignore:.*(chains disagree|not used by)")

RNG = np.random.default_rng(0)
MONTHS = pd.period_range("2004-01", "2020-03", freq="M")
X = pd.DataFrame(RNG.standard_normal((len(MONTHS), 3)), MONTHS, ["a", "b", "c"]).ewm(alpha=0.7).mean()
GDP = 2 + (3 * X["a"] + X["b"]).groupby(MONTHS.asfreq("Q")).mean() + 0.3 * RNG.standard_normal(65)
GDP = GDP.rename("gdp")
PLAIN = {"transform": "none", "target_transform": "none"}
QUICK = {"random_state": 0, "draws": 40, **PLAIN}
CAN = {  # What each model must be able to do. It must not claim the rest.
    "bsgs": {"update", "paths", "always", "inclusion", "explain"},
    "two-stage": {"update", "paths", "always", "inclusion", "explain"},
    "ridge": {"update", "paths", "always", "explain"},
    "factor": {"update", "paths", "always", "explain"},
    "midas": {"always", "inclusion", "explain"},
    "paper": {"always", "inclusion", "explain"},
    "bsgl": {"always", "inclusion", "explain"},
    "bagl-ss": {"always", "inclusion", "explain"},
    "dfm": {"update"},
    "ar1": {"explain"},
    "constant": {"update", "paths", "explain"},
    "last-value": {"update", "paths", "explain"},
    "year-average": {"update", "paths", "explain"},
}


def models_with(capability):
    return pytest.mark.parametrize("name", [name for name in CAN if capability in CAN[name]])


@cache
def nowcast_of(name):
    return nowcast(GDP[:-1], X[:-1], model=name, **QUICK)


@pytest.fixture(scope="module", params=MODELS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def result(name):
    return nowcast_of(name)


def test_each_model_has_exactly_the_capabilities_of_the_table(name, result):
    found = {
        "update": isinstance(result.fit, Updatable),
        "paths": isinstance(result.fit, Simulating),
        "always": "always" in named_model(name).options,
        "inclusion": result.inclusion.notna().any(),
        "explain": "(unexplained)" not in result.contributions,
    }
    assert {capability for capability, has in found.items() if has} == CAN[name] and CAN.keys() == MODELS.keys()


def test_ridge_and_factor_differ_only_in_their_labels():
    assert nowcast_of("ridge").density == nowcast_of("factor").density
    labels = {name: list(nowcast_of(name).members.index) for name in ("ridge", "factor", "bsgs")}
    assert labels == {"ridge": ["ridge"], "factor": ["factor"], "bsgs": ["two-stage", "factor"]}


def test_a_member_is_plain_settings(name):
    member = named_model(name)
    assert isinstance(member, Member) and member.label and member.built_in
    assert pickle.loads(pickle.dumps(member)) == member and json.dumps(member.describe(), allow_nan=False)
    assert member.configure() == member
    if "chains" in member.options:
        assert member.configure(chains=7).options["chains"] == 7 != member.options["chains"]


def test_a_member_refuses_too_little_data_before_it_fits(name):
    with pytest.raises(ValueError, match="Too few"):
        named_model(name).check(prepare(GDP[-6:-1], X, **PLAIN))


def test_a_backtest_makes_the_same_forecast_as_a_nowcast(name, result):
    run = backtest(GDP, X, "2020Q1", horizons=1, models=name, delays=None, **QUICK)
    assert run.density("2020Q1", 1) == result.density and len(result.density) == 1
    said = result.inclusion.dropna()
    assert said.between(0, 1).all() and run.inclusion.set_index("series")["probability"].to_dict() == said.to_dict()


def test_the_parts_of_each_member_give_its_mean(result):
    for label, part in result.explanations.items():
        mean = result.members["mean"][label]
        inputs = part.inputs
        assert isinstance(result.fit.fits[label], MemberFit) and not inputs.duplicated(["series", "day"]).any()
        assert part.baseline + part.contributions.sum() + part.unexplained == pytest.approx(mean, abs=1e-6)
        assert part.constant + (inputs["weight"] * inputs["used"]).sum() + part.unexplained == pytest.approx(mean)
        assert np.isfinite(inputs.loc[~part.published, ["expected", "spread", "weight"]]).all(axis=None)
    assert result.contributions.sum() == pytest.approx(result.mean, abs=1e-6)


def test_every_released_table_is_there_and_survives_saving(result, tmp_path):
    old = bsgs.load(Path(__file__).parent / "saved/version1/nowcast.bsgs")
    result.save(tmp_path / "now.bsgs")
    for each in result, bsgs.load(tmp_path / "now.bsgs"), pickle.loads(pickle.dumps(result)):
        for table in ("series", "notes", "lag_weights", "column_inclusion", "volatility", "members", "traces"):
            assert {*getattr(old, table).columns} <= {*getattr(each, table).columns}
        assert (
            each.batches.shape == (20, len(each.lag_weights) + 1) and old.diagnostics.keys() <= each.diagnostics.keys()
        )
        assert not news(result, each).parts.any() and json.dumps(each.to_dict(), allow_nan=False)


def test_news_adds_up_without_a_remainder(name, result):
    revised = X.copy()
    revised.loc["2020-01", "a"] += 1
    moved = news(result, nowcast(GDP[:-1], revised, model=name, **QUICK))
    assert moved.parts.sum() == pytest.approx(moved.change, abs=1e-6)


@models_with("update")
def test_an_update_keeps_the_parameters_and_moves_by_the_weights(name):
    result = nowcast_of(name)
    assert result.fit.update(result.data).density().mean() == pytest.approx(result.mean)
    revised = X[:-1].copy()
    revised.loc["2020-02", "a"] += 0.5
    moved = result.fit.update(prepare(GDP[:-1], revised, **PLAIN)).density().mean()[0] - result.mean
    if "explain" in CAN[name]:
        weight = result.lag_weights.query("series == 'a' and period == '2020-02'")["weight"].sum()
        assert moved == pytest.approx(0.5 * weight, abs=1e-6)
    else:
        assert abs(moved) > 1e-9


@models_with("paths")
def test_paths_start_from_the_density(name):
    result = nowcast_of(name)
    periods = pd.period_range(result.period, periods=3)
    first, second = (result.fit.paths(periods, 1000, np.random.default_rng(0)) for _ in range(2))
    assert first.shape == (1000, 3) and np.isfinite(first).all() and np.array_equal(first, second)
    assert stats.kstest(result.density.cdf(first[:, 0]), "uniform").pvalue > 1e-6


@models_with("always")
def test_always_keeps_a_useless_series_in(name):
    found = nowcast(GDP[:-1], X, model=name, always="c", **QUICK).inclusion["c"]
    assert found == 1 if "inclusion" in CAN[name] else np.isnan(found)
    with pytest.raises(ValueError, match="always names 'd'"):
        nowcast(GDP[:-1], X, model=name, always=["d"], **QUICK)


class Opaque:
    def fit(self, X, y):
        self.beta = np.linalg.lstsq(np.c_[np.ones(len(X)), X], y, rcond=None)[0]

    def predict_density(self, X):
        return Density(self.beta[0] + X @ self.beta[1:], 1.0)


class Linear(Opaque):
    @property
    def coef_(self):
        return self.beta[1:]


class Selecting(Linear):
    group_inclusion_ = pd.Series({"a": 1.0, "b": 0.8, "c": 0.1})


class Misleading(Opaque):
    @property
    def coef_(self):
        return self.beta[1:] / 2


def exact(estimator, name="m", guard=False):
    return Specification(estimator, basis="unrestricted", lags=3, target_lags=0, guard=guard, name=name)


def test_the_parts_are_those_of_the_true_coefficients():
    truth = 2 + (3 * X["a"] + X["b"]).groupby(MONTHS.asfreq("Q")).mean()
    result = nowcast(truth[:-1].rename("y"), X, model=exact(Linear()), **QUICK)
    unusual = X[-3:].mean() - X[:-3].mean()
    assert result.contributions.to_numpy() == pytest.approx([*(unusual * [3, 1, 0]), truth[:-1].mean()], abs=1e-4)
    assert result.explanations["m"].constant == pytest.approx(2, abs=1e-4)


def test_reestimation_is_the_new_fit_on_the_old_data():
    first = X.copy()
    first.loc["2020", "b"] = 1.5
    revised = first.copy()
    revised.loc[:"2019", "b"] *= 2  # This halves b's coefficients, and the next line changes only the inputs.
    revised.loc["2020-02", "a"] += 1
    old, new = (nowcast(GDP[:-1], data, model=exact(Linear()), **QUICK) for data in (first, revised))
    training_only = pd.concat([revised[:-3], first[-3:]])
    between = nowcast(GDP[:-1], training_only, model=exact(Linear()), **QUICK).mean
    moved = news(old, new)
    assert abs(between - old.mean) > 0.01 and moved.reestimation == pytest.approx(between - old.mean, abs=1e-4)
    assert moved.parts["revisions"] == pytest.approx(new.mean - between, abs=1e-4)


@pytest.mark.filterwarnings("ignore:.*far outside")
def test_news_is_the_average_of_the_members_news_in_any_order():
    shocked = X.copy()
    shocked.loc["2020-03", "b"] = -30.0
    pool = [exact(Linear(), "clipped", guard=True), exact(Linear(), "whole")]
    one, other, both, reverse = (
        news(*(nowcast(GDP[:-1], data, model=model, **QUICK) for data in (X[:-1], shocked))).parts.to_numpy()
        for model in (*pool, pool, pool[::-1])
    )
    assert abs(one - other).max() > 1 and both == pytest.approx((one + other) / 2) and reverse == pytest.approx(both)


def test_a_silent_member_has_no_vote_on_inclusion_anywhere():
    pool = {"selecting": exact(Selecting(), "selecting"), "silent": exact(Linear(), "silent")}
    run = backtest(GDP, X, "2020Q1", horizons=0, models=pool | {"both": [*pool.values()]}, delays=None, **QUICK)
    now = nowcast(GDP[:-1], X, model=[*pool.values()], **QUICK)
    later = run.pool(list(pool))
    for found in now.inclusion, run.inclusion_path("both").iloc[0], later.inclusion_path("pool").iloc[0]:
        assert found.to_dict() == pytest.approx(Selecting.group_inclusion_.to_dict())


def test_what_coefficients_do_not_explain_is_called_unexplained():
    linear, opaque, misleading = (
        nowcast(GDP[:-1], X, model=exact(kind()), **QUICK) for kind in (Linear, Opaque, Misleading)
    )
    assert opaque.contributions.to_dict() == pytest.approx({"(baseline)": 0, "(unexplained)": linear.mean})
    assert misleading.contributions["(unexplained)"] == pytest.approx(linear.contributions[[*"abc"]].sum() / 2)
    moved = news(nowcast(GDP[:-1], X[:-1], model=exact(Opaque()), **QUICK), opaque)
    assert moved.parts["(unexplained)"] == pytest.approx(moved.change) and moved.reestimation == 0


def test_an_option_that_no_model_takes_is_named():
    with pytest.warns(UserWarning, match="`errors` is not used by 'ar1'"):
        nowcast(GDP[:-1], X, model="ar1", errors="sv")
    assert as_pool("bsgs", lags=4) == as_pool("midas", lags=4)


def test_a_retry_records_the_settings_that_were_run(monkeypatch):
    monkeypatch.setattr("bsgs.models.midas._SETTLED", 0.0)
    hasty = Specification(draws=10, burn=1, basis="unrestricted", retry=True)
    result = nowcast(GDP[:-1], X, model=hasty, random_state=0, **PLAIN)
    (settings,) = result.settings["members"]
    assert (settings["burn"], settings["thin"]) == (3, 3)
    again = nowcast(GDP[:-1], X, model=Specification(**settings | {"retry": False}), random_state=0, **PLAIN)
    assert again.density == result.density


@dataclass(frozen=True)
class Switching(Member, MemberFit):
    "Two chains that agree about the mean. In each, a series goes in or out after every `stay` draws."

    stay: int
    label = "switching"

    def fit(self, data, seed, run):
        return self

    def density(self):
        return Density(0.0, 1.0)

    def traces(self, brief):
        included = np.arange(1000) // self.stay % 2
        return {f"{INCLUSION} a": np.array([included, 1 - included], float)}

    def diagnostics(self):
        return Diagnostics.of(np.sin(np.arange(2000) ** 2).reshape(2, -1), self)


def test_a_nowcast_warns_of_an_inclusion_that_has_not_converged():
    with pytest.warns(UserWarning, match="disagree about the inclusion of a "):
        nowcast(GDP[:-1], X, model=Switching(stay=500), **PLAIN)
    assert not nowcast(GDP[:-1], X, model=Switching(stay=2), **PLAIN).notes["text"].str.contains("disagree").any()


@pytest.mark.parametrize("model", ["two-stage", Specification(basis="bridge")])
def test_a_sparse_member_reports_the_error_of_its_inclusion(model):
    twins = X.assign(twin=X["a"])  # Either serves, so neither one's probability is certain.
    check = nowcast(GDP[:-1], twins, model=model, **QUICK | {"draws": 400}).fit.diagnostics()
    assert check.least_agreed and check.inclusion_mcse > 0
