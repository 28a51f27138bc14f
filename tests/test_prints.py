"Published units, rounded prints and the consensus; and all of them across a month that was never published."

import json

import numpy as np
import pandas as pd
import pytest

import bsgs
from bsgs.cli.app import main
from bsgs.data.information_set import prepare
from bsgs.models.bridge_design import period_design

pytestmark = pytest.mark.filterwarnings("ignore:.*(chains disagree|With no predictors)")

RNG = np.random.default_rng(0)
MONTHS = pd.period_range("2018-01", "2026-11", freq="M")
FUEL = pd.Series(100 * np.exp(RNG.normal(0, 0.03, len(MONTHS)).cumsum()), MONTHS, name="fuel")
WHOLE = (FUEL**0.05 * 250 * np.exp(RNG.normal(0.0025, 0.001, len(MONTHS)).cumsum())).rename("index")
HOLE = pd.Period("2025-10")
INDEX = WHOLE.mask(MONTHS == HOLE)
PANEL = bsgs.snapshot()[1]
RULE = {"model": "year-average", "target_transform": "growth", "seasonal": False, "random_state": 0}
LAGS = {"growth": (1, 1), "compounded": (1, 12), "three-month": (3, 4), "yoy": (12, 1)}


def test_prints_are_of_per_cent_growth_not_of_the_log_change():
    fast = np.exp(20 * np.log(WHOLE)) / 1e45  # About 5% a month, where the two differ by more than a step.
    result = bsgs.nowcast(fast[:"2025-06"], **RULE)
    table = result.prints(rounding=0.5)
    low, high = 100 * np.log1p(np.array([4.75, 5.25]) / 100)
    expected = result.probability_below(high) - result.probability_below(low)
    assert table.loc[5.0, "probability"] == pytest.approx(expected, abs=1e-3)
    chances = result.above(5, rounding=0.5).iloc[0]
    assert chances["print_above"] == pytest.approx(result.probability_above(high), abs=1e-3)
    assert chances["above"] == pytest.approx(result.probability_above(5, "growth")) != result.probability_above(5)


@pytest.mark.parametrize("name", ["UNRATE", "Unemployment rate"])
def test_a_rate_is_quoted_as_a_level_though_modelled_in_changes(name):
    rate = PANEL["UNRATE"][:"2019"].rename(name)
    result = bsgs.nowcast(rate, model="last-value", target_transform="diff")
    assert result.quoted_units == "level" and result.prints()["probability"].idxmax() == rate.iloc[-1]
    assert result.above(rate.iloc[-1])["threshold"].iloc[0] == pytest.approx(rate.iloc[-1] + 0.05)


@pytest.mark.parametrize("how", ["diff", "growth"])
def test_payrolls_are_quoted_in_thousands_of_jobs(how):
    jobs = PANEL["PAYEMS"][:"2019"]
    result = bsgs.nowcast(jobs, model="year-average", target_transform=how)
    row = result.in_units().loc[result.quoted_units]
    assert "thousands" in row["units"] and row["mean"] == pytest.approx(jobs.diff()[-12:].mean(), rel=0.02)
    assert result.above(150)["threshold"].iloc[0] == 150.5 and len(result.prints()) < 25


def test_quarterly_results_show_prints_only_on_request():
    result = bsgs.nowcast(model="constant")
    assert "prints" not in result.to_dict() and list(result.in_units().index) == [
        "compounded",
        "growth",
        "yoy",
        "level",
    ]
    assert result.quoted(above=2).to_dict()["quoted_units"] == "compounded"


def test_what_cannot_be_quoted_is_refused():
    with pytest.raises(ValueError, match=r"units yoy: .*no growth rate"):
        bsgs.nowcast(WHOLE.diff().dropna(), model="constant", target_transform="none", units="yoy")
    with pytest.raises(ValueError, match="above has a fault"):
        bsgs.nowcast(WHOLE, above=float("nan"), **RULE)


def test_a_recipe_says_how_to_quote_and_a_saved_result_remembers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    INDEX[:"2026-09"].to_csv("index.csv")
    keys = 'target = "index.csv"\ntarget-transform = "growth"\nmodel = "year-average"\nunits = "growth"\nrounding = 0.2'
    (tmp_path / "desk.toml").write_text(keys)

    def run(line):
        assert main(line.split()) == 0
        return " ".join(capsys.readouterr().out.split())

    text = run("nowcast desk.toml --above 0.2 --save a.bsgs --export a.csv --report a.html")
    assert "which takes 0.3 or more" in text and "no growth on a year earlier can be published" in text
    assert "Chart: index, 2026-10: the chance of each print" in (tmp_path / "a.html").read_text("utf-8")
    (entry,) = json.loads(run("show a.bsgs --json"))["nowcasts"]
    assert entry["quoted_units"] == "growth" and list(entry["missing_units"]) == ["yoy"]
    assert np.allclose(pd.read_csv("a-prints.csv")["probability"], [row["probability"] for row in entry["prints"]])
    assert pd.read_csv("a-above.csv")["print_above"][0] == pytest.approx(entry["above"][0]["print_above"])
    (entry,) = json.loads(run("show a.bsgs --json --units yoy"))["nowcasts"]
    assert "log change" in entry["units"] and not {"prints", "above"} & entry.keys()
    assert bsgs.load("a.bsgs").what_if(percent={"index": {"2026-09": 1}}).quoting["above"] == [0.2]


@pytest.mark.filterwarnings("ignore:.*interpolated base")
@pytest.mark.parametrize("how", ["growth", "yoy"])
@pytest.mark.parametrize("month", ["2025-12", "2026-01", "2026-10", "2026-11"])
def test_every_rate_is_on_a_published_base_or_is_refused(month, how):
    result = bsgs.nowcast(INDEX, period=month, **RULE | {"target_transform": how, "model": "constant"})
    level = result.density_as("level").median()[0]
    assert result.density_as("change").median()[0] == pytest.approx(level - INDEX[result.period - 1], abs=1e-3)
    assert level == pytest.approx(INDEX[result.period - 1] * np.exp(0.0025), rel=1e-3)
    for units, (lag, power) in LAGS.items():
        if result.period - lag == HOLE:
            with pytest.raises(ValueError, match="in 2025-10, which is missing"):
                result.density_as(units)
            assert units not in result.in_units().index and "no value for 2025-10" in repr(result)
        else:
            expected = 100 * ((level / INDEX[result.period - lag]) ** power - 1)
            assert result.density_as(units).median()[0] == pytest.approx(expected, abs=0.01)
    assert any("interpolated base" in text for text in result.warnings) == ((month, how) == ("2026-10", "yoy"))


def test_november_is_two_months_on_from_september_whatever_came_later():
    result, then = (bsgs.nowcast(each, period="2025-11", **RULE) for each in (INDEX, WHOLE[:"2025-09"]))
    assert result.density_as("yoy") == then.density_as("yoy")
    level = result.density_as("level")
    assert level.median()[0] == pytest.approx(INDEX["2025-09"] * np.exp(2 * result.mean / 100), rel=2e-4)
    assert np.ptp(level.interval(0.68)) / INDEX["2025-09"] > 1.15 * np.ptp(result.interval(0.68)) / 100


@pytest.mark.parametrize("month", ["2025-12", "2026-03"])
def test_the_change_across_the_hole_counts_once_as_two_months(month):
    jumped = INDEX * np.where(MONTHS > HOLE, 1.004, 1)
    result = bsgs.nowcast(jumped, period=month, **RULE)
    assert result.mean == pytest.approx(100 * np.log(jumped[result.period - 1] / jumped[result.period - 13]) / 12)
    assert result.history["2025-10":"2025-11"].isna().all()
    data = prepare(jumped, FUEL, month, target_transform="growth", seasonal=False)
    design = period_design(data)
    shared = design.outcomes[design.periods.isin([HOLE, HOLE + 1])]
    assert shared == pytest.approx([50 * np.log(jumped["2025-11"] / jumped["2025-09"])] * 2)


def test_a_long_hole_is_not_trained_on():
    data = prepare(WHOLE.mask(MONTHS.year == 2023), FUEL, target_transform="growth", seasonal=False)
    assert not (period_design(data).periods.year == 2023).any()


def test_a_predictor_keeps_its_change_across_the_hole_and_sees_nothing_early():
    def known(day):
        data = prepare(FUEL, INDEX, "2025-12", as_of=day, transform="growth", target_transform="growth", seasonal=False)
        return data.predictors["index"].series()

    assert known("2025-12-10").index[-1] == HOLE - 1
    assert known("2025-12-25")[HOLE:].sum() == pytest.approx(100 * np.log(INDEX["2025-11"] / INDEX["2025-09"]))


def test_news_quotes_november_and_never_october():
    options = RULE | {"model": "ridge", "draws": 20, "chains": 1}
    old, new = (bsgs.nowcast(INDEX, FUEL, "2025-12", as_of=day, **options) for day in ("2025-12-10", "2025-12-25"))
    moved = bsgs.news(old, new)
    rows = moved.briefing.query("series == 'index'")
    assert rows[["period", "actual"]].to_numpy().tolist() == [["2025-11", INDEX["2025-11"]]]
    assert moved.parts.sum() == pytest.approx(moved.change)


@pytest.mark.parametrize(
    ("how", "unscored"), [("growth", "2025-10 2025-11"), ("yoy", "2025-10 2026-10"), ("none", "2025-10")]
)
def test_a_backtest_scores_nothing_that_was_never_published(how, unscored):
    run = bsgs.backtest(INDEX, start="2025-09", models="last-value", target_transform=how, delays=None, seasonal=False)
    assert " ".join(run.scores["period"][run.scores["actual"].isna()].astype(str)) == unscored
    assert (run.summary()["n"] == len(run.scores) - len(unscored.split())).all()


def test_true_vintages_across_the_hole(shared):
    store = bsgs.Vintages(shared / "us-inflation/vintages.csv.gz").select(["CPIAUCSL", "CPILFESL"])
    options = {"models": "year-average", "target_transform": "growth", "release": "first", "before": "release"}
    scores = bsgs.backtest("CPIAUCSL", store, "2025-09", "2025-12", **options).scores.dropna(subset="actual")
    assert list(scores["period"].astype(str)) == ["2025-09", "2025-12"]
    assert scores["actual"].iloc[-1] == pytest.approx(100 * np.log(326.03 / 325.031))
    then = store.as_of("2025-12-31")["CPIAUCSL"]
    assert scores["mean"].iloc[-1] == pytest.approx(100 * np.log(then["2025-11"] / then["2024-11"]) / 12)
