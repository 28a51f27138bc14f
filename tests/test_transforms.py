"""The automatic transformation follows from what a series is, whatever stretch of it the user brings."""

import numpy as np
import pandas as pd
import pytest

from bsgs import Vintages, read
from bsgs.data.series_kind import level_breaks
from bsgs.data.transforms import assess_predictors, assess_transform


@pytest.fixture(scope="module")
def us(shared):
    return {**read(shared / "fred-md/2026-03.csv"), "GDPC1": read(shared / "fred-qd/2026-02.csv")["GDPC1"]}


def choice(series, name="x"):
    return assess_transform(series.rename(name), target=True)


def test_rates_stay_rates_without_a_warning(us):
    inflation = 100 * (us["PCEPI"] / us["PCEPI"].shift(12) - 1)
    rates = [inflation["2014":], us["UNRATE"]["2022":], us["UNRATE"]["1965":"1983"]]
    for rate in [*rates, us["FEDFUNDS"]["2012":"2019"], us["FEDFUNDS"]["2020":]]:
        assert choice(rate) == ("none", None)


@pytest.mark.parametrize("mean", [50, 83, 100])
def test_a_survey_stays_as_given_and_only_its_heading_removes_the_doubt(us, mean):
    survey = us["UMCSENTx"]["2009":"2019"]
    survey = survey / survey.mean() * mean
    assert choice(survey).name == choice(survey, "index").name == "none"
    assert "target_transform" in choice(survey).doubt
    assert choice(survey, "Consumer sentiment index") == ("none", None)
    assert choice(survey, "Output, 2015=100") == ("growth", None)


@pytest.mark.parametrize("name", ["GDPC1", "INDPRO"])
def test_a_logarithm_is_not_taken_again(us, name):
    logs = np.log(us[name])
    for form in (logs, logs["2015":], 100 * logs):
        assert choice(form) == ("diff", None)
    assert choice(logs.round(4)).name == "diff" and choice(logs.round(2), "ln_y") == ("diff", None)


def test_plain_levels_become_growth_without_a_warning(us):
    assert choice(us["INDPRO"]["2015":]) == ("growth", None)
    for start in range(1960, 2021, 5):
        for scale in (1e-6, 1, 1e6):
            assert choice(us["GDPC1"][str(start) : str(start + 12)] * scale) == ("annualised", None)
            assert choice(us["PAYEMS"][str(start) : str(start + 12)] * 1000 * scale**2) == ("growth", None)


@pytest.mark.parametrize("economy", ["ca", "de", "ea", "uk"])
def test_a_transformed_panel_is_left_as_it_is(shared, economy):
    panel = read(shared / "economies" / economy / "monthly.csv")
    for end in ("2008", "2020-05", "2026"):
        assert {how for how, _ in assess_predictors({n: s[:end] for n, s in panel.items()}).values()} == {"none"}


def test_series_as_published_get_the_same_choice_in_every_vintage(shared):
    store = Vintages(shared / "us-weekly/vintages.csv.gz")
    special = dict.fromkeys(["GACDFSA066MSFRBPHI", "GACDISA066MSFRBNY", "MTSDS133FMS"], "none")
    special |= {"UNRATE": "diff", "TCU": "diff"}
    for day in store.dates[::40]:
        panel = store.as_of(day)
        assert assess_predictors(panel) == {name: (special.get(name, "log-diff"), None) for name in panel}
        assert not any(map(level_breaks, panel.values()))


def test_spring_2020_is_no_break_at_any_date_but_the_redefinition_of_m1_is(us):
    for end in ("2020-04", "2020-07", "2026"):
        found = {n for n, s in us.items() for period, _ in level_breaks(s["2010":end]) if period.year == 2020}
        assert found <= {"M1SL"}
    assert [str(period) for period, _ in level_breaks(us["M1SL"])] == ["2020-05"]


@pytest.mark.parametrize("values", [[], [1.0], [5.0] * 40, [0.0] * 40, [np.nan] * 40, [1e300, 1e-300] * 20])
@pytest.mark.filterwarnings("ignore:.*encountered:RuntimeWarning")
def test_degenerate_series_get_a_choice(values):
    series = pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M"), dtype=float)
    assert assess_predictors({"x": series})["x"].name in ("none", "log-diff") and not level_breaks(series)
    assert series.nunique() > 1 or choice(series) == ("none", None)
