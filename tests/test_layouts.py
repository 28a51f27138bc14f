"""Tables that are split, folded or described elsewhere, odd dates, and data from other libraries."""

import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from test_misreading import MONTHS, QUARTERS, TRADING, VALUES, noted, on, parsed, same, table, workbook

import bsgs
from bsgs import Panel, Vintages, read
from bsgs.data.panel import single_series
from bsgs.options.request import Request, Source
from bsgs.sources.load_data import load_data, locate

YEARS = pd.period_range("1995", periods=14, freq="Y")
PAIR = pd.DataFrame({"ip": VALUES[:36], "pmi": VALUES[100:136]}, MONTHS)


def rows_of(frame, heading="date"):
    return [[heading, *frame], *([str(period), *values] for period, *values in frame.itertuples())]


def text_of(rows):
    return "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in rows)


def beside(*tables, gap):
    height = max(map(len, tables))
    padded = [[*rows, *[[None] * len(rows[0])] * (height - len(rows))] for rows in tables]
    return [[cell for row in parts for cell in (*row, *[None] * gap)] for parts in zip(*padded, strict=True)]


@pytest.mark.parametrize("gap", [0, 1])
@pytest.mark.parametrize("order", ["yq", "qy", "ym", "mqy", "ys", "sy", "ml"])
def test_tables_side_by_side_keep_their_own_dates(order, gap):
    indexes = {"y": YEARS, "q": QUARTERS, "m": MONTHS, "s": QUARTERS, "l": MONTHS - 40}
    headings = {"y": "Year", "q": "Quarter", "m": "Month", "l": "Period"}
    tables = {key: rows_of(on(indexes[key], key * 3).to_frame(), heading) for key, heading in headings.items()}
    tables["s"] = [["Year", "Quarter", "sss"], *([p.year, p.quarter, x] for p, x in on(QUARTERS).items())]
    panel = parsed(text_of(beside(*map(tables.get, order), gap=gap)))
    assert len(panel) == len(order)
    for key in order:
        same(panel[key * 3], on(indexes[key]))


def test_a_column_that_restates_the_date_starts_no_table():
    rows = [["date", "a", "Month", "b"], *([p.start_time.date(), x, p, x + 1] for p, x in on(MONTHS).items())]
    assert bsgs.inspect(io.StringIO(text_of(rows))).facts["dates"].count("column") == 1


@pytest.mark.parametrize("layout", ["periods", "days", "names", "numbers", "across"])
@pytest.mark.parametrize("count", [25, 26, 36])
def test_a_sheet_for_each_year(layout, count):
    label = {"periods": str, "days": lambda p: p.start_time.to_pydatetime(), "numbers": lambda p: p.month}
    sheets = {}
    for year, part in reversed([*PAIR[:count].groupby(MONTHS[:count].year)]):
        labels = map(label.get(layout, lambda p: p.strftime("%b")), part.index)
        rows = [["Month", *part], *([when, *row] for when, row in zip(labels, part.values.tolist(), strict=True))]
        sheets[f"Data {year}"] = list(zip(*rows, strict=True)) if layout == "across" else rows
    panel = parsed(workbook(**sheets))
    assert panel == Panel.of(PAIR[:count]) and noted(panel, "were joined")


def test_a_file_for_each_year_on_the_command_line(tmp_path):
    (tmp_path / "years").mkdir()
    daily = on(pd.bdate_range("2019-11-01", periods=330))
    for year, part in daily.groupby(daily.index.year):
        part.to_csv(tmp_path / "years" / f"prices_{year}.csv")
    assert loaded(tmp_path, "years") == Panel.of(daily)


def test_different_series_of_one_name_are_not_joined():
    ip = PAIR[["ip"]]
    assert list(parsed(workbook(north=rows_of(ip[:12]), south=rows_of(ip[24:])))) == ["ip (north)", "ip (south)"]
    revised = parsed(workbook(v1=rows_of(ip[:24]), v2=rows_of(ip + 1)))
    assert len(revised) == 2 and noted(revised, "kept apart")


ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
ENGLISH = list(MONTHS[:12].strftime("%b"))
GERMAN = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]


@pytest.mark.parametrize(
    ("before", "parts", "after"),
    [
        (ROMAN[:4], ENGLISH, []),
        ([], GERMAN, ROMAN[:4]),
        (ROMAN[:4], ROMAN, []),
        (["Q1", "Q2", "Q3", "Q4"], ROMAN, ["Total"]),
        ([], range(1, 13), []),
        ([], ROMAN[:4], ["Total"]),
        ([], ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"], []),
    ],
)
def test_years_against_their_parts(before, parts, after):
    expected = on(MONTHS if len(parts) == 12 else QUARTERS)
    rows = [["Year", *before, *parts, *after]]
    for year, values in expected.groupby(expected.index.year):
        rows.append([year, *[year / 8] * len(before), *values, *[year / 4] * len(after)])
    panel = parsed(text_of(rows))
    same(panel.pick(), expected)
    assert noted(panel, "Left out") == bool(before or after)


@pytest.mark.parametrize(
    ("heading", "code"),
    [
        ("Quarter code", lambda p: 100 * p.year + p.quarter),
        ("Kod", lambda p: 10 * p.year + p.quarter),
        ("t", lambda p: p.year + (p.quarter - 1) / 4),
        ("PeriodID", lambda p: 3 * p.ordinal + 7),
        ("end", lambda p: p.end_time.strftime("%Y%m%d")),
    ],
)
@pytest.mark.parametrize("keys", [["DE"], ["DE", "FR"]])
def test_codes_of_periods_are_no_series(heading, code, keys):
    rows = [[code(period), period, key, value] for key in keys for period, value in on(QUARTERS).items()]
    panel = parsed(text_of([[heading, "Quarter", "geo", "x"], *rows]))
    assert len(panel) == len(keys)
    same(panel[next(iter(panel))], on(QUARTERS))


def test_a_series_near_the_years_is_no_code():
    frame = on(QUARTERS).to_frame().assign(jobs=100 * QUARTERS.year + VALUES[:24].round() - 60)
    assert list(parsed(frame.to_csv())) == ["x", "jobs"]


PORTUGUESE = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]


@pytest.mark.parametrize(
    "label",
    [
        lambda a, b, c: f"{'-'.join(PORTUGUESE[p.month - 1] for p in (a, b, c))} {c.year}",
        lambda a, b, c: f"{a.strftime('%b')}-{c.strftime('%b %Y')}",
        lambda a, b, c: f"{a.strftime('%b')}-{c.strftime('%b')} {a.year}",
        lambda a, b, c: f"{a.strftime('%Y %b')}-{c.strftime('%b')}",
        lambda a, b, c: f"{a.strftime('%b %Y')} to {c.strftime('%b %Y')}",
        lambda a, b, c: f"{a.strftime('%b')} - {c.strftime('%b %y')}",
        lambda a, b, c: f"{GERMAN[a.month - 1]} bis {GERMAN[c.month - 1]} {c.year}",
    ],
)
def test_spans_of_months_count_at_their_last(label):
    same(table([label(month - 2, month - 1, month) for month in MONTHS])["x"], on(MONTHS))


@pytest.mark.parametrize("cell", ["$(1,617)", "$ (1,617)", "($1,617)", "(1,617) €", "R$(1,617.0)", "(1,617)%"])
def test_negatives_in_brackets(cell):
    assert list(parsed(f'date,x\n2020-01,"$1,200.5"\n2020-02,"{cell}"')["x"]) == [1200.5, -1617]


@pytest.mark.parametrize(("freq", "start"), [("MS", "1897"), ("ME", "1897"), ("QS", "1890"), ("YS", "1880")])
@pytest.mark.parametrize("way", ["continuous", "excel", "formatted"])
def test_day_numbers_on_both_sides_of_1900(freq, start, way):
    days = pd.date_range(start, "1908", freq=freq)
    numbers = (days - pd.Timestamp("1899-12-30")).days.to_numpy()
    numbers = numbers - (way == "excel") * ((numbers > 0) & (numbers < 61))
    cells = days.to_pydatetime() if way == "formatted" else numbers.tolist()
    panel = parsed(workbook(data=[["date", "x"], *zip(cells, VALUES.tolist(), strict=False)]))
    same(panel["x"], on(days.to_period(freq[0])))


@pytest.mark.parametrize(
    "days",
    [
        MONTHS.to_timestamp(),
        MONTHS.to_timestamp(how="end").normalize(),
        pd.date_range("1947", "2020", freq="QS"),
        pd.date_range("2020-01-04", periods=60, freq="W-SAT"),
        TRADING,
    ],
)
def test_statas_day_numbers(days):
    numbers = (days - pd.Timestamp("1960-01-01")).days
    expected = Panel.of(on(days))
    panel = table(numbers)
    assert panel == expected and noted(panel, "Stata")
    assert Panel.of(on(numbers)) == Panel.of(on(numbers.rename("date")).reset_index()) == expected


def test_old_spreadsheet_days_and_counts_of_months_are_not_statas_days():
    days = pd.date_range("1940", "1960", freq="QS")
    assert table((days - pd.Timestamp("1899-12-30")).days) == Panel.of(on(days))
    with pytest.raises(ValueError, match="count rows or, as in Stata, months"):
        table(range(720, 760))


@pytest.mark.parametrize(
    "title",
    [
        "Freight\nUpdated on March 04 2023",
        "Last updated:,2023-03-04",
        "Released in March",
        "Published by,The office",
        "03/04/2023",
        "Freight\n4 March 2023\n",
        "Base year,2015\nVersion,1.2\n",
    ],
)
def test_a_title_says_nothing_of_the_dates(title):
    panel = parsed(f"{title}\n{PAIR.to_csv()}")
    assert panel == Panel.of(PAIR) and not panel.notes
    assert noted(parsed(f"{title}\n{PAIR.to_timestamp().rename_axis('Release date').to_csv()}"), "those of release")


@pytest.mark.parametrize("name", ["Notes", "Sheet1"])
@pytest.mark.parametrize(
    "rows",
    [
        [["About these data"], ["Last updated", datetime(2023, 3, 4)], ["Base year", 2015], ["Version", 1.2]],
        [["Revisions"], ["Date", "Version"], ["2019-03-04", 1.1], ["2021-07-15", 1.2], ["2021-09-01", 2.0]],
        [["Notes"], ["Weights change."], ["Year", "Weight"], [2015, 0.4], [2016, 0.5], ["Ask us."], ["Thank you."]],
        [["Changes"], ["2019-03", 3], ["see below", 4], ["2020-03", 5], ["2021-03", 6]],
        [["date", "pages"], ["3/4/2021", 12], ["5/6/2022", 14]],
    ],
)
def test_a_sheet_of_notes_is_no_series(name, rows):
    assert parsed(workbook(**{name: rows}, data=rows_of(PAIR))) == Panel.of(PAIR)


def test_short_tables_and_the_treasurys_notes_are_series():
    annual = rows_of(on(YEARS[:4], "gdp").to_frame(), "year")
    notes = rows_of(on(MONTHS[:30], "yield").to_frame())
    assert list(parsed(workbook(annual=annual, Notes=notes, data=rows_of(PAIR)))) == ["gdp", "yield", "ip", "pmi"]
    assert list(parsed(workbook(Notes=annual, data=rows_of(PAIR)), sheet="Notes")) == ["gdp"]


NEW_YORK = [
    ["Model", "SeriesID", "SeriesName", "Frequency", "Block1-Global", "Block2-Soft", "Transformation", "Category"],
    [1, "ip", "Production", "m", 1, 0, "pch", "Industry"],
    [1, "pmi", "Survey", "m", 1, 1, "chg", "Surveys"],
    [0, "cars", "Car sales", "m", 1, 0, "lin", "Trade"],
]


def loaded(folder, *names):
    on(QUARTERS, "gdp").to_csv(folder / "gdp.csv")
    sources = [Source(str(folder / name)) for name in names]
    request = Request.to("nowcast", target_source=Source(str(folder / "gdp.csv")), predictor_sources=sources)
    return load_data(request, *locate(request)).predictors


@pytest.mark.parametrize("dated", [False, True])
def test_the_new_york_feds_list(tmp_path, dated):
    listed = [[*row, datetime(1990 + at, 1, 1) if at else "Start"] for at, row in enumerate(NEW_YORK)]
    listed = listed if dated else NEW_YORK
    data = rows_of(PAIR.assign(cars=VALUES[200:236]))
    (tmp_path / "spec.xlsx").write_bytes(workbook(spec=listed, about=[["Our model"]]))
    (tmp_path / "data.xlsx").write_bytes(workbook(data=data))
    files = [tmp_path / "spec.xlsx", tmp_path / "data.xlsx"]
    for panel in (read(files), parsed(workbook(data=data, spec=listed)), loaded(tmp_path, "data.xlsx", "spec.xlsx")):
        assert panel == Panel.of(PAIR) and noted(panel, "'cars' as not in use")
        assert panel.groups == {"ip": "Industry", "pmi": "Surveys"}
        assert panel.labels == {"ip": "Production", "pmi": "Survey"}
        assert list(panel.describe()["transform"]) == ["pct", "diff"]
    assert "cars" in read(files, as_is="cars")


@pytest.mark.parametrize("corner", [[None] * 4, ["Transformation", "Group", "Code", "Name"]])
def test_the_ecbs_template(corner):
    def sheet(frame, *heads):
        days = [[period.asfreq("M").strftime("01/%m/%Y"), *row] for period, *row in frame.itertuples()]
        return [*([word, *head] for word, head in zip(corner, heads, strict=True)), *days]

    gdp = on(QUARTERS, "gdp").to_frame()
    panel = parsed(
        workbook(
            Monthly=sheet(PAIR, [1, 0], [1, 2], ["ip", "pmi"], ["Production", "Survey"]),
            Quarterly=sheet(gdp, [1], [1], ["gdp"], ["Real GDP"]),
            blocks=[["Global", "Soft"], [1, 0], [1, 1], [1, 0]],
            Groups=[["Hard data"], ["Surveys"]],
        )
    )
    assert panel == Panel.of([PAIR, gdp]) and panel.codes == {"ip": 5, "pmi": 1, "gdp": 5}
    assert panel.groups == {"ip": "Hard data", "pmi": "Surveys", "gdp": "Hard data"}
    assert panel.labels == {"ip": "Production", "pmi": "Survey", "gdp": "Real GDP"}


@pytest.mark.parametrize("labels", [QUARTERS, QUARTERS.astype(str), QUARTERS.to_timestamp()])
@pytest.mark.parametrize("keys", [("DE", "FR"), (1, 2)])
def test_a_series_with_keys_in_its_index(labels, keys):
    one = pd.concat({keys[0]: on(labels)})
    for series in (one, one.swaplevel(), pd.concat({"real": one})):
        pd.testing.assert_series_equal(single_series(series), on(QUARTERS))
    both = pd.concat({keys[0]: on(labels), keys[1]: 2 * on(labels)}, names=["country", "quarter"])
    same(Panel.of(both)[str(keys[1])], 2 * on(QUARTERS))
    with pytest.raises(ValueError, match="Expected one series but found 2"):
        single_series(both)


def test_keys_beside_a_year_and_a_quarter():
    parts = on(pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"]))
    same(single_series(pd.concat({"DE": parts})), on(QUARTERS))
    same(Panel.of(pd.concat({"DE": parts, "FR": 2 * parts}))["FR"], 2 * on(QUARTERS))


@pytest.mark.parametrize("lazy", [False, True])
def test_polars_gives_what_pandas_gives(lazy):
    pl = pytest.importorskip("polars")

    def polars(frame):
        found = pl.from_pandas(frame.to_timestamp().rename_axis("date").reset_index())
        found = found.with_columns(pl.col("date").cast(pl.Date))
        return found.lazy() if lazy else found

    frame = polars(PAIR)
    assert read(frame) == read([frame]) == Panel.of([frame]) == Panel.of(PAIR)
    assert Panel({"ip": frame.select("date", "ip"), "pmi": PAIR["pmi"]}) == Panel.of(PAIR)
    assert Vintages({"2022-02-01": frame}).as_of("2022-03") == Panel.of(PAIR)
    revisions = frame.with_columns(realtime_start=pl.lit("2022-02-01"))
    assert Vintages(revisions).as_of("2022-03") == Panel.of(PAIR)
    gdp = on(pd.period_range("2000Q1", "2021Q3", freq="Q")).to_frame()
    ours, theirs = (bsgs.nowcast(*data, model="ar1", random_state=0) for data in [(polars(gdp), frame), (gdp, PAIR)])
    assert (ours.period, ours.mean) == (theirs.period, theirs.mean)


def test_a_polars_series_needs_its_dates():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"month": MONTHS.astype(str).tolist(), "x": VALUES[:36]})
    same(single_series(frame.to_struct()), on(MONTHS))
    with pytest.raises(ValueError, match="polars frame with a column of dates"):
        bsgs.nowcast(frame["x"])


@pytest.mark.parametrize("row", [0, 17, 35])
@pytest.mark.parametrize("year", ["2300", "2520", "9999", "0202", "2120", "1020"])
@pytest.mark.parametrize("spelling", ["%Y-%m", "%d.%m.%Y"])
def test_a_far_date_is_named(row, year, spelling):
    labels = list(MONTHS.strftime(spelling))
    labels[row] = labels[row].replace(str(MONTHS[row].year), year)
    with pytest.raises(ValueError, match=rf"row {row + 2}, .* year {int(year)}|{year}-.* row {row + 2}, \d+ years"):
        table(labels)


def test_far_dates_in_frames_and_whole_files():
    days = np.append(MONTHS.to_timestamp().to_numpy().astype("M8[s]"), np.datetime64("2300-01-01"))
    for index in (pd.DatetimeIndex(days), pd.DatetimeIndex(days).to_period("M")):
        with pytest.raises(ValueError, match=r"dated 2300-01-.. in row 37, 278 years"):
            Panel.of(on(index))
    with pytest.raises(ValueError, match="in the year 2300, and dates must lie from 1000 to 2200"):
        table(["2300-01", "2300-02", "2300-03"])
    assert len(table([1500, 1600, 1700, 1820, 1870], heading="year")["x"].dropna()) == 5


@pytest.mark.parametrize("labels", [[2020, 2021, 2022, 2300], [20200101, 20200201, 20200301, 23000401]])
def test_one_far_number_does_not_make_day_numbers_of_the_rest(labels):
    with pytest.raises(ValueError, match=r"row 5, .* is in the year 2300"):
        table(labels)


def test_a_far_day_in_an_option():
    with pytest.raises(ValueError, match="2300-01-01 cannot be the day of a release or a forecast"):
        bsgs.track(on(QUARTERS), PAIR, end="2300-01-01", model="ar1")


@pytest.mark.parametrize("slip", ["IP", "ip.", "\uff49\uff50"])
def test_a_key_in_two_spellings_is_one_series(slip):
    long = PAIR.reset_index(names="date").melt("date", var_name="series")
    long.loc[30:35, "series"] = slip
    panel = parsed(long.to_csv(index=False))
    assert panel == Panel.of(PAIR) and noted(panel, "spellings of one series")
    assert list(read(long.replace({slip: "ip", "pmi": slip}))) == ["ip", slip]


def test_revisions_in_a_series():
    index = pd.MultiIndex.from_product([["2020-03-01", "2020-04-01"], MONTHS[:3]], names=["vintage", "date"])
    assert list(Vintages(on(index)).as_of("2020-04-02")["x"]) == list(VALUES[3:6])
