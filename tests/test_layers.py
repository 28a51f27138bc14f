"""Each folder imports only from those before it, late imports included, and no modules import each other in a circle.

The one way back up is for a convenience method, such as `.plot`, to ask for a public name of `bsgs` when it is called.
"""

import ast
import graphlib
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import bsgs

ROOT = Path(bsgs.__file__).parent
ORDER = [
    *("core", "jit", "storage", "error_process", "mcmc", "regression", "data", "options", "readers", "sources"),
    *("predictors", "models", "forecast", "evaluation", "present", "cli", "studies", "__main__"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in ROOT.rglob("*.py")
    if path.stem not in ("__init__", "_modidx")
}


def imports(node, package, late=False):
    "Each module that `node` imports at run time, and each public name that it takes before it is called."
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
    if isinstance(node, ast.ImportFrom):
        source = resolve_name("." * node.level + (node.module or ""), package)
        names = [source, *(f"{source}.{name}" for name in names)]
    for name in (name.removeprefix("bsgs.") for name in names if name.startswith("bsgs.")):
        if not (late and name in bsgs.__all__) and (module := bsgs._HOMES.get(name, name)) in MODULES:
            yield module
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, late or isinstance(node, ast.FunctionDef))


GRAPH = {
    name: set(imports(ast.parse(path.read_bytes()), f"bsgs.{name}".rpartition(".")[0])) - {name}
    for name, path in MODULES.items()
}


def test_late_and_relative_imports_are_seen():
    code = "from ..core import notes\nfrom .. import load\ndef f():\n  import bsgs.cli.app\n  from bsgs import report"
    assert set(imports(ast.parse(code), "bsgs.data")) == {"core.notes", "storage.saved", "cli.app"}


def test_each_folder_imports_only_from_those_before_it():
    def rank(module):
        return ORDER.index("present" if module == "plots" else module.partition(".")[0])

    upward = [(module, other) for module, others in GRAPH.items() for other in others if rank(other) > rank(module)]
    assert not upward
    assert not [module for module in GRAPH if module.startswith("studies") and "'cli." in str(GRAPH[module])]


def test_there_are_no_import_circles():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def test_no_two_modules_share_a_name():
    assert not [name for name, count in Counter(path.stem for path in MODULES.values()).items() if count > 1]


def test_no_folder_hides_a_public_name_or_imports_anything_itself():
    folders = [path for path in ROOT.glob("*/__init__.py")]
    assert not {path.parent.name for path in folders} & {*bsgs.__all__}
    assert not [path for path in folders if path.read_text().strip()]
