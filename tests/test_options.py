"One table of options serves the library, the command line and recipes."

import ast
import dataclasses
import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bsgs
from bsgs.core.notes import OptionError
from bsgs.options import request
from bsgs.options.request import OPTIONS, READING
from bsgs.readers.build_series import Options
from manual import stubs

ROOT = Path(bsgs.__file__).parent
TARGET = (pd.Series(range(60), pd.period_range("2000Q1", periods=60, freq="Q"), float, "y") % 7).rename_axis("date")

ONE_MORE_ROW = """
    smoothing: int = option(1, DATA, "N", whole(1), "Average over up to {limit} periods.", limit=12, used_by="prepare")
"""
WITH_ONE_MORE_ROW = """
import contextlib, inspect, io, json, sys, types

import bsgs

table = sys.modules["bsgs.options.request"] = types.ModuleType("bsgs.options.request")
table.__package__ = "bsgs.options"
exec(sys.stdin.read(), vars(table))

from bsgs.cli.app import main


def run(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(printed):
        main(line.split())
    return " ".join(printed.getvalue().split())


def saved(line):
    run(f"{line} --target y.csv --model constant --save kept.bsgs")
    return bsgs.load("kept.bsgs").settings["smoothing"]


y = bsgs.read("y.csv")["y"]
past = {"models": "constant", "start": "2014", "delays": None}
seen = {
    "default": bsgs.nowcast(y, model="constant").settings["smoothing"],
    "keyword": bsgs.nowcast(y, model="constant", smoothing=2).settings["smoothing"],
    "keyword of nowcasts": bsgs.nowcasts(y, model="constant", smoothing=3)[0].settings["smoothing"],
    "keyword of backtest": bsgs.backtest(y, smoothing=4, **past).settings["smoothing"],
    "recipe": bsgs.nowcast(y, model="constant", recipe="desk.toml").settings["smoothing"],
    "keyword over recipe": bsgs.nowcast(y, model="constant", recipe="desk.toml", smoothing=1).settings["smoothing"],
    "file": saved("nowcast desk.toml"),
    "flag over file": saved("nowcast desk.toml --smoothing 6"),
    "signature": inspect.signature(bsgs.nowcast).parameters["smoothing"].default,
    "docstring": bsgs.nowcast.__doc__,
    "help": [run(f"{command} --help") for command in table.FITTING],
    "limit": run("nowcast --smoothing 13"),
}
print(json.dumps(seen))
"""


def test_one_row_in_the_table_makes_a_keyword_a_flag_and_a_recipe_key(tmp_path):
    source = inspect.getsource(request).replace("    # fmt: on\n", ONE_MORE_ROW)
    TARGET.to_csv(tmp_path / "y.csv")
    (tmp_path / "desk.toml").write_text("smoothing = 5")
    command = [sys.executable, "-c", WITH_ONE_MORE_ROW]
    done = subprocess.run(command, input=source, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)

    assert "- `smoothing`: Average over up to 12 periods." in seen.pop("docstring")
    assert all("--smoothing N Average over up to 12 periods." in text for text in seen.pop("help"))
    assert seen == {
        "default": 1,
        "keyword": 2,
        "keyword of nowcasts": 3,
        "keyword of backtest": 4,
        "recipe": 5,
        "keyword over recipe": 1,
        "file": 5,
        "flag over file": 6,
        "signature": 1,
        "limit": "bsgs: error: --smoothing: the limit is 12, and 13 is past it.",
    }


def declarations(name, path):
    "Each field, parameter, function or bare string of this `name` in the module at `path`."
    for node in ast.walk(ast.parse(path.read_bytes())):
        match node:
            case ast.AnnAssign(target=ast.Name(id=found)) | ast.arg(arg=found) | ast.FunctionDef(name=found):
                pass
            case ast.Constant(value=found):
                pass
            case _:
                continue
        if found == name:
            yield path.relative_to(ROOT).as_posix()


def test_seasonal_is_declared_once_on_its_way_to_the_adjustment():
    "`data/recipe_tables` is not listed, since the table of one series has a key of the same name."
    on_the_way = ["options/*", "cli/*", "sources/load_data", "data/information_set"]
    on_the_way += ["forecast/nowcast", "forecast/tracks", "forecast/outlooks", "evaluation/backtest"]
    modules = [list(ROOT.glob(f"{pattern}.py")) for pattern in on_the_way]
    assert all(modules)
    found = [place for paths in modules for path in paths for place in declarations("seasonal", path)]
    assert found == ["options/request.py"]


def test_editors_see_the_arguments_that_the_table_gives():
    assert stubs.STUB.read_text(encoding="utf-8") == stubs.stub(), "Run `make export`."


def test_the_table_has_every_option_of_the_readers():
    ours = {name for name, option in OPTIONS.items() if option.section == READING}
    assert ours == {field.name for field in dataclasses.fields(Options)}


@pytest.mark.parametrize(
    ("function", "keyword"),
    [
        ("nowcast", "colour"),
        ("nowcast", "seed"),
        ("nowcast", "json"),
        ("nowcast", "horizons"),
        ("nowcasts", "period"),
        ("track", "size"),
        ("paths", "dates"),
        ("backtest", "model"),
        ("backtest", "as_of"),
    ],
)
def test_a_function_refuses_keywords_that_are_not_its_own(function, keyword):
    with pytest.raises(TypeError, match=rf"{function}\(\) got an unexpected keyword argument '{keyword}'"):
        getattr(bsgs, function)(TARGET, **{keyword: 1})


def test_a_refusal_carries_the_name_of_its_option_between_processes():
    with pytest.raises(OptionError, match=r"^release must be") as refusal:
        bsgs.backtest(TARGET, release="second", delays=None)
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert copy.option == "release" and str(copy) == str(refusal.value)


def test_only_options_that_change_a_fit_make_a_stored_one_stale(tmp_path):
    def reused(**options):
        counts = []
        options |= {"models": "constant", "start": "2014", "horizons": 0, "delays": None, "store": tmp_path}
        bsgs.backtest(TARGET, progress=lambda done, _: counts.append(done), **options)
        return counts[0]

    assert reused() == 0
    assert reused(n_jobs=1, window="auto", recipe={"report": "page.html"}) == 4
    assert reused(window=40) == 0


def test_a_recipe_names_the_rivals_of_a_backtest_in_python_too(tmp_path):
    quarters = TARGET.index[-4:]
    pd.DataFrame({"date": quarters.start_time, "period": quarters, "value": 3.0}).to_csv(
        tmp_path / "poll.csv", index=False
    )
    (desk := tmp_path / "desk.toml").write_text('rival = "poll.csv"\nrival-units = ["pct", "poll=same"]')
    run = bsgs.backtest(TARGET, start="2014", horizons=0, models="constant", delays=None, recipe=desk)
    assert len(run.rivals) == 4
