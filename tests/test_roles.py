"""Auxiliary series and mere deflators, in every kind of model and after saving."""

import json

import numpy as np
import pandas as pd
import pytest

import bsgs
from bsgs.cli.app import main
from bsgs.data.information_set import prepare
from bsgs.forecast.nowcast import revived

RNG = np.random.default_rng(0)
MONTHS = pd.period_range("1995-01", "2019-12", freq="M")
COMMON = RNG.normal(size=len(MONTHS))
GROWTH = pd.DataFrame({name: COMMON + 0.3 * RNG.normal(size=len(MONTHS)) for name in ("sales", "survey")}, MONTHS)
GROWTH["cpi"] = 0.2 * RNG.normal(size=len(MONTHS))
GROWTH["jobs"] = RNG.normal(size=len(MONTHS))
LEVELS = 100 * np.exp(GROWTH.cumsum() / 100)
QUARTERLY = (LEVELS["sales"] / LEVELS["cpi"]).groupby(MONTHS.asfreq("Q")).mean()[:-1]
GDP = (QUARTERLY * np.exp(RNG.normal(0, 0.001, len(QUARTERLY)))).rename("gdp")
PANEL = bsgs.Panel(
    {name: series[: "2019-11" if name == "survey" else "2019-10"] for name, series in LEVELS.items()},
    groups={"survey": "Surveys", "cpi": "Prices", "sales": "Spending", "jobs": "Labour"},
)
RECIPE = {"derived": {"real": {"deflate": ["sales", "cpi"]}}, "series": {"sales": {"source-only": True}}}
QUICK = {"transform": "growth", "target_transform": "growth", "draws": 60, "n_jobs": 1, "random_state": 0}


@pytest.fixture(scope="module")
def result():
    return bsgs.nowcast(GDP, PANEL, recipe=RECIPE | {"drop": "cpi"}, auxiliary="surveys", **QUICK)


def test_an_auxiliary_series_drives_nothing(result):
    assert list(result.series.index[result.series["auxiliary"]]) == result.to_dict()["auxiliary"] == ["survey"]
    assert result.contributions["survey"] == 0 and "survey" not in result.drivers().index
    assert result.contributions.sum() == pytest.approx(result.mean)


def test_its_release_is_news_all_the_same_and_exact(result):
    better = result.what_if(percent={"survey": {"2019-12": 2.0}})
    change = bsgs.news(result, better)
    assert change.change > 0.05 and better.contributions["survey"] == 0
    assert change.table.at["survey", "release"] == pytest.approx(change.change)


def test_the_roles_survive_saving(result, tmp_path):
    result.save(tmp_path / "a.bsgs")
    again = revived(bsgs.load(tmp_path / "a.bsgs"))
    assert again.data.auxiliary == ("survey",) and "cpi" not in again.data.predictors
    assert again.mean == pytest.approx(result.mean)


def last_values(target, predictors, period):
    return bsgs.Density(sum(series.iloc[-1] for series in predictors.values()), 1.0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", ["bsgl", "dfm", last_values])
def test_a_model_that_forecasts_no_predictor_answers_as_without_it(model):
    found = bsgs.nowcast(GDP, PANEL, model=model, auxiliary="survey", window=40, **QUICK)
    assert found.mean == bsgs.nowcast(GDP, PANEL.drop("survey"), model=model, window=40, **QUICK).mean
    assert "is auxiliary" in found.notes.query("series == 'survey' and kind == 'left out'")["text"].item()


def test_a_backtest_honours_it():
    options = {"models": last_values, "start": "2019Q2", "horizons": 0, "delays": None, "n_jobs": 1}
    options |= {"transform": "growth", "target_transform": "growth"}
    run = bsgs.backtest(GDP, PANEL, auxiliary="Surveys", **options)
    assert run.scores["mean"].equals(bsgs.backtest(GDP, PANEL.drop("survey"), **options).scores["mean"])


def test_a_recipe_names_categories_and_exceptions():
    tables = {"sales": {"category": "Prices", "auxiliary": False}, "jobs": {"auxiliary": True}}
    recipe = {"auxiliary": ["Prices", "Rates"], "series": tables}
    data = prepare(GDP, PANEL, recipe=recipe)
    assert data.auxiliary == ("cpi", "jobs") and ("Rates", "absent") in [note[:2] for note in data.remarks]
    assert prepare(GDP, PANEL, recipe=recipe, auxiliary="survey").auxiliary == ("survey", "cpi", "jobs")
    assert prepare(GDP, PANEL, recipe=recipe, auxiliary="none").auxiliary == ()
    with pytest.raises(ValueError, match="both always and auxiliary"):
        prepare(GDP, PANEL, recipe={"series": {"cpi": {"always": True, "auxiliary": True}}})


def test_a_dropped_deflator_is_no_predictor_even_with_nothing_to_deflate():
    recipe = RECIPE | {"series": {"cpi": {"drop": True}}}
    assert list(prepare(GDP, PANEL, recipe=recipe).predictors) == ["sales", "survey", "jobs", "real"]
    assert list(prepare(GDP, PANEL.drop("sales"), recipe=recipe).predictors) == ["survey", "jobs"]


def test_each_member_is_shown_with_its_own_interval(result):
    for member, fit in zip(result.to_dict()["members"], result.fit.fits.values(), strict=True):
        assert fit.density().cdf(member["low"])[0] == pytest.approx(0.05)
        assert fit.density().cdf(member["high"])[0] == pytest.approx(0.95)
        assert f"{member['name']} (weight 50%)" in repr(result)


@pytest.mark.filterwarnings("ignore:.*chains disagree")
def test_the_nowcast_without_a_category_is_the_one_that_drops_it(tmp_path, capsys):
    options = QUICK | {"model": "ridge"}
    found = bsgs.nowcast(GDP, PANEL, recipe=RECIPE, always="cpi", **options)
    found.save(tmp_path / "plain.bsgs")
    assert "without_each" not in found.to_dict()
    asked = bsgs.nowcast(GDP, PANEL, recipe=RECIPE | {"without-each": True}, always="cpi", **options)
    table = asked.tables["without each"]
    dropped = bsgs.nowcast(GDP, PANEL, recipe=RECIPE | {"drop": "Prices"}, **options)
    assert "real" in dropped.series.index and table.at["Prices", "mean"] == pytest.approx(dropped.mean)

    asked.save(tmp_path / "asked.bsgs")
    pd.testing.assert_frame_equal(bsgs.load(tmp_path / "asked.bsgs").tables["without each"], table)
    assert "without_each" not in asked.what_if(percent={"jobs": 1}).to_dict()
    outputs = ["--export", str(tmp_path / "out.csv"), "--json"]
    assert main(["show", str(tmp_path / "plain.bsgs"), "--without-each", *outputs]) == 0
    rows = json.loads(capsys.readouterr().out)["nowcasts"][0]["without_each"]
    exported = pd.read_csv(tmp_path / "out-without_each.csv")
    assert [row["mean"] for row in rows] == pytest.approx(list(table["mean"])) == list(exported["mean"])


@pytest.mark.filterwarnings("ignore")
def test_a_category_that_the_model_cannot_do_without_gets_a_note():
    found = bsgs.nowcast(GDP, PANEL.select("sales"), model="dfm", window=40, without_each=True, **QUICK)
    assert "monthly predictor" in found.without_each().at["Spending", "note"]


@pytest.mark.filterwarnings("ignore")
def test_a_total_without_a_category_keeps_its_components():
    parts = {"goods": GDP, "services": LEVELS["jobs"].groupby(MONTHS.asfreq("Q")).mean()[:-1] / 100}
    total = (parts["goods"] + parts["services"]).rename("total")
    options = QUICK | {"model": "ridge", "components": parts}
    found = bsgs.nowcast(total, PANEL.select(["sales", "jobs"]), without_each=True, **options)
    dropped = bsgs.nowcast(total, PANEL.select("sales"), **options)
    assert found.without_each().at["Labour", "mean"] == pytest.approx(dropped.mean)
    assert list(found.members["name"]) == ["Ridge regression", "Sum of the components"]
    with pytest.raises(ValueError, match="goes with the nowcast of total"):
        found.component("goods").without_each()
