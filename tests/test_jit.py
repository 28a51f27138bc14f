"""Compiled code follows its sources, and a run survives a bad cache, a changed numba, or no compiler at all."""

import importlib
import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import codegen, compiler

import bsgs
from bsgs.jit import hooks
from bsgs.jit.compile import inner, kernel
from bsgs.jit.kernel_cache import cache_folder
from bsgs.jit.precompile import plan

ROOT = Path(bsgs.__file__).parent
CALLEE = "from bsgs.jit.compile import inner\n\n@inner\ndef step(x: float) -> float:\n    return x * {}\n"
CALLER = "from bsgs.jit.compile import kernel\n{}\n\n@kernel\ndef run(x):\n    return {}(x)\n"
IMPORTS = {  # For bsgs/upper/deep/caller.py, to reach bsgs/lower/callee.py.
    "absolute": ("from bsgs.lower.callee import (\n    step,\n)", "step"),
    "relative": ("from ...lower.callee import step as other", "other"),
    "module from package": ("from ...lower import callee", "callee.step"),
    "plain": ("import bsgs.lower.callee", "bsgs.lower.callee.step"),
    "plain with alias": ("import os, bsgs.lower.callee as lower", "lower.step"),
    "re-exported by a package": ("from ...front import step", "step"),
    "re-exported by a sibling": ("from . import sibling", "sibling.step"),
    "star": ("from .sibling import *", "step"),
    "in a block": ("try:\n    from bsgs.lower.callee import step\nexcept ImportError:\n    pass", "step"),
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    "A function that writes a caller and its callee into the package, imports both afresh, and returns the kernel."
    package = tmp_path / "bsgs"
    monkeypatch.setattr(bsgs, "__path__", [*bsgs.__path__, str(package)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("BSGS_CACHE", str(tmp_path / "cache"))

    def forget():
        cache_folder.cache_clear()
        importlib.invalidate_caches()
        for name in [name for name in sys.modules if name.startswith(("bsgs.upper", "bsgs.lower", "bsgs.front"))]:
            del sys.modules[name]

    def load(factor, form="absolute"):
        files = dict.fromkeys(["lower/__init__", "upper/__init__", "upper/deep/__init__"], "")
        files |= dict.fromkeys(["front/__init__", "upper/deep/sibling"], "from bsgs.lower.callee import step")
        files |= {"lower/callee": CALLEE.format(factor), "upper/deep/caller": CALLER.format(*IMPORTS[form])}
        for name, text in files.items():
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (package / f"{name}.py").write_text(text)
        forget()
        return importlib.import_module("bsgs.upper.deep.caller").run

    yield load
    forget()


def is_cached(run, expected=2.0):
    assert run(1.0) == expected
    return bool(run.stats.cache_hits)


@pytest.mark.parametrize("form", IMPORTS)
def test_editing_a_callee_recompiles_its_caller(toy, form):
    assert not is_cached(toy(2, form)) and is_cached(toy(2, form))
    assert not is_cached(toy(3, form), 3.0)


def test_an_edit_after_import_does_not_poison_the_cache(toy, tmp_path):
    old = toy(2)
    (tmp_path / "bsgs/lower/callee.py").write_text(CALLEE.format(3))
    assert old(1.0) == 2 and toy(3)(1.0) == 3


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:99] + bytes(len(b) - 99)])
def test_a_damaged_cache_is_mended(toy, damage):
    is_cached(toy(2))
    for file in cache_folder().iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert not is_cached(toy(2)) and is_cached(toy(2))


@pytest.mark.filterwarnings("ignore:Compiled code is not kept")
@pytest.mark.parametrize("code", [28, 30], ids=["full", "read-only"])
def test_a_cache_that_takes_nothing_more_is_still_read(toy, monkeypatch, code):
    is_cached(toy(2))
    before = sorted(cache_folder().iterdir())

    def cut_short(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path, "write_bytes", cut_short)
    assert is_cached(toy(2)) and not is_cached(toy(3), 3.0)
    assert sorted(cache_folder().iterdir()) == before


def test_a_cache_that_cannot_be_made(toy, tmp_path):
    (tmp_path / "cache").write_text("a file stands here")
    assert not is_cached(toy(2))


def test_numbas_own_cache_serves_if_ours_cannot(toy, monkeypatch):
    monkeypatch.setattr("bsgs.jit.kernel_cache.CAN_STORE", False)
    assert not is_cached(toy(2)) and is_cached(toy(2)) and not is_cached(toy(3), 3.0)


def test_a_changed_way_of_storing_costs_only_the_cache(toy, monkeypatch):
    monkeypatch.setattr(compiler.CompileResult, "_reduce", lambda self, new_argument: None)
    assert not is_cached(toy(2)) and not is_cached(toy(2))


def test_a_renamed_hook_gives_way_to_plain_compilation(monkeypatch):
    library = codegen.CPUCodeLibrary
    optimise = library._optimize_final_module
    finalize = library.finalize

    def finalize_by_new_name(self):
        self._optimize_final_module = lambda: optimise(self)
        finalize(self)

    monkeypatch.delattr(library, "_optimize_final_module")
    monkeypatch.setattr(library, "finalize", finalize_by_new_name)
    step = inner(lambda x: x + 1)
    assert kernel(lambda x: 2 * step(x))(1) == 4
    assert "define" in step.linked.inspect_llvm(step.linked.signatures[0])  # A hooked step keeps no code.


def test_a_mistake_in_a_kernel_is_still_reported():
    with pytest.raises(numba.TypingError, match="no_such_field"):
        kernel(lambda x: x.no_such_field)(1.0)


def python(code, **settings):
    path = os.pathsep.join(filter(None, [str(ROOT.parent), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path} | settings
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code], capture_output=True, env=environment
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def test_without_any_private_name(tmp_path):
    code = """
import importlib, numba, numpy as np
real = importlib.import_module
importlib.import_module = lambda name, *more: real(name + "_gone" if name.startswith("numba.core.") else name, *more)
from bsgs.jit import hooks
importlib.import_module = real
from bsgs.error_process.arma import filter_rows, new_arma
assert not hooks.CAN_STORE and hooks.known_options(hooks.LinkOnly, _nrt=False) == {}
arma = new_arma(1, 0, (1, 1), (1, 1))
out = np.empty(2)
arma.coefficients[0] = 0.5
filter_rows(arma, np.array([2.0, 3.0]), out)
assert list(out) == [2, 2]
"""
    assert hooks.CAN_STORE
    python(code, BSGS_CACHE=str(tmp_path))


FITS = """
import numpy as np
from bsgs import BAGLSS, BSGL, BSGS
rng = np.random.default_rng(0)
X = rng.normal(size=(30, 9))
y = 3 * X[:, 0] - 2 * X[:, 5] + rng.standard_t(3, 30)
settings = dict(groups=np.arange(9) // 3, draws=20, burn=30, chains=1, random_state=0, diagnose=False, progress=False)
models = [BSGS(errors="sv-t-o", **settings), BSGS(sampler="gibbs", errors="ar1-ma1", **settings)]
draws = [model.fit(X, y).coef_draws() for model in (*models, BSGL(**settings), BAGLSS(**settings))]
"""


def test_the_samplers_give_the_same_draws_without_the_compiler():
    dump = "import pickle, sys; sys.stdout.buffer.write(pickle.dumps(draws))"
    plain = pickle.loads(python(FITS + dump, NUMBA_DISABLE_JIT="1"))
    compiled = {}
    exec(FITS, compiled)
    assert np.any(plain, axis=(1, 2, 3)).all() and np.allclose(plain, compiled["draws"], atol=1e-6)


def test_another_process_can_compile_most_steps(tmp_path):
    from bsgs.error_process.errors import Errors
    from bsgs.error_process.state import draw_error_state, start_errors

    rng = np.random.default_rng(0)
    arguments = rng, start_errors(rng, Errors(), 1, 1, 5), np.zeros(5)
    jobs = plan(draw_error_state, [numba.typeof(argument) for argument in arguments])
    assert {"draw_volatility", "draw_dof", "draw_outliers"} < {step.__name__ for step, _ in jobs}

    step, types = next(job for job in jobs if job[0].__name__ == "_log_kernel")
    code = f"import io, sys; sys.stdin = io.TextIOWrapper(io.BytesIO({pickle.dumps(([(step, types)], []))!r}))\n"
    python(code + "from bsgs.jit.precompile import work; work()", BSGS_CACHE=str(tmp_path))
    assert (tmp_path / "kernels" / step.kept.path(types, step.linked.targetctx).name).is_file()


CACHE_FILES = """
import json
from bsgs.error_process import state, student
from bsgs.mcmc import collapsed, gibbs
steps = {"collapsed": collapsed._advance, "gibbs": gibbs._advance, "errors": state.draw_error_state}
steps["student"] = student.draw_dof
print(json.dumps({name: step.kept.path((), step.linked.targetctx).name for name, step in steps.items()}))
"""


@pytest.mark.parametrize(
    ("callee", "stale"),
    [
        ("error_process/outliers", {"collapsed", "gibbs", "errors"}),
        ("mcmc/group_move", {"collapsed"}),
        ("mcmc/lasso", set()),
    ],
)
def test_editing_a_real_step_makes_its_callers_stale_and_no_others(tmp_path, callee, stale):
    shutil.copytree(ROOT, tmp_path / "bsgs", ignore=shutil.ignore_patterns("__pycache__"))
    code = f"import sys; sys.path.insert(0, {str(tmp_path)!r})" + CACHE_FILES
    before = json.loads(python(code))
    with (tmp_path / "bsgs" / f"{callee}.py").open("a") as file:
        file.write("\nEDITED = True\n")
    after = json.loads(python(code))
    assert {name for name in before if before[name] != after[name]} == stale
