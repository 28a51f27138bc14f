"""A notebook as its reader sees it. Nothing is run: the outputs are those saved in the file.

nbdev's own processing would run the exported cells of every notebook in order to show their docstrings. The reference
does that job here, so an exported cell is only folded away under the names that it defines.
"""

import ast
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]

_DIRECTIVE = re.compile(r"^#\| *([\w-]+):? *(.*)\n?", re.M)
_OPENING = re.compile(r"# (?P<title>.+)\n*(?:> (?P<summary>.+)\n*)?")


@dataclass(frozen=True)
class Cell:
    "A cell, with its `#|` directives taken out of its text."

    is_code: bool
    text: str
    directives: dict[str, str]
    outputs: list[Json]

    @property
    def shows_code(self) -> bool:
        return self.directives.get("echo") != "false"


def find(folder: Path) -> list[Path]:
    "The notebooks under `folder`, without Jupyter's checkpoints."
    return sorted(path for path in folder.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def visible_cells(path: Path) -> list[Cell]:
    "The cells of a notebook that are neither hidden nor empty."
    cells = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        is_code, text = cell["cell_type"] == "code", "".join(cell["source"])
        directives = dict(_DIRECTIVE.findall(text)) if is_code else {}
        text = (_DIRECTIVE.sub("", text) if is_code else text).strip()
        if text and "hide" not in directives:
            cells.append(Cell(is_code, text, directives, cell.get("outputs", [])))
    return cells


def _caption(code: str) -> str:
    "What a folded cell holds."
    body = ast.parse(code).body
    names = [node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    names = [name for name in names if not name.startswith("_")] or names
    if names:
        return f"Source of {', '.join(names[:4])}{' and more' if names[4:] else ''}"
    return "Imports" if isinstance(body[0], ast.Import | ast.ImportFrom) else "Source"


def _page_cell(cell: Cell) -> Json:
    if not cell.is_code:
        return {"cell_type": "markdown", "source": cell.text}
    options: Json = {
        "echo": cell.shows_code,
        "fig-alt": cell.directives.get("fig-alt", "The chart that this cell draws"),
    }
    if cell.directives.keys() & {"export", "exporti"}:
        options |= {"code-fold": True, "code-summary": _caption(cell.text)}
    header = "".join(f"#| {key}: {json.dumps(value)}\n" for key, value in options.items())
    return {"cell_type": "code", "source": header + cell.text, "outputs": cell.outputs}


def as_page(path: Path) -> str:
    "The notebook at `path` with Quarto's directives in place of nbdev's, and its opening lines as front matter."
    first, *rest = visible_cells(path)
    opening = _OPENING.match(first.text)
    if first.is_code or not opening:
        raise ValueError(f"{path.name} must open with a title, as in '# Lag bases'.")
    front = {"title": opening["title"]} | ({"description": opening["summary"]} if opening["summary"] else {})
    cells = [
        {"cell_type": "raw", "source": f"---\n{json.dumps(front)}\n---\n"},
        {"cell_type": "markdown", "source": first.text[opening.end() :]},
        *map(_page_cell, rest),
    ]
    return json.dumps({"nbformat": 4, "cells": cells})
