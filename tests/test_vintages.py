"""A store of vintages answers with what was known on a date."""

import csv
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

from bsgs import Vintages, backtest, nowcast, read, track
from bsgs.sources.vintages import is_vintage_store

RELEASES = {"2020-04-29": [100.0, 98.8], "2020-05-28": [100.0, 98.7], "2020-07-30": [100.1, 98.7, 89.3]}
SERIES = {
    day: pd.Series(values, pd.period_range("2019Q4", periods=len(values), freq="Q"), name="gdp")
    for day, values in RELEASES.items()
}
COLUMNS = pd.DataFrame({f"gdp_{day.replace('-', '')}": series for day, series in SERIES.items()})
ROWS = pd.concat(SERIES, names=["vintage", "date"]).reset_index()


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "store").mkdir()
    for day, series in SERIES.items():
        series.to_csv(folder / f"gdp {day}.csv", sep=";", decimal=",")
    (folder / "changes 2020-06.pdf").write_bytes(b"%PDF")
    return folder


@pytest.mark.parametrize("kind", ["folder", "zip", "gztar", "columns", "rows", "column frame", "row frame", "mapping"])
def test_each_kind_of_store(kind, folder, tmp_path):
    source = {"folder": folder, "column frame": COLUMNS, "row frame": ROWS, "mapping": SERIES}.get(kind)
    if kind in ("zip", "gztar"):
        source = shutil.make_archive(tmp_path / "all", kind, folder)
    elif source is None:
        (COLUMNS if kind == "columns" else ROWS.set_index("date")).to_csv(source := tmp_path / "table.csv")
    assert "frame" in kind or kind == "mapping" or is_vintage_store(source)
    store = pickle.loads(pickle.dumps(Vintages(source)))
    for day, release in {"2020-05-27": "2020-04-29", "2020-05-28": "2020-05-28", "2020Q3": "2020-07-30"}.items():
        pd.testing.assert_series_equal(store.as_of(day).pick(), SERIES[release])
    with pytest.raises(ValueError, match="first appeared on 2020-04-29"):
        store.as_of("2020-04-28")


def test_a_changed_file_is_refused_and_changes_the_fingerprint(folder):
    store = Vintages(folder)
    (2 * SERIES["2020-05-28"]).to_csv(folder / "gdp 2020-05-28.csv")
    assert Vintages(folder).fingerprint != store.fingerprint
    with pytest.raises(ValueError, match="has changed"):
        store.select("gdp").as_of("2020-06-01")


def test_ordinary_files_are_no_store(tmp_path):
    for name in ("gdp_2024-05.csv", "jobs_2024-06.csv", "prices.csv"):
        SERIES["2020-07-30"].to_csv(tmp_path / name)
    assert not is_vintage_store(tmp_path) and not is_vintage_store(tmp_path / "prices.csv")


def test_all_fred_md_vintages_load_with_every_series_in_its_group(shared):
    with (shared / "fred-md/series-groups.csv").open() as file:
        groups = {row["series"]: row["group_name"].lower() for row in csv.DictReader(file)}
    store = Vintages(shared / "fred-md/all-vintages.tar.xz")
    assert len(store) == 320
    for day in store.dates:
        panel = store.as_of(day)
        assert len(panel) > 110 and {name: group.lower() for name, group in panel.groups.items()} == {
            name: groups[name] for name in panel.codes
        }
        assert panel.codes.keys() == panel.keys() and panel.vintage == f"{day:%Y-%m}"
        assert panel["INDPRO"].index[-1] < pd.Period(day, "M")
    assert store.as_of("2023-07-30") == read(shared / "fred-md/2023-06.csv")


def test_the_philadelphia_feds_real_time_gdp(shared):
    store = Vintages(shared / "gdp/routputMvQd.xlsx")
    first = read(shared / "gdp/routput_first_second_third.xlsx")["First"]
    for day, quarter in {"2008-11-14": "2008Q2", "2008-11-15": "2008Q3", "2020-08-15": "2020Q2"}.items():
        gdp = store.as_of(day).pick()
        assert str(gdp.index[-1]) == quarter
        if day.endswith("15"):
            assert 100 * ((gdp.iloc[-1] / gdp.iloc[-2]) ** 4 - 1) == pytest.approx(first[quarter], abs=1e-3)


def test_weekly_vintages_of_many_series_agree_with_the_table(shared):
    file = shared / "us-weekly" / "vintages.csv.gz"
    store, table = Vintages(file), pd.read_csv(file)
    for day in ("2016-10-03", "2020-05-07", "2020-05-08", "2025-07-25"):
        known = table[table["realtime_start"] <= day].sort_values("realtime_start")
        newest = known.drop_duplicates(["series", "date"], keep="last").dropna().sort_values("date")
        panel = store.as_of(day)
        assert set(panel) == set(newest["series"])
        for name, rows in newest.groupby("series"):
            assert list(panel[name].dropna()) == list(rows["value"])
            assert list(panel[name].dropna().index.start_time) == list(pd.to_datetime(rows["date"]))
        assert store.select("GDPC1").as_of(day).pick().equals(panel["GDPC1"])


def archive(name, freq, delay, first, seed):
    "Rows of a series from 2005 that is out `delay` days after each period, but archived only from the day `first`."
    periods = pd.period_range("2005", "2020", freq=freq)
    out = periods.end_time.normalize() + pd.Timedelta(days=delay)
    values = np.random.default_rng(seed).normal(size=len(periods))
    starts = out.where(out >= first, pd.Timestamp(first))
    dates = periods.end_time.normalize() if freq == "W" else periods.start_time
    return pd.DataFrame({"series": name, "date": dates, "realtime_start": starts, "value": values})


@pytest.mark.parametrize(("freq", "delay"), [("W", 5), ("M", 20), ("Q", 40)])
def test_a_series_whose_vintages_start_late_is_named_and_can_be_backfilled(freq, delay):
    early = archive("early", "M", 10, "2015-01-10", 0)
    store = Vintages(pd.concat([early, archive("late", freq, delay, "2018-06-01", 1)]))
    truth = Vintages(archive("late", freq, delay, "2014-01-01", 1))
    filled = pickle.loads(pickle.dumps(store.backfill()))
    for day in ("2015-02-15", "2017-08-09", "2018-05-31"):
        assert list(store.as_of(day)) == ["early"] and "no vintage before 2018-06-01" in store.as_of(day).notes[0]
        guessed, known = filled.as_of(day)["late"], truth.as_of(day)["late"]
        assert len(known) - len(guessed) in (0, 1) and guessed.equals(known[: len(guessed)])
        assert "revisions were not known" in filled.as_of(day).notes[0]
    assert filled.as_of("2018-06-01") == store.as_of("2018-06-01") and not filled.as_of("2018-06-01").notes
    assert not store.drop("late").as_of("2017").notes and filled.fingerprint != store.fingerprint
    alone = store.select("late")
    with pytest.raises(ValueError, match=r"first appeared on 2018-06-01.*probably published"):
        alone.as_of("2017")
    assert alone.backfill("2010").as_of("2017")["late"].equals(filled.as_of("2017")["late"])


def test_a_series_that_is_new_is_not_called_late():
    new = archive("new", "M", 20, "2005-01-01", 1).query("date >= '2018-01-01'")
    assert not Vintages(pd.concat([archive("early", "M", 10, "2015-01-10", 0), new])).as_of("2017").notes


def test_a_store_of_files_can_be_backfilled(folder):
    assert list(Vintages(folder).backfill("2020").as_of("2020-03-01").pick()) == [100.0]


def test_nowcasts_and_backtests_say_that_vintages_start_late():
    target = Vintages(archive("gdp", "Q", 30, "2018-01-30", 2))
    store = Vintages(pd.concat([archive("early", "M", 10, "2015-01-10", 0), archive("late", "M", 20, "2018-09-20", 1)]))
    result = nowcast(target, store, as_of="2018-03-31", model="constant", target_transform="none")
    assert "late has no vintage before 2018-09-20" in " ".join(result.notes["series"] + " " + result.notes["text"])
    with pytest.warns(UserWarning, match="late has no vintage"):
        track(target, store, period="2018Q2", dates=["2018-05-01"], model="constant", target_transform="none")
    options = {"end": "2018Q2", "horizons": [0], "models": ["constant"], "target_transform": "none"}
    with pytest.warns(UserWarning, match="late has no vintage before 2018-09-20, so it is left out"):
        backtest(target, store, start="2018Q1", **options)
    with pytest.warns(UserWarning, match="stands in") as said:
        run = backtest(target.backfill("2017"), store.backfill(), start="2017Q3", **options)
    assert len(said) == 2 and len(run.scores) == 4
