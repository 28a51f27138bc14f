'A backtest with `delays="auto"` sees only what had been published.'

import numpy as np
import pandas as pd
import pytest

from bsgs import Density, Panel, Vintages, backtest, read, snapshot
from bsgs.data.real_time import History, forecast_date, release_calendar


def walk(last, name=None):
    index = pd.period_range(end=last, periods=120, freq=pd.Period(last).freq)
    return pd.Series(100 + np.arange(120.0), index, name=name)


def seen(history, period, horizon):
    period = pd.Period(period)
    target, panel = history.known(period, forecast_date(period, horizon))
    return {name: str(series.index[-1]) for name, series in {"target": target, **panel}.items()}


@pytest.mark.parametrize("monthly", ["2023-08", "2023-10", "2023-11", "2023-12", "2024-01"])
def test_components_of_the_same_quarter_stay_hidden_until_the_target_is_out(monthly):
    history = History(walk("2023Q3", "gdp"), {"consumption": walk("2023Q3"), "survey": walk(monthly)}, "auto")
    assert history.information == "delays" and history.warning is None
    for horizon in (2, 1, 0):
        edge = seen(history, "2019Q2", horizon)
        assert edge["consumption"] == edge["target"] < "2019Q2"
    assert seen(History(history.target, history.predictors), "2019Q2", 0)["consumption"] == "2019Q2"


@pytest.mark.parametrize("other", ["2023-08", "2023-10", "2023-11"])
def test_components_of_the_same_month_stay_hidden_until_the_target_is_out(other):
    history = History(walk("2023-09", "cpi"), {"food": walk("2023-09"), "oil": walk(other)}, "auto")
    for month in pd.period_range("2020-01", "2020-12", freq="M"):
        edge = seen(history, month, 0)
        assert edge["food"] == edge["target"] < str(month)
        assert (pd.Period(edge["oil"]) - pd.Period(edge["food"])).n == (pd.Period(other) - pd.Period("2023-09")).n


def test_fred_names_are_enough_when_all_series_end_together(shared):
    quarterly = read(shared / "fred-qd/2023-06.csv")
    parts = pd.DataFrame({name: quarterly[name] for name in ("PCECC96", "GPDIC1", "EXPGSC1")})
    assert set(seen(History(quarterly["GDPC1"], parts, "auto"), "2010Q2", 0).values()) == {"2010Q1"}
    monthly = snapshot()[1]
    prices = History(monthly["CPIAUCSL"], {"goods": monthly["CUSR0000SAC"]}, "auto")
    assert set(seen(prices, "2010-06", 0).values()) == {"2010-05"}


def test_data_that_end_together_are_said_to_be_published_at_once():
    history = History(walk("2023Q3", "gdp"), {"consumption": walk("2023Q3"), "old": walk("2015-06")}, "auto")
    assert all(words in history.warning for words in ("instant publication", "`delays`", "'consumption'"))
    assert "no publication delays" in history.describe()
    calendar = release_calendar(history.target, history.predictors)
    assert calendar.date("gdp", "2019Q2") > pd.Timestamp("2019-06-30")


def test_a_file_of_dates_overrides_delays_and_teaches_those_of_other_periods(tmp_path):
    rows = ["series,period,date", "PAYEMS,2023-05,2023-06-02", "PAYEMS,2023-06,2023-07-07", "PAYEMS,2023-07,2023-09-20"]
    (file := tmp_path / "dates.csv").write_text("\n".join([*rows, "gdp,2023Q2,2023-07-27", "other,2023-01,2023-02-01"]))
    history = History(walk("2023Q3", "gdp"), {"PAYEMS": walk("2023-10")}, str(file))
    assert seen(history, "2023Q3", 1)["PAYEMS"] == "2023-06" and "'other' match no series" in history.describe()
    assert history.calendar.date("PAYEMS", "2020-01") == pd.Timestamp("2020-02-07")
    published = history.first_releases(pd.PeriodIndex(["2023Q2"], freq="Q"), "growth")[1]
    assert list(published) == [pd.Timestamp("2023-07-27")]


def test_every_bundled_series_has_a_delay_that_fits_the_snapshot():
    gdp, panel = snapshot()
    calendar = release_calendar(gdp, panel)
    assert set(calendar.table()["source"]) == {"known"} and panel.as_of("2026-08-31") == panel
    assert calendar.upcoming()["date"].min() > pd.Timestamp("2026-08-31")


def test_typical_delays_are_within_days_of_those_in_weekly_vintages(shared):
    rows = pd.read_csv(shared / "us-weekly/vintages.csv.gz").dropna()
    letters = pd.read_csv(shared / "us-weekly/series.csv", index_col=0)["frequency"].str[0].str.upper()
    first = rows.groupby(["series", "date"], as_index=False)["realtime_start"].min().query("date > '2022'")
    panel = Panel({name: walk("2024Q4" if letter == "Q" else "2024-12") for name, letter in letters.items()})
    observed = panel.calendar(first.set_axis(["series", "period", "date"], axis=1)).table()["delay"]
    assert (observed - panel.calendar().table()["delay"]).between(-4, 5).all()


def test_vintages_date_their_releases_and_the_next_ones():
    panel = Panel({"jobs": walk("2023-12"), "trade": walk("2023-12")}, delays={"jobs": 3, "trade": 40})
    store = Vintages({day: panel.as_of(day) for day in pd.date_range("2023-01-06", "2023-09-29", freq="W-FRI")})
    calendar = release_calendar(None, store, end="2023-06-30")
    assert calendar.date("jobs", "2023-03") == pd.Timestamp("2023-04-07")
    coming = calendar.upcoming().set_index("series")
    assert coming["period"].astype(str).to_dict() == {"jobs": "2023-06", "trade": "2023-05"}
    assert coming["estimated"].all() and not calendar.between("2023-03-01", "2023-05-31")["estimated"].any()


def newest_part(target, predictors, period):
    "A model that predicts the target by the newest value of one of its components."
    return Density(predictors["part"].iloc[-1], 0.1)


@pytest.mark.parametrize(("last", "other"), [("2023Q3", "2023-11"), ("2023-09", "2023-10"), ("2023-09", "2023-08")])
def test_the_default_backtest_gains_nothing_from_components_that_come_out_with_the_target(last, other):
    rng = np.random.default_rng(0)
    part = walk(last) * 0 + rng.normal(size=120)
    data = (
        (part + rng.normal(0, 0.1, 120)).rename("total"),
        {"part": part, "other": walk(other) * 0 + rng.normal(size=120)},
    )

    def error(**options):
        scores = backtest(
            *data, models=newest_part, horizons=0, transform="none", target_transform="none", **options
        ).scores
        return (scores["actual"] - scores["mean"]).std()

    leaked = error(delays=None)  # About 0.1. An honest error is 14 times that, and a leak would make them equal.
    assert leaked < 0.2 and error() > np.sqrt(14) * leaked
