"""Full disks, Windows' refusals, and joblib's backends."""

import errno
import os
import threading
import time
import warnings
from pathlib import Path

import joblib
import numba
import pytest
from joblib._parallel_backends import ThreadingBackend
from threadpoolctl import threadpool_info, threadpool_limits

from bsgs.cli.app import main
from bsgs.jit.kernel_cache import is_writable, keep_compiled
from bsgs.sources.download import keep
from bsgs.storage import files
from bsgs.storage.files import replacing, write_files
from bsgs.storage.jobs import run_jobs

JOBS = {x: {"x": x} for x in range(6)}
SQUARES = {x: x * x for x in JOBS}


def square(x):
    return x * x


def on_windows(code, winerror):
    error = OSError(code, os.strerror(code))
    error.winerror = winerror
    return error


@pytest.fixture
def disk(monkeypatch):
    "A disk with `room` for so many more files. The next is cut short with its `error`."
    write = Path.write_bytes

    def limited(path, data):
        limited.room -= 1
        write(path, data if limited.room >= 0 else data[:5])
        if limited.room < 0:
            raise limited.error

    limited.room = 0
    limited.error = OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(Path, "write_bytes", limited)
    return limited


@pytest.fixture
def held(monkeypatch):
    "Names of files that are open elsewhere, each with the number of renames that Windows will refuse."
    names = {}
    replace = os.replace

    def refusing(source, target):
        if names.get(Path(target).name, 0) > 0:
            names[Path(target).name] -= 1
            raise on_windows(errno.EACCES, 5)
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(files, "_WAITS", (1e-6,) * len(files._WAITS))
    return names


def test_a_folder_without_write_access_on_windows_is_tried_once(tmp_path, monkeypatch, capsys):
    tries = []
    create = os.open

    def refusing(path, *rest, **options):
        if str(path).startswith(str(tmp_path)):
            tries.append(path)
            raise on_windows(errno.EACCES, 5)
        return create(path, *rest, **options)

    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr("tempfile._mkstemp_inner", lambda *_: pytest.fail("This would try two billion names."))
    assert not is_writable(tmp_path)
    with pytest.raises(PermissionError, match=r"Cannot store fits.*not writable"):
        run_jobs(square, JOBS, store=tmp_path)
    with pytest.warns(UserWarning, match="not kept"):
        keep(tmp_path / "GDPC1.csv", b"")
    assert main(["nowcast", "--report", str(tmp_path / "out.html")]) == 2
    assert f"{tmp_path} is not writable" in capsys.readouterr().err and len(tries) == 4


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, held):
    held["out.html"] = 3
    write_files({tmp_path / "out.html": b"new"})
    assert os.listdir(tmp_path) == ["out.html"] and held["out.html"] == 0


def test_a_workbook_that_stays_open_loses_no_version(tmp_path, held):
    (path := tmp_path / "out.xlsx").write_text("old")
    held[path.name] = 100
    for text in ("new", "new2"):
        with pytest.raises(PermissionError, match=rf"open in another.*out\.{text}\.xlsx"), replacing(path) as scratch:
            scratch.write_text(text)
    found = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert found == {"out.xlsx": "old", "out.new.xlsx": "new", "out.new2.xlsx": "new2"}


def test_one_open_table_does_not_hold_back_the_others(tmp_path, held):
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    write_files(dict.fromkeys(paths, b"old"))
    held["b.csv"] = 100
    with pytest.raises(PermissionError, match=r"b\.csv: It is open"):
        write_files(dict.fromkeys(paths, b"new"))
    assert {file.stem for file in tmp_path.iterdir() if file.read_bytes() == b"new"} == {"a", "b.new", "c"}


def test_two_runs_may_write_one_job(tmp_path, held):
    def meanwhile(done, _):
        if not done:
            run_jobs(square, JOBS, store=tmp_path)
            held.update(dict.fromkeys(os.listdir(tmp_path), 100))

    with warnings.catch_warnings(action="error"):
        assert run_jobs(square, JOBS, store=tmp_path, progress=meanwhile).results == SQUARES
    assert len(os.listdir(tmp_path)) == len(JOBS) and max(held.values()) < 100


@pytest.mark.parametrize(
    "error", [on_windows(errno.ENOSPC, 112), on_windows(errno.EINVAL, 1295), OSError(errno.EDQUOT, "")]
)
def test_a_full_disk_under_the_store_costs_one_warning(tmp_path, disk, error):
    disk.room = 2
    disk.error = error
    with pytest.warns(UserWarning, match="is full") as said:
        assert run_jobs(square, JOBS, store=tmp_path).results == SQUARES
    assert len(said) == 1 and str(tmp_path) in str(said[0].message) and len(os.listdir(tmp_path)) == 2
    disk.room = 100
    assert run_jobs(square, JOBS, store=tmp_path).reused == 2


def test_fits_that_were_missed_are_stored_once_there_is_room(tmp_path, disk):
    with pytest.warns(UserWarning, match="is full"):
        run_jobs(square, JOBS, store=tmp_path, progress=lambda done, _: setattr(disk, "room", 100 * (done >= 4)))
    assert run_jobs(square, JOBS, store=tmp_path).reused == len(JOBS)


def test_a_full_disk_leaves_all_the_old_tables(tmp_path, disk):
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    disk.room = 5
    write_files(dict.fromkeys(paths, b"old"))
    with pytest.raises(OSError, match="is full") as caught:
        write_files(dict.fromkeys(paths, b"new"))
    assert str(tmp_path) in caught.value.strerror
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"] * 3


def test_a_full_disk_under_a_cache_costs_one_warning(tmp_path, disk):
    double = numba.njit(lambda x: 2 * x)
    keep_compiled(double, tmp_path, "version 1")
    with pytest.warns(UserWarning, match="is full") as said:
        assert double(4) == 8 and double(0.5) == 1
        keep(tmp_path / "GDPC1.csv", b"date,gdp")
    assert [str(tmp_path) in str(each.message) for each in said] == [True, True] and not os.listdir(tmp_path)


class WholeLists(ThreadingBackend):
    supports_return_generator = False


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential", WholeLists(nesting_level=0)])
def test_every_backend_stores_results_on_the_way(tmp_path, backend, n_jobs):
    def stop(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with joblib.parallel_config(backend=backend, n_jobs=n_jobs):
        with pytest.raises(KeyboardInterrupt):
            run_jobs(square, JOBS, store=tmp_path, progress=stop)
        done = run_jobs(square, JOBS, store=tmp_path)
    assert done.results == SQUARES and done.reused == 2


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_worker_of_multiprocessing_that_dies_costs_one_job():
    with joblib.parallel_config(backend="multiprocessing"):
        done = run_jobs(lambda x: os._exit(1) if x == 3 else os.getpid(), JOBS, n_jobs=2)
    assert list(done.failures) == [3] and len(done.results) == 5 and os.getpid() not in done.results.values()


def test_jobs_in_threads_keep_one_thread_of_blas_and_give_the_rest_back():
    def threads():
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    second_in, first_out = threading.Event(), threading.Event()

    def job(x):
        if x:
            second_in.set()
        assert (first_out if x else second_in).wait(10)
        return threads()

    run_jobs(time.time, {0: {}})  # Loads every BLAS.
    with threadpool_limits(2), joblib.parallel_config(backend="threading"):
        done = run_jobs(job, {0: {"x": 0}, 1: {"x": 1}}, n_jobs=2, progress=lambda done, _: done and first_out.set())
        assert done.results == {0: 1, 1: 1} and threads() == 2
