"""python -m manual site|readme"""

import argparse
import sys

from manual import NBS, ROOT, readme


def build_site() -> int:
    from manual import reference, site

    folder = ROOT / "_docs"
    problems = site.build(NBS, folder, reference.pages(), reference.symbols())
    for problem in problems:
        print(problem, file=sys.stderr)
    print(f"Wrote {folder.name}/index.html, with {len(problems)} problems.")
    return 1 if problems else 0


def write_readme() -> int:
    for name, content in readme.files(NBS / "index.ipynb").items():
        (ROOT / name).parent.mkdir(exist_ok=True)
        (ROOT / name).write_bytes(content)
        print(f"Wrote {name}")
    return 0


if __name__ == "__main__":
    tasks = {"site": build_site, "readme": write_readme}
    parser = argparse.ArgumentParser(prog="python -m manual", description="Build the site or the README.")
    parser.add_argument("task", choices=tasks)
    sys.exit(tasks[parser.parse_args().task]())
