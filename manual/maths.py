"""Typeset formulas with KaTeX when the site is built, so that pages need no script and a bad formula is an error."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from manual import HERE

KATEX = HERE / "node_modules" / "katex" / "dist"

_FORMULA = re.compile(r'<span class="math (inline|display)">\\[(\[](.*?)\\[)\]]</span>', re.S)
_REMOTE_SCRIPT = re.compile(r'<script src="https://[^"]*/katex@[^>]*></script>')
_REMOTE_FOLDER = re.compile(r'https://[^"]*/katex@[\d.]+/dist')


def _typeset(formulas: list[tuple[str, str]]) -> list[dict[str, str]]:
    node = shutil.which("node", path=os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)]))
    if not node or not KATEX.is_dir():
        raise FileNotFoundError("Node.js or KaTeX is missing. `make docs` installs them.")
    asked = json.dumps([{"tex": html.unescape(tex), "display": mode == "display"} for mode, tex in formulas])
    done = subprocess.run([node, HERE / "typeset.js"], input=asked.encode(), stdout=subprocess.PIPE, check=True)
    return list(json.loads(done.stdout))


def typeset_site(folder: Path) -> list[str]:
    "Replace the TeX in each page under `folder`, and return a line for each formula that KaTeX refuses."
    pages = {path: path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.html"))}
    homes = {formula: path for path, text in pages.items() for formula in _FORMULA.findall(text)}
    answers = dict(zip(homes, _typeset(list(homes)), strict=True))

    def replace(match: re.Match[str]) -> str:
        return f'<span class="math {match[1]}">{answers[match[1], match[2]].get("html", match[2])}</span>'

    local = folder / "site_libs" / "katex"
    shutil.copytree(KATEX / "fonts", local / "fonts", ignore=shutil.ignore_patterns("*.ttf", "*.woff"))
    for file in (KATEX / "katex.min.css", KATEX.parent / "LICENSE"):
        shutil.copy(file, local)
    for path, text in pages.items():
        address = Path(os.path.relpath(local, path.parent)).as_posix()
        text = _REMOTE_FOLDER.sub(address, _REMOTE_SCRIPT.sub("", text))
        path.write_text(_FORMULA.sub(replace, text), encoding="utf-8")
    return [
        f"{homes[formula].relative_to(folder).as_posix()} has a bad formula: {answer['error']}"
        for formula, answer in answers.items()
        if "error" in answer
    ]
