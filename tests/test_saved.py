"""Saved results come back exactly, files of every format version still open, and a bad file or write loses nothing."""

import dataclasses
import functools
import json
import operator
import zipfile
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytest
from saved_examples import AHEAD, FOLDER, examples, figures

import bsgs
from bsgs.storage import saved_format as saved_archive

NAMES = ["bsgs", "arma", "search", "bsgl", "bagl-ss", "ar1", "nowcast", "news", "backtest"]


pytestmark = pytest.mark.filterwarnings("ignore:.*another seed")


@pytest.fixture(scope="module")
def results():
    return examples()


def assert_same(loaded, original):
    assert type(loaded) is type(original) or isinstance(original, np.generic)
    if isinstance(original, pd.DataFrame):
        pd.testing.assert_frame_equal(loaded, original, check_exact=True)
    elif isinstance(original, pd.Series):
        pd.testing.assert_series_equal(loaded, original, check_exact=True)
    elif isinstance(original, Mapping):
        assert list(loaded) == list(original)
        assert_same(list(loaded.values()), list(original.values()))
    elif isinstance(original, list | tuple):
        for pair in zip(loaded, original, strict=True):
            assert_same(*pair)
    elif dataclasses.is_dataclass(original):
        for field in dataclasses.fields(original):
            expected = getattr(original, field.name) if field.metadata.get("saved", True) else None
            assert_same(getattr(loaded, field.name), expected)
    elif hasattr(original, "get_params"):
        assert_same(*(dict(sorted(vars(model).items())) for model in (loaded, original)))
    elif hasattr(original, "toarray"):
        assert_same(loaded.toarray(), original.toarray())
    else:
        np.testing.assert_equal(loaded, original)


@pytest.mark.parametrize("name", NAMES)
def test_a_result_comes_back_exactly(results, name, tmp_path):
    original, path, again = results[name], tmp_path / "result.bsgs", tmp_path / "again.bsgs"
    bsgs.save(original, path)
    loaded = bsgs.load(path)
    assert_same(loaded, original)
    assert figures(loaded) == figures(original) and str(loaded.summary()) == str(original.summary())
    bsgs.save(loaded, again)
    assert again.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"news"}))
def test_the_file_records_where_it_came_from(results, name, tmp_path):
    results[name].save(tmp_path / "result.bsgs")
    info = bsgs.saved_info(tmp_path / "result.bsgs")
    assert (info["kind"], info["package"], info["seed"]) == (type(results[name]).__name__, bsgs.__version__, 0)
    assert info["settings"] and int(info["fingerprint"], 16)


@pytest.mark.parametrize("version", range(1, saved_archive.FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", NAMES)
def test_files_of_every_version_open(version, name):
    folder = FOLDER / f"version{version}"
    loaded = bsgs.load(folder / f"{name}.bsgs")
    assert bsgs.saved_info(folder / f"{name}.bsgs")["version"] == version
    assert figures(loaded) == pytest.approx(json.loads((folder / "figures.json").read_text())[name], rel=1e-6)
    assert str(loaded) and str(loaded.summary())


def test_news_runs_between_a_nowcast_of_format_1_and_a_new_one(results):
    old, new = bsgs.load(FOLDER / "version1/nowcast.bsgs"), results["nowcast"]
    (member,) = old.explanations.values()
    assert member.inputs["weight"].equals(old.lag_weights["weight"]) and member.evaluate() == pytest.approx(old.mean)
    months = pd.period_range("2008-01", "2020-03", freq="M")
    panel = pd.DataFrame(np.random.default_rng(1).normal(size=(len(months), 2)), months, ["orders", "survey"])
    later = bsgs.nowcast(new.history, panel, None, "none", "none", 0, model="midas", draws=20)
    for moved in bsgs.news(old, later), bsgs.news(later, old):
        assert moved.parts.sum() == pytest.approx(moved.change) and moved.parts["revisions"]
    assert set(bsgs.news(old, later).releases["period"]) == {"2020-03"}


def test_a_loaded_model_still_checks_its_columns(results, tmp_path):
    results["bsgs"].save(tmp_path / "model.bsgs")
    with pytest.raises(ValueError, match="Out of place"):
        bsgs.load(tmp_path / "model.bsgs").predict(AHEAD.iloc[:, ::-1])


def test_a_list_keeps_its_order(results, tmp_path):
    several = [results["nowcast"], results["ar1"]]
    bsgs.save(several, tmp_path / "both.bsgs")
    assert_same(bsgs.load(tmp_path / "both.bsgs"), several)


def test_a_file_cut_anywhere_is_called_truncated(results, tmp_path):
    path = tmp_path / "nowcast.bsgs"
    results["nowcast"].save(path)
    whole = path.read_bytes()
    for length in np.linspace(2, len(whole) - 1, 40).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"nowcast\.bsgs is truncated or damaged"):
            bsgs.load(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": saved_archive.FORMAT_VERSION + 1}, "has format version .* Upgrade bsgs"),
        ({"package": "99.0", "content": {"$": "Scenario"}}, "saved by bsgs 99.0. Upgrade bsgs"),
        ({"content": {"$": "pathlib.Path"}}, "does not know"),
    ],
)
def test_a_newer_or_foreign_file_says_so(results, changes, message, tmp_path):
    results["ar1"].save(tmp_path / "now.bsgs")
    with zipfile.ZipFile(tmp_path / "now.bsgs") as source, zipfile.ZipFile(tmp_path / "later.bsgs", "w") as target:
        target.writestr("bsgs.json", json.dumps(json.loads(source.read("bsgs.json")) | changes))
    with pytest.raises(ValueError, match=message):
        bsgs.load(tmp_path / "later.bsgs")


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_save_leaves_the_old_file(results, failure, tmp_path, monkeypatch):
    def fail(member, *_, **__):
        member.write(b"half an array")
        raise failure

    path = tmp_path / "result.bsgs"
    results["nowcast"].save(path)
    before = path.read_bytes()
    monkeypatch.setattr(saved_archive.npy, "write_array", fail)
    with pytest.raises(failure):
        results["backtest"].save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def edited(source, target, *path, to):
    "Copy a saved file, with the part of its content at `path` set `to` another value."
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        document = json.loads(old.read("bsgs.json"))
        *parents, last = "content", *path
        functools.reduce(operator.getitem, parents, document)[last] = to
        new.writestr("bsgs.json", json.dumps(document, indent=1))
        for name in old.namelist()[1:]:
            new.writestr(name, old.read(name))
    return target


def test_any_edit_of_a_new_file_is_refused_but_its_spacing_is_free(results, tmp_path):
    results["nowcast"].save(path := tmp_path / "nowcast.bsgs")
    assert bsgs.load(edited(path, tmp_path / "same.bsgs", "seed", to=0)).mean == results["nowcast"].mean
    with pytest.raises(ValueError, match="changed after it was saved"):
        bsgs.load(edited(path, tmp_path / "other.bsgs", "seed", to=1))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "bent.bsgs", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data[:-8] + bytes([data[-8] ^ 1]) + data[-7:] if name == "arrays/0.npy" else data)
    with pytest.raises(ValueError, match="an array was changed"):
        bsgs.load(tmp_path / "bent.bsgs")


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("nowcast", (), 7),
        ("nowcast", ("density",), None),
        ("nowcast", ("period",), "2020Q1"),
        ("nowcast", ("period", "ordinal"), 10**9),
        ("nowcast", ("history", "index", "values", "ordinals"), 1.5),
        ("nowcast", ("settings",), {}),
        ("nowcast", ("density", "means"), 50.0),
        ("nowcast", ("traces", "columns", "values", "items", 0), "renamed"),
        ("news", ("new_mean",), 50.0),
        ("news", ("table",), []),
        ("backtest", ("densities", "items"), []),
        ("bsgs", ("fitted",), {}),
    ],
)
def test_an_edited_file_without_checksums_is_refused_at_once(version, name, path, value, tmp_path):
    with pytest.raises(ValueError, match=r"edited\.bsgs is truncated or damaged"):
        bsgs.load(edited(FOLDER / f"version{version}/{name}.bsgs", tmp_path / "edited.bsgs", *path, to=value))
