"""The API reference, as Markdown pages made from the package's own signatures and docstrings."""

import inspect
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import bsgs
from manual import commands

# The title of each page, in the order of the sidebar.
_TITLES = {
    "nowcasts": "Nowcasts and backtests",
    "data": "Data",
    "model": "Priors and densities",
    "estimators": "Estimators",
    "designs": "Designs",
    "reports": "Reports and tables",
    "plots": "Plots",
    "simulators": "Simulators",
}
# The page for the names that a module gives, or else that its folder gives.
_TOPICS = {
    "models.guard": "designs",
    "models.midas_design": "designs",
    "regression.additive": "designs",
    **dict.fromkeys(["forecast", "evaluation", "models", "options", "storage"], "nowcasts"),
    **dict.fromkeys(["data", "readers", "sources"], "data"),
    **dict.fromkeys(["core", "error_process"], "model"),
    "regression": "estimators",
    "present": "reports",
    "studies": "simulators",
}
_WIDTH = 84


@dataclass(frozen=True)
class Entry:
    "A public name, such as `bsgs.read`, with what it stands for and the page that describes it."

    name: str
    value: Any
    page: str
    made_by: str = ""  # For a class that users receive but never import, a function that returns it.

    @property
    def short(self) -> str:
        return self.name.removeprefix("bsgs.")

    @property
    def anchor(self) -> str:
        return self.short.replace(".", "-")

    @property
    def address(self) -> str:
        return f"{self.page}.md#{self.anchor}"

    @property
    def doc(self) -> str:
        "The docstring. A method may inherit one; the text that a dataclass writes for itself does not count."
        text = (self.value.__doc__ if inspect.isclass(self.value) else inspect.getdoc(self.value)) or ""
        return "" if text.startswith(f"{self.short}(") else inspect.cleandoc(text)

    def members(self) -> list["Entry"]:
        "The public methods and properties that the package, and not a library, gives a class."
        found: dict[str, Any] = {}
        for base in self.value.__mro__ if inspect.isclass(self.value) else ():
            for name, member in vars(base).items() if _is_ours(base) else ():
                if not name.startswith("_") and _is_ours(_function(member)):
                    found.setdefault(name, member)
        return [Entry(f"{self.name}.{name}", member, self.page) for name, member in found.items()]


def _function(member: Any) -> Any:
    "The function behind a method or property, or None for a plain attribute."
    for attribute in ("fget", "func", "__func__"):
        member = getattr(member, attribute, member)
    return member if inspect.isfunction(inspect.unwrap(member)) else None


def _is_ours(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).startswith("bsgs.")


def _topic(module: str) -> str:
    return _TOPICS.get(module) or _TOPICS[module.partition(".")[0]]


@cache
def entries() -> list[Entry]:
    "Every public function and class, and the classes that they return."
    names = [Entry(f"bsgs.{name}", getattr(bsgs, name), _topic(home)) for name, home in bsgs._HOMES.items()]
    names += [Entry(f"bsgs.plots.{name}", getattr(bsgs.plots, name), "plots") for name in bsgs.plots.__all__]
    for entry in [found for name in names for found in (name, *name.members())]:
        result = getattr(_function(entry.value), "__annotations__", {}).get("return")
        if inspect.isclass(result) and _is_ours(result) and all(name.value is not result for name in names):
            names.append(Entry(result.__name__, result, entry.page, made_by=entry.name))
    return names


def _signature(entry: Entry) -> str:
    "The call, without the types of its arguments: the docstrings say in words what each takes."
    if entry.made_by:
        return f"What `{entry.made_by}` returns."
    is_class = inspect.isclass(entry.value)
    if isinstance(entry.value, property | cached_property) or (is_class and issubclass(entry.value, BaseException)):
        return ""
    signature = inspect.signature(entry.value if is_class else _function(entry.value))
    kept = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name not in ("self", "cls")]
    lines = [entry.name]
    for piece in re.split(r"(?<=,) (?=\*|\w+(?:=|,|\)))", str(inspect.Signature(kept))):
        if piece.startswith("("):
            lines[-1] += piece
        elif len(lines[-1]) + len(piece) < _WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"    {piece}")
    return "```python\n" + "\n".join(lines) + "\n```"


def _describe(entry: Entry, described: dict[int, Entry]) -> Iterator[str]:
    "The blocks for one name. A method that several classes share is described once, and `described` says where."
    notebook = entry.value.__module__.removeprefix("bsgs.").replace(".", "/")
    yield from (f"## {_escape(entry.short)} {{#{entry.anchor}}}", _signature(entry), entry.doc)
    yield f"[Explanation, examples and source](../{notebook}.ipynb)"
    members = entry.members()
    shared = [member for member in members if id(member.value) in described]
    if shared:
        links = (f"[`{member.short.split('.')[-1]}`]({described[id(member.value)].address})" for member in shared)
        yield f"It also has {', '.join(links)}."
    for member in members:
        if described.setdefault(id(member.value), member) is member:
            yield from (f"### {_escape(member.short)} {{#{member.anchor}}}", _signature(member), member.doc)


def _escape(name: str) -> str:
    return name.replace("_", r"\_")


def _page(title: str, blocks: list[str]) -> str:
    return f"---\n{json.dumps({'title': title})}\n---\n\n" + "\n\n".join(filter(None, blocks)) + "\n"


def _row(entry: Entry) -> str:
    summary = re.split(r"(?<=\.)\s", " ".join(entry.doc.split("\n\n")[0].split()))[0]
    return f"| [`{entry.short}`]({entry.address}) | {summary} |"


def pages() -> dict[str, str]:
    "The Markdown of each page of the reference, by file name."
    overview = ["Every name here imports from `bsgs`. The [command line](commands.md) has a page of its own."]
    written = {}
    described: dict[int, Entry] = {}
    for page, title in _TITLES.items():
        members = [entry for entry in entries() if entry.page == page]
        rows = [_row(entry) for entry in members if not entry.made_by]
        overview += [f"## {title}", "\n".join(["| Name | What it is |", "|---|---|", *rows])]
        written[page] = _page(title, [block for entry in members for block in _describe(entry, described)])
    written |= {"commands": _page("Command line", list(commands.blocks())), "index": _page("All names", overview)}
    return {f"reference/{page}.md": text for page, text in written.items()}


def symbols() -> dict[str, str]:
    "Where a name written as code on any page should link to."
    return {name: f"/reference/{entry.address}" for entry in entries() for name in (entry.name, entry.short)}
