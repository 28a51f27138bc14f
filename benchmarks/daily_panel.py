"""The peak memory of `bsgs nowcast` on a file of many daily series. It fails above 2 GB.

    python benchmarks/daily_panel.py [--series 1000] [OPTION ...]

The file holds 33 years of trading days, and the target is quarterly. Other options go to the command.
"""

import argparse
import atexit
import contextlib
import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from reading import peak_megabytes

DAYS = pd.bdate_range("1992-01-01", "2024-11-15", name="date")
MOST_MEGABYTES = 2000


def write(count: int, target: Path, predictors: Path) -> None:
    "Prices that follow random walks, and a target that follows the first of them."
    rng = np.random.default_rng(0)
    logs = pd.DataFrame(rng.normal(0, 0.01, (len(DAYS), count)).cumsum(axis=0), DAYS).add_prefix("s")
    (100 * np.exp(logs)).round(4).to_csv(predictors)
    signal = logs["s0"].resample("QS").mean().diff().iloc[1:-1]
    growth = 0.05 * signal + rng.normal(0.005, 0.003, len(signal))
    (100 * np.exp(growth.cumsum())).rename("gdp").to_csv(target)


def measure(arguments: list[str]) -> None:
    "Run the command in this process, and print its processor time and peak memory."
    from bsgs.cli.app import main

    atexit.register(lambda: print(time.process_time(), peak_megabytes()))
    sys.argv = ["bsgs", "nowcast", "--quiet", *arguments]
    with contextlib.redirect_stdout(io.StringIO()):
        main()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    options, others = parser.parse_known_args()
    if options.measure:
        return measure(others)
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "gdp.csv")
        predictors = Path(folder, "daily.csv")
        write(options.series, target, predictors)
        size = predictors.stat().st_size / 1e6
        command = [sys.executable, __file__, "--measure", "--target", target, "--predictors", predictors, *others]
        done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    print(f"{options.series:,} series, {size:.0f} MB: {seconds:.0f} s of processor time, {peak:,.0f} MB at peak")
    if peak > MOST_MEGABYTES:
        sys.exit(f"That is above {MOST_MEGABYTES:,} MB.")


if __name__ == "__main__":
    main()
