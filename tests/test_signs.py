"Signs, from the option or a recipe to every model's weights, saved results and news; and on arrays."

import json

import numpy as np
import pandas as pd
import pytest
from alarms import fixed_rng

import bsgs
from bsgs.cli.app import main
from bsgs.data.information_set import prepare
from bsgs.models.midas_design import MIDAS_BASES

RNG = fixed_rng(0)
MONTHS = pd.period_range("1990-01", "2019-12", freq="M")
X = pd.DataFrame(RNG.normal(size=(len(MONTHS), 4)), MONTHS, ["jobs", "sales", "prices", "rates"])
QUARTERS = X.groupby(MONTHS.asfreq("Q")).mean()
# The data push against a positive effect of prices, and the change in jobs would weigh their last quarter negatively.
Y = (QUARTERS["jobs"].diff() + QUARTERS["sales"] - QUARTERS["prices"] + RNG.normal(0, 0.3, 120)).rename("y")[1:-1]
SIGNS = {"jobs": "+", "prices": "positive", "rates": -1}
HELD = {"jobs": 1, "prices": 1, "rates": -1}
PLAIN = {"transform": "none", "target_transform": "none"}
QUICK = PLAIN | {"random_state": 0, "n_jobs": 1, "draws": 100}

pytestmark = pytest.mark.filterwarnings("ignore:.*chains disagree")


def wrong_way(result):
    "The largest weight of a value against its series' sign."
    weights = result.lag_weights
    return -(weights["weight"] * weights["series"].map(HELD)).min()


@pytest.fixture(scope="module")
def free():
    return bsgs.nowcast(Y, X, **QUICK)


@pytest.fixture(scope="module")
def held(free):
    return bsgs.nowcast(Y, X, signs=SIGNS, **QUICK)


def test_the_default_holds_signs_that_the_data_push_against(free, held):
    assert wrong_way(free) > 0.1 and wrong_way(held) < 1e-12
    assert held.settings["signs"] == HELD and free.settings["signs"] == {}
    assert held.inclusion["prices"] < 0.5 < 0.9 < min(held.inclusion["jobs"], free.inclusion["prices"])
    assert bsgs.nowcast(Y, X, signs={"jobs": "none"}, **QUICK).mean == free.mean


@pytest.mark.parametrize(
    "options",
    [
        {"model": "two-stage", "always": ["prices", "jobs"], "errors": "normal"},
        {"model": "ridge", "always": "prices"},
        {"model": "paper", "always": "prices"},
        {"model": bsgs.BSGS(draws=100, burn=100, chains=1), "draws": None},
        *({"model": bsgs.Specification(basis=basis, burn=100)} for basis in MIDAS_BASES),
    ],
)
def test_each_model_holds_them(options):
    result = bsgs.nowcast(Y, X, signs=SIGNS, **QUICK | options)
    assert wrong_way(result) < 1e-12 and result.lag_weights.query("series == 'jobs'")["weight"].sum() > 0.3


def test_raising_a_value_never_moves_the_nowcast_the_wrong_way(held):
    for name, sign in HELD.items():
        for month in MONTHS[-9::2]:
            raised = held.data.with_published(predictors={**X, name: X[name].mask(month == MONTHS, X[name] + 1)})
            for label, fit in held.fit.update(raised).fits.items():
                assert sign * (fit.density().mean()[0] - held.members.at[label, "mean"]) > -1e-9


def test_a_saved_result_keeps_its_signs(tmp_path):
    live = bsgs.nowcast(Y, X[:-1], signs=SIGNS, **QUICK)
    live.save(tmp_path / "held.bsgs")
    answers = [each.what_if({"prices": 2.0}) for each in (live, bsgs.load(tmp_path / "held.bsgs"))]
    assert answers[0].mean == pytest.approx(answers[1].mean) and answers[1].settings["signs"] == HELD


def test_news_says_that_the_signs_changed(free, held):
    (text,) = bsgs.news(free, held).changes["text"]
    assert text == "the signs changed for 'jobs', 'prices', 'rates'"


def test_a_name_beats_a_category_which_beats_the_recipe():
    series = {name: {"category": "Real", "sign": "-"} for name in ("jobs", "sales")} | {"rates": {"sign": -1}}
    derived = {"gap": {"difference": ["jobs", "sales"], "sign": "+"}, "rates": {"splice": ["rates", "prices"]}}

    def signs(**options):
        return prepare(Y, X, recipe={"series": series, "derived": derived}, **PLAIN, **options).signs

    assert signs() == {"jobs": -1, "sales": -1, "rates": -1, "gap": 1}
    assert signs(signs={"gap": "-", "real": "+", "rates": "none"}) == {"jobs": 1, "sales": 1, "gap": -1}
    assert signs(signs={"Real": "+"}, auxiliary=["jobs", "rates"]) == {"sales": 1, "gap": 1}


def test_a_backtest_a_track_and_paths_hold_them_and_a_store_tells_them_apart(held, tmp_path):
    whole = pd.concat([Y, pd.Series([0.0], QUARTERS.index[-1:], name="y")])
    panel = bsgs.Panel(X, groups={"jobs": "Up", "prices": "Up"})
    options = QUICK | {"start": "2019Q4", "horizons": 0, "delays": None, "store": tmp_path}
    runs = [bsgs.backtest(whole, panel, signs=signs, **options) for signs in (None, {"Up": "+", "rates": "-"})]
    free_mean, held_mean = (run.scores.query("model == 'bsgs'")["mean"].item() for run in runs)
    assert held_mean == pytest.approx(held.mean) != free_mean and runs[1].settings["signs"] == HELD
    followed = bsgs.track(Y, X, dates=["2019-12-20", "2020-01-20"], delays=10, signs=SIGNS, **QUICK)
    assert wrong_way(followed.latest) < 1e-12
    outlooks = [bsgs.paths(Y, X, ahead=0, size=100, signs=signs, **QUICK) for signs in (None, SIGNS)]
    assert outlooks[1].settings["signs"] == HELD and not outlooks[0].summary().equals(outlooks[1].summary())


def test_the_flag_and_the_key(held, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X.to_csv("x.csv")
    Y.to_csv("y.csv")
    (tmp_path / "desk.toml").write_text('signs = { jobs = "+", prices = 1 }\nseries.rates.sign = "negative"')
    line = "--target y.csv --predictors x.csv --transform none --target-transform none --draws 100 --jobs 1 --json"
    for signs in ("desk.toml", "--signs jobs=+ prices=+ rates=-"):
        assert main(f"nowcast {signs} {line}".split()) == 0
        assert json.loads(capsys.readouterr().out)["nowcasts"][0]["mean"] == pytest.approx(held.mean)


@pytest.mark.parametrize("function", [bsgs.nowcast, bsgs.backtest])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signs": {"job": "+"}}, "signs names 'job', but no predictor or category is called so; did you mean 'jobs'"),
        ({"signs": {"jobs": "up"}}, "expected \\+, -, positive, negative or none, not 'up'"),
        ({"signs": {"jobs": True}}, "not True"),
        ({"signs": "+"}, "a name with each sign"),
        ({"signs": ["jobs=+", "jobs=-"]}, "two signs"),
        ({"signs": SIGNS, "auxiliary": "jobs"}, "'jobs', which is auxiliary"),
        ({"recipe": {"series": {"jobs": {"sign": "auto"}}}}, "series.jobs.sign: expected"),
        *(
            ({"signs": SIGNS, "model": name}, f"cannot be held by the model '{name}")
            for name in ("bsgl", "bagl-ss", "dfm")
        ),
        ({"components": {"a": bsgs.Component(Y / 3, signs=SIGNS), "b": Y * 2 / 3}, "model": "bsgl"}, "cannot be held"),
        ({"signs": SIGNS, "model": lambda *_: bsgs.Density(0, 1)}, "cannot be held"),
    ],
)
def test_mistakes_are_named(function, options, message):
    renamed = {"model": "models"} if function is bsgs.backtest else {}
    with pytest.raises(ValueError, match=message):
        function(Y, X, **PLAIN, **{renamed.get(name, name): value for name, value in options.items()})


def test_a_model_that_cannot_hold_a_recipes_signs_says_so():
    def mine(*_):
        return bsgs.Density(0, 1)

    recipe = {"series": {"jobs": {"sign": "+"}}}
    with pytest.warns(UserWarning, match="'mine' cannot hold signs"):
        result = bsgs.nowcast(Y, X, model=mine, recipe=recipe, **PLAIN)
    assert result.notes["text"].str.contains("cannot hold signs").any()
    with pytest.warns(UserWarning, match="'mine' cannot hold signs"):
        bsgs.backtest(Y, X, "2019Q3", horizons=0, delays=None, models=[mine, "ridge"], signs=SIGNS, **QUICK)


TABLE = QUARTERS[1:-1]
GROUPS = {"jobs": "real", "sales": "real", "prices": None, "rates": "money"}
SHORT = {"draws": 100, "burn": 100, "chains": 1, "random_state": 0, "diagnose": False}


def test_an_estimator_takes_signs_by_column_or_group(tmp_path):
    by_name = bsgs.BSGS(GROUPS, signs={"real": "+", "sales": "-", "prices": 1}, **SHORT).fit(TABLE, Y)
    listed = bsgs.BSGS(GROUPS, signs=[1, -1, 1, 0], **SHORT).fit(TABLE, Y)
    searched = bsgs.DICSearch(GROUPS, candidates=2, signs=[1, -1, 1, 0], **SHORT).fit(TABLE, Y)
    assert np.array_equal(by_name.coef_draws(), listed.coef_draws()) and by_name.coef_draws()[..., 2].min() > 0
    assert all((each.coef_draws() * [1, -1, 1, 0]).min() == 0 for each in (listed, searched))
    by_name.save(tmp_path / "model.bsgs")
    assert bsgs.load(tmp_path / "model.bsgs").signs == by_name.signs


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"signs": {9: 1}}, "no column of X and no group"),
        ({"signs": [1, 0]}, "each of the 4 columns"),
        ({"signs": [2, 0, 0, 0]}, "not 2"),
        ({"signs": {0: 1}, "groups": [0, 0, 1, 1]}, "a column and also a group"),
        ({"signs": {0: 1}, "sampler": "gibbs"}, "cannot hold signs"),
    ],
)
def test_an_estimator_names_mistakes(settings, message):
    with pytest.raises(ValueError, match=message):
        bsgs.BSGS(**settings).fit(TABLE.to_numpy(), Y)
