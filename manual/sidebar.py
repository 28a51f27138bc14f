"""The site's sidebar, from the patterns in `contents.yml`."""

from pathlib import PurePosixPath
from typing import Any

import yaml

from manual import HERE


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
    "The sidebar of a site with these pages, as Quarto takes it."
    return fill(yaml.safe_load((HERE / "contents.yml").read_text(encoding="utf-8")), list(pages))
