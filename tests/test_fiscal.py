"""Fiscal periods keep their labels and their months through a nowcast and a backtest."""

import io

import numpy as np
import pandas as pd
import pytest

import bsgs

MONTHS = pd.period_range("1980-01", "2020-08", freq="M")
SALES = pd.Series(np.random.default_rng(0).normal(size=len(MONTHS)), MONTHS, name="sales")
PLAIN = {"transform": "none", "target_transform": "none", "draws": 200, "random_state": 0}


def totals(freq):
    "The sales of each whole period, which a model can match only if it lines the months up rightly."
    sums = SALES.groupby(MONTHS.asfreq(freq)).agg(["sum", "size"])
    whole = sums["sum"][sums["size"] == sums["size"].max()]
    return (whole + np.random.default_rng(1).normal(0, 0.02, len(whole))).rename("revenue")


def saved(series):
    "`series` as its publisher would label it, read back."
    if series.index.freqstr == "Q-MAR":
        labels = [f"Q{period.quarter} {period.qyear - 1}-{period.qyear % 100:02}" for period in series.index]
    else:
        labels = series.index.asfreq("D", "end")
    text = series.set_axis(labels).rename_axis("Quarter (April to March)" if "Q" in str(labels[0]) else "end").to_csv()
    return bsgs.read(io.StringIO(text)).pick()


@pytest.mark.parametrize("freq", ["Q-JAN", "Q-MAR", "Y-MAR"])
def test_nowcast(freq, tmp_path):
    whole = totals(freq)
    last, target = whole.index[-1], saved(whole[:-1])
    sales = SALES[: last.asfreq("M", "end")]
    result = bsgs.nowcast(target, sales, **PLAIN)
    assert result.period == last and result.period.freqstr == freq
    assert result.density.mean()[0] == pytest.approx(whole.iloc[-1], abs=0.2)
    assert bsgs.nowcast(target, sales, period=str(last), **PLAIN).period == last
    result.save(tmp_path / "result.bsgs")
    assert bsgs.load(tmp_path / "result.bsgs").period == last and str(last) in str(result.summary())


@pytest.mark.parametrize("freq", ["Q-JAN", "Q-MAR", "Y-MAR"])
def test_backtest(freq):
    whole = totals(freq)
    first, last = whole.index[-2:]
    run = bsgs.backtest(saved(whole), SALES, start=str(first), end=str(last), horizons=(0,), delays=None, **PLAIN)
    scores = run.scores[run.scores["model"] == "bsgs"]
    assert list(scores["period"]) == [first, last]
    assert np.allclose(scores["actual"], whole[-2:]) and np.allclose(scores["mean"], whole[-2:], atol=0.2)


def test_a_fiscal_predictor_of_a_calendar_target():
    calendar = totals("Q")
    fiscal = calendar.set_axis(calendar.index.asfreq("M").asfreq("Q-MAR")).rename("same months")
    noise = np.random.default_rng(2).normal(0, 0.3, len(calendar) - 1)
    one, other = (
        bsgs.nowcast(calendar[:-1] + noise, [SALES[::-1].set_axis(MONTHS), each], **PLAIN)
        for each in (fiscal, calendar.rename("same months"))
    )
    assert one.density.mean()[0] == pytest.approx(other.density.mean()[0])
    assert one.density.mean()[0] == pytest.approx(calendar.iloc[-1], abs=0.3)


def test_a_repeated_target_is_nowcast_at_its_own_frequency():
    gdp = totals("Q")[:-1]
    sheet = pd.DataFrame({"sales": SALES, "gdp": gdp.set_axis(gdp.index.asfreq("M", "start"))}).ffill()
    with pytest.warns(UserWarning, match="repeats each quarterly value"):
        result = bsgs.nowcast(sheet["gdp"], sheet[["sales"]], **PLAIN)
    assert result.period == gdp.index[-1] + 1


def test_vintages_are_refused_as_predictors():
    wide = pd.DataFrame({f"SALES20M{month}": SALES + month for month in (6, 7, 8)})
    with pytest.raises(ValueError, match="vintages of the one series SALES"):
        bsgs.nowcast(totals("Q"), wide, **PLAIN)
