"Slips, unfinished periods, running totals, odd frequencies and extreme sizes: the right value, or a warning."

import warnings

import numpy as np
import pandas as pd
import pytest
from alarms import fixed_rng

from bsgs import BAGLSS, BSGL, BSGS, Panel, backtest, load, nowcast, read
from bsgs.cli.app import main
from bsgs.core.notes import doubts_data, grouped
from bsgs.data.information_set import prepare
from bsgs.data.own_values import restated
from bsgs.data.suspect_values import suspect_values

MONTHS = pd.period_range("2002-01", "2023-08", freq="M")
QUARTERS = MONTHS.asfreq("Q")
DAYS = pd.date_range("2002-01-01", "2023-08-25")
QUICK = {"model": "ridge", "random_state": 0}


def economy():
    "Monthly growth rates with a common crash in 2020, and their levels."
    rng = fixed_rng(0)
    cycle = rng.normal(size=len(MONTHS))
    cycle[219:222] = -30, 10, 15
    rates = pd.DataFrame(0.3 + 0.3 * cycle[:, None] + 0.2 * rng.normal(size=(len(MONTHS), 6)), MONTHS, [*"abcdef"])
    return rates, 100 * np.exp(rates.cumsum() / 100)


RATES, LEVELS = economy()
X = LEVELS.drop(columns="f")
SUMS = LEVELS["f"].groupby(QUARTERS).sum().rename("gdp")
GDP = SUMS[:-1]


def doubts(*data, **options):
    return [f"{note.series} {note.text}" for note in prepare(*data, **options).notes if doubts_data(note)]


def scaled(series, factor, rows=slice(-1, None)):
    series = series.copy()
    series.iloc[rows] *= factor
    return series


def to_date(series, year="Y"):
    return series.groupby(series.index.asfreq(year)).cumsum()


def on(days):
    return pd.Series(RATES["a"].reindex(days.to_period("M")).to_numpy() + np.sin(np.arange(len(days)) ** 2), days)


@pytest.mark.parametrize("factor", [10, 0.1, 1000, 1e-6, -1, 0, 3])
@pytest.mark.parametrize("rows", [slice(-1, None), slice(-2, -1), slice(-2, None)], ids=["last", "earlier", "both"])
def test_a_slip_in_a_level_gets_one_warning_with_its_period(factor, rows):
    (said,) = doubts(GDP, X.assign(b=scaled(X["b"], factor, rows)))
    assert said.startswith("b is") and str(MONTHS[rows.start]) in said
    (said,) = doubts(scaled(GDP, factor, rows), X, target_transform="diff")
    assert said.startswith("gdp is") and str(GDP.index[rows.start]) in said


@pytest.mark.parametrize(("mean", "factor"), [(0.6, 10), (5, 10), (5, 0.1), (5, -1), (5, 0.01)])
def test_a_slip_in_a_rate_is_found_after_a_crash(mean, factor):
    rate = RATES["b"] - RATES["b"].iloc[-1] / 2 + mean / 2
    rate = rate if mean < 1 else rate + mean / 2
    rate.iloc[-1] = mean * factor
    (said,) = doubts(GDP, RATES.drop(columns="f").assign(b=rate))
    assert said.startswith("b is") and "2023-08" in said


def test_a_crash_is_no_slip_but_a_slip_in_it_or_in_a_whole_row_is():
    for panel in (X, RATES.drop(columns="f")):
        assert not doubts(GDP[:"2020Q1"], panel[:"2020-04"]) + doubts(GDP[:"2020Q2"], panel[:"2020-07"])
    assert len(doubts(GDP[:"2020Q1"], X[:"2020-04"].assign(b=scaled(X["b"][:"2020-04"], 10)))) == 1
    assert len(doubts(GDP, scaled(X, 1000))) == len(X.columns)


def test_an_old_slip_and_one_in_a_daily_series_are_found():
    assert "2010-05" in doubts(GDP, X.assign(b=scaled(X["b"], 10, slice(100, 101))))[0]
    assert "2023-08-25" in doubts(GDP, {"price": scaled(100 * np.exp(on(DAYS).cumsum() / 1000), 0.1)})[0]


def test_an_unfinished_period_is_named():
    means = LEVELS["f"].groupby(QUARTERS).mean()
    years = LEVELS["f"].groupby(MONTHS.asfreq("Y")).sum()
    summed = {"a": X["a"], "sum": X["b"].groupby(QUARTERS).sum()}
    for data, period in [
        ((SUMS, X), "2023Q3"),
        ((means, X), "2023Q3"),
        ((years, X), "2023"),
        ((GDP, summed), "2023Q3"),
    ]:
        (said,) = doubts(*data)
        assert "unfinished" in said and period in said
    assert "unfinished" in doubts(SUMS)[0] and not doubts(SUMS, X, "2023Q3")


@pytest.mark.parametrize("year", ["Y", "Y-MAR", "Y-JUN", "Y-SEP"])
def test_running_totals_give_the_same_data_as_own_values(year):
    plain = prepare(GDP, X.assign(c=RATES["c"]))
    data = prepare(to_date(GDP, year), X.assign(b=to_date(X["b"], year), c=to_date(RATES["c"], year)))
    assert [note.series for note in data.remarks if "running total" in note.text] == ["gdp", "b", "c"]
    for ours, theirs in zip(*((each.target, *each.predictors.values()) for each in (data, plain)), strict=True):
        assert ours.values[-60:] == pytest.approx(theirs.values[-60:])


def test_a_total_without_january_shares_february_only_once_that_is_known():
    total = to_date(X["b"]).where(MONTHS.month > 1)
    assert prepare(GDP, {"b": total}).source["b"]["2023-01"] == pytest.approx(X["b"]["2023-01":"2023-02"].mean())
    assert str(prepare(GDP, {"b": total}, as_of="2023-02-25").source["b"].index[-1]) == "2022-12"
    assert str(prepare(X["a"], {"b": total}, "2023-01").predictors["b"].periods[-1]) == "2022-12"


def test_a_backtest_of_running_totals_is_that_of_own_values():
    how = {"models": ["ridge", "ar1"], "start": "2022Q4", "horizons": [1], "delays": 20, "n_jobs": 1}
    plain = backtest(GDP, X, **how).scores
    with pytest.warns(UserWarning, match="gdp is a running total"):
        totals = backtest(to_date(GDP), X.assign(b=to_date(X["b"])), **how).scores
    assert totals[["actual", "crps"]].to_numpy() == pytest.approx(plain[["actual", "crps"]].to_numpy(), rel=1e-3)
    with pytest.warns(UserWarning, match="gdp is .* in 2023Q2"):
        backtest(scaled(GDP, 10), X, **how | {"models": "ar1"})


ODD = {
    "now monthly": RATES["a"][(MONTHS.year > 2011) | (MONTHS.month % 3 == 0)],
    "lately monthly": RATES["a"][(MONTHS.year > 2020) | (MONTHS.month % 3 == 0)],
    "now quarterly": RATES["a"][(MONTHS.year < 2018) | (MONTHS.month % 3 == 0)],
    "extra round": RATES["a"][(MONTHS == "2018-11") | (MONTHS.month % 3 == 0)],
    "extra day": on(DAYS[(DAYS.day == 15) | (DAYS == "2015-03-02")]),
    "every other month": RATES["a"][1::2],
    "fortnightly": on(DAYS[::14]),
    "twice a month": on(DAYS[DAYS.day.isin([1, 15])]),
    "ten days": on(DAYS[DAYS.day.isin([1, 11, 21])]),
    "now weekly": on(DAYS[np.where(DAYS.year < 2021, DAYS.day == 1, DAYS.day_of_week == 4)]),
    "no longer weekly": on(DAYS[np.where(DAYS.year > 2018, DAYS.day == 1, DAYS.day_of_week == 4)]),
}


def test_series_with_odd_spacing_are_all_used_with_a_note():
    result = nowcast(GDP, ODD, **QUICK)
    assert result.series["used"].all() and set(result.notes.query("kind == 'restated'")["series"]) == set(ODD)


@pytest.mark.parametrize("name", ODD)
def test_restating_looks_no_further_than_the_date(name):
    series = Panel(ODD)[name]
    spoilt = series.where(series.index.end_time < "2022-05-21", 1e6 + series)
    data, other = (prepare(GDP, {name: each}, as_of="2022-05-20", delays=0) for each in (series, spoilt))
    assert data.fingerprint == other.fingerprint


def test_parts_of_a_month_go_by_their_dates(tmp_path):
    def may(series, day):
        return prepare(GDP, {"x": series}, as_of=f"2022-05-{day}", delays=0).source["x"].get("2022-05")

    halves, tens = ODD["twice a month"], ODD["ten days"]
    assert may(halves, 14) == halves["2022-05-01"] and may(halves, 15) == pytest.approx(halves["2022-05"].mean())
    assert may(tens, "09") is None and may(tens, 19) == tens["2022-05-01"]
    halves.rename("x").to_csv(tmp_path / "halves.csv")
    assert may(read(tmp_path / "halves.csv")["x"], 14) == pytest.approx(halves["2022-05-01"])


def test_a_quarter_dated_by_its_first_month_is_not_seen_early():
    series = RATES["a"][(MONTHS.year < 2018) | (MONTHS.month % 3 == 1)]
    assert str(prepare(GDP, {"x": series}, as_of="2022-05-20", delays=0).source["x"].index[-1]) == "2022Q1"


def test_a_target_that_became_quarterly_is_nowcast_as_quarterly():
    mixed = LEVELS["f"].where(MONTHS.year < 2018, LEVELS["f"].rolling(3).sum().where(MONTHS.month % 3 == 0))
    assert prepare(mixed, X).target.values == pytest.approx(prepare(GDP, X).target.values)


@pytest.mark.parametrize("size", [1e200, 1e-200])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_sizes_give_the_right_answer_or_one_message(size):
    data = prepare(GDP * size, X * size)
    assert data.target.values == pytest.approx(prepare(GDP, X).target.values) and not data.notes
    with pytest.raises(ValueError, match=r"gdp has values as .* rescale"):
        prepare(GDP.diff() * size, X)
    with pytest.raises(ValueError, match=r"b has values as .* rescale"):
        prepare(GDP, X.assign(b=RATES["b"] * size))
    with pytest.raises(ValueError, match="is the target"):
        prepare(GDP * size, {"copy": GDP * size * 3})
    columns, y = RATES[["a", "b"]], RATES["f"]
    for estimator in (BSGS, BSGL, BAGLSS):
        with pytest.raises(ValueError, match="The target has values as"):
            estimator().fit(columns, y * size)
    plain, other = (BSGS(draws=30, burn=10, random_state=0, diagnose=False).fit(columns * u, y) for u in (1, size))
    assert other.predict(columns * size) == pytest.approx(plain.predict(columns), abs=0.05)


def test_the_warning_that_matters_comes_first_everywhere(tmp_path, capsys):
    panel = pd.concat([X * (1 + j * X[::-1].to_numpy() / 1e4) for j in range(3)], axis=1)
    panel.columns = [f"x{j}" for j in range(panel.shape[1])]
    panel["x9"] = scaled(panel["x9"], 10)
    with pytest.warns(UserWarning, match="x9 is .* in 2023-08"):
        result = nowcast(GDP, panel, transform="none", **QUICK)
    assert (result.notes["kind"] == "warning").sum() > 12 and len(result.warnings) <= 3
    assert result.warnings[0].startswith("x9 is") and "Each of 'x0'" in result.warnings[-1]
    result.save(tmp_path / "a.bsgs")
    assert f"Warning: {result.warnings[0]}" in repr(load(tmp_path / "a.bsgs"))
    GDP.to_csv(tmp_path / "y.csv")
    panel.to_csv(tmp_path / "x.csv")
    files = ["--target", str(tmp_path / "y.csv"), "--predictors", str(tmp_path / "x.csv")]
    assert main(["nowcast", *files, "--model", "ridge", "--transform", "none"]) == 0
    said = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert len(said) <= 3 and "x9 is" in said[0]


def test_brazil_has_a_few_warnings(shared):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = prepare(read(shared / "brazil/quarterly.csv")["pib"], read(shared / "brazil/monthly.csv"))
    notes = [note for note in data.notes if note.kind == "warning"]
    assert len(grouped(notes)) <= 4 and not any(map(doubts_data, notes))


@pytest.mark.parametrize(
    "file", ["fred-md/2026-03.csv", "brazil/monthly.csv", "economies/de/monthly.csv", "economies/uk/monthly.csv"]
)
def test_real_data_raise_few_alarms(shared, file):
    panel = read(shared / file)
    for end, most in [("2017-12", 0), ("2020-04", 3), ("2024-06", 0)]:
        series = [each[:end] for each in panel.values()]
        assert len(suspect_values(series)) <= most and not any(restated(each)[1] for each in series)
