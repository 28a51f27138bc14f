"""Stage the notebooks and the reference as a Quarto project, render it with smalldocs, and check the result."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import yaml
from smalldocs import highlight
from smalldocs.site import build as render

from manual import HERE, links, maths, notebooks

highlight.css_class = cache(highlight.css_class)  # Looking up each token afresh takes a quarter of the build.


def fill_sidebar(entries: list[Any], unplaced: list[str]) -> list[Any]:
    "The sidebar with each pattern replaced by the pages that it matches, which are taken out of `unplaced`."
    filled: list[Any] = []
    for entry in entries:
        if isinstance(entry, str):
            matches = [page for page in unplaced if PurePosixPath("/", page).match(f"/{entry}")]
            unplaced[:] = [page for page in unplaced if page not in matches]
            filled += matches
        elif contents := fill_sidebar(entry["contents"], unplaced):
            filled.append(entry | {"contents": contents})
    return filled


def _stage(source: Path, stage: Path, generated: Mapping[str, str]) -> list[str]:
    "Write the pages, and the files that they may link to, in `stage`. Return the pages' names."
    shutil.copytree(source, stage, ignore=shutil.ignore_patterns(".*", "_*", "*.ipynb"), dirs_exist_ok=True)
    shutil.copy(HERE / "assets" / "site.css", stage)
    pages = {path.relative_to(source).as_posix(): notebooks.as_page(path) for path in notebooks.find(source)}
    pages |= generated
    for name, text in pages.items():
        (stage / name).parent.mkdir(exist_ok=True)
        (stage / name).write_text(text, encoding="utf-8")
    return list(pages)


def _add_scripts(folder: Path) -> None:
    "Add site.js to the script that every page loads, and write the search index in the form that it asks for."
    entries = (folder / "search.json").read_text(encoding="utf-8")
    (folder / "search.js").write_text(f"window.searchEntries = {entries};", encoding="utf-8")
    with (folder / "site_libs" / "smalldocs.js").open("a", encoding="utf-8") as script:
        script.write((HERE / "assets" / "site.js").read_text(encoding="utf-8"))


def build(source: Path, folder: Path, generated: Mapping[str, str], symbols: Mapping[str, str]) -> list[str]:
    """Build the site of the notebooks under `source` in `folder`, and return a line for each problem.

    `generated` holds further pages, as Markdown by file name. Code that is a key of `symbols` links to its value.
    """
    config = yaml.safe_load((source / "_quarto.yml").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as temporary:
        stage = Path(temporary)
        unplaced = _stage(source, stage, generated)
        sidebar = config["website"]["sidebar"]
        sidebar["contents"] = fill_sidebar(sidebar["contents"], unplaced)
        config["project"]["output-dir"] = str(folder.resolve())
        config["smalldocs"] = {"linkify": True}
        (stage / "_quarto.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
        (stage / "_symbols.json").write_text(json.dumps(dict(symbols)), encoding="utf-8")
        warnings = render(stage, quiet=True).warnings
    _add_scripts(folder)
    return [
        *(f"{page} matches no entry of the sidebar in _quarto.yml" for page in unplaced),
        *(warning for warning in warnings if "broken link" not in warning),  # The link check reports those.
        *maths.typeset_site(folder),
        *links.check(folder),
    ]
