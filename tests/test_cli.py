"""The command line, run as a user runs it: on files, with a TOML file, and against a server on loopback."""

import contextlib
import io
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import bsgs
from bsgs.cli.app import main
from bsgs.present.nowcast_text import precision
from bsgs.sources import download

QUICK = "--draws 60 --chains 1 --basis bernstein --jobs 1"
OWN = f"--target gdp.csv --predictors orders.csv survey.xlsx {QUICK}"
DEFAULT = "--target gdp.csv --predictors orders.csv survey.xlsx --draws 60 --chains 1 --jobs 1"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def mean(self):
        return self.json["nowcasts"][0]["mean"]


@pytest.fixture
def run(capsys):
    return lambda line: Outcome(main(shlex.split(line)), *capsys.readouterr())


@pytest.fixture(scope="module")
def economy():
    "Quarterly GDP to 2023Q4, which follows monthly orders, and two series of noise. The months reach 2024-02."
    rng = np.random.default_rng(0)
    months = pd.period_range("2008-01", "2024-02", freq="M")
    growth = pd.Series(rng.normal(0.004, 0.01, len(months)), months)
    growth.iloc[-2:] = 0.02  # So that the last releases of orders are news on any draws.
    quarterly = growth.groupby(months.asfreq("Q")).sum().iloc[:-1]
    gdp = 900 * np.exp((0.003 + 0.4 * quarterly + rng.normal(0, 0.0004, len(quarterly))).cumsum())
    survey = pd.DataFrame(rng.normal(size=(len(months), 2)), months, ["Mood", "Stocks"])
    return gdp.round(2).rename("GDP"), (100 * np.exp(growth.cumsum())).round(3).rename("Orders"), survey.round(3)


@pytest.fixture(scope="module")
def originals(economy, tmp_path_factory):
    "Three files in three conventions."
    folder = tmp_path_factory.mktemp("originals")
    gdp, orders, survey = economy
    gdp.to_csv(folder / "gdp.csv")
    orders.to_csv(folder / "orders.csv", sep=";", decimal=",")
    survey.to_timestamp().to_excel(folder / "survey.xlsx")
    return folder


@pytest.fixture(autouse=True)
def desk(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path, dirs_exist_ok=True))


@pytest.fixture(autouse=True)
def site(server, monkeypatch, tmp_path):
    "What the server answers, by the end of the address. Every download of every test goes there."
    monkeypatch.setenv("BSGS_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("BSGS_DATA", str(tmp_path / "downloads"))
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    monkeypatch.setattr(download, "RETRY_POLICY", download.RETRY_POLICY._replace(spacing=0, first_wait=0))
    server.answers = {}
    server.asked = []
    return server


@pytest.fixture(scope="module")
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            known = (answer for end, answer in self.server.answers.items() if self.path.endswith(end))
            status, body = next(known, (404, ""))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield listening
        listening.shutdown()


def test_with_no_options_it_nowcasts_us_gdp_offline(run, site):
    status, out, _ = run(f"nowcast {QUICK}")
    assert status == 0 and not site.asked
    wanted = ["Real GDP, 2026Q3", "Median", "68% interval", "90% interval", "contraction", "Real consumer spending"]
    assert [text for text in [*wanted, "Data of 2026-08", "no value for 2025-10"] if text not in out] == []


def test_json_agrees_with_python_on_the_same_data(run, economy):
    gdp, orders, survey = economy
    result = bsgs.nowcast(gdp, [orders, survey], draws=60, chains=1, basis="bernstein", random_state=0)
    answer = run(f"nowcast {OWN} --json").json
    (shown,) = answer["nowcasts"]
    assert (answer["target"], shown["period"], shown["drivers"][0]["series"]) == ("GDP", "2024Q1", "Orders")
    assert shown["mean"] == pytest.approx(result.mean)
    assert [shown["quantiles"][q] for q in ("0.05", "0.95")] == pytest.approx(result.interval(0.9))


def test_a_late_target_gets_a_backcast_and_a_nowcast(run, economy):
    economy[0].iloc[:-1].to_csv("gdp.csv")
    shown = run(f"nowcast {OWN} --ahead 1 --json").json["nowcasts"]
    kinds = [("2023Q4", "backcast"), ("2024Q1", "nowcast"), ("2024Q2", "forecast")]
    assert [(each["period"], each["kind"]) for each in shown] == kinds


def test_one_sheet_can_hold_the_target_and_its_predictors(run, economy):
    gdp, orders, survey = economy
    pd.concat([orders, survey, gdp.set_axis(gdp.index.asfreq("M"))], axis=1).to_csv("all.csv")
    together = run(f"nowcast --target all.csv --column gdp --predictors all.csv {QUICK} --json")
    assert together.mean == pytest.approx(run(f"nowcast {OWN} --json").mean)


def test_a_folder_of_downloads_with_dates_in_their_names_is_not_taken_for_vintages(run):
    Path("in").mkdir()
    Path("in/orders_2024-03-04.csv").write_bytes(Path("orders.csv").read_bytes())
    Path("in/survey_2024-03-11.xlsx").write_bytes(Path("survey.xlsx").read_bytes())
    assert run(f"nowcast --target gdp.csv --predictors in {QUICK} --json").mean == run(f"nowcast {OWN} --json").mean


def test_a_toml_file_repeats_the_options_from_any_folder(run, monkeypatch):
    Path("desk.toml").write_text("""
        target = "gdp.csv"
        predictors = [{ file = "ord*.csv", decimal = "," }, { file = "survey.xlsx", columns = ["Mood"] }]
        transform = { Mood = "diff" }
        lags = { M = 6 }
        basis = "bernstein"
        draws = 60
        chains = 1
        seed = 4
        as-of = 2024-03-25
        [nowcast]
        save = "{date}.bsgs"
    """)
    options = "--drop Stocks --transform Mood=diff --lags M=6 --seed 4 --as-of 2024-03-25"
    typed = run(f"nowcast {OWN} {options} --json").mean
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert run("nowcast ../desk.toml --json").mean == typed == bsgs.load("../2024-03-25.bsgs").mean
    assert run("nowcast ../desk.toml --seed 5 --json").mean != typed


def test_news_names_the_release_and_adds_up(run):
    old = run(f"nowcast {OWN} --as-of 2024-02-25 --save old.bsgs --json").mean
    new = run(f"nowcast {OWN} --as-of 2024-03-25 --save new.bsgs --json").mean
    change = run("news old.bsgs new.bsgs --json --export news.xlsx").json
    assert sum(change["parts"].values()) == pytest.approx(new - old) and change["series"][0]["series"] == "Orders"
    assert pd.read_excel("news.xlsx", engine="openpyxl")["impact"].iloc[-1] == pytest.approx(new - old)
    assert "unchanged" in run("news new.bsgs new.bsgs").out
    assert "usual order is OLD NEW" in run("news new.bsgs old.bsgs").err
    run(f"nowcast {OWN} --period 2023Q3 --save other.bsgs")
    assert "needs the same period" in run("news other.bsgs new.bsgs").err


def test_a_dated_save_path_keeps_a_record_and_briefs_from_it(run):
    Path("runs").mkdir()
    line = f"nowcast {DEFAULT} --save runs/{{date}}.bsgs --json --as-of"
    first = run(f"{line} 2024-02-25")
    morning = run(f"{line} 2024-03-25")
    noon = run(f"{line} 2024-03-25 --seed 1")
    assert "news" not in first.json and "kept as" not in morning.err and "kept as runs/2024-03-25.1.bsgs" in noon.err
    assert [bsgs.load(file).mean for file in sorted(Path("runs").iterdir())] == [first.mean, morning.mean, noon.mean]
    assert noon.json["news"]["change"] == pytest.approx(noon.mean - first.mean)
    number, change, cause, *_ = noon.json["briefing"]
    assert f"is {noon.mean:.2f}," in number and change.startswith("Since 2024-02-25") and cause.startswith("Orders for")
    assert [row["mean"] for row in run("track runs --json").json["table"]][::2] == [first.mean, noon.mean]


def test_supposed_values_and_published_units_agree_with_python(run, economy):
    answer = run(f"nowcast {DEFAULT} --what-if Orders-=3% --units yoy --save kept.bsgs --export out.csv --json").json
    result = bsgs.nowcast(economy[0], list(economy[1:]), draws=60, chains=1, random_state=0)
    (shown,) = answer["nowcasts"]
    (case,) = answer["what_if"]
    scenario = result.what_if({"Orders": {"2024-03": 0.97 * economy[1].iloc[-1]}})
    assert shown["mean"] == pytest.approx(result.density_as("yoy").mean()[0])
    assert shown["modelled"]["mean"] == pytest.approx(sum(shown["contributions"].values()))
    assert case["modelled"]["mean"] == pytest.approx(scenario.mean) and scenario.mean < result.mean - 0.5
    assert pd.read_csv("out-what_if.csv")["mean"][0] == pytest.approx(scenario.mean)
    assert shown["upcoming"][0]["period"] == "2024-03" and answer["heat_map"]["scores"]["Orders"][-1] is None

    assert run("show kept.bsgs --json").mean == pytest.approx(result.mean)
    kept = bsgs.load("kept.bsgs").what_if(percent={"Orders": -3})
    out = " ".join(run("show kept.bsgs --what-if Orders-=3%").out.split())
    assert kept.mean == pytest.approx(scenario.mean)
    assert f"would be {kept.mean:.{precision(kept)}f} in place of {result.mean:.2f}" in out
    for mistake, named in {"Odrers=1": "did you mean 'Orders'", "Orders:2031-01=1": "2031-01"}.items():
        status, out, err = run(f"show kept.bsgs --what-if {mistake}")
        assert (status, out) == (2, "") and named in err


def test_a_track_follows_release_dates_from_a_file(run):
    Path("dates.csv").write_text("series,period,date\nOrders,2024-01,2024-02-07\nOrders,2024-02,2024-03-06\n")
    line = f"track {DEFAULT} --use Orders --delays dates.csv --dates 2024-02-06 2024-02-07 2024-03-06"
    answer = run(f"{line} --json --save track.bsgs --export track.csv").json
    assert [(row["date"], row["period"]) for row in answer["releases"]] == [
        ("2024-02-07", "2024-01"),
        ("2024-03-06", "2024-02"),
    ]
    assert list(pd.read_csv("track.csv")["mean"]) == pytest.approx([row["mean"] for row in answer["table"]])
    assert f"to {answer['table'][-1]['mean']:.2f}" in run("show track.bsgs").out


def test_paths_print_save_and_export_the_same_year(run):
    out = run(f"paths {DEFAULT} --ahead 3 --size 500 --save paths.bsgs --export paths.csv").out
    outlook = bsgs.load("paths.bsgs")
    assert outlook.draws.shape == (500, 4) == pd.read_csv("paths-draws.csv").shape
    assert f"Growth in 2024 is put at {outlook.annual(2024).mean()[0]:.2f}%" in out
    assert run("show paths.bsgs --json").json["recession_probability"] == outlook.recession_probability()


def test_options_reach_the_model_or_say_that_it_ignores_them(run, economy):
    assert "warning: --errors is not used by" in run("nowcast --target gdp.csv --model ar1 --errors sv").err
    (economy[1] * np.resize([1.2, 0.9, 0.9] + [1] * 9, len(economy[1]))).to_csv("orders.csv")
    adjusted, plain = (run(f"nowcast {OWN} --always Mood --json {more}").json for more in ("", "--seasonal none"))
    assert {row["series"]: row["inclusion"] for row in plain["nowcasts"][0]["drivers"]}["Mood"] == 1
    kinds = [{note["kind"] for note in answer["nowcasts"][0]["notes"]} for answer in (adjusted, plain)]
    assert any("adjusted" in kind for kind in kinds[0] - kinds[1])


def test_every_stream_survives_a_western_console(economy):
    economy[1].rename("Průmysl \u2212 工业").to_csv("orders.csv")
    for line, wanted in {
        "nowcast --help": "--what-if",
        f"nowcast {OWN}": "Prumysl - \\u5de5",
        "show č.bsgs": "c.bsgs",
    }.items():
        console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
        with contextlib.redirect_stdout(console), contextlib.redirect_stderr(console):
            main(shlex.split(line))
        shown = console.buffer.getvalue().decode("cp1252")
        assert wanted in shown and "codec" not in shown


def test_a_backtest_says_what_it_saw_and_scores_the_constant_and_a_rival(run, economy):
    quarters = pd.period_range("2022Q4", "2023Q4", freq="Q")
    pd.DataFrame({"date": quarters.start_time, "period": quarters, "value": 1.0}).to_csv("poll.csv", index=False)
    economy[2]["2022-09":].to_timestamp().to_excel("survey.xlsx")
    line = f"backtest {OWN} --start 2022Q4 --horizons 0 --rival Poll=poll.csv"
    late = run(f"{line} --delays 40 --json --save run.bsgs").json
    summary = {row["model"]: row for row in late["summary"]}
    outcomes = np.array([row["actual"] for row in late["scores"] if row["model"] == "bsgs"])
    assert late["against_rivals"][0]["rival_rmse"] == pytest.approx(np.sqrt(np.mean((outcomes - 1) ** 2)))
    assert {row["series"] for row in late["left_out"]} == {"Mood", "Stocks"} and summary["constant"]["n"] == 5

    out = " ".join(run("show run.bsgs").out.split())
    wanted = [late["information"], "bsgs / Poll", "Mood; Stocks", f"{summary['bsgs']['p_value_constant']:.3f}"]
    assert [text for text in wanted if text not in out] == []
    instant = run(f"{line} --delays none --json").json
    assert instant["information"] != late["information"] and instant["summary"][0]["crps"] < summary["bsgs"]["crps"]


def test_a_backtest_prints_saves_and_exports_the_same_scores(run):
    line = f"backtest {OWN} --start 2022Q4 --horizons 0 --delays none --exclude 2022 --store fits"
    answer = run(f"{line} --json --save run.bsgs --export run.csv").json
    crps = [row["crps"] for row in answer["scores"]]
    assert len(crps) == 10 and crps == list(bsgs.load("run.bsgs").scores["crps"])
    assert list(pd.read_csv("run-scores.csv")["crps"]) == pytest.approx(crps)
    assert answer["summary"][0]["relative_crps"] < 0.7 and answer["summary_excluding"][0]["n"] == 4
    assert f"{answer['summary'][0]['relative_crps']:.2f}" in run(line).out
    assert "holds a Backtest" in run("news run.bsgs run.bsgs").err


def test_folders_of_vintages_give_what_was_known(run, economy):
    gdp, orders, _ = economy
    for folder in ("gdp", "orders"):
        Path(folder).mkdir()
    for month in pd.period_range("2023-06", "2024-03", freq="M"):
        gdp[: month.asfreq("Q") - 1].to_csv(f"gdp/{month}.csv")
        orders[: month - 1].to_csv(f"orders/{month}.csv")
    stores = f"--target gdp --predictors orders {QUICK} --json"
    then = run(f"nowcast {stores} --as-of 2023-12-31").mean
    assert then == run(f"nowcast --target gdp/2023-12.csv --predictors orders/2023-12.csv {QUICK} --json").mean
    scores = run(f"backtest {stores} --start 2023Q4 --horizons 0 --release first").json["scores"]
    assert scores[0]["mean"] == pytest.approx(then)
    assert "10, from 2023-06-30" in run("inspect orders").out


def test_inspect_shows_each_file_and_survives_a_bad_one(run, economy):
    (found,) = run("inspect orders.csv --json").json["files"][0]["series"]
    assert (found["frequency"], found["last"], found["last_value"]) == ("monthly", "2024-02", economy[1].iloc[-1])
    Path("page.csv").write_text("<html><body>Access denied</body></html>")
    status, out, err = run("inspect page.csv gdp.csv")
    assert status == 2 and "2023Q4" in out and "page.csv" in err and "web page" in err


def fred_file(table, codes):
    dated = table.set_axis(table.index.asfreq("M").strftime("%m/1/%Y"))
    return f"sasdate,{','.join(table)}\nTransform:,{codes}\n{dated.to_csv(header=False)}"


def test_a_vintage_is_downloaded_once(run, site, economy):
    gdp, orders, _ = economy
    site.answers = {
        "monthly/2024-03.csv": (200, fred_file(orders.to_frame("INDPRO"), "5")),
        "quarterly/2024-03.csv": (200, fred_file(gdp.to_frame("GDPC1"), "5")),
    }
    first = run(f"nowcast --vintage 2024-03 {QUICK} --json").json
    assert (first["data_date"], first["nowcasts"][0]["drivers"][0]["label"]) == ("2024-03", "Industrial production")
    site.asked.clear()
    assert run(f"nowcast --vintage 2024-03 {QUICK} --json").json == first and not site.asked


def test_refresh_gets_this_months_data(run, site, economy):
    gdp, orders, _ = economy
    now = pd.Period.now("M")
    orders = orders.set_axis(pd.period_range(end=now - 1, periods=len(orders)))
    gdp = gdp.set_axis(pd.period_range(end=now.asfreq("Q") - 1, periods=len(gdp)).to_timestamp())
    site.answers = {
        f"monthly/{now}-md.csv": (200, fred_file(orders.to_frame("INDPRO"), "5")),
        "id=GDPC1": (200, gdp.rename("GDPC1").rename_axis("observation_date").to_csv()),
    }
    answer = run(f"nowcast --refresh {QUICK} --json").json
    assert (answer["data_date"], answer["nowcasts"][0]["period"]) == (str(now), str(now.asfreq("Q")))
    assert run("inspect fred:GDPC1 --json").json["files"][0]["series"][0]["last_value"] == gdp.iloc[-1]


def test_the_us_recipe_fetches_its_series_with_no_key(run, site, economy):
    gdp, orders, _ = economy
    site.answers = {
        f"id={name}": (200, series.to_timestamp().rename(name).rename_axis("observation_date").to_csv())
        for name, series in {"GDPC1": gdp, "INDPRO": orders}.items()
    }
    outcome = run("nowcast --recipe us-gdp --refresh --period 2024Q1 --draws 60 --chains 1 --json")
    assert [row["label"] for row in outcome.json["nowcasts"][0]["drivers"]] == ["Industrial production"]
    assert any(path.endswith("id=BOPTEXP") for path in site.asked) and not any("key" in path for path in site.asked)
    assert outcome.err.count("Going on without") == 1


@pytest.mark.parametrize("answer", [(403, ""), (200, "<html>Are you a robot?</html>")])
def test_a_refused_download_never_falls_back_on_the_snapshot(run, site, answer):
    site.answers = {"": answer}
    status, out, err = run("nowcast --refresh")
    assert (status, out, err.count("\n")) == (2, "", 1) and "stlouisfed.org" in err and "--predictors" in err


MISTAKES = {
    "nowcats": "nowcats",
    "nowcast --tagret gdp.csv": "--tagret",
    "nowcast --target": "--target",
    "nowcast gdp.csv": "Data go after --target",
    "nowcast absent.toml": "absent.toml",
    "nowcast typo.toml": "did you mean 'predictors'",
    "nowcast broken.toml": "not valid TOML",
    "nowcast --target absent.csv": "no file absent.csv",
    "nowcast --target survey.xlsx": "Choose one with --column",
    "nowcast --target survey.xlsx --column Mod": "'Mood'",
    "nowcast --target empty.csv": "empty",
    "nowcast --target flat.csv --predictors orders.csv": "constant",
    "nowcast --target gdp.csv --predictors gdp.csv": "target",
    f"nowcast {OWN} --draws many": "--draws: expected a whole number",
    f"nowcast {OWN} --draws 0": "--draws",
    f"nowcast {OWN} --jobs 0": "--jobs",
    f"nowcast {OWN} --period soon": "soon",
    f"nowcast {OWN} --as-of 2024-13-45": "2024-13-45",
    f"nowcast {OWN} --errors fat": "fat",
    f"nowcast {OWN} --model forest": "forest",
    f"nowcast {OWN} --transform Odrers=diff": "Odrers",
    f"nowcast {OWN} --transform log": "Mood",
    f"nowcast {OWN} --prior c0=-1": "c0",
    f"nowcast {OWN} --use Nothing": "Nothing",
    f"nowcast {OWN} --encoding klingon": "klingon",
    f"nowcast {OWN} --refresh": "every input is a file",
    f"nowcast {OWN} --delays 30": "needs --as-of",
    f"nowcast {OWN} --report absent/out.html": "no folder absent",
    f"nowcast {OWN} --export gdp.csv": "is an input",
    f"nowcast {OWN} --save flat.csv": "not a saved result",
    "nowcast --target gdp-series.csv --predictors orders.csv --export gdp.csv": "gdp-series.csv: that is an input",
    "nowcast --vintage 1950-01": "no vintage 1950-01",
    f"backtest {OWN} --start 2031": "2031",
    f"backtest {OWN} --benchmark bsgl": "not among the models",
    f"backtest {OWN} --exclude sometime": "sometime",
    f"backtest {OWN} --release first": "vintages",
    "nowcast --ahead 1000000": "the limit is 40 periods",
    f"nowcast {OWN} --ahead 41": "limit is 40",
    "nowcast --draws 1000000000": "the limit is 1,000,000",
    "nowcast --what-if Orders=+5": "write Orders+=5",
    "nowcast --units furlongs": "compounded, growth, three-month, yoy, change or level",
    "nowcast --recipe us-gpd": "us-gdp",
    f"nowcast {OWN} --always Odrers": "--always names 'Odrers'",
    f"nowcast {OWN} --since gdp.csv": "gdp.csv",
    f"nowcast {OWN} --delays days.csv --export days.csv": "is an input",
    f"track {OWN} --start 2024-02-03 --end 2024-02-04": "no dates",
    "track .": "no .bsgs files",
    "track gdp.csv": "Data go after --target",
    "paths --size 5": "100 or more",
    f"backtest {OWN} --rival absent.csv": "absent.csv",
    "show gdp.csv": "gdp.csv",
    "news gdp.csv": "two saved nowcasts",
    "news gdp.csv orders.csv": "gdp.csv",
    f"nowcast {OWN} --seasonal Odrers": "--seasonal names 'Odrers'",
    f"backtest {OWN} --unit years": "--unit must be",
    f"backtest {OWN} --rival-units pct": "--rival-units says how to read the files of --rival,",
    "track . --recipe none": "--recipe has no use",
    "inspect gdp.csv --year-end Smarch": "--year-end must be a month",
    "inspect": "FILE",
    "inspect days.csv": "--dayfirst or --monthfirst",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_exits_2_with_one_message_and_changes_no_file(run, economy, line):
    files = {
        "typo.toml": 'predicters = "orders.csv"',
        "broken.toml": "target = gdp.csv",
        "empty.csv": "",
        "flat.csv": (0 * economy[0] + 5).to_csv(),
        "gdp-series.csv": economy[0].to_csv(),
        "days.csv": "date,x\n03/04/2020,1\n05/06/2020,2\n07/07/2020,4\n09/11/2020,3\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    before = {file: file.read_bytes() for file in Path().iterdir()}
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and err.startswith("bsgs: error: ") and MISTAKES[line] in err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("--help", {"numpy", "pandas", "rich"}),
        ("inspect gdp.csv", {"scipy", "numba", "matplotlib"}),
        (f"nowcast {OWN}", {"sklearn", "scipy.stats", "matplotlib", "openpyxl", "joblib", "jinja2", "arviz_stats"}),
    ],
)
def test_a_command_imports_no_heavy_library_that_it_does_not_use(line, unused):
    command = [sys.executable, "-X", "importtime", "-m", "bsgs", *shlex.split(line)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "typer" in imported and not imported & unused


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_a_first_run_says_that_it_is_compiling_and_stops_on_ctrl_c(monkeypatch):
    monkeypatch.setenv("BSGS_CACHE", "cold")
    with subprocess.Popen(
        [sys.executable, "-m", "bsgs", "nowcast", *shlex.split(OWN), "--save", "never.bsgs"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job inherits "ignore".
    ) as process:
        notice = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert "compiling" in notice and (process.returncode, out) == (130, "")
    assert "Traceback" not in err and not Path("never.bsgs").exists()
