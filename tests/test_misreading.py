"""Files and frames that a plain reading would get wrong, and their lookalikes, which it gets right."""

import gzip
import io
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from babel.dates import format_date
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bsgs import Panel, read

VALUES = (100 + np.random.default_rng(0).normal(0, 1, 600).cumsum()).round(2)
MONTHS = pd.period_range("2019-01", periods=36, freq="M")
QUARTERS = pd.period_range("2015Q1", periods=24, freq="Q")
TRADING = pd.bdate_range("2020-01-06", periods=200)


def on(index, name="x"):
    return pd.Series(VALUES[: len(index)], index, name=name)


def parsed(text, **options):
    return read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def table(labels, heading="date", separator=";", **options):
    rows = [f"{label}{separator}{value}" for label, value in zip(labels, VALUES, strict=False)]
    return parsed("\n".join([f"{heading}{separator}x", *rows]), **options)


def same(series, expected):
    pd.testing.assert_series_equal(series, expected, check_names=False)


def noted(panel, words):
    return any(words in note for note in panel.notes)


def workbook(epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def in_utc(days, zone):
    return days.tz_localize(zone).tz_convert("UTC")


@pytest.mark.parametrize(
    "zone",
    [
        "Europe/London",
        "Europe/Athens",
        "Africa/Lagos",
        "Asia/Kathmandu",
        "Asia/Seoul",
        "Pacific/Auckland",
        "America/Lima",
    ],
)
@pytest.mark.parametrize("periods", [MONTHS, QUARTERS, TRADING.to_period("D")], ids=lambda periods: periods.freqstr)
def test_local_midnights_in_utc(zone, periods):
    stamps = in_utc(periods.to_timestamp(), zone)
    seconds = (stamps - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)
    for panel in (table(stamps.strftime("%Y-%m-%dT%H:%M:%SZ")), table(1000 * seconds), read(on(stamps))):
        same(panel["x"], on(periods))
        assert noted(panel, "timezone") == (zone != "America/Lima")


@pytest.mark.parametrize("scale", [1, 10**6, 10**9])
def test_counts_since_1970(scale):
    stamps = in_utc(MONTHS.to_timestamp(), "Asia/Shanghai")
    counts = [int(stamp.timestamp()) * scale for stamp in stamps]
    same(table(counts, "time")["x"], on(MONTHS))
    same(read(pd.DataFrame({"time": counts, "x": VALUES[:36]}))["x"], on(MONTHS))


def test_series_from_two_zones_in_one_table():
    zones = ("Europe/Berlin", "Asia/Tokyo", "America/Toronto")
    frame = pd.concat([on(in_utc(MONTHS.to_timestamp(), zone), zone) for zone in zones], axis=1, sort=True)
    long = frame.rename_axis("date").reset_index().melt("date", var_name="series").dropna()
    for panel in (Panel.of(frame), parsed(frame.to_csv()), parsed(frame.to_parquet()), read(long)):
        for zone in zones:
            same(panel[zone], on(MONTHS))


@pytest.mark.parametrize(
    ("days", "time", "zone"),
    [
        (MONTHS.to_timestamp(how="end").normalize(), "16:00:00", "America/New_York"),
        (MONTHS.to_timestamp(how="end").normalize(), "23:59:59", "UTC"),
        (MONTHS.to_timestamp(how="end").normalize(), "12:00:00", "UTC"),
        (pd.date_range("2019-01-01", periods=36, freq="BME"), "21:00:00", "UTC"),
        (TRADING, "17:00:00", "America/New_York"),
        (TRADING, "23:00:00", "UTC"),
    ],
)
def test_closing_times_stay_on_their_day(days, time, zone):
    panel = table(in_utc(days + pd.Timedelta(time), zone))
    assert panel == read(on(days)) and not panel.notes


def test_stamps_that_lost_their_zone():
    def bare(zone):
        return in_utc(MONTHS.to_timestamp(), zone).tz_localize(None)

    same(table(bare("Australia/Sydney"))["x"], on(MONTHS))
    assert noted(table(bare("Asia/Tokyo")), "pass `timezone`")
    same(table(bare("Asia/Tokyo"), timezone="Asia/Tokyo")["x"], on(MONTHS))
    same(table(bare("Africa/Lagos"), timezone="UTC")["x"], on(MONTHS - 1))


HOURS = pd.date_range("2024-01-01", periods=240, freq="h")
HOURLY = {
    "stamps": lambda **options: table(HOURS, **options),
    "seconds": lambda **options: table([int(hour.timestamp()) for hour in HOURS], **options),
    "day numbers": lambda **options: table(45292 + np.arange(240) / 24, **options),
    "a column of times": lambda **options: table(HOURS.strftime("%Y-%m-%d;%H:%M"), "date;time", **options),
    "a column of hours": lambda **options: table([f"{h.date()};{h.hour + 1}" for h in HOURS], "date;hour", **options),
    "periods": lambda **options: read(on(HOURS.to_period("h")), **options),
}


@pytest.mark.parametrize("kind", HOURLY)
def test_hours_must_become_days(kind):
    with pytest.raises(ValueError, match="intraday='mean'"):
        HOURLY[kind]()
    assert np.allclose(HOURLY[kind](intraday="mean")["x"], on(HOURS).resample("D").mean())


@pytest.mark.parametrize("freq", ["Q-JAN", "Q-FEB", "Y-MAR", "Y-JUN", "Y-SEP"])
def test_fiscal_periods_by_their_last_days(freq):
    periods = pd.period_range("2005-01-01", periods=16, freq=freq)
    ends = periods.to_timestamp(how="end").normalize()
    fridays = [day + pd.Timedelta(days=(4 - day.weekday() + 3) % 7 - 3) for day in ends]
    for days in (ends, ends + pd.Timedelta(days=1) - pd.offsets.BDay(), pd.DatetimeIndex(fridays)):
        panel = table(days.date)
        same(panel["x"], on(periods))
        same(Panel.of(on(days))["x"], on(periods))
        assert noted(panel, "fiscal")


@pytest.mark.parametrize(
    ("heading", "spelling", "freq"),
    [
        ("Year ended 30 June", "{y}", "Y-JUN"),
        ("Financial year (Jul–Jun)", "{x}–{yy}", "Y-JUN"),
        ("Year beginning April", "{x}", "Y-MAR"),
        ("Fiscal years end on September 30;\nYear", "FY{yy}", "Y-SEP"),
        ("Geschäftsjahr (Oktober bis September)", "{x}/{y}", "Y-SEP"),
        ("実質GDP;\n年度", "{x}年度", "Y-MAR"),
        ("Quarter (April to March)", "{x}-{yy}:Q{q}", "Q-MAR"),
        ("Quarter, FY ending January", "{q}QFY{yy}", "Q-JAN"),
        ("Fiscal quarter (year ends June)", "{y}Q{q}", "Q-JUN"),
        ("Year (Apr-Mar);Quarter", "{x}-{yy};Q{q}", "Q-MAR"),
        ("Fiscal year (ends August);Fiscal quarter", "{y};{q}", "Q-AUG"),
    ],
)
def test_fiscal_periods_by_their_labels(heading, spelling, freq):
    periods = pd.period_range("1997-01-01", periods=16, freq=freq)
    years = [(p.qyear if freq[0] == "Q" else p.year, p.quarter) for p in periods]
    labels = [spelling.format(x=y - 1, y=y, yy=f"{y % 100:02}", q=q) for y, q in years]
    same(table(labels, heading)["x"], on(periods))


@pytest.mark.parametrize(
    ("heading", "spelling"), [("year", "FY {y}"), ("year", "{x}/{y}"), ("Fiscal year", "{y}"), ("年度", "{x}年度")]
)
def test_a_fiscal_year_needs_its_end(heading, spelling):
    labels = [spelling.format(x=year - 1, y=year) for year in range(2001, 2013)]
    with pytest.raises(ValueError, match="year_end='March'"):
        table(labels, heading)
    same(table(labels, heading, year_end="March")["x"], on(pd.period_range("2001", periods=12, freq="Y-MAR")))


def test_fiscal_years_in_other_layouts():
    quarters = on(pd.period_range("2018-04-01", periods=12, freq="Q-MAR"))
    rows = [f"{2018 + i}-{19 + i}," + ",".join(map(str, VALUES[4 * i : 4 * i + 4])) for i in range(3)]
    same(parsed("\n".join(["Year,Q1,Q2,Q3,Q4", *rows]), year_end=3).pick(), quarters)
    months = pd.period_range("2018-04", periods=24, freq="M")
    labels = [f"FY{month.asfreq('Y-MAR').year};{month.strftime('%b')}" for month in months]
    same(table(labels, "Year (April-March);Month")["x"], on(months))
    across = "Years ended June 30\nitem,2018-19,2019-20,2020-21\nx," + ",".join(map(str, VALUES[:3]))
    same(parsed(across)["x"], on(pd.period_range("2019", periods=3, freq="Y-JUN")))
    for panel in (Panel.of(quarters), read(quarters), parsed(quarters.to_frame().to_parquet())):
        same(panel["x"], quarters)


def test_calendar_periods_stay_so():
    for offset in (0, 31, 45, 59 + 1):
        panel = table((QUARTERS.to_timestamp() + pd.Timedelta(days=offset)).date)
        same(panel["x"], on(QUARTERS))
    years = pd.period_range("2001", periods=12, freq="Y")
    same(table([f"{year}-07-01" for year in years])["x"], on(years))
    same(table(years, "Fiscal balance, January 2001 to December 2012;\nYear")["x"], on(years))
    same(table(years, "Budget for fiscal year 2013;\nCalendar year")["x"], on(years))
    sheet = pd.DataFrame({"m": on(MONTHS), "q": on(MONTHS[::3])}).to_timestamp(how="end")
    assert parsed(sheet.to_csv(date_format="%Y-%m-%d"))["q"].index.freqstr == "Q-DEC"


def spread(slow, rows):
    "Each value of `slow` on the `rows` inside its period."
    return slow.reindex(rows.asfreq(slow.index.freq)).set_axis(rows)


@pytest.mark.parametrize(
    ("slow", "fast"),
    [
        ("Q", "M"),
        ("Y", "M"),
        ("Y", "Q"),
        ("M", "W-SAT"),
        ("Q", "W-FRI"),
        ("M", "D"),
        ("W-FRI", "D"),
        ("Y-MAR", "Q-MAR"),
    ],
)
def test_a_slower_series_on_faster_rows(slow, fast):
    own = on(pd.period_range("2005-01-07", periods=10, freq=slow))
    rows = pd.period_range(own.index[0].start_time, own.index[-1].end_time, freq=fast)
    frame = spread(own, rows).dropna().to_frame()
    for panel in (read(frame), Panel.of(frame), Panel.of(frame["x"])):
        same(panel["x"], own)
        assert noted(panel, "repeats")
    kept = read(frame, as_is="x")
    assert len(kept["x"]) == len(frame) and Panel.of(kept["x"]) == kept


def test_values_carried_forward_are_not_data():
    gdp, rows = on(QUARTERS), pd.period_range("2015-01", "2021-05", freq="M")
    for how in ("start", "end"):
        sheet = gdp.set_axis(QUARTERS.asfreq("M", how)).reindex(rows).ffill()
        same(parsed(sheet.to_csv())["x"], gdp)
    from_release = gdp.set_axis(QUARTERS.asfreq("M") + 2).reindex(rows).ffill()
    assert noted(parsed(from_release.to_csv()), "looks quarterly")


@pytest.mark.parametrize(
    "values",
    [
        np.repeat([0.25, 0.5, 1, 1.5, 1.75, 2, 2.25, 2.5, 2.25, 2, 1.5, 1], 3),  # A bank that meets once a quarter.
        np.repeat([4.35, 4.1, 3.85, 3.6, 3.1, 0.1], [7, 5, 2, 9, 1, 12]),
        np.repeat([5.1, 5.2, 5.3, 5.2, 5.4, 5.5, 5.6, 5.7, 5.9], [4, 3, 5, 2, 4, 6, 3, 5, 4]),  # A rounded rate.
        np.repeat([4.35, 4.25, 4.15, 4.05, 3.85, 3.8, 3.7, 3.65, 3.55, 3.45, 3.35, 3.1], 3),
        np.repeat([0, 1, 0, 1], 9),
        np.tile([0, 0, 0, 1, 1, 1], 6),
        np.repeat([19, 16, 19], 12),  # A tax rate.
    ],
)
def test_series_that_stand_still_are_not_slower(values):
    panel = read(pd.Series(values, MONTHS, dtype=float, name="x"))
    assert list(panel["x"]) == list(values) and not panel.notes


def test_release_dates():
    released = (MONTHS + 1).to_timestamp() + pd.Timedelta(days=9)
    days, names = released.strftime("%b %d, %Y"), MONTHS.strftime("%b")
    german = [format_date(month.start_time, "LLLL", locale="de") for month in MONTHS]
    for panel in (
        table(days + " (" + names + ")", "Date"),
        table([*days[:5], *(days + " (" + names + ")")[5:]], "Release Date"),
        table(days + ";" + names, "Date;Period"),
        table(days + ";" + MONTHS.strftime("%b %Y"), "Date;Reference"),
        table(days + ";" + names, "Date;Data for"),
        table(days + ";CPI MoM (" + names + ")", "Date;Event"),
        table(days + ";" + german, "Veröffentlichung;Berichtsmonat"),
    ):
        same(panel["x"], on(MONTHS))
    assert panel.delays == {"x": 10} and noted(panel, "not by their release")


def test_the_last_estimate_of_a_quarter_is_kept():
    lines = [
        f"{(quarter.end_time + pd.Timedelta(days=days)).date()} (Q{quarter.quarter}),{value - (days < 80)}"
        for quarter, value in on(QUARTERS).items()
        for days in (28, 58, 88)
    ]
    panel = parsed("\n".join(["Release Date,x", *lines[::-1]]))
    same(panel["x"], on(QUARTERS))
    assert noted(panel, "latest value")


def test_a_part_beside_its_own_date_moves_nothing():
    same(table(MONTHS.strftime("%Y-%m-01;%b"), "date;month")["x"], on(MONTHS))
    fiscal = pd.period_range("2015-04-30", periods=12, freq="Q-JAN")
    same(table([f"{q.end_time.date()};Q{q.quarter}" for q in fiscal], "date;quarter")["x"], on(fiscal))


def test_vintages_are_named():
    long = "date,realtime_start,gdp\n" + "".join(f"2019Q{q},2020-0{m}-28,{q}.{m}\n" for q in (1, 2, 3) for m in (1, 2))
    with pytest.raises(ValueError, match=r"several vintages.*realtime_start.*Vintages"):
        parsed(long)
    wide = pd.DataFrame({f"GDPC1_20200{month}28": on(QUARTERS) + month for month in (1, 2, 3)})
    assert noted(read(wide), "vintages of the one series GDPC1")


@pytest.mark.parametrize(
    ("periods", "years"),
    [
        (MONTHS, [f"{2019 + i / 12:.6g}" for i in range(36)]),
        (MONTHS, [f"{2019 + i / 12:.15g}".replace(".", ",") for i in range(36)]),
        (MONTHS, [f"{2019 + (i + 0.5) / 12:.4f}" for i in range(36)]),
        (QUARTERS, [f"{2015 + i / 4:g}" for i in range(24)]),
        (QUARTERS, [f"{2015.125 + i / 4:.3f}" for i in range(24)]),
    ],
)
def test_decimal_years(periods, years):
    same(table(years, "time")["x"], on(periods))
    same(Panel.of(on([float(year.replace(",", ".")) for year in years]))["x"], on(periods))


def test_values_that_look_like_decimal_years_are_values():
    frame = pd.DataFrame({"index": 2020 + np.arange(36) / 4, "x": VALUES[:36], "date": MONTHS})
    panel = parsed(frame.to_csv(index=False))
    assert list(panel["index"]) == list(frame["index"]) and panel["x"].index.equals(MONTHS)


def test_days_counted_from_1904():
    def serials(days, epoch):
        return [["Date", "x"], *zip((days - pd.Timestamp(epoch)).days.tolist(), VALUES.tolist(), strict=False)]

    for days in (MONTHS.to_timestamp(), TRADING, pd.date_range("2020-01-04", periods=30, freq="7D")):
        assert parsed(workbook(CALENDAR_MAC_1904, data=serials(days, "1904-01-01"))) == read(on(days))
        assert parsed(workbook(data=serials(days, "1899-12-30"))) == read(on(days))
    assert table((TRADING - pd.Timestamp("1904-01-01")).days) == read(on(TRADING))


def test_old_dates():
    months = pd.period_range("1898-01", periods=48, freq="M")
    rows = [[datetime(month.year, month.month, 15), value] for month, value in on(months).items()]
    same(parsed(workbook(data=[["date", "x"], *rows]))["x"], on(months))
    for first in (1209, 1590):
        assert [period.year for period in table(range(first, first + 30), "year")["x"].index] == [
            *range(first, first + 30)
        ]
    with pytest.raises(ValueError, match="Persian"):
        table([f"1399/{month:02}" for month in range(1, 13)])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["215K", "-33K", "1.2M"], [215e3, -33e3, 1.2e6]),
        (["$1.5bn", "$980m", "1.25 bn"], [1.5e9, 980e6, 1.25e9]),
        (["1,5 Mrd.", "980 Mio.", "12,25 Mrd."], [1.5e9, 980e6, 12.25e9]),
        (["1.5万", "2.25亿", "900"], [1.5e4, 2.25e8, 900]),
        (["<0,1", "1,5", ">100"], [0.05, 1.5, 100]),
        (["1.5 b", "2.5 p)", "r 3.5"], [1.5, 2.5, 3.5]),
    ],
)
def test_marks_on_numbers(cells, values):
    panel = parsed("date;x\n" + "".join(f"2020-0{i};{cell}\n" for i, cell in enumerate(cells, 1)))
    assert list(panel["x"]) == values and bool(panel.notes) == (cells[0] != "1.5 b")


def test_maturities_are_no_millions():
    rows = "".join(f"2020-0{month},{term},{month}.5\n" for month in (1, 2, 3) for term in ("1M", "3M", "12M"))
    assert list(parsed("date,term,value\n" + rows)) == ["1M", "3M", "12M"]


def test_a_list_of_the_series_is_no_data(tmp_path):
    data = [["date", "ip", "pmi"], *([str(month), value, value / 2] for month, value in on(MONTHS).items())]
    listed = [["Ticker", "Name", "Group", "First", "Delay (days)"]]
    listed += [
        ["ip", "Production", "Hard", datetime(1990, 1, 1), 40],
        ["pmi", "Survey", "Soft", datetime(1998, 1, 1), 1],
    ]
    for name, rows in (("data", data), ("series", listed)):
        (tmp_path / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    for panel in (parsed(workbook(info=listed, data=data)), read([tmp_path / "data.csv", tmp_path / "series.csv"])):
        assert panel.labels == {"ip": "Production", "pmi": "Survey"} and panel.delays == {"ip": 40, "pmi": 1}
    across = [["name", 2019, 2020, 2021], ["ip", 1.5, 2.5, 3.5], ["pmi", 4.5, 5.5, 6.5]]
    assert len(parsed(workbook(data=data, annual=across))) == 4


def test_calendar_columns():
    frame = pd.DataFrame(
        {"Jahr": MONTHS.year, "Tage": MONTHS.days_in_month, "t": np.arange(36), "x": VALUES[:36]}, MONTHS
    )
    assert list(parsed(frame.to_csv())) == list(Panel.of(frame)) == ["t", "x"]
    assert "Tage" in read(frame, as_is="Tage")
    daily = pd.DataFrame({"dow": TRADING.day_of_week, "doy": TRADING.day_of_year, "x": VALUES[:200]}, TRADING)
    assert list(parsed(daily.to_csv())) == ["x"]


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("Security,SPX Index\nPeriod,M\n\nDate,PX_LAST", ["SPX Index"]),
        (
            ",A Index,,B Comdty,\n,Last,Volume,Last,Volume\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME",
            ["A Index PX_LAST"],
        ),
        (",.SPX,LCOc1\n,Close,Close\nTimestamp,TRDPRC_1,TRDPRC_1", [".SPX", "LCOc1"]),
    ],
)
def test_tickers_over_fields(head, names):
    width = head.rpartition("\n")[2].count(",")
    rows = [",".join([str(month), *map(str, value + np.arange(width))]) for month, value in on(MONTHS).items()]
    assert list(parsed("\n".join([head, *rows])))[: len(names)] == names


@pytest.mark.parametrize(("freq", "extra"), [("MS", 15), ("QS", 50), ("W-MON", 4), ("W-MON", 2)])
def test_a_last_row_for_the_latest_day(freq, extra):
    days = pd.date_range("2020-01-01", periods=20, freq=freq)
    panel = table([*days.date, (days[-1] + pd.Timedelta(days=extra)).date()])
    assert panel == read(on(days)) and noted(panel, "left out")


@pytest.mark.parametrize("locale", "fr de es pt pl cs hr fi lt hu tr ru uk el he ar hi th vi id ka".split())  # noqa: SIM905
def test_months_in_any_language(locale):
    for pattern in ("LLLL y", "MMM y", "long"):
        labels = [format_date(month.start_time, pattern, locale=locale) for month in MONTHS]
        same(table(labels)["x"], on(MONTHS))
    names = [format_date(month.start_time, "LLLL", locale=locale) for month in MONTHS]
    same(table([f"{month.year};{name}" for month, name in zip(MONTHS, names, strict=True)], "a;b")["x"], on(MONTHS))


def test_years_against_foreign_months():
    names = [format_date(month.start_time, "LLL", locale="es") for month in MONTHS[:12]]
    same(parsed(pd.DataFrame(VALUES[:36].reshape(3, 12), [2019, 2020, 2021], names).to_csv()).pick(), on(MONTHS))


@pytest.mark.parametrize(
    "spelling",
    [
        *[
            "{y}년 {q}/4분기",
            "{y}. {q}/4",
            "{y}년 {q}분기",
            "{y};{q}/4분기",
            "{y}/{q}/4",
            "{t}Q{q}",
            "{y} {q}/4 p)",
            "{y}年{c}季度",
            "{y}年第{q}四半期",
        ],
        *[
            "{y}年{a}-{m}月期",
            "平成{h}年{a}～{m}月",
            "{t}年第{q}季",
            "{y}-Q{r}",
            "{r} trim. {y}",
            "{y} m. {r} ketvirtis",
        ],
        *["{q}. čtvrtletí {y}", "{r} квартал {y} г.", "Quý {r}/{y}", "Triwulan {r} {y}", "Q{q}/{b}", "{y} Τ{q}"],
    ],
)
def test_quarters_in_any_language(spelling):
    def label(y, q):
        roman, figure = ["I", "II", "III", "IV"][q - 1], "一二三四"[q - 1]
        return spelling.format(y=y, q=q, r=roman, c=figure, a=3 * q - 2, m=3 * q, h=y - 1988, t=y - 1911, b=y + 543)

    labels = [label(quarter.year, quarter.quarter) for quarter in QUARTERS]
    same(table(labels, "a;b" if ";" in spelling else "a")["x"], on(QUARTERS))
    same(Panel.of(on(labels))["x"], on(QUARTERS))


def test_a_change_of_era():
    labels = [f"平成31年{m}月" if m < 5 else f"令和元年{m}月" for m in range(1, 13)] + ["R2.1", "令和2年2月(速報)"]
    same(table(labels)["x"], on(MONTHS[:14]))


def test_half_years_are_not_quarters():
    with pytest.raises(ValueError, match="half-years"):
        table([f"{year}-{half}" for year in range(2015, 2020) for half in ("I", "II")])


def test_files_that_unpack_to_repetition_are_refused():
    text = b"2020-01,1\n" * 2_500_000
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.csv", text)
    for data in (gzip.compress(text), file.getvalue()):
        with pytest.raises(ValueError, match="100 times its size"):
            parsed(data)
    with pytest.raises(ValueError, match="5,000,000 rows"):
        parsed(b"1\n" * 5_000_001)
    with pytest.raises(ValueError, match="250,000 columns"):
        parsed(b"2020-01" + b",1" * 300_000)


@pytest.mark.parametrize(("zone", "shown"), [("Asia/Tokyo", "America/New_York"), ("America/New_York", "US/Pacific")])
def test_midnights_shown_in_another_zone(zone, shown):
    same(read(on(in_utc(MONTHS.to_timestamp(), zone).tz_convert(shown)))["x"], on(MONTHS))


def test_closing_days_give_the_end_of_a_fiscal_year():
    quarters = pd.period_range("2015-03-01", periods=16, freq="Q-OCT")
    labels = [f"FY{quarter.qyear} Q{quarter.quarter};{quarter.end_time.date()}" for quarter in quarters]
    same(table(labels, "Period;Date")["x"], on(quarters))


def test_a_contract_month_is_no_reference_period():
    labels = [f"{month}-15;{(month + 3).strftime('%b')}" for month in MONTHS]
    same(table(labels, "Date;Contract")["x"], on(MONTHS))


@pytest.mark.parametrize("spelling", ["{t}{m:02}", "{t}/{m:02}", "{y}00{m:02}{m:02}", "{y}年{m}月末", "{y}.{m:02} p)"])
def test_east_asian_months(spelling):
    same(table([spelling.format(y=p.year, t=p.year - 1911, m=p.month) for p in MONTHS])["x"], on(MONTHS))


def test_interpolated_values_are_noted():
    sheet = on(QUARTERS.asfreq("M")).reindex(pd.period_range("2015-03", "2020-12", freq="M")).interpolate()
    assert noted(read(sheet), "interpolated")


def test_italy_is_no_first_quarter():
    rows = "".join(f"IT,{year},{value}\n" for year, value in zip(range(2010, 2020), VALUES, strict=False))
    assert parsed("geo,year,gdp\n" + rows).pick().index[0] == pd.Period("2010", "Y")


def test_age_groups_are_no_bounds():
    rows = "".join(f"2020-0{month},{age},{month}.5\n" for month in (1, 2, 3) for age in ("<25", "25-54", ">54"))
    assert list(parsed("date,age,value\n" + rows)) == ["<25", "25-54", ">54"]


def test_a_count_is_no_early_year():
    assert list(parsed("x,when\n" + "".join(f"{1200 + i},{1990 + i}\n" for i in range(20)))) == ["x"]


def test_fiscal_years_by_their_first_days():
    years = pd.period_range("2010", periods=8, freq="Y-MAR")
    same(table(years.start_time.date, "Fiscal year")["x"], on(years))
