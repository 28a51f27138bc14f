"""The site's sidebars, from the patterns in `contents.yml`.

Quarto's time for a page grows with the length of its sidebar, and one that lists every notebook more than doubles it.
So the main sidebar ends with one page that lists the internals, and each of their sections has a short sidebar.
"""

import re
from pathlib import PurePosixPath
from typing import Any

import yaml

from manual import HERE, NBS, notebooks

INTERNALS = "reference/internals.md"


def fill(entries: list[Any], unplaced: list[str]) -> list[Any]:
    "`entries` with each pattern replaced by the pages that it matches, which are taken out of `unplaced`."
    filled: list[Any] = []
    for entry in entries:
        if isinstance(entry, str):
            matches = [page for page in unplaced if PurePosixPath("/", page).match(f"/{entry}")]
            unplaced[:] = [page for page in unplaced if page not in matches]
            filled += matches
        elif contents := fill(entry["contents"], unplaced):
            filled.append(entry | {"contents": contents})
    return filled


def contents(pages: list[str]) -> list[Any]:
    "The sections of a site with these pages. The last holds the internals."
    return fill(yaml.safe_load((HERE / "contents.yml").read_text(encoding="utf-8")), list(pages))


def sidebars(sections: list[Any]) -> list[dict[str, Any]]:
    "The sidebars as Quarto takes them. It gives a page the first that lists it."
    *main, internals = sections
    overview = {"text": internals["section"], "href": INTERNALS}
    lists = [[*main, overview], *([overview, section] for section in internals["contents"])]
    return [
        {"id": f"sidebar-{number}", "style": "docked", "collapse-level": 2 if number else 1, "contents": entries}
        for number, entries in enumerate(lists)
    ]


def internals_page(sections: list[Any]) -> str:
    "A page with the title and summary of each notebook among the internals."
    lines = [
        "---\ntitle: Internals\n---\n",
        "Each notebook develops one module. None of this is [public](../contributing.ipynb#what-is-public).",
    ]
    for section in sections[-1]["contents"]:
        lines += [f"\n## {section['section']}\n", "| Page | What it covers |", "|----|--------|"]
        for page in section["contents"]:
            title, summary = notebooks.opening(NBS / page)
            summary = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", summary)  # Its links are relative to its own folder.
            lines.append(f"| [{title}](../{page}) | {summary} |")
    return "\n".join(lines) + "\n"
