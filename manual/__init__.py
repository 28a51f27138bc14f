"""Build the site and the README from the notebooks. This is not part of the installed package."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
NBS = ROOT / "nbs"
