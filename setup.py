"""Build the package from the metadata in settings.ini."""

import re
from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

here = Path(__file__).parent
parser = ConfigParser()
parser.read(here / "settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]
extras = ("arviz", "dask", "benchmark", "test", "dev")
(version,) = re.findall(r'^__version__ = "(.+)"', (here / "bsgs/__init__.py").read_text(encoding="utf-8"), re.M)

setup(
    version=version,
    description=settings["description"],
    long_description=(here / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    author=settings["author"],
    license=settings["license"],
    keywords=settings["keywords"].split(),
    packages=find_packages(include=["bsgs", "bsgs.*"]),
    include_package_data=True,
    install_requires=settings["requirements"].split(),
    extras_require={name: settings[f"{name}_requirements"].split() for name in extras},
    entry_points={"console_scripts": settings["console_scripts"].split()},
)
