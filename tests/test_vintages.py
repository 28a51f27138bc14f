"""A store of vintages answers with what was known on a date."""

import csv
import pickle
import shutil

import pandas as pd
import pytest

from bsgs import Vintages, read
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
