"""The README agrees with its notebook, the reference is whole, and the site's checks can fail.

`make docs` builds and checks the real site.
"""

import dataclasses
import json
import re
import shutil

import pytest

import bsgs
from manual import NBS, ROOT, commands, links, maths, notebooks, readme, reference, site

needs_katex = pytest.mark.skipif(not maths.KATEX.is_dir(), reason="needs KaTeX, which `make docs` installs")
LEFTOVERS = re.compile(r"/(?:work|tmp|home|root|Users)/|site-packages|\d+%\||[Cc]ompiling the|\x1b\[|[Ii]ssue #?\d")


def test_readme_is_what_the_home_page_gives():
    expected = readme.files(NBS / "index.ipynb")
    stale = [name for name, content in expected.items() if (ROOT / name).read_bytes() != content]
    assert len(expected) > 1 and not stale, "Run `make readme`."


def test_readme_opens_with_the_commands_and_a_picture_and_its_links_lead_to_files():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    opening = text.split("\n## ")[0]
    assert "make nowcast" in opening and "make test" in opening and re.search(r"!\[.+\]\(.+\.png\)", opening)
    targets = re.findall(r"\]\((?!https:)([^)#]+)", text)
    assert targets and not [target for target in targets if not (ROOT / target).is_file()]


def test_every_public_name_has_a_docstring_and_appears_in_the_reference():
    entries = reference.entries()
    names = {*bsgs._HOMES, *(f"plots.{name}" for name in bsgs.plots.__all__)}
    assert {entry.short for entry in entries} >= names
    members = [member for entry in entries for member in entry.members()]
    assert {"BSGS.fit", "BSGS.volatility_", "Density.pool", "Nowcast.mean"} <= {member.short for member in members}
    assert not [entry.name for entry in entries + members if not entry.doc]

    pages = reference.pages()
    for entry in entries:
        section = pages[f"reference/{entry.page}.md"].split(f"{{#{entry.anchor}}}")[1].split("\n## ")[0]
        assert entry.doc in section and (entry.made_by or f"({entry.address})" in pages["reference/index.md"])
        for member in entry.members():
            assert f"{{#{member.anchor}}}" in section or f"[`{member.short.split('.')[-1]}`](" in section


def test_a_missing_docstring_is_noticed():
    @dataclasses.dataclass
    class Bare(dict):
        size: int = 1

        def grow(self):
            pass

    Bare.__module__ = Bare.grow.__module__ = "bsgs.bare"
    entry = reference.Entry("bsgs.Bare", Bare, "model")
    assert [(found.short, found.doc) for found in (entry, *entry.members())] == [("Bare", ""), ("Bare.grow", "")]


def test_every_command_and_option_appears_in_the_reference():
    page = reference.pages()["reference/commands.md"]
    assert set(commands.commands()) >= {"nowcast", "news", "backtest", "inspect"}
    for name, command in commands.commands().items():
        section = page.split(f"## bsgs {name}\n")[1].split("\n## ")[0]
        flags = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
        assert command.help and all(option.help for option in command.params)
        assert all(f"`{flag}`" in section for flag in flags)


def leftovers(path):
    "What a reader should not find in a notebook's prose or saved outputs."
    found = []
    for cell in notebooks.visible_cells(path):
        found += [output["ename"] for output in cell.outputs if output["output_type"] == "error"]
        texts = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in cell.outputs]
        found += LEFTOVERS.findall("\n".join(map("".join, texts)) if cell.is_code else cell.text)
    return found


def test_no_page_shows_a_local_path_a_progress_bar_or_an_error():
    assert not {path.relative_to(NBS).as_posix(): found for path in notebooks.find(NBS) if (found := leftovers(path))}


def write_notebook(path, text, *code, printed=""):
    outputs = [{"output_type": "stream", "name": "stdout", "text": printed}] if printed else []
    cells = [{"cell_type": "code", "source": source, "outputs": outputs} for source in code]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"cells": [{"cell_type": "markdown", "source": text}, *cells]}))


def test_a_leftover_is_noticed(tmp_path):
    write_notebook(tmp_path / "a.ipynb", "# A", "fit()", printed="Sampling: 40%|##  | in /home/a")
    assert leftovers(tmp_path / "a.ipynb") == ["40%|", "/home/"]


@pytest.fixture
def source(tmp_path):
    "A small project with the real settings."
    folder = tmp_path / "nbs"
    write_notebook(folder / "index.ipynb", "# Home\n\n> In short\n\n[Why](core/new.ipynb#the-reason) `Prior`")
    write_notebook(folder / "limits.ipynb", "# Limits")
    write_notebook(folder / "tutorials/first_nowcast.ipynb", "# First", "raise SystemExit", printed="saved <output>")
    code = ["#| export\ndef folded_away(): pass", "#| hide\nunseen = 1"]
    write_notebook(folder / "core/new.ipynb", "# New\n\n## The reason\n\n$a < b$ and\n\n$$\\frac{1}{2}$$", *code)
    shutil.copy(NBS / "_quarto.yml", folder)
    return folder


def build(source):
    generated = {"reference/index.md": "# Names\n\n## Prior {#Prior}"}
    return site.build(source, source.parent / "site", generated, {"Prior": "/reference/index.md#Prior"})


@needs_katex
def test_a_site_has_maths_search_and_saved_outputs(source):
    assert build(source) == []
    home, tutorial, new, search = (
        (source.parent / "site" / name).read_text(encoding="utf-8")
        for name in ("index.html", "tutorials/first_nowcast.html", "core/new.html", "search.js")
    )
    assert 'href="reference/index.html#Prior"' in home and "saved &lt;output&gt;" in tutorial
    assert new.count('class="katex"') == 2 and "\\(" not in new and "$$" not in new
    assert "Source of folded_away" in new and "unseen" not in new and "#|" not in new
    assert "core/new.html#the-reason" in search


@needs_katex
def test_each_fault_of_a_site_is_reported(source):
    faults = {
        "[a](gone.ipynb)": "missing file, gone.html",
        "[b](index.ipynb#nowhere)": "missing heading, index.html#nowhere",
        "![c](gone.png)": "missing file, gone.png",
        "![d](https://example.invalid/d.png)": "needs the network",
        "$\\nonsense$": "bad formula",
    }
    write_notebook(source / "limits.ipynb", "\n\n".join(["# Limits", *faults]))
    write_notebook(source / "elsewhere/lost.ipynb", "# Lost")
    problems = build(source)
    expected = [*faults.values(), "lost.ipynb matches no entry"]
    assert len(problems) == len(expected) and all(text in "\n".join(problems) for text in expected)


def test_an_empty_site_and_a_link_out_of_it_fail(tmp_path):
    folder = tmp_path / "site"
    folder.mkdir()
    assert links.check(folder) == ["site holds no page"]
    (tmp_path / "outside.txt").touch()
    (folder / "a.html").write_text("<a href='../outside.txt'>a</a>")
    assert links.check(folder) == ["a.html links to a missing file, ../outside.txt"]


def test_a_page_stands_where_it_is_first_matched():
    unplaced = ["a/1", "a/2", "top"]
    entries = [{"section": "A", "contents": ["a/2", "a/*"]}, {"section": "Empty", "contents": ["b/*"]}, "*"]
    assert site.fill_sidebar(entries, unplaced) == [{"section": "A", "contents": ["a/2", "a/1"]}, "top"]
    assert not unplaced
