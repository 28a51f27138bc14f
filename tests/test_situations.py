"""What users bring to a nowcast or a regression, and the right result for each.

Slips, unfinished periods, running totals and odd frequencies have their many variations in `test_odd_values.py`.
"""

import json

import numpy as np
import pandas as pd
import pytest
from alarms import SIGMAS, fixed_rng
from scipy import linalg, sparse
from sklearn.linear_model import BayesianRidge

from bsgs import BSGS, Density, Panel, Specification, midas_design, news, nowcast, nowcasts, read
from bsgs.regression import regressor

MONTHS = pd.period_range("1995-01", "2024-03", freq="M")
QUICK = {"model": Specification(basis="bridge", draws=200, burn=100), "random_state": 0}
pytestmark = pytest.mark.filterwarnings("ignore:.*chains disagree")


def growth_of_average(changes, freq):
    "The change in the average level over each period of frequency `freq`, given `changes` at a higher one."
    return changes.cumsum().groupby(changes.index.asfreq(freq, "E")).mean().diff().dropna()


def noise(index, seed, generator=np.random.default_rng):
    return pd.Series(generator(seed).standard_normal(len(index)), index)


def dated(index):
    "A series whose values are the days on which its periods end."
    return pd.Series(index.asfreq("D", "E").asi8.astype(float), index)


def days(values):
    return [str(day) for day in np.asarray(values).round().astype(int).astype("datetime64[D]")]


def notes(result, kind):
    return result.notes[result.notes["kind"] == kind].set_index("series")["text"]


def signal(X):
    "The part of the target that the predictors explain, to 2023Q4."
    return growth_of_average(X["orders"] + X["sales"] / 2, "Q")[:-1]


def economy(generator=np.random.default_rng):
    X = pd.DataFrame({name: noise(MONTHS, seed, generator) for seed, name in enumerate(["orders", "sales", "weather"])})
    return (signal(X) + 0.3 * noise(signal(X).index, 9, generator)).rename("gdp"), X


@pytest.fixture
def X():
    return economy()[1]


@pytest.fixture
def y():
    return economy()[0]


@pytest.fixture
def no_sampling(monkeypatch):
    monkeypatch.setattr("bsgs.regression.regressor.run_chains", lambda *_, **__: pytest.fail("sampling started"))


def test_a_ragged_edge_is_used_in_full_and_training_rows_are_cut_alike(y):
    predictors = {"two": dated(MONTHS[:-1]), "one": dated(MONTHS[:-2])}
    design = midas_design(y, predictors, lags=2, basis="unrestricted", target_lags=0)
    assert days(design.X_new.iloc[0]) == ["2024-02-29", "2024-01-31", "2024-01-31", "2023-12-31"]
    assert days(design.X.loc["2010Q3"]) == ["2010-08-31", "2010-07-31", "2010-07-31", "2010-06-30"]


def test_the_result_shows_the_ragged_edge(y, X):
    result = nowcast(y, {"orders": X["orders"][:-1], "sales": X["sales"][:-2]}, **QUICK)
    assert result.series[["newest", "seen"]].to_numpy().tolist() == [["2024-02", 2], ["2024-01", 1]]


def test_one_more_month_moves_the_nowcast_and_the_news_names_the_series(y, X):
    later = X[:-1].copy()
    later.loc["2024-02"] = 3.0, np.nan, 3.0
    moved = news(nowcast(y, X[:-2], **QUICK), nowcast(y, later, **QUICK))
    assert moved.table.index[0] == "orders" and abs(moved.reestimation) < moved.parts["releases"] / 2
    assert moved.table.loc["orders", "release"] == pytest.approx(2, abs=0.5)
    assert moved.parts.sum() == pytest.approx(moved.change)


def test_nothing_new_gives_the_same_nowcast_and_no_news(y, X):
    old, new = (nowcast(y.copy(), X.copy(), draws=100, random_state=3) for _ in range(2))
    quiet = news(old, new)
    assert old.density == new.density and len(quiet.table) >= 3
    assert not quiet.table[["revision", "release", "total"]].to_numpy().any() and not quiet.parts.any()


def test_a_target_two_quarters_behind_gives_a_backcast_and_a_nowcast(y, X):
    results = nowcasts(y[:-1], X[:-1], **QUICK)
    assert [(str(r.period), r.kind) for r in results] == [("2023Q4", "backcast"), ("2024Q1", "nowcast")]
    for result in results:
        assert np.isfinite(result.summary()).all() and json.dumps(result.to_dict(), allow_nan=False)
        assert list(result.lag_weights.query("series == 'gdp (lagged)'")["period"]) == ["2023Q3"]
    assert results[0].mean == pytest.approx(signal(X).iloc[-1], abs=1)
    design = midas_design(y[:-1], X, "2024Q1")
    assert design.X["gdp[-2]"].equals(y.shift(2)[design.X.index].rename("gdp[-2]"))


@pytest.mark.parametrize("broken", [False, True], ids=["as it is", "a forecast from the wrong row is caught"])
def test_a_period_after_the_newest_data_is_a_direct_forecast(broken, monkeypatch):
    from statsmodels.api import OLS, add_constant

    if broken:
        monkeypatch.setattr("bsgs.models.midas.MidasFit._row", lambda fit, _: fit.design.X[-2][None])
    _, X = economy(fixed_rng)  # How the smooth member shrinks its two columns differs from one sample to the next.
    X.loc["2023-07":, "orders"] = [-1.0] * 6 + [1.0] * 3  # So that the wrong row gives a plainly wrong answer.
    leader = X["orders"].groupby(MONTHS.asfreq("Q")).mean()
    target = (3 * leader.shift(2) + 0.2 * noise(leader.index, 5, fixed_rng)).dropna().rename("gdp")
    result = nowcast(target, X, "2024Q3", model="midas", random_state=0, draws=300)
    assert result.kind == "forecast" and result.inclusion["orders"] > 0.95
    # Smooth weights cannot put everything on three months, so the truth is the wrong yardstick. Each member
    # is held to least squares on its own columns, within the standard errors of that and of its own draws.
    for basis, (_, member) in zip(["bridge-average", "restricted-almon"], result.members.iterrows(), strict=True):
        design = midas_design(target, X[["orders"]], "2024Q3", basis=basis)
        best = OLS(design.y, add_constant(design.X)).fit().get_prediction(np.c_[1, design.X_new])
        margin = SIGMAS * np.hypot(best.se_mean[0], member["mcse"])
        assert (abs(member["mean"] - best.predicted_mean[0]) > margin) == broken
        if basis == "bridge-average" and not broken:  # These columns span the truth.
            assert abs(member["mean"] - 3 * leader.iloc[-1]) < margin < 0.1 * 6  # The wrong row errs by 6.
    assert broken or result.interval(0.9)[0] < 3 < result.interval(0.9)[1]


def test_weights_go_by_model_or_by_member(X, y):
    def shares(weights):
        result = nowcast(y, X, model=["bsgs", "ar1"], weights=weights, draws=10, random_state=0)
        return list(result.members["weight"])

    assert shares([0.8, 0.2]) == shares([2, 2, 1]) == pytest.approx([0.4, 0.4, 0.2])
    with pytest.raises(ValueError, match="weights needs 3"):
        shares([1])


def test_a_model_without_inclusion_ranks_its_drivers_by_contribution(X, y):
    class Ridge(BayesianRidge):
        def predict_density(self, X):
            return Density(*self.predict(X, return_std=True))

    result = nowcast(y, X[["weather", "sales", "orders"]], model=Ridge())
    assert result.drivers()["contribution"].abs().is_monotonic_decreasing and "nan" not in repr(result)


def test_news_of_a_model_with_no_lags_is_all_reestimation(y):
    model = Specification(target_lags=0, draws=50, burn=10)
    old, new = (nowcast(data, None, model=model, random_state=0) for data in (y, y + 1))
    moved = news(old, new)
    assert moved.table.empty and [moved.reestimation, moved.change] == pytest.approx([1, 1])


def test_one_period_may_be_given_as_a_date(X, y):
    assert [str(result.period) for result in nowcasts(y, X, pd.Timestamp("2024-02-01"), **QUICK)] == ["2024Q1"]


def test_trading_days_and_weeks_are_aligned_by_date(y):
    trading = pd.bdate_range("1994-01-01", "2024-02-08").to_period("D")
    trading = trading[~((trading.month == 11) & trading.day.isin([7, 8])) & (trading.day != 25)]
    weeks = pd.period_range("1994-01-01", "2024-02-10", freq="W-SAT")
    predictors = {"yield": dated(trading), "claims": dated(weeks)}
    design = midas_design(y, predictors, lags={"D": 70, "W": 14}, basis="unrestricted", target_lags=0)
    for period, row in design.X.iterrows():
        month = period.asfreq("M", "S") + 1
        for name, day, values in (("yield", 8, row.iloc[:70]), ("claims", 10, row.iloc[70:])):
            known = predictors[name][predictors[name] <= pd.Period(f"{month}-{day:02}", "D").ordinal]
            assert np.array_equal(values, known.to_numpy()[::-1][: len(values)])


@pytest.mark.parametrize(
    ("slow", "fast", "years"),
    [
        ("M", "B", 12),
        ("M", "W-SAT", 12),
        ("Q", "D", 20),
        ("Q-JAN", "M", 20),
        ("Y", "Q", 50),
        ("Y", "M", 50),
        ("W-FRI", "B", 3),
        ("Q", "Q", 25),
        ("M", "M", 10),
        ("Y", "Y", 60),
        ("B", "B", 1),
    ],
)
@pytest.mark.filterwarnings("error::bsgs.ExtrapolationWarning")
def test_any_pair_of_frequencies(slow, fast, years):
    "The data are fixed, since one outcome is judged, and noise can look like a signal by chance."
    first = f"{2024 - years}-01-01"
    if fast == "B":
        index = pd.bdate_range(first, "2023-12-29").to_period("D")
    else:
        index = pd.period_range(first, "2023-12-29", freq=fast)
    predictors = {"signal": noise(index, 1, fixed_rng), "noise": noise(index, 2, fixed_rng)}
    truth = growth_of_average(predictors["signal"], slow.replace("B", "D"))[:-1]
    target = truth + 0.2 * truth.std() * noise(truth.index, 3, fixed_rng)
    result = nowcast(target[:-1], predictors, transform="none", target_transform="none", draws=150, random_state=0)
    assert result.period == truth.index[-1] and result.inclusion["signal"] > 0.95 > result.inclusion["noise"]
    assert abs(result.mean - truth.iloc[-1]) < 0.45 * truth.std() and result.density.std()[0] < 0.6 * truth.std()


def test_slower_series_can_predict_a_faster_target(y, X):
    census = noise(pd.period_range("1990", "2023", freq="Y"), 4)
    result = nowcast(X["orders"][:-1], {"gdp": y, "census": census}, **QUICK)
    assert result.series["used"].all() and list(result.series["newest"]) == ["2023Q4", "2023"]


def test_a_hole_is_filled_from_what_was_known_and_reported(y, X):
    level = 100 * np.exp(X["orders"].cumsum() / 100).mask(MONTHS == "2023-10")
    result = nowcast(y, {"orders": level}, transform="growth", **QUICK)
    assert "2023-10" in notes(result, "filled")["orders"] and result.inclusion["orders"] > 0.95
    values = result.lag_weights.query("series == 'orders'").set_index("period")["value"]
    assert values[["2023-10", "2023-11"]].sum() == pytest.approx(X["orders"]["2023-10":"2023-11"].sum())
    earlier = nowcast(y, {"orders": level}, transform="growth", as_of="2023-11-30", **QUICK)
    assert earlier.series.loc["orders", "newest"] == "2023-09" and notes(earlier, "filled").empty


def test_new_ended_and_constant_series_are_left_out_with_a_reason(y, X):
    flawed = X.assign(late=noise(MONTHS, 5)["2021":], ended=noise(MONTHS, 6)[:"2020"], flat=1.0, blank=np.nan)
    result = nowcast(y, flawed, **QUICK)
    reasons = notes(result, "left out")
    assert "starts late, in 2021-01" in reasons["late"] and "ended in 2020-12" in reasons["ended"]
    assert "constant" in reasons["flat"] and "no values" in reasons["blank"]
    assert result.density == nowcast(y, X, **QUICK).density


@pytest.mark.parametrize("model", ["two-stage", QUICK["model"]], ids=["two-stage", "midas"])
def test_a_late_starter_that_matters_is_used_and_its_early_rows_do_not_widen_the_interval(model):
    y, X = economy(fixed_rng)  # What nine years can teach varies too much from one sample to the next.
    late = X.assign(orders=X["orders"]["2015":])
    whole, result = (nowcast(y, data, model=model, random_state=0) for data in (X, late))
    assert "starts in 2015-01" in notes(result, "late start")["orders"] and result.inclusion["orders"] > 0.95
    assert result.mean == pytest.approx(whole.mean, abs=0.4)
    assert np.diff(result.interval(0.68)) < 1.6 * np.diff(whole.interval(0.68))  # Without the series it is five times.


def test_monthly_gdp_that_adds_up_to_the_target_gives_that_sum(X):
    monthly = 100 * np.exp((0.2 + 0.3 * noise(MONTHS, 7)).cumsum() / 100)
    gdp = monthly.groupby(MONTHS.asfreq("Q")).sum().rename("gdp")
    result = nowcast(gdp[:-1], X.assign(monthly=monthly), random_state=0)
    truth = 400 * np.log(gdp).diff()
    assert result.mean == pytest.approx(truth.iloc[-1], abs=0.02) and result.density.std()[0] < 0.05 * truth.std()


def test_a_level_break_is_named_with_its_date(y, X):
    level = 100 * np.exp(X["orders"].clip(-2, 2).cumsum() / 100 + np.arange(len(X)) / 500)
    with pytest.warns(UserWarning, match="orders has a level break in 2016-01"):
        result = nowcast(y, {"orders": level.where(MONTHS < "2016-01", level / 1000)}, **QUICK)
    assert result.notes.query("series == 'orders'")["text"].str.contains("level break in 2016-01").any()


@pytest.mark.parametrize("value", [0.0, -1.0])
@pytest.mark.parametrize("code", [4, 5, 6])
def test_a_log_of_zero_or_less_names_the_series_and_date(y, X, value, code, no_sampling):
    levels = X + 10
    levels.loc["2011-07", "sales"] = value
    with pytest.raises(ValueError, match=r"sales.*2011-07"):
        nowcast(y, levels, transform={"sales": code})
    with pytest.raises(ValueError, match=r"gdp.*2011Q3"):
        nowcast((y + 20).mask(y.index == "2011Q3", value), X, target_transform=code)


@pytest.mark.parametrize(
    "redate",
    [
        lambda data: data.to_timestamp(),
        lambda data: data.to_timestamp(how="end"),
        lambda data: data.to_timestamp().shift(14, "D"),
        lambda data: data.to_timestamp()[::-1],
        lambda data: data.to_timestamp().shift(510, "min"),
        lambda data: data.to_timestamp().tz_localize("Asia/Tokyo"),
        lambda data: data.to_timestamp(how="end").tz_localize("America/Los_Angeles"),
        lambda data: data.set_axis(data.index.astype(str)),
    ],
    ids=["start", "end", "middle", "newest first", "time stamps", "east", "west", "text"],
)
def test_every_way_of_dating_gives_the_same_periods(y, X, redate):
    plain, other = midas_design(y, X), midas_design(redate(y), redate(X))
    assert other.X.equals(plain.X) and other.X_new.equals(plain.X_new) and other.y.equals(plain.y)


@pytest.mark.parametrize("month", [0, 1, 2])
def test_a_quarterly_column_in_a_monthly_sheet_is_quarterly(y, X, month):
    sheet = X.assign(gdp=y.set_axis(y.index.asfreq("M", "S") + month))
    assert nowcast(sheet["gdp"], sheet.drop(columns="gdp"), **QUICK).density == nowcast(y, X, **QUICK).density
    assert Panel.of(sheet)["gdp"].index.equals(y.index)


def test_a_repeated_date_must_agree(y, X):
    twice = pd.concat([X, X.iloc[[100]]])
    assert midas_design(y, twice).X.equals(midas_design(y, X).X)
    twice.iloc[-1, 1] += 1
    with pytest.raises(ValueError, match=r"sales.*2003-05") as error:
        nowcast(y, twice)
    assert "101" in str(error.value) and str(len(twice)) in str(error.value)


@pytest.fixture
def table():
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((120, 5)), columns=["b1", "a1", "solo", "b2", "a2"])
    basis = np.linalg.qr(np.c_[np.ones(len(X)), X]).Q
    errors = 0.2 * noise(X.index, 1)
    errors -= basis @ (basis.T @ errors.to_numpy())  # Least squares now gives the true coefficients exactly.
    return X, 2 * X["b2"] - X["solo"] + errors


def test_interleaved_groups_come_back_in_the_users_order(table):
    model = BSGS(["b", "a", "one", "b", "a"], draws=300, burn=100, random_state=0).fit(*table)
    assert model.coef_ == pytest.approx([0, 0, -1, 2, 0], abs=0.08)
    assert list(model.inclusion_ > 0.9) == [False, False, True, True, False]
    assert list(model.group_inclusion_.index) == ["b", "a", "one"]


def test_a_group_map_that_disagrees_with_the_columns_lists_both_sides(table, X):
    with pytest.raises(ValueError, match=r"(?s)(?=.*a3)(?=.*a2)"):
        BSGS({"b1": "b", "b2": "b", "a1": "a", "a3": "a", "solo": "one"}).fit(*table)
    with pytest.raises(ValueError, match=r"(?=.*sails)(?=.*sales)"):
        Panel(dict(X.items()), groups={"orders": "firms", "sails": "firms", "weather": "other"})


def test_columns_reordered_or_missing_at_prediction_are_named(table):
    model = BSGS(draws=50, burn=20, random_state=0, diagnose=False).fit(*table)
    with pytest.raises(ValueError, match=r"(?s)missing.*solo"):
        model.predict(table[0].drop(columns="solo"))
    with pytest.raises(ValueError, match=r"(?s)(?=.*order)(?=.*a2)"):
        model.predict(table[0].iloc[:, ::-1])


def test_identical_predictors_share_the_probability():
    y, X = economy(fixed_rng)  # A copy also changes the shrinkage, by an amount that depends on the sample.
    alone, both = (nowcast(y, data, random_state=0) for data in (X, X.assign(copy=X["orders"])))
    assert abs(both.inclusion["orders"] - both.inclusion["copy"]) < 0.15
    assert 0.45 < both.inclusion["orders"] < 0.95 and both.inclusion[["orders", "copy"]].sum() >= 0.999
    assert both.mean == pytest.approx(alone.mean, abs=0.1 * alone.density.std()[0])


def test_chains_that_agree_on_the_mean_but_not_on_an_inclusion_say_so(y, X, monkeypatch):
    "Each chain is made to keep to one of two identical series, which changes no draw of the mean."
    run_chains = regressor.run_chains

    def stuck(*arguments, draws, **options):
        chains = run_chains(*arguments, draws=draws, **options)
        both = chains.theta.toarray().reshape(2, draws, 2, -1).sum(axis=2)  # By chain, draw and column of a series.
        return chains._replace(theta=sparse.csr_array(linalg.block_diag(*both)), group_inclusion=np.eye(2))

    def doubts():
        model = Specification(basis="bridge", errors="normal", draws=4000, chains=2)
        texts = nowcast(y, {"orders": X["orders"], "twin": X["orders"]}, model=model, random_state=0).notes["text"]
        return list(texts[texts.str.contains("disagree")])

    assert not doubts()
    monkeypatch.setattr(regressor, "run_chains", stuck)
    with pytest.warns(UserWarning, match="disagree about the inclusion of '(orders|twin)'"):
        assert len(doubts()) == 1


@pytest.mark.parametrize("period", [None, "2015Q2"])
def test_the_target_among_the_predictors_is_an_error(y, X, period, no_sampling):
    for twin in (y, 1000 * y, y.round(1), y.set_axis(y.index.asfreq("M", "E"))):
        with pytest.raises(ValueError, match="'twin' is the target"):
            nowcast(y, {**dict(X.items()), "twin": twin}, period)


def test_the_targets_own_past_is_a_fair_predictor(y):
    assert nowcast(y, {"last year": y.set_axis(y.index + 4)}, **QUICK).series["used"].all()


@pytest.mark.parametrize("units", [1e9, 1e-6])
def test_units_only_rescale_the_answer(y, X, units):
    plain = nowcast(y, X, draws=100, random_state=0)
    other = nowcast(y * units, X * [1 / units, units, 1], draws=100, random_state=0)
    assert other.density.quantile([0.05, 0.5]) / units == pytest.approx(plain.density.quantile([0.05, 0.5]))
    assert other.inclusion.equals(plain.inclusion)


def test_unusable_data_are_refused_before_sampling(y, X, no_sampling):
    for target, predictors, message in [
        (y[-6:], X, "Too few rows"),
        (y, X[-20:], "starts late"),
        (0 * y + 2, X, "constant"),
        (y.mask(y.index == "2001Q1", np.inf), X, "(?=.*gdp)(?=.*inf)(?=.*2001)"),
        (y, X.assign(sales=X["sales"].mask(MONTHS == "2001-02", -np.inf)), "(?=.*sales)(?=.*inf)(?=.*2001-02)"),
    ]:
        with pytest.raises(ValueError, match=message):
            nowcast(target, predictors)


def test_an_oversized_design_is_refused_with_its_limit(y, X, no_sampling, monkeypatch):
    monkeypatch.setattr("bsgs.predictors.training_sample.MAX_CELLS", 4000)
    with pytest.raises(ValueError, match="limit is 4,000"):
        nowcast(y, X)


def test_as_of_applies_each_publication_delay(y, X):
    result = nowcast(y, X, as_of="2020-05-05", delays={"orders": 1, "sales": 45, "gdp": 60}, **QUICK)
    assert (str(result.period), result.kind, result.data_date) == ("2020Q1", "backcast", "2020-05-05")
    later = nowcast(y, X, "2020Q2", as_of="2020-05-05", delays={"orders": 1, "sales": 45}, **QUICK)
    assert list(later.series["newest"]) == ["2020-04", "2020-02", "2020-03"] and later.kind == "nowcast"


def test_real_monthly_weekly_and_daily_files_work_together(shared):
    downloads = shared / "downloads"
    gdp = read(downloads / "GDPC1_to2023Q1_DATE.csv").pick()
    monthly = read(shared / "fred-md/2023-06.csv").select(["INDPRO", "PAYEMS"])
    files = [read(downloads / name) for name in ("fred_ICSA_weekly.csv", "fred_DGS10_daily_dot_missing.csv")]
    result = nowcast(gdp, [monthly, *files], as_of="2008-12-20", random_state=0)
    assert list(result.series["newest"]) == ["2008-11", "2008-11", "2008-12-13", "2008-12-19"]
    assert result.series["used"].all() and result.probability_below(0) > 0.8


def test_contributions_add_up_with_arma_errors_and_the_baseline_holds_what_they_carry(y, X):
    target = y + 3 * np.sin(np.arange(len(y)) / 4 - len(y) / 4 + np.pi / 2)  # A slow error that ends near 3.
    model = Specification(basis="bridge", errors="ar1", target_lags=0, draws=200, burn=100)
    result = nowcast(target, X, None, "none", "none", 0, model=model)
    assert result.contributions.sum() == pytest.approx(result.mean)
    assert result.category_contributions.sum() == pytest.approx(result.mean)
    carried = 4.5 * np.cos(1 / 4) / (4.5 + 0.3**2) * (target - signal(X)).iloc[-1]  # By its autocorrelation, 0.95.
    assert result.contributions["(baseline)"] - target.mean() == pytest.approx(carried, abs=0.8)
