"Recipes: what they derive, what they make of missing series, and that they cannot look ahead."

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from bsgs import Panel, Vintages
from bsgs.cli.arguments import typed_request
from bsgs.data.information_set import prepare
from bsgs.data.recipe_tables import read_recipe
from bsgs.forecast.published import published_data
from bsgs.options.request import Source

MONTHS = pd.period_range("2000-01", "2019-12", freq="M")
RECIPE = """
[series.prices]
source-only = true
delay = 12

[series.stock]
delay = 45
category = "Inventories"

[derived.real_sales]
deflate = ["sales", "prices"]
transform = "growth"
always = true

[derived.swing]
change-in-change = "real_stock"
log = true

[derived.real_stock]
deflate = ["stock", "prices"]
source-only = true

[derived.output]
splice = ["output", "old_output"]

[derived.stock_to_gdp]
ratio = ["stock", "gdp"]
transform = "diff"
"""


@pytest.fixture
def recipe(tmp_path):
    (path := tmp_path / "desk.toml").write_text(RECIPE)
    return path


def economy():
    "Levels, with sales that have a plain season and a hole."
    rng = np.random.default_rng(0)
    walks = 100 * np.exp(rng.normal(0.003, 0.005, (len(MONTHS), 6)).cumsum(axis=0))
    data = dict(pd.DataFrame(walks, MONTHS, ["gdp", "sales", "prices", "stock", "output", "old_output"]).items())
    data["sales"] = (data["sales"] * (1 + 0.1 * np.sin(MONTHS.month.to_numpy()))).mask(MONTHS == "2010-05")
    data["output"] = data["output"]["2008":]
    return data.pop("gdp").groupby(MONTHS.asfreq("Q")).mean(), data


def test_derived_series_have_the_values_that_pandas_gives(recipe):
    gdp, data = economy()
    got = prepare(gdp, data, "2019Q4", recipe=recipe, seasonal=False)
    real = 100 * data["stock"] / data["prices"]
    np.testing.assert_allclose(got.predictors["swing"].values, 100 * np.log(real).diff().diff().dropna())
    np.testing.assert_allclose(
        got.panel["output"].pct_change()[:"2008-01"], data["old_output"].pct_change()[:"2008-01"]
    )
    np.testing.assert_allclose(got.panel["stock_to_gdp"], (data["stock"].groupby(MONTHS.asfreq("Q")).mean() / gdp)[:-1])
    assert {"prices", "real_stock"}.isdisjoint(got.predictors) and got.source == Panel(data)
    assert got.always == ("real_sales",) and got.panel.groups["stock_to_gdp"] == "Inventories"


@pytest.mark.parametrize("when", [{"as_of": "2015-05-20"}, {"period": "2015Q2"}, {"period": "2007Q2"}])
def test_nothing_after_the_cut_reaches_a_derived_or_adjusted_series(recipe, when):
    gdp, data = economy()
    honest = prepare(gdp, data, recipe=recipe, **when)
    assert {"sales", "real_sales"} <= set(honest.factors)
    end = honest.period.asfreq("M")
    newest = {name: min(honest.source[name].index[-1], end) for name in data}
    if "as_of" in when:
        assert (str(newest["prices"]), str(newest["stock"]), str(honest.period)) == ("2015-04", "2015-03", "2015Q2")

    def spoilt(name=None):
        "The fingerprint when everything after the cut is changed, and the last value before it of the series `name`."
        changed = {key: x.where(x.index <= newest[key] - int(key == name), 1.5 * x) for key, x in data.items()}
        return prepare(gdp.where(gdp.index < honest.period, 3 * gdp), changed, recipe=recipe, **when).fingerprint

    assert spoilt() == honest.fingerprint != spoilt("prices")


@pytest.mark.parametrize(
    ("name", "period"), [("real_sales", "2010-06"), ("output", "2005-03"), ("stock_to_gdp", "2012Q1")]
)
def test_sensitivities_predict_what_a_changed_release_does(recipe, name, period):
    gdp, data = economy()
    base = prepare(gdp, data, "2019Q4", recipe=recipe)
    rng = np.random.default_rng(1)
    moved = {key: x * (1 + 1e-7 * rng.normal(size=len(x))) for key, x in {"gdp": gdp, **data}.items()}
    rebuilt = base.with_published(moved["gdp"], moved)
    change = rebuilt.predictors[name].series()[period] - base.predictors[name].series()[period]
    rows = list(base.sources(name, period).itertuples())
    effects = [row.sensitivity * (moved[row.series][row.period] - row.value) for row in rows]
    typical = 1e-7 * np.linalg.norm([row.sensitivity * row.value for row in rows])  # The effects may nearly cancel.
    assert change == pytest.approx(sum(effects), abs=1e-4 * typical)
    assert {row.series for row in rows} <= set(base.made_of(name))


def test_a_later_vintage_keeps_the_choices_of_the_earlier_one(recipe):
    gdp, data = economy()
    old, new = (prepare(gdp, data, "2015Q2", recipe=recipe, as_of=day) for day in ("2015-04-20", "2015-07-20"))
    rebuilt = old.with_published(new.source_target, new.source, as_of="2015-07-20")
    assert (old.kind, rebuilt.kind) == ("nowcast", "backcast") and list(rebuilt.predictors) == list(old.predictors)
    for name, line in old.predictors.items():
        assert np.array_equal(rebuilt.predictors[name].values[: line.values.size], line.values)
        assert rebuilt.predictors[name].periods[-1] == new.predictors[name].periods[-1]
    assert not np.array_equal(
        new.predictors["sales"].values, rebuilt.predictors["sales"].values
    )  # Its factors are new.


def test_an_argument_beats_the_recipe_and_one_series_beats_all(recipe):
    recipe.write_text('transform = "diff"\ndelays = 70\n' + RECIPE)
    gdp, data = economy()
    own = prepare(gdp, data, recipe=recipe, as_of="2015-05-20")
    assert (own.transforms_applied["real_sales"], own.transforms_applied["stock"]) == ("growth", "diff")
    assert own.calendar.table()["delay"][["prices", "sales", "gdp"]].tolist() == [12, 70, 70]
    given = prepare(gdp, data, recipe=recipe, as_of="2015-05-20", transform={"M": "yoy"}, delays={"prices": 30})
    assert given.transforms_applied["real_sales"] == "yoy" and given.calendar["prices"].delay == 30


def test_a_recipe_uses_what_it_is_given_and_notes_what_is_absent(recipe):
    gdp, data = economy()
    got = prepare(gdp, {"sales": data["sales"], "stock": data["stock"], "gdp": gdp}, recipe=recipe, seasonal=False)
    assert list(got.predictors) == ["sales", "stock", "stock_to_gdp"] and not got.always
    assert {note.series for note in got.panel.records if note.kind == "absent"} == {
        *("prices", "real_sales", "real_stock", "swing")
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[derived.a]\nratio = ['b', 'c'\n\nlabel = 'x'", "line 4"),
        ("[derived.a]\nratoi = ['b', 'c']", r"desk.toml, derived.a has an unknown key 'ratoi'; did you mean 'ratio'"),
        ("[derive.a]\nratio = ['b', 'c']", "did you mean 'derived'"),
        ("derived.a = \"__import__('os')\"", "derived.a must be a table"),
        ("series = 3", "series must hold a table"),
        ("recipe = 'desk.toml'", "builds on itself"),
        ("recipe = 3", "recipe must be the name"),
    ],
)
def test_a_mistake_names_its_line_or_key(recipe, text, message):
    recipe.write_text(text)
    with pytest.raises(ValueError, match=message):
        prepare(*economy(), recipe=recipe)


def test_a_file_builds_on_the_packaged_recipe_which_downloads_only_when_asked(recipe):
    recipe.write_text('recipe = "us-gdp"\nseries.PAYEMS.always = true')
    offline = typed_request("nowcast", {}, str(recipe))
    assert offline.target_source is None and offline.recipe.series["PAYEMS"].always
    assert offline.recipe.series["PAYEMS"].label == "Nonfarm payrolls"
    online = typed_request("nowcast", {"recipe": "us-gdp", "refresh": True})
    assert online.target_source == Source("fred:GDPC1")
    assert Source("fred:BOPTEXP", optional=True) in online.predictor_sources


def test_the_bundled_data_get_the_terms_that_they_allow():
    data = prepare()
    assert set(data.predictors) - set(data.source) >= {"real_retail_sales", "business_inventory_swing"}
    assert set(data.source) <= set(data.predictors) and not data.panel.notes
    assert set(prepare(recipe="none").predictors) == set(data.source)


def test_us_gdp_names_the_weekly_vintages_and_derives_what_they_allow(shared):
    rules = read_recipe("us-gdp", "nowcast")["recipe"]
    store = Vintages(shared / "us-weekly/vintages.csv.gz")
    panel = store.as_of("2022-04-22")
    assert set(panel) <= set(rules.series)
    longer = panel | prepare().source.select("DPCERA3M086SBEA")
    data = prepare(panel["GDPC1"], longer, recipe="us-gdp", as_of="2022-04-22")
    wanted = {name for part in rules.components.values() for name in part["use"]} & set(rules.derived)
    split = {f"real_{kind}_construction" for kind in ("residential", "business", "public")}
    assert wanted - set(data.predictors) == {*split, "retail_inventory_swing"}
    assert "DPCERA3M086SBEA" not in data.predictors
    assert data.predictors["PCEC96"].periods[0].year < 1990 and data.target_transform == "annualised"


def chain(length):
    "Derived series of which each is the mean of the one before with itself, so that the paths back double each time."
    names = ["sales", *(f"d{i}" for i in range(length))]
    tables = {new: {"sum": [old, old], "weights": [0.5, 0.5], "source-only": True} for old, new in pairwise(names)}
    return {"derived": dict(reversed(tables.items()))}


def test_the_longest_chain_is_traced_back_to_its_published_series():
    gdp, data = economy()
    got = prepare(gdp, {"sales": data["sales"]}, recipe=chain(100), seasonal=False, transform="none")
    assert list(got.predictors) == ["sales", "d99"] and got.made_of("d99") == ["sales"]
    assert got.sources("d99", "2015-03")["sensitivity"].tolist() == pytest.approx([1])
    record = published_data(got)
    np.testing.assert_allclose(record.unadjusted("d99"), record.known["sales"])
    with pytest.raises(ValueError, match=r"derived\.d2999 ends a chain of 3,000 derived series, and the limit is 100"):
        prepare(gdp, data, recipe=chain(3000))


LONG = 20_000
OVERGROWN = {
    "lists": ("use = " + "[" * LONG + "]" * LONG, "nested more than"),
    "fewer lists": ("use = " + "[" * 100 + "]" * 100, "use in .* nested more than"),
    "tables": ("lags = " + "{a = " * LONG + "1" + "}" * LONG, "nested more than"),
    "dotted key": ("series" + ".a" * LONG + " = 1", "nested more than"),
    "heading": ("[derived" + '."a"' * LONG + "]", "nested more than"),
    "cycle": ("".join(f"derived.d{i}.sum = ['d{(i + 1) % 2000}', 'x']\n" for i in range(2000)), r"\(1,996 more\) ->"),
    "key": ("k" * LONG + " = 1", "unknown key"),
    "repeated key": (f"[{'k' * LONG}]\n" * 2, "not valid TOML"),
    "value": (f"draws = {list(range(LONG))}", "draws in .* expected a whole number"),
    "name": (f"series.{'k' * LONG}.label = {list(range(LONG))}", "label: expected text"),
    "base": (f"recipe = '{'k' * LONG}'", "no recipe file"),
    "weight": (f"derived.a = {{sum = ['b', 'c'], weights = [1, {10**400}]}}", "a list of numbers"),
    "digits": ("draws = " + "9" * LONG, "not valid TOML"),
}


@pytest.mark.parametrize("case", OVERGROWN)
def test_an_overgrown_recipe_gets_one_short_message(recipe, case):
    text, message = OVERGROWN[case]
    recipe.write_text(text)
    with pytest.raises(ValueError, match=message) as refusal:
        read_recipe(recipe, "nowcast")
    assert len(str(refusal.value)) < 500 + len(str(recipe))


def test_recipes_may_build_on_each_other_beyond_the_limit_of_recursion(tmp_path):
    for i in range(1100):
        (tmp_path / f"{i}.toml").write_text(f"recipe = '{i - 1}.toml'" if i else "draws = 7")
    assert read_recipe(tmp_path / "1099.toml", "nowcast") == {"draws": 7}
