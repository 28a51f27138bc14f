"A target that is one of the predictors, or is derived from them, through every function."

import json

import numpy as np
import pandas as pd
import pytest

import bsgs
from bsgs.cli.app import main
from bsgs.options import recipes

pytestmark = pytest.mark.filterwarnings("ignore:.*(chains disagree|instant)")

RNG = np.random.default_rng(0)
MONTHS = pd.period_range("2012-01", "2019-12", freq="M")
STEPS = RNG.normal(0.002, 0.01, (len(MONTHS), 3))
STEPS[:, 0] = STEPS[:, 2] + 0.3 * STEPS[:, 0]
X = pd.DataFrame(100 * np.exp(STEPS.cumsum(axis=0)), MONTHS, ["sales", "prices", "orders"])
REAL = (100 * X["sales"] / X["prices"]).rename("real")
TOML = """
target = "real"
transform = "growth"
series = { sales.delay = 25, prices.delay = 10, orders.delay = 5 }
derived.real = { deflate = ["sales", "prices"], transform = "growth", label = "Real sales" }
derived.cover = { ratio = ["orders", "sales"] }
"""
RECIPE = recipes.tomllib.loads(TOML)
QUICK = {"model": "ridge", "draws": 20, "chains": 1, "random_state": 0}


@pytest.fixture(scope="module")
def result():
    return bsgs.nowcast(predictors=X, recipe=RECIPE, as_of="2019-12-15", **QUICK)


def test_the_target_comes_out_with_its_last_source(result):
    assert (result.target, result.label, str(result.period)) == ("real", "Real sales", "2019-11")
    assert np.allclose(result.levels, REAL[:"2019-10"])
    assert result.series["newest"].to_dict() == {"prices": "2019-11", "orders": "2019-11", "cover": "2019-10"}


def test_a_published_period_is_not_given_away_by_its_sources():
    other = X.copy()
    other.loc["2019-12", "sales"] *= 1.05
    first, second = (bsgs.nowcast("real", each, "2019-12", recipe=RECIPE, **QUICK) for each in (X, other))
    assert first.fingerprint == second.fingerprint and first.density == second.density


def test_a_saved_result_gives_the_same_what_if_and_news(result, tmp_path):
    result.save(tmp_path / "real.bsgs")
    live, saved = (
        each.what_if(percent={"orders": {"2019-11": 3}}) for each in (result, bsgs.load(tmp_path / "real.bsgs"))
    )
    assert live.mean == pytest.approx(saved.mean) and live.mean > result.mean
    assert bsgs.news(result, live).table["total"].abs().idxmax() == "orders"


def test_a_withheld_source_cannot_be_supposed_for_the_period(result):
    with pytest.raises(ValueError, match="sales for 2019-11 comes out with real"):
        result.what_if(percent={"sales": 2})


def test_a_target_that_is_passed_replaces_the_derived_one():
    for given, left in (X, ["prices", "orders", "cover"]), (X[["orders"]], ["orders"]):
        found = bsgs.nowcast(2 * REAL, given, recipe=RECIPE, model="constant")
        assert np.allclose(found.levels, 2 * REAL) and (list(found.series.index), found.label) == (left, "Real sales")


def test_a_track_ends_on_the_eve_of_the_last_source():
    followed = bsgs.track("real", X, "2019-11", "releases", recipe=RECIPE, start="2019-12-01", **QUICK)
    assert list(followed.table.index.day) == [5, 10]
    assert followed.actual == pytest.approx(100 * np.log(REAL).diff()["2019-11"])


def test_each_vintage_gives_its_own_outcome():
    vintages = {}
    for month in MONTHS[-4:]:
        vintages[f"{month + 1}-25"] = X[:month].copy()
        vintages[f"{month + 1}-25"].loc[month, "sales"] *= 1.01  # Revised away a month later.
    options = {"recipe": RECIPE, "models": "constant", "before": "release", "start": "2019-10"}
    run = bsgs.backtest("real", bsgs.Vintages(vintages), release="first", **options)
    assert np.allclose(run.scores["actual"], 100 * (np.log(REAL).diff()[-3:] + np.log(1.01)))
    assert run.settings["information"] == "vintages"


def test_a_series_that_is_extended_under_its_own_name_hides_its_extension():
    recipe = {"target": "sales", "derived": {"sales": {"splice": ["sales", "prices"], "transform": "growth"}}}
    found = bsgs.nowcast(predictors={**X, "sales": X["sales"]["2015":]}, recipe=recipe, model="constant")
    assert len(found.levels) == len(X) and list(found.series.index) == ["orders"]
    passed = bsgs.nowcast(X["sales"]["2015":], X[["prices", "orders"]], recipe=recipe, model="constant")
    assert passed.fingerprint == found.fingerprint


@pytest.mark.parametrize("data", ["--predictors x.csv", "--target x.csv --column real --predictors orders.csv"])
def test_the_command_line_finds_the_sources(data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X.to_csv("x.csv")
    X["orders"].to_csv("orders.csv")
    (tmp_path / "desk.toml").write_text(TOML)
    assert main(f"nowcast desk.toml {data} --as-of 2019-12-15 --model constant --json --export out.csv".split()) == 0
    first = json.loads(capsys.readouterr().out)["nowcasts"][0]
    assert (first["target"], first["period"]) == ("real", "2019-11")
    assert set(first["transforms"]) == {"orders", "cover", *(["prices"] if "--column" not in data else [])}


def test_a_packaged_recipe_takes_its_target_from_what_it_is_given_or_from_the_bundle(tmp_path, monkeypatch):
    monkeypatch.setattr(recipes, "_PACKAGED", tmp_path)
    for name in "CPIAUCSL", "ABSENT":
        text = f'target = "fred:{name}"\npredictors = "fred:PAYEMS"\ntarget-transform = "growth"\nmodel = "constant"'
        (tmp_path / f"{name}.toml").write_text(text)
    bundled = bsgs.nowcast(recipe="CPIAUCSL")
    assert bundled.target == "CPIAUCSL" and "CPIAUCSL" not in bundled.series.index and "PAYEMS" in bundled.series.index
    given = bsgs.nowcast(predictors=X.rename(columns={"prices": "CPIAUCSL"}), recipe="CPIAUCSL")
    assert np.allclose(given.levels, X["prices"]) and list(given.series.index) == ["sales", "orders"]
    beside = bsgs.nowcast(predictors=X, recipe="CPIAUCSL")
    assert beside.levels.equals(bundled.levels) and list(beside.series.index) == list(X)
    with pytest.raises(ValueError, match="neither among the predictors nor bundled"):
        bsgs.nowcast(recipe="ABSENT")
