"""A backtest gives one answer however it is run, never reuses a stale fit, and never looks ahead."""

import importlib
import os
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from alarms import fixed_rng

import bsgs
from bsgs import Density, Panel, Prior, Specification, Vintages, backtest
from bsgs.data.panel import known_at

PLAIN = Specification(burn=100)
MODELS = {"plain": PLAIN, "pool": [PLAIN, Specification(basis="bridge", errors="sv-t-o", burn=100)]}
OPTIONS = {"start": "2019Q2", "horizons": (0, 2), "models": MODELS, "draws": 40, "lags": 4, "progress": False}
OPTIONS |= {"delays": None}
pytestmark = pytest.mark.filterwarnings("ignore:.*not used by")


def economy():
    "Quarterly output in levels, driven by the first of three monthly series."
    rng = np.random.default_rng(0)
    months = pd.period_range("2000-01", "2019-12", freq="M")
    panel = pd.DataFrame(rng.normal(size=(240, 3)), months, ["orders", "prices", "rain"])
    growth = 1 + panel.orders.groupby(months.asfreq("Q")).mean() + rng.normal(0, 0.2, 80)
    panel["prices"] = 100 * np.exp((0.5 + panel.prices).cumsum() / 100)
    panel.loc["2019-02", "rain"] = np.nan
    return (100 * np.exp(growth.cumsum() / 100)).rename("output"), panel


def run(target=None, panel=None, **changes):
    output, indicators = economy()
    return backtest(output if target is None else target, indicators if panel is None else panel, **OPTIONS | changes)


def reused(store, **changes):
    counts = []
    run(store=store, progress=lambda done, total: counts.append(done), **changes)
    return counts[0]


def assert_identical(one, other):
    pd.testing.assert_frame_equal(one.scores, other.scores, check_exact=True)
    pd.testing.assert_frame_equal(one.inclusion, other.inclusion, check_exact=True)
    assert one.densities == other.densities and one.settings == other.settings and other.failures.empty


def assert_survives_a_crash(**options):
    def crash(target, predictors, period):
        if period.quarter == 3:
            os._exit(1)
        return Density(0, 1)

    with pytest.warns(UserWarning, match="1 of 2 fits failed.*died"):
        result = run(models=crash, horizons=0, end="2019Q3", **options)
    assert list(result.scores.period.astype(str)) == ["2019Q2"]


@pytest.fixture(scope="module")
def serial():
    return run(n_jobs=1)


def test_worker_processes_give_the_serial_answer(serial):
    assert_identical(serial, run(n_jobs=2))
    assert os.getpid() not in set(run(n_jobs=2, models=lambda *data: Density(os.getpid(), 1)).scores["mean"])


def test_threads_give_the_serial_answer(serial):
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert_identical(serial, run())


def test_a_dask_cluster_gives_the_serial_answer(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}  # Any free port, for the health checks.
    with (
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_identical(serial, run(store=tmp_path / "fits"))
        workers = set(client.run(os.getpid).values())
        assert set(run(models=lambda *data: Density(os.getpid(), 1)).scores["mean"]) <= workers
        assert_survives_a_crash()
    assert len(workers) == 2 and reused(tmp_path / "fits") == 12


def test_a_killed_run_resumes_to_the_serial_answer(serial, tmp_path):
    script = (
        "import sys, test_backtest\n"
        "def pause(done, total):\n"
        "    if done == 5: print('five', flush=True); sys.stdin.read()\n"
        "test_backtest.run(store=sys.argv[1], progress=pause)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parent, **pipes) as child:
        said = child.stdout.readline()
        child.kill()
    assert said == "five\n" and child.returncode != 0
    counts = []
    assert_identical(serial, run(store=tmp_path, progress=lambda done, total: counts.append(done)))
    assert counts == list(range(5, 13))


def test_a_dead_worker_costs_one_fit():
    assert_survives_a_crash(n_jobs=2)


def test_a_failed_fit_is_reported_and_tried_again(tmp_path):
    def needs_file(target, predictors, period):
        return Density(float((tmp_path / "input").read_text()) if period.quarter == 3 else 0, 1)

    options = {"models": needs_file, "horizons": 0}
    with pytest.warns(UserWarning, match="1 of 3 fits failed.*2019Q3.*FileNotFoundError"):
        assert len(run(store=tmp_path, **options).scores) == 2
    (tmp_path / "input").write_text("7")
    assert reused(tmp_path, **options) == 2
    assert list(run(store=tmp_path, **options).scores["mean"]) == [0, 7, 0]


class Ridge:
    def __init__(self, widen=1.0):
        self.widen = widen

    def fit(self, X, y):
        from sklearn.linear_model import BayesianRidge

        self.model = BayesianRidge().fit(X, y)

    def predict_density(self, X):
        mean, scale = self.model.predict(X, return_std=True)
        return Density(mean[:, None], self.widen * scale[:, None])


def changed(data, at, factor=1 + 1e-9):
    data = data.copy()
    data.loc[at] *= factor
    return data


ONE = {"start": "2019Q4", "horizons": 2, "models": {"m": Specification(errors="normal", burn=20)}}


@pytest.mark.parametrize(
    "change",
    [
        {"target": changed(economy()[0], "2010Q1")},
        {"panel": changed(economy()[1], ("2019-10", "orders"))},
        {"panel": economy()[1].rename(columns={"rain": "snow"})},
        {"panel": Panel(dict(economy()[1].items()), codes={"orders": 2})},
        {"random_state": 1},
        {"window": 40},
        {"horizons": 1},
        {"delays": "usual"},
        {"transform": {"rain": "diff"}},
        {"target_transform": "pct"},
        {"errors": "sv"},
        {"basis": "legendre"},
        {"lags": 5},
        {"degree": 2},
        {"draws": 41},
        {"chains": 1},
        {"prior": Prior(c0=3)},
        {"models": {"m": Specification(errors="normal", burn=21)}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_change_is_never_served_from_the_store(change, tmp_path):
    assert [reused(tmp_path, **ONE), reused(tmp_path, **ONE), reused(tmp_path, **ONE | change)] == [0, 1, 0]


def test_a_changed_model_of_the_user_is_fitted_again(tmp_path, monkeypatch):
    counts = [reused(tmp_path, **ONE | {"models": Ridge(widen)}) for widen in (1.0, 1.0, 2.0)]
    monkeypatch.setattr(Ridge, "predict_density", lambda self, X: Density(0, 1))
    assert [*counts, reused(tmp_path, **ONE | {"models": Ridge()})] == [0, 1, 0, 0]


DESK = {
    "desk/__init__.py": "",
    "desk/inner.py": "def level(): return 1",
    "desk/outer.py": "from . import inner\ndef mean(): return inner.level()",
    "desk/config.py": "import threading\nlevel, lock = 1, threading.Lock()",
    "desk/models.py": """
import desk.inner
from bsgs import Density
from desk import config, outer
def by_submodule(*data): return Density(desk.inner.level(), 1)
def by_helper(*data): return Density(outer.mean(), 1)
def by_late_import(*data):
    from .outer import mean
    return Density(mean(), 1)
def by_setting(*data):
    with config.lock: return Density(config.level, 1)
""",
}


@pytest.mark.parametrize("name", ["by_submodule", "by_helper", "by_late_import", "by_setting"])
def test_a_change_in_another_module_of_the_user_is_fitted_again(name, tmp_path, monkeypatch):
    (tmp_path / "desk").mkdir()
    for file, text in DESK.items():
        (tmp_path / file).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)

    def in_a_new_session(level):
        try:
            desk = importlib.import_module("desk.models")
            if name == "by_setting":
                desk.config.level = level
            counts, options = [], ONE | {"models": getattr(desk, name), "store": tmp_path / "fits"}
            mean = run(progress=lambda done, total: counts.append(done), **options).scores["mean"][0]
            return mean, counts[0]
        finally:
            for module in [module for module in sys.modules if module.partition(".")[0] == "desk"]:
                del sys.modules[module]

    assert [in_a_new_session(1), in_a_new_session(1)] == [(1, 0), (1, 1)]
    if name != "by_setting":
        (tmp_path / "desk/inner.py").write_text("def level(): return 22")
    assert in_a_new_session(22) == (22, 0)


def test_a_revised_outcome_is_scored_afresh_from_the_stored_fit(tmp_path):
    before, revised = run(store=tmp_path, **ONE), changed(economy()[0], "2019Q4", 1.01)
    assert reused(tmp_path, target=revised, **ONE) == 1
    after = run(revised, store=tmp_path, **ONE)
    assert after.scores.actual[0] - before.scores.actual[0] == pytest.approx(400 * np.log(1.01))
    assert after.scores.crps[0] != before.scores.crps[0]


@pytest.mark.parametrize(
    ("horizon", "delays", "last_month", "last_quarter"),
    [
        (0, None, "2019-03", "2018Q4"),
        (1, None, "2019-02", "2018Q4"),
        (2, 45, "2018-11", "2018Q3"),
        (4, None, "2018-11", "2018Q3"),
        (-1, "usual", "2019-03", "2018Q4"),
    ],
)
def test_a_forecast_depends_on_all_that_was_known_and_on_nothing_later(horizon, delays, last_month, last_quarter):
    target, panel = economy()
    month, quarter = pd.Period(last_month), pd.Period(last_quarter)

    def forecasts(target, panel):
        when = {"start": "2019Q1", "end": "2019Q1", "horizons": horizon, "delays": delays}
        return run(target, panel, models=[PLAIN, Ridge(), "ar1"], **when).densities

    base = forecasts(target, panel)
    assert forecasts(changed(target, slice(quarter + 1, None), 50), changed(panel, slice(month + 1, None), -50)) == base
    assert forecasts(target, changed(panel, (month, "orders"), 2))[1] != base[1]
    assert forecasts(changed(target, quarter, 1.01), panel)[2] != base[2]


def test_pool_weights_use_only_published_outcomes():
    def steady(target, predictors, period):
        return Density(4, 2)

    def wide(target, predictors, period):
        return Density(4, 50)

    def weights(target):
        pooled = run(target, models=[steady, wide], start="2014", horizons=(1, 3), delays="usual").pool()
        return pooled.weights.query("member == 'wide'").pivot(index="period", columns="horizon", values="weight")

    target = economy()[0]
    moved = weights(changed(target, slice("2017Q2", None), 1.2)) != weights(target)
    assert moved.idxmax().astype(str).to_dict() == {1: "2017Q3", 3: "2017Q4"}


@pytest.mark.parametrize(("window", "rows"), [(20, [20, 20, 20]), (None, [75, 76, 77])])
def test_windows_roll_or_expand(window, rows):
    class Counter:
        def fit(self, X, y):
            self.rows = len(y)

        def predict_density(self, X):
            return Density(self.rows, 1)

    np.testing.assert_allclose(run(models=Counter(), window=window, horizons=0).scores["mean"], rows)


def test_true_vintages_show_unrevised_values_and_score_either_release():
    target, panel = economy()
    days = pd.date_range("2019-04-30", "2020-04-30", freq="ME")

    def flash(day):
        known = known_at(target, day)
        return changed(known, known.index[-1], 1.01) if day < days[-1] else known

    releases = Vintages({day: Panel.of(flash(day)) for day in days})
    vintages = Vintages({day: Panel.of(panel.assign(orders=panel.orders + day.month)).as_of(day) for day in days})
    seen = []

    def spy(target, predictors, period):
        seen.append((target.iloc[-1], predictors["orders"].iloc[-1]))
        return Density(0, 1)

    options = {"models": [spy, "ar1"], "horizons": 1, "transform": "none", "start": "2019Q1"}
    with pytest.warns(UserWarning, match="2 of 8 fits failed"):  # The first forecast is older than any vintage.
        first, latest = (run(releases, vintages, release=release, **options) for release in ("first", "latest"))
    growth, error = 400 * np.log(target).diff(), 400 * np.log(1.01)
    np.testing.assert_allclose(seen[0], [growth["2019Q1"] + error, panel.orders["2019-04"] + 5])
    np.testing.assert_allclose(latest.scores.actual[:3], growth["2019Q2":])
    np.testing.assert_allclose(first.scores.actual[:3], growth["2019Q2":] + error)
    assert first.densities == latest.densities and set(first.failures.period.astype(str)) == {"2019Q1"}


@pytest.mark.parametrize(("freq", "unit", "horizon"), [("M", "weeks", 2), ("W", "days", 3), ("Y", "months", 6)])
def test_targets_of_any_frequency(freq, unit, horizon):
    rng = fixed_rng(1)  # Eight outcomes are too few for a ratio of scores to be steady from one sample to the next.
    days = pd.period_range("2017-01-02" if freq == "W" else "1985-01-01", "2019-12-29" if freq == "W" else "2019-12-31")
    daily = pd.Series(rng.normal(size=len(days)), days, name="flow")
    target = daily.groupby(days.asfreq(freq)).sum().rename("total")
    target += rng.normal(0, 0.1 * target.std(), len(target))
    lags = {"M": 30, "W": 7, "Y": 365}[freq]
    settings = {"horizons": (0, horizon), "unit": unit, "start": target.index[-8], "lags": lags, "degree": 1}
    result = run(target, daily, models={"bsgs": PLAIN, "ar1": "ar1"}, basis="legendre", **settings)
    crps = result.summary().relative_crps["bsgs"]
    assert len(result.scores) == 32 and crps[0] < 0.5 and crps[0] < crps[horizon]


def test_a_saved_backtest_pools_as_the_original_does(serial, tmp_path):
    serial.save(tmp_path / "run.bsgs")
    members = {"members": ["plain", "pool"], "name": "both", "warmup": 1}
    assert_identical(serial.pool(**members), bsgs.load(tmp_path / "run.bsgs").pool(**members))


def script(tmp_path, text, **options):
    (tmp_path / "script.py").write_text(text)
    return subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, stdout=subprocess.PIPE, text=True, **options)


WORKERS = """
import functools, os, sys, threading, time
from bsgs.storage.jobs import run_jobs

@functools.lru_cache
def square(x): return x * x

def job(x, lock=None):
    time.sleep(0.05)
    return square(x), os.getpid(), time.monotonic()

done = run_jobs(job, {x: {"x": x} for x in range(12)}, n_jobs=2, store="fits", together=lambda x: x % 4)
assert [each[0] for each in done.results.values()] == [x * x for x in range(12)] and len(os.listdir("fits")) == 12
for group in ([done.results[x] for x in range(first, 12, 4)] for first in range(4)):
    assert len({each[1] for each in group}) == 1 and group == sorted(group, key=lambda each: each[2])
mixed = run_jobs(job, {1: {"x": 1}, 2: {"x": 2, "lock": threading.Lock()}}, n_jobs=2)
assert list(mixed.results) == [1] and "could not be sent" in mixed.failures[2]

import multiprocessing
print(*(child.pid for child in multiprocessing.active_children()), flush=True)
run_jobs(lambda: time.sleep(60), {0: {}}, n_jobs=2)
"""


def test_workers_run_a_scripts_cached_functions_in_batches_and_leave_when_it_is_killed(tmp_path):
    psutil = pytest.importorskip("psutil")
    with script(tmp_path, WORKERS) as child:
        workers = [psutil.Process(int(pid)) for pid in child.stdout.readline().split()]
        child.kill()

    def alive():
        return [worker for worker in workers if worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE]

    for _ in range(200):
        time.sleep(0.1 * bool(alive()))
    left = alive()
    for worker in left:
        worker.kill()
    assert len(workers) == 2 and not left


def test_an_edit_to_any_code_that_computes_voids_the_store(tmp_path, monkeypatch):
    from bsgs.storage.fingerprint import package_fingerprint

    callees = ["models/pool.py", "predictors/conditioning.py", "new_folder/nested/callee.py"]
    for name in [*callees, "present/style.py", "__init__.py"]:
        (tmp_path / "bsgs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "bsgs" / name).write_text("def callee(): return 1")
    monkeypatch.setattr(bsgs, "__file__", str(tmp_path / "bsgs/__init__.py"))

    def after_editing(name):
        (tmp_path / "bsgs" / name).write_text("def callee(): return 2")
        package_fingerprint.cache_clear()
        return reused(tmp_path / "fits", **ONE | {"models": "constant"})

    try:
        assert [after_editing(name) for name in ["__init__.py", "present/style.py", *callees]] == [0, 1, 0, 0, 0]
    finally:
        package_fingerprint.cache_clear()


def test_a_model_that_cannot_be_hashed_is_fitted_every_time(tmp_path):
    lock = threading.Lock()

    def locked(*data):
        with lock:
            return Density(0, 1)

    with pytest.warns(UserWarning, match="cannot be stored"):
        assert [reused(tmp_path, **ONE | {"models": [locked, "ar1"]}) for _ in range(2)] == [0, 1]


def test_a_store_changes_nothing(serial, tmp_path):
    assert_identical(serial, run(store=tmp_path))


def test_by_default_a_component_of_the_same_quarter_is_not_seen():
    target, panel = economy()
    growth = 100 * np.log(target).diff()
    part = (growth + np.random.default_rng(1).normal(0, 0.01, 80)).rename("consumption")
    options = {"start": "2016", "horizons": 0, "models": [Ridge(), "ar1"], "lags": 1, "basis": "unrestricted"}

    def relative(*data, **changes):
        return backtest(*data, **options, **changes).summary().relative_crps["Ridge", 0]

    with warnings.catch_warnings(action="error"):  # The data were saved in December, before the quarter was out.
        honest = relative(target[:-1], [part[:-1], panel.rain[:-1]])
        leaked = relative(target[:-1], [part[:-1], panel.rain[:-1]], delays=None)
    assert leaked < 0.2 < honest  # They are about 0.02 and 1.
    with pytest.warns(UserWarning, match="instant publication.*consumption.*`delays`"):
        assert relative(target, [part, panel.rain]) < 0.2


def test_every_summary_has_the_constant_and_the_information_set(serial):
    asked, table = run(models=["constant", "ar1"]), serial.summary("constant")
    assert serial.models == ["plain", "pool"] and set(serial.scores.model) == {"plain", "pool"}
    pd.testing.assert_frame_equal(table.loc["constant"], asked.summary("constant").loc["constant"])
    assert serial.density("2019Q3", 2, "constant") == asked.density("2019Q3", 2, "constant")
    ours, theirs = (each.scores.query("horizon == 0").groupby("model").crps.mean() for each in (serial, asked))
    assert serial.summary().relative_crps_constant["plain", 0] == pytest.approx(ours["plain"] / theirs["constant"])
    assert "no publication delays" in table.attrs["information"] and serial.information in repr(serial)


def test_the_notes_say_which_series_were_left_out_and_when():
    target, panel = economy()
    panel = panel.assign(stopped=panel.rain[:"2019-01"] ** 2, unborn=panel.orders["2019-08":] ** 2)
    result = run(target, panel, models={"m": Ridge()}, horizons=0, start="2019Q1")
    table = result.left_out().set_index("series")
    assert (table.forecasts["stopped"], f"{table['first']['stopped']:%Y-%m-%d}") == (2, "2019-09-30")
    assert "ended in 2019-01" in table.reason["stopped"] and table.forecasts["unborn"] == 4
    assert set(result.data_notes.query("kind == 'filled'").series) == {"rain"} and "stopped" in repr(result)


def test_horizons_may_count_back_from_the_release_and_rivals_are_scored_on_those_days(tmp_path):
    target, panel = economy()
    days = pd.date_range("2019-01-04", "2020-02-28", freq="W-FRI")
    vintages = [Vintages({day: Panel.of(data).as_of(day, 28) for day in days}) for data in (target, panel)]
    truth = 100 * ((target / target.shift()) ** 4 - 1)
    rows = [(day, period, truth[period]) for period in target.index[-3:] for day in days if day.month != 4]
    theirs = pd.DataFrame(rows, columns=["date", "quarter", "nowcast"])
    pd.concat([theirs, theirs.assign(date=theirs.date + pd.Timedelta(days=1), nowcast=50)]).to_csv(tmp_path / "r.csv")
    options = {"models": "ar1", "rivals": {"oracle": tmp_path / "r.csv"}, "rival_units": "compounded"}
    result = run(*vintages, before="release", horizons=(0, 4), unit="weeks", **options)

    errors = result.errors().set_index(["model", "horizon"])
    assert errors.groupby("horizon").days_to_release.unique().map(list).to_dict() == {0: [7], 4: [35]}
    assert errors.error["oracle"].abs().max() < 1e-9 and result.against_rivals().n.tolist() == [3, 3]
    listed = result.scores[["period", "date"]]
    again = run(*vintages, before="release", horizons=None, dates=listed, unit="weeks", **options)
    pd.testing.assert_frame_equal(again.errors(), result.errors())
    result.save(tmp_path / "run.bsgs")
    pd.testing.assert_frame_equal(bsgs.load(tmp_path / "run.bsgs").summary(), result.summary())


@pytest.mark.parametrize(
    ("freq", "start", "first_date"), [("Q-JAN", "2019Q2", "2018-07-31"), ("Y-MAR", 2017, "2017-03-31")]
)
def test_a_fiscal_target_keeps_its_own_periods(freq, start, first_date):
    panel = economy()[1]
    target = panel.orders.groupby(panel.index.asfreq(freq)).sum()[1:-1].rename("sales")
    target += np.random.default_rng(2).normal(0, 0.001, len(target))
    options = {"start": start, "horizons": 0, "lags": 3 if freq[0] == "Q" else 12, "basis": "legendre", "degree": 0}
    result = run(target, panel[["orders"]], models=[Ridge()], **options)
    row = result.scores.iloc[0]
    assert (str(row.period), f"{row.date:%Y-%m-%d}", row.actual) == (str(start), first_date, target[row.period])
    assert result.summary().relative_rmse_constant["Ridge", 0] < 0.3
    assert result.summary(exclude=start).n.iloc[0] == len(result.scores) - 1 and result.density(start, 0)


@pytest.mark.parametrize("seasonal", ["auto", True])
@pytest.mark.parametrize(("how", "lag"), [("growth", 1), ("yoy", 4)])
def test_a_seasonal_target_is_scored_as_published(seasonal, how, lag):
    "The errors are free of the season, or they would double with its size."
    errors = []
    for size in (1, 2):
        target = economy()[0] * np.tile([0.9, 1, 1.1, 1], 20) ** size
        scores = run(target, models="ar1", start="2019", horizons=0, seasonal=seasonal, target_transform=how).scores
        np.testing.assert_allclose(scores["actual"], 100 * np.log(target).diff(lag)[scores["period"]])
        errors.append(scores["actual"] - scores["mean"])
    np.testing.assert_allclose(*errors, atol=1e-4)
