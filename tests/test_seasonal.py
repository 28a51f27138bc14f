"""Seasons are noticed, and are taken out with only the data given."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from alarms import fixed_rng

from bsgs import Vintages, news, nowcast, read
from bsgs.data.information_set import prepare
from bsgs.data.seasonal import adjust_seasons, find_x13, seasonal_factors, seasonality

X13 = pytest.param("x13", marks=pytest.mark.skipif(not find_x13(), reason="X-13 is not installed"))


def made(freq, years=14):
    "A random walk, and a season ten times the size of its steps, with a spike at the end of the year."
    year = {"W": 52, "M": 12, "Q": 4}[freq[0]]
    periods = pd.period_range("2005-01-01", periods=years * year, freq=freq)
    steps = fixed_rng(year).standard_normal(periods.size)  # Some weekly walks have a swing that passes for a season.
    walk = pd.Series(steps.cumsum(), periods, name="x")
    place = (periods.end_time.day_of_year.to_numpy() - 1) // 7 if year == 52 else np.arange(periods.size) % year
    return walk, 20 * np.sin(8 * np.pi * place / (year + 1)) + 10 * (place >= year - 1), year


@pytest.mark.parametrize("method", ["stl", X13])
@pytest.mark.parametrize("freq", ["W-SAT", "M", "Q", "Q-MAR"])
@pytest.mark.parametrize("amount", [True, False])
def test_a_known_season_is_recovered_and_foreseen_despite_a_hole_and_a_shock(method, freq, amount):
    walk, season, year = made(freq)
    walk = walk - walk.mean()
    walk.iloc[-4 * year] -= 60
    published = 5000 * np.exp((walk + season) / 300) if amount else walk + season
    published.iloc[3 * year - 1] = np.nan
    result = adjust_seasons({"x": published.iloc[:-year]}, method)
    factors = result.factors["x"]
    assert factors.multiplicative == amount and result.series["x"].isna().sum() == 1
    adjusted = factors.remove(published)
    error = (300 * np.log(adjusted) if amount else adjusted) - walk
    assert error.std() < season.std() / 8 and error.iloc[-year:].std() < season.std() / 8
    pd.testing.assert_series_equal(factors.restore(adjusted), published)


def test_a_failure_of_x13_falls_back_to_stl_and_says_so(monkeypatch, tmp_path):
    (program := tmp_path / "x13as").touch()
    monkeypatch.setenv("X13PATH", str(program))
    walk, season, _ = made("M")
    (note,) = adjust_seasons({"x": walk + season}, "x13").notes
    assert "by STL, since X-13 failed" in note.text
    monkeypatch.setenv("X13PATH", "")
    monkeypatch.setenv("PATH", str(tmp_path / "nothing"))
    with pytest.raises(ValueError, match="needs the X-13 program"):
        adjust_seasons({}, "x13")


def test_series_that_cannot_be_adjusted():
    walk, season, _ = made("M", years=2)
    result = adjust_seasons({"x": walk + season, "empty": walk.iloc[:0]}, ["x", "empty"])
    assert not result.series and all("under three years" in note.text for note in result.notes)
    daily = pd.Series(1.0, pd.period_range("2010-01-01", periods=2000, freq="D"))
    assert not adjust_seasons({"x": daily}, True).notes
    with pytest.raises(ValueError, match="x is daily"):
        adjust_seasons({"x": daily}, ["x"])


def test_statsmodels_is_not_loaded_unless_something_is_adjusted():
    code = (
        "import sys, bsgs; from bsgs.data.seasonal import adjust_seasons; gdp, panel = bsgs.snapshot();"
        "assert not adjust_seasons({**panel, 'gdp': gdp}).series and 'statsmodels' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_of_the_weekly_vintages_only_the_federal_balance_is_adjusted(shared):
    store = Vintages(shared / "us-weekly/vintages.csv.gz")
    for day in store.dates[::90]:
        result = adjust_seasons(store.as_of(day))
        assert list(result.series) == ["MTSDS133FMS"] and not result.factors["MTSDS133FMS"].multiplicative
        assert seasonality(result.series["MTSDS133FMS"]) == "none"


def test_adjusted_german_gdp_is_close_to_the_official_series(shared):
    raw = read(shared / "downloads/eurostat_namq_10_gdp_linear.csv.gz")["DE"]
    official = read(shared / "economies/de/gdp.csv").pick()
    before, after = ((400 * np.log(s).diff() - official).abs().mean() for s in (raw, seasonal_factors(raw).remove(raw)))
    assert after < before / 3


@pytest.mark.skipif(not find_x13(), reason="X-13 is not installed")
@pytest.mark.parametrize(("freq", "years"), [("M", 3), ("Q", 3), ("Q", 4)])
def test_x13_adjusts_a_short_series(freq, years):
    walk, season, _ = made(freq, years)
    factors = seasonal_factors(walk + season, "x13")
    assert factors.method == "X-13" and (factors.remove(walk + season) - walk).std() < season.std() / 4


@pytest.fixture(scope="module")
def unadjusted():
    "A quarterly level with a season, and the monthly series that drives its growth."
    rng = fixed_rng(0)
    months = pd.period_range("2000-01", "2019-12", freq="M")
    orders = pd.Series(rng.standard_normal(240), months, name="orders")
    growth = 0.5 + orders.groupby(months.asfreq("Q")).mean() + 0.2 * rng.standard_normal(80)
    return (100 * np.exp(growth.cumsum() / 100) * np.resize([0.95, 1, 1.02, 1.03], 80)).rename("gdp"), orders


QUICK = {"model": "ridge", "draws": 100, "random_state": 0, "n_jobs": 1}
COPIES = {
    "rescaled": lambda y: y / 1000,
    "growth": lambda y: (100 * y.pct_change()).round(1),
    "log change": lambda y: np.log(y).diff(),
    "log change on the year": lambda y: np.log(y).diff(4),
    "change": lambda y: y.diff(),
}


@pytest.mark.parametrize("options", [{}, {"seasonal": True}, {"seasonal": ["gdp"]}, {"target_transform": "yoy"}])
@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_of_an_unadjusted_target_is_refused(unadjusted, copy, options):
    gdp, _ = unadjusted
    with pytest.raises(ValueError, match="'output' is the target 'gdp' itself"):
        prepare(gdp, {"output": COPIES[copy](gdp)}, "2019Q4", **options)


@pytest.mark.filterwarnings("ignore:.*chains disagree")
@pytest.mark.parametrize("unpublished", [1, 2])
def test_growth_on_the_year_is_the_same_however_it_is_asked_for(unadjusted, unpublished):
    gdp, orders = unadjusted
    ways = [{}, {"target_transform": "yoy"}, {"seasonal": True}, {"seasonal": True, "target_transform": "yoy"}]
    results = [nowcast(gdp[:-unpublished], orders, "2019Q4", **QUICK, **way) for way in ways]
    levels = [0.16, 0.5, 0.84]
    wanted = 100 * (results[0].density_as("level").quantile(levels) / gdp["2018Q4"] - 1)
    # These quantiles of 10,000 draws have an error of 0.015 standard deviations, and a difference has two of them.
    allowed = (0.002 if unpublished == 1 else 5 * 0.015 * np.sqrt(2)) * np.ptp(wanted) / 2
    for result in results:
        assert result.density_as("yoy").quantile(levels) == pytest.approx(wanted, abs=allowed)
        assert result.contributions.sum() == pytest.approx(result.mean)
    assert 100 * np.expm1(results[1].density.quantile(levels) / 100) == pytest.approx(wanted, abs=allowed)
    assert np.ptp(wanted) / 2 < 0.4 * np.sqrt(unpublished)  # Twice the noise, and far less than the season.


@pytest.mark.filterwarnings("ignore:.*chains disagree")
def test_a_revision_of_the_target_is_news_for_its_growth_on_the_year(unadjusted):
    gdp, orders = unadjusted
    result = nowcast(gdp[:-1], orders, target_transform="yoy", **QUICK)
    scenario = result.what_if({"gdp": {"2018Q4": gdp["2018Q4"] * np.exp(-0.01)}})
    assert scenario.mean - result.mean == pytest.approx(1, abs=0.1)
    assert news(result, scenario).parts["revisions"] == pytest.approx(1, abs=0.1)
