"""Files as people save them give the series that were saved, or an error that names the cause."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bsgs
from bsgs import Panel, inspect, read

MONTHS = pd.period_range("2018-01", periods=36, freq="M")
RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {"Activité": RANDOM.normal(1500, 300, 36).round(2), "spread": RANDOM.normal(0, 2, 36).round(1)}, MONTHS
)
FRAME.iloc[7, 1] = np.nan
PANEL = Panel.of(FRAME)


def parsed(text, **options):
    return read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def contents(panel):
    "By name: the first period, with a week under its last day, and the values."
    return {
        name: (str(series.index[0]).rpartition("/")[2], [None if np.isnan(value) else value for value in series])
        for name, series in panel.items()
    }


def written(frame=FRAME, separator=",", dates="%Y-%m-%d", marks=("", "."), missing="", above="", below="", end="\n"):
    def number(value):
        text = missing if np.isnan(value) else f"{value:,}".translate({ord(","): marks[0], ord("."): marks[1]})
        return f'"{text}"' if separator in text else text

    rows = [["date", *frame.columns]]
    for period, values in zip(frame.index, frame.to_numpy().tolist(), strict=True):
        label = dates(period) if callable(dates) else period.asfreq("D", "start").strftime(dates)
        rows.append([f'"{label}"' if separator in label else label, *map(number, values)])
    return (above + "\n".join(map(separator.join, rows)) + "\n" + below).replace("\n", end)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def saved(method, **options):
    method(file := io.BytesIO(), **options)
    return file.getvalue()


MONTH_SPELLINGS = ["%Y-%m", "%YM%m", "%Y%b", "%b-%y", "%B %Y", "%Y%m", "%Y.%m", "%m/%Y", "%Y:%m", "%m.%Y", "%Y %b"]
DAY_SPELLINGS = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d.%m.%y", "%Y%m%d", "%d-%b-%y", "%b %d, %Y"]


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    separator=st.sampled_from(",;\t|"),
    dates=st.sampled_from([*MONTH_SPELLINGS, *DAY_SPELLINGS, "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00+09:00"]),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("\xa0", ","), ("'", ".")]),
    missing=st.sampled_from(["", ".", ":", "NA", "#N/A", "..", "n/a", "-"]),
    above=st.sampled_from(["", "Table 1. Activity, 2018 to 2020\n\n", "Source: a survey\nUpdated 2021-02-15\n"]),
    below=st.sampled_from(["", "\n\n", "\n1) Provisional; see the notes, page 2.\n© 2021 The office\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newest_first=st.booleans(),
)
def test_any_mix_of_conventions(encoding, newest_first, **style):
    assert parsed(written(FRAME[:: -1 if newest_first else 1], **style).encode(encoding)) == PANEL


@pytest.mark.parametrize(
    "spelling",
    [
        *["{y}Q{q}", "{y}-Q{q}", "{y} Q{q}", "{y}:Q{q}", "Q{q} {y}", "{y}-T{q}", "{y}q{q}", "Q{q}/{y}", "{y}.{q}"],
        *["{q}. Quartal {y}", "{y}K{q}", "{y}{q}", "{y}/{q}", "{y} {q}/4", "{y}-{m:02}", "{m}/1/{y}", "01.{m:02}.{y}"],
    ],
)
def test_quarters(spelling):
    frame = FRAME.set_axis(pd.period_range("2001Q1", periods=36, freq="Q"))
    text = written(frame, dates=lambda p: spelling.format(y=p.year, q=p.quarter, m=p.month))
    assert parsed(text) == Panel.of(frame)


@pytest.mark.parametrize("spelling", DAY_SPELLINGS)
@pytest.mark.parametrize(
    "days", [pd.bdate_range("2019-12-02", periods=36), pd.date_range("2019-12-07", periods=36, freq="7D")]
)
def test_days_and_weeks(spelling, days):
    assert parsed(written(FRAME.set_axis(days.to_period("D")), dates=spelling)) == Panel.of(FRAME.set_axis(days))


STAMPED = FRAME.to_timestamp().rename_axis("date")
LONG = STAMPED.reset_index().melt("date", var_name="series")
FORMATS = {
    "gzip": lambda: gzip.compress(written().encode()),
    "bzip2": lambda: bz2.compress(written().encode()),
    "xz": lambda: lzma.compress(written().encode()),
    "zip with notes": lambda: zipped({"data.csv": written(), "README.txt": "Saved on 2021-02-15, version 2"}),
    "xlsx": lambda: saved(STAMPED.to_excel),
    "xlsx in a zip": lambda: zipped({"data.xlsx": saved(STAMPED.to_excel)}),
    "xlsx away from the corner": lambda: saved(STAMPED.to_excel, startrow=4, startcol=3),
    "xlsx with the last instant of each month": lambda: saved(FRAME.to_timestamp(how="end").to_excel),
    "xlsx across": lambda: saved(STAMPED.T.to_excel),
    "xlsx with row numbers": lambda: saved(STAMPED.reset_index().to_excel),
    "Excel day numbers": lambda: written(dates=lambda p: str(p.asfreq("D", "start").ordinal + 25569)),
    "Excel day numbers without a heading": lambda: written(dates=lambda p: str(p.asfreq("D").ordinal + 25569))[4:],
    "Excel's sep line": lambda: written(separator=";", above="sep=;\n"),
    "each line in one cell": lambda: "".join(f'"{line}"\n' for line in written().splitlines()),
    "Parquet": lambda: STAMPED.to_parquet(),
    "Parquet of periods": lambda: FRAME.to_parquet(),
    "Parquet, long": lambda: LONG.to_parquet(),
    "Stata": lambda: saved(STAMPED.to_stata, version=118, convert_dates={"date": "tm"}),
    "Feather": lambda: saved(STAMPED.reset_index().to_feather),
    "JSON": lambda: STAMPED.reset_index().to_json(orient="records", date_format="iso").encode("utf-16"),
    "long": lambda: LONG.to_csv(index=False),
    "long and shuffled, with row numbers": lambda: LONG.sample(frac=1, random_state=0).to_csv(),
    "across": lambda: FRAME.T.to_csv(),
    "aligned with spaces": lambda: FRAME.rename_axis("date").reset_index().to_string(index=False),
    "dates last": lambda: FRAME.assign(when=MONTHS).to_csv(index=False),
    "year and month": lambda: FRAME.assign(year=MONTHS.year, month=MONTHS.month).to_csv(index=False),
    "dates, year and month": lambda: FRAME.assign(year=MONTHS.year, month=MONTHS.month).to_csv(),
    "R's table": lambda: FRAME.to_csv(index_label=False),
    "R's table with row numbers": lambda: STAMPED.reset_index().to_csv(index_label=False),
    "two files joined": lambda: written(FRAME[:20]) + written(FRAME[18:]),
    "decomposed accents": lambda: written().replace("é", "e\u0301"),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_formats_and_layouts(kind):
    assert parsed(FORMATS[kind]()) == PANEL


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        STAMPED.tz_localize("Europe/Paris"),
        STAMPED.reset_index(),
        STAMPED.astype("Float64"),
        STAMPED.astype(object),
        FRAME.set_axis(MONTHS.strftime("%YM%m")),
        FRAME.set_axis(STAMPED.index.date),
        FRAME.set_axis(pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month])),
        FRAME.T,
        LONG,
        LONG.set_index("date"),
        LONG.set_index(["series", "date"]),
        LONG.astype({"series": "category"}),
        pd.read_csv(io.StringIO(written(above="Activity,,\n,,\n"))),
    ],
)
def test_pandas_objects(frame):
    before = frame.copy()
    assert read(frame) == Panel.of(frame) == PANEL
    assert frame.equals(before)


# Each is laid out after a kind of publisher; the figures are made up.
LAYOUTS = {
    "facts above each series": (
        ",Retail ; Total ;,Retail ; Food ;\nUnit,$ m,$ m\nSeries Start,Jan-2020,Jan-2020\nNo. Obs,3,3\n"
        "Series ID,A1T,A2F\n"
        "Jan-2020,10.5,4\nFeb-2020,11,5\nMar-2020,12,6",
        {"A1T": ("2020-01", [10.5, 11, 12]), "A2F": ("2020-01", [4, 5, 6])},
    ),
    "a code, a description and flags": (
        '"";BB.D.1;BB.D.1_FLAGS\n"";Euro reference rate against the dollar;\nDezimalstellen;4;\n'
        "2020-01-01;.;Kein Wert\n2020-01-02;1,1193;\n2020-01-03;1,1147;\n2020-01-06;1,1194;",
        {"BB.D.1": ("2020-01-02", [1.1193, 1.1147, 1.1194])},
    ),
    "a number for a name, newest first": (
        '"Libellé";"Production";"Codes"\n"idBank";"001";""\n"Mise à jour";"03/05/2024 08:45";""\n"Période";"";""\n'
        '"2020-T3";"3.5";"P"\n"2020-T2";"2.5";"A"\n"2020-T1";"1.5";"A"',
        {"001": ("2020Q1", [1.5, 2.5, 3.5])},
    ),
    "years and quarters in one column": (
        '"Title","GDP"\n"CDID","ABMI"\n"Release date","30-06-2020"\n"2018","40"\n"2019","42"\n'
        '"2019 Q3","10"\n"2019 Q4","11"\n"2020 Q1","12"',
        {"ABMI": ("2019Q3", [10, 11, 12])},
    ),
    "a description of the series first": (
        "FRED Graph Observations,\n,\nGDPC1,Real GDP\n,\nFrequency: Quarterly,\nobservation_date,GDPC1\n"
        "2020-01-01,1.5\n2020-04-01,2.5\n2020-07-01,3.5",
        {"GDPC1": ("2020Q1", [1.5, 2.5, 3.5])},
    ),
    "two columns of dates": (
        '"DATE","TIME PERIOD","HICP"\n"2020-01-31","2020Jan","1"\n"2020-02-29","2020Feb","2"\n'
        '"2020-03-31","2020Mar","3"',
        {"HICP": ("2020-01", [1, 2, 3])},
    ),
    "SDMX with a time of update": (
        "DATAFLOW,LAST UPDATE,freq,s_adj,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,UNIT_MULT\n"
        + "".join(
            f"X(1.0),29/05/24 23:00:00,Q,{key},2020-Q{q},{q + shift},{'p' * (q == 2)},6\n"
            for shift, key in enumerate(["NSA,AL", "SCA,AL", "NSA,NA"])
            for q in (1, 2)
        ),
        {"NSA.AL": ("2020Q1", [1, 2]), "SCA.AL": ("2020Q1", [2, 3]), "NSA.NA": ("2020Q1", [3, 4])},
    ),
    "SDMX with one series": (
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS\nICP.M,M,2020-01,1.5,A,1\nICP.M,M,2020-02,2.5,E,1",
        {"ICP.M": ("2020-01", [1.5, 2.5])},
    ),
    "keys in one cell, flags on the values": (
        "freq,geo\\TIME_PERIOD\t2020-Q1 \t2020-Q2 \t2020-Q3 \nQ,AL\t: \t2.5 p\t3.5 ep\nQ,AT\t4 b\t5 \t: c",
        {"Q,AL": ("2020Q2", [2.5, 3.5]), "Q,AT": ("2020Q1", [4, 5])},
    ),
    "flags in columns between the periods": (
        "Last updated:,29/05/2024\n\nTIME,2020-Q1,,2020-Q2,,2020-Q3,\nGEO (Labels),,,,,,\nBelgium,1.5,,2.5,p,3.5,p\n"
        "Czechia,4,b,5,,:,\n\nSpecial value\n:,not available",
        {"Belgium": ("2020Q1", [1.5, 2.5, 3.5]), "Czechia": ("2020Q1", [4, 5])},
    ),
    "years across, under a title": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","2018","2019","2020",\n'
        '"Aruba","ABW","Growth","1.5","2.5","",\n"Korea, Rep.","KOR","Growth","3","2","-1",',
        {"Aruba": ("2018", [1.5, 2.5]), "Korea, Rep.": ("2018", [3, 2, -1])},
    ),
    "two keys across": (
        "geo,item,2020Q1,2020Q2,2020Q3\nFR,gdp,1,2,3\nFR,jobs,4,5,6\nIT,gdp,7,8,9",
        {"FR gdp": ("2020Q1", [1, 2, 3]), "FR jobs": ("2020Q1", [4, 5, 6]), "IT gdp": ("2020Q1", [7, 8, 9])},
    ),
    "years over quarters, with line numbers": (
        "Table 1.1.6. Real GDP\n[Billions]\nLine,,2019,,2020,\nLine,,Q3,Q4,Q1,Q2\n"
        '1,  Gross product,"19,121.1","19,222.0","19,010.8","17,302.5"\n2,Imports,1,2,3,4\nLegend',
        {"Gross product": ("2019Q3", [19121.1, 19222, 19010.8, 17302.5]), "Imports": ("2019Q3", [1, 2, 3, 4])},
    ),
    "years against months": (
        "Series Id:,CES1\n\nYear,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual,HALF1\n"
        "2019,1,2,3,4,5,6,7,8,9,10,11,12,6.5,3.5\n2020,13,14(P),,,,,,,,,,,,",
        {"series": ("2019-01", [*range(1, 15)])},
    ),
    "quarters against years": (
        ",2018,2019,2020\nQ1,1,5,9\nQ2,2,6,10\nQ3,3,7,\nQ4,4,8,",
        {"series": ("2018Q1", [*range(1, 11)])},
    ),
    "a year and a period code, with annual averages": (
        "series_id\tyear\tperiod\tvalue\tfootnote_codes\n"
        + "".join(
            f"{name}  \t{year}\t{period}\t  {value}\t\n"
            for name in ("CU1", "CU2")
            for year, period, value in [(2019, "M11", 1), (2019, "M12", 2), (2019, "M13", 9), (2020, "M01", 3)]
        ),
        {"CU1": ("2019-11", [1, 2, 3]), "CU2": ("2019-11", [1, 2, 3])},
    ),
    "a year, a month's name and units": (
        "Tabelle: 42153-0001\nProduktionsindex;;;\n;;Originalwerte;Bereinigt\n;;2021=100;2021=100\n"
        "2019;November;1,5;4\n2019;Dezember;2,5;5\n2020;Januar;3,5;6\n2020;Februar;...;...\n__________\n"
        '"Hinweis:\nvorläufig"\nStand: 07.05.2024 / 10:11:12',
        {"Originalwerte": ("2019-11", [1.5, 2.5, 3.5]), "Bereinigt": ("2019-11", [4, 5, 6])},
    ),
    "years as headings of their months": (
        ",sales\n2019,\nNov,1\nDec,2\n2020,\nJan,3\nFeb,4",
        {"sales": ("2019-11", [1, 2, 3, 4])},
    ),
    "years with their totals, then Roman quarters": (
        ",,sales\n2019,,10\n,III,1\n,IV,2\n2020,,20\n,I,3\n,II,4",
        {"sales": ("2019Q3", [1, 2, 3, 4])},
    ),
    "long with codes beside the value": (
        "REF_DATE,GEO,Prices,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS\n"
        + "".join(
            f"2020-0{m},Canada,{p},81,v{k},1.{k},{m * k},,0\n"
            for m in (1, 2, 3)
            for k, p in ((1, "Real"), (2, "Current"))
        ),
        {"v1": ("2020-01", [1, 2, 3]), "v2": ("2020-01", [2, 4, 6])},
    ),
    "long with numbers for keys": (
        "date,branch,output\n" + "".join(f"2020-0{m},{k},{m}.{k}\n" for m in (1, 2, 3, 4) for k in (10, 25)),
        {"10": ("2020-01", [1.1, 2.1, 3.1, 4.1]), "25": ("2020-01", [1.25, 2.25, 3.25, 4.25])},
    ),
    "long with two measures": (
        "country,year,gdp,jobs\nFR,2019,1,5\nFR,2020,2,6\nIT,2019,3,7\nIT,2020,4,8",
        {
            "FR gdp": ("2019", [1, 2]),
            "FR jobs": ("2019", [5, 6]),
            "IT gdp": ("2019", [3, 4]),
            "IT jobs": ("2019", [7, 8]),
        },
    ),
    "long at two frequencies": (
        "series,date,value\ngdp,2020Q1,1\ngdp,2020Q2,2\nip,2020-01,3\nip,2020-02,4\nip,2020-03,5",
        {"gdp": ("2020Q1", [1, 2]), "ip": ("2020-01", [3, 4, 5])},
    ),
    "long with series that never overlap": (
        "date,name,value\n2019-01,old,1\n2019-02,old,2\n2019-03,new,3\n2019-04,new,4",
        {"old": ("2019-01", [1, 2]), "new": ("2019-03", [3, 4])},
    ),
    "weekdays and remarks are no keys": (
        "date,weekday,oil,remark\n2020-01-02,Thu,61,\n2020-01-03,Fri,63,strike\n2020-01-06,Mon,64,",
        {"oil": ("2020-01-02", [61, 63, 64])},
    ),
    "a terminal's pairs of columns": (
        "OIL Comdty,,,GDP Index,\nDate,PX_LAST,,Date,PX_LAST\n2020-01-02,61,,2019-09-30,1\n"
        "2020-01-03,63,,2019-12-31,2\n"
        "2020-01-06,64,,2020-03-31,3\n2020-01-07,65,,,",
        {"PX_LAST (OIL Comdty)": ("2020-01-02", [61, 63, 64, 65]), "PX_LAST (GDP Index)": ("2019Q3", [1, 2, 3])},
    ),
    "stacked tables": (
        "Monthly\ndate,ip\n2020-01,1\n2020-02,2\n2020-03,3\n\nQuarterly\ndate,gdp\n2019Q4,4\n2020Q1,5",
        {"ip": ("2020-01", [1, 2, 3]), "gdp": ("2019Q4", [4, 5])},
    ),
    "prices with signs and suffixes": (
        '"Date","Price","Vol.","Change %"\n"01/15/2020","$3,289.29","1.2M","+0.19%"\n'
        '"01/14/2020","$3,283.15","900K","−0.15%"',
        {"Price": ("2020-01-14", [3283.15, 3289.29]), "Change %": ("2020-01-14", [-0.15, 0.19])}
        | {"Vol.": ("2020-01-14", [900_000, 1_200_000])},
    ),
    "numbers for headings": (
        "Date,2,10\n2020-01-02,1.5,1.8\n2020-01-03,1.4,1.7",
        {"2": ("2020-01-02", [1.5, 1.4]), "10": ("2020-01-02", [1.8, 1.7])},
    ),
    "three rows of headings": (
        "Price,Close,Close\nTicker,AAA,BBB\nDate,,\n2020-01-02,1,3\n2020-01-03,2,4",
        {"AAA": ("2020-01-02", [1, 2]), "BBB": ("2020-01-02", [3, 4])},
    ),
    "no headings": ("2020Q1,1.5\n2020Q2,2.5", {"series": ("2020Q1", [1.5, 2.5])}),
    "values that look like years": (
        "year,output\n2017,2001\n2018,2002\n2019,2003\n2020,2004",
        {"output": ("2017", [2001, 2002, 2003, 2004])},
    ),
    "a trend is a series": (
        "date,trend,x\n2020-01,1,5\n2020-02,2,7\n2020-03,3,6",
        {"trend": ("2020-01", [1, 2, 3]), "x": ("2020-01", [5, 7, 6])},
    ),
    "series named like calendar words": (
        "date,Year on year,Overtime,Time deposits,New releases\n2020-01,1,3,2000,7\n2020-02,2,4,2010,8",
        {"Year on year": ("2020-01", [1, 2]), "Overtime": ("2020-01", [3, 4])}
        | {"Time deposits": ("2020-01", [2000, 2010]), "New releases": ("2020-01", [7, 8])},
    ),
    "a quarterly series among months": (
        "date,gdp\n" + "".join(f"2020-{m:02},{'' if m % 3 else m}\n" for m in range(1, 13)),
        {"gdp": ("2020Q1", [3, 6, 9, 12])},
    ),
    "values headed Data": (
        "when,Data\n2019Q1,20100\n2019Q2,20190\n2019Q3,20310\n2019Q4,20380",
        {"Data": ("2019Q1", [20100, 20190, 20310, 20380])},
    ),
    "fiscal years": ("year to June,gdp\n2010-11,1\n2011-12,2\n2012-13,3", {"gdp": ("2011", [1, 2, 3])}),
    "a status that is a key": (
        "date,Labour force status,n\n2020-01,In,1\n2020-01,Out,3\n2020-02,In,2\n2020-02,Out,4",
        {"In": ("2020-01", [1, 2]), "Out": ("2020-01", [3, 4])},
    ),
    "a period beside the day of its release": (
        "announced,ref,x\n2020-04-29,2020Q1,1\n2020-07-30,2020Q2,2\n2020-10-30,2020Q3,3",
        {"x": ("2020Q1", [1, 2, 3])},
    ),
    "American dates settle a comma": (
        'date,claims\n1/11/2020,"207,000"\n1/18/2020,"220,000"\n1/25/2020,"212,000"',
        {"claims": ("2020-01-11", [207000, 220000, 212000])},
    ),
    "ISO weeks": ("week,claims\n2020-W52,1\n2020-W53,2\n2021-W01,3", {"claims": ("2020-12-27", [1, 2, 3])}),
    "a date twice with one value": (
        "date,x\n2020-01,1\n2020-02,2\n2020-02,2.0\n2020-03,3",
        {"x": ("2020-01", [1, 2, 3])},
    ),
    "months that a spreadsheet half converted": (
        "date,x\n2019-10-01,1\n2019-11-01,2\n2019-12-01,3\n2020M01,4\n2020M02,5\n2020M03,6",
        {"x": ("2019-10", [1, 2, 3, 4, 5, 6])},
    ),
    "spans of months": (
        ",GDP\n1994/ 1- 3.,1\n4- 6.,2\n7- 9.,3\n10-12.,4\n1995/ 1- 3.,5",
        {"GDP": ("1994Q1", [1, 2, 3, 4, 5])},
    ),
    "rolling three months": (
        ",rate\nSep-Nov 2019,1\nOct-Dec 2019,2\nNov-Jan 2020,3\nDec-Feb 2020,4",
        {"rate": ("2019-11", [1, 2, 3, 4])},
    ),
    "periods in the headings of a PC-Axis table": (
        '"Production by month"\n\n"industry","Index 2020M01","Index 2020M02","Index 2020M03"\n"Mining",1,2,3\n'
        '"Food",4,5,6',
        {"Mining": ("2020-01", [1, 2, 3]), "Food": ("2020-01", [4, 5, 6])},
    ),
    "R's names for periods": ("name,X2020.01,X2020.02,X2020.03\nip,1,2,3", {"ip": ("2020-01", [1, 2, 3])}),
    "period codes": (
        "ID;Perioden;Index\n0;2019KW04;1\n1;2019JJ00;9\n2;2020KW01;2\n3;2020KW02;3",
        {"Index": ("2019Q4", [1, 2, 3])},
    ),
    "a quarter as a decimal month": (
        "Series_reference,Period,Data_value,STATUS,MAGNTUDE\nS1,2019.09,1,FINAL,6\nS1,2019.12,2,FINAL,6\n"
        "S1,2020.03,3,REVISED,6\nS2,2019.09,4,FINAL,6\nS2,2019.12,5,FINAL,6\nS2,2020.03,6,FINAL,6",
        {"S1": ("2019Q3", [1, 2, 3]), "S2": ("2019Q3", [4, 5, 6])},
    ),
}


@pytest.mark.parametrize("kind", LAYOUTS)
def test_publishers_layouts(kind):
    text, expected = LAYOUTS[kind]
    assert contents(parsed(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,gdp\n", "Found no dates"),
        ("Index (base 100 in 2021) rev. 2, level 21", "Found no dates"),
        ("<!DOCTYPE html><html>Access denied</html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "not a table"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "password"),
        ('[{"date": "2020-01", "x": 1},]', "JSON but is not valid"),
        ("date,x\n1/2/2020,1\n1/3/2020,2\n1/4/2020,3", "dayfirst"),
        ("date,x\n13/1/2020,1\n14/1/2020,2\n1/15/2020,3\n16/1/2020,4", "Row 4 has values, but '1/15/2020'"),
        ('date,x\n2020-01,"1,234"\n2020-02,"1,236"', "`decimal='.'` or `decimal=','`"),
        ("date;x\n2020-01;1.234\n2020-02;1.236", "`decimal='.'` or `decimal=','`"),
        ("date;x\n2020-01;1.5\n2020-02;1,6", "mixes decimal marks"),
        ("date,x\n2020-01,1,5\n2020-02,1,6", "Row 2 has more cells"),
        ("date,x\n2020-01,1\n2020-02,2\n2020-02,3\n2020-03,4", "2020-02: 2 in row 3 and 3 in row 4"),
        ("date,x\n2020-01,1\n,2\n2020-03,3", "Row 3 has values, but no date"),
        ("date,x\n2020-13,1\n2020-02,2\n2020-03,3", "Row 2 has values"),
        ("date,x\n2020-01,1\n2020-02,2\n2020-03,3\n2020-0A,4", "Row 5 has values"),
        ("date,x\n2020-01,1\n2020-02,about 2\n2020-03,3", "'about 2' in row 3"),
        ("date,x\n2020-01,1\n2020-02,inf\n2020-03,3", "infinite in 2020-02"),
        ("name,2020-01,2020-02,2020-03\nx,1,two,3", "'two' in column C"),
        ("time,x\n2020-01-02 09:00,1\n2020-01-02 10:00,2\n2020-01-03 09:00,3", "two values for 2020-01-02"),
        ("sasdate,A,B,\nTransform:,5,5,\n11/1/2019,1,2,3\n12/1/2019,2,3,4\n1/1/2020,3,4,5", "column D, has no name"),
        ("date,x\n2019-S1,1\n2019-S2,2\n2020-S1,3", "Found no dates"),
    ],
)
def test_clear_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        parsed(text)


def test_options_settle_what_the_file_leaves_open():
    text = "made~due~x~y\n2020-01-01~1/2/2020~1,234~a\n2020-01-02~1/3/2020~-999~2\n2020-01-03~1/4/2020~1,236~3"
    options = {"separator": "~", "date_column": "due", "dayfirst": True, "missing": -999, "columns": "x"}
    assert contents(parsed(text, decimal=".", **options)) == {"x": ("2020-02", [1234, None, 1236])}
    assert contents(parsed(text, decimal=",", **options)) == {"x": ("2020-02", [1.234, None, 1.236])}
    assert list(parsed("date,Průmysl\n2020-01,1\n2020-02,2".encode("cp1250"), encoding="cp1250")) == ["Průmysl"]
    with pytest.raises(ValueError, match="'a' in row 2"):
        parsed(text, decimal=",", **options | {"columns": "y"})


def test_what_is_left_out_or_guessed_is_noted():
    text = "date;x;empty;y\n2020-01;1,234;;-999\n2020-02;1,236;;3\nTotal;2,470;;3"
    notes = " ".join(parsed(text).notes)
    assert all(words in notes for words in ["'Total'", "empty is left out", "decimal comma", "holds -999"])


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_a_file_of_many_blocks(quoting):
    values = np.random.default_rng(2).normal(0, 1e4, (1500, 20)).round(4)
    frame = pd.DataFrame(values, pd.bdate_range("2010-01-01", periods=1500)).add_prefix("s")
    text = frame.to_csv(sep=";", decimal=",", quoting=quoting, lineterminator="\r\n")
    assert parsed(text) == Panel.of(frame)
    lines = text.splitlines()
    lines[700], lines[1400] = "", "oops" + lines[1400][lines[1400].index(";") :]
    with pytest.raises(ValueError, match="Row 1401 has values"):
        parsed("\n".join(lines))


def test_readable_names_come_along():
    assert parsed(LAYOUTS["long with codes beside the value"][0]).labels == {"v1": "Real", "v2": "Current"}
    assert parsed(LAYOUTS["a number for a name, newest first"][0]).labels == {"001": "Production"}


def test_sheets_and_lists(tmp_path):
    rows = [["date", "value"], ["2020-01", 1.234], ["2020-02", 2]]
    data = workbook(Notes=[["Revised", "2021-02-15"], ["Base", 2015]], A=rows, B=[*rows, ["2020-03", "3,5"]])
    assert contents(parsed(data)) == {"value (A)": ("2020-01", [1.234, 2]), "value (B)": ("2020-01", [1.234, 2, 3.5])}
    assert parsed(data, sheet="b") == parsed(data, sheet=2) != parsed(data, sheet="A")
    assert inspect(io.BytesIO(data)).facts["passed over"] == "'Notes'"
    (first := tmp_path / "ip.csv").write_text("2020-01,1\n2020-02,2")
    assert list(read([first, FRAME])) == ["ip", *FRAME]
    first.write_text("date,x\n2020-01,1\n2020-02,?!\n2020-03,2")
    with pytest.raises(ValueError, match=r"^ip\.csv: x has"):
        read(first)


@pytest.mark.parametrize(
    ("limit", "data", "message"),
    [
        ("unpack.MAX_FILE_BYTES", b"x" * 2000, "1,000 bytes,"),
        ("unpack.MAX_FILE_BYTES", gzip.compress(b"x" * 2000), "1,000 bytes when unpacked"),
        ("unpack.MAX_UNPACKED_BYTES", zipped({"a.csv": "x" * 2000}), "1,000 bytes when unpacked"),
        ("delimited.MAX_CELLS", b"2020-01,1\n" * 600, "1,000 cells"),
        ("workbooks.MAX_CELLS", pd.DataFrame({"x": np.zeros(2000)}).to_parquet(), "1,000 cells"),
        ("build_series.MAX_SERIES", b"2020-01" + b",1" * 1001 + b"\n2020-02" + b",1" * 1001, "1,000 series"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(limit, data, message, monkeypatch, tmp_path):
    monkeypatch.setattr(f"bsgs.readers.{limit}", 1000)
    (file := tmp_path / "big").write_bytes(data)
    with pytest.raises(ValueError, match=f"more than {message}"):
        read(file)


def test_every_way_of_saving_gives_the_same_nowcast():
    rng = np.random.default_rng(1)
    monthly = pd.DataFrame(rng.normal(size=(182, 2)).round(2), pd.period_range("2005-01", periods=182, freq="M"))
    monthly.columns = FRAME.columns
    growth = monthly["spread"][:180].groupby(lambda month: month.asfreq("Q")).mean() + rng.normal(0, 0.2, 60)
    target = growth.round(2).to_frame("growth")
    ways = [
        lambda frame: frame,
        lambda frame: parsed(written(frame, dates="%m/%d/%Y", above="Title\n\n", end="\r\n").encode("utf-8-sig")),
        lambda frame: parsed(written(frame[::-1], ";", "%d.%m.%Y", (".", ","), below="Quelle: Amt").encode("cp1252")),
        lambda frame: parsed(written(frame, "\t", dates=str).encode("utf-16")),
        lambda frame: parsed(saved(frame.to_timestamp(how="end").T.to_excel)),
    ]
    results = [bsgs.nowcast(way(target), way(monthly), draws=100, random_state=0) for way in ways]
    assert len({(str(result.period), *result.density.quantile([0.05, 0.5, 0.95]).ravel()) for result in results}) == 1


@pytest.mark.parametrize(
    ("name", "frequency", "count", "values"),
    [
        ("GDPC1_to2023Q1_DATE.csv", "Q-DEC", 1, {"2023Q1": [20246.439]}),
        ("GDPC1_excel_title_rows.csv", "Q-DEC", 1, {"1947Q2": [2176.892], "2023Q2": [22225.35]}),
        ("GDPC1_to2018Q3_us_dates.csv", "Q-DEC", 1, {"1947Q1": [2033.061], "2018Q3": [18664.973]}),
        ("GDPC1_to2026Q1_observation_date.csv", "Q-DEC", 1, {"2026Q1": [24152.656]}),
        ("ons_IHYQ_gdp_growth.csv", "Q-DEC", 1, {"1955Q2": [0.1], "2026Q1": [0.6]}),
        ("insee_ipi_valeurs_mensuelles.csv", "M", 1, {"1990-01": [27.73], "2024-02": [110.0]}),
        ("destatis_gastgewerbe.csv", "M", 2, {"2022-01": [55.9, 67.9]}),
        ("bundesbank_usd_eur_daily.csv", "D", 1, {"1999-01-04": [1.1789]}),
        ("ecb_portal_hicp_cz.csv", "M", 1, {"2025-05": [2.3]}),
        ("eurostat_namq_10_gdp_linear.csv.gz", "Q-DEC", 44, {"2009Q1": [1959.1]}),
        ("fred_ICSA_weekly.csv", "W-SAT", 1, {"2024-02-10": [212000]}),
        ("fred_NFCI_weekly.csv", "W-FRI", 1, {"2025-07-25": [-0.56951]}),
        ("fred_DGS10_daily_dot_missing.csv", "D", 1, {"2024-02-08": [4.15]}),
        ("fred_T10Y3M_daily_empty_missing.csv", "D", 1, {"2025-08-06": [-0.1]}),
    ],
)
def test_real_downloads(shared, name, frequency, count, values):
    panel = read(shared / "downloads" / name)
    assert len(panel) == count and {series.index.freqstr for series in panel.values()} == {frequency}
    for period, expected in values.items():
        assert [series[pd.Period(period, frequency)] for series in list(panel.values())[: len(expected)]] == expected


@pytest.mark.parametrize("name", ["fred-md/2019-10-as-first-released.csv", "fred-qd/2026-02.csv"])
def test_fred_databases_saved_again(shared, name):
    published, text = read(shared / name), (shared / name).read_text()
    again = parsed(text.translate({ord(","): ";", ord("."): ","}).encode("utf-16"))
    assert again == published and published.groups.keys() == published.codes.keys() == published.keys()
    assert (again.codes, again.groups, again.delays) == (published.codes, published.groups, published.delays)
