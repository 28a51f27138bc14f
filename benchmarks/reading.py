"""How the time and memory of `bsgs.read` grow with the size of a file.

    python benchmarks/reading.py [--megabytes 50] [KIND ...]

Each kind of file is written at a quarter of the size and at the full size, and read in a process of its own.
Growth is linear if the ratios are near 4.
Memory is the peak above that of a process that has read a small file.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("1985-01-01", periods=10_000)
MONTHS = pd.period_range("1985-01", periods=480, freq="M")


def table(dates: pd.Index, columns: int) -> pd.DataFrame:
    values = np.random.default_rng(0).uniform(0, 9999, (len(dates), columns)).round(4)
    return pd.DataFrame(values, dates.rename("date"), [f"s{j}" for j in range(columns)])


def write(kind: str, megabytes: float, file: Path) -> int:
    "Write about this much, and return the number of values."
    size = megabytes * 1e6
    if kind == "daily":
        frame = table(DAYS, round(size / 9.78 / len(DAYS)))
        frame.to_csv(file)
    elif kind == "european":
        frame = table(DAYS, round(size / 9.78 / len(DAYS)))
        frame.to_csv(file, sep=";", decimal=",", date_format="%d.%m.%Y")
    elif kind == "across":
        frame = table(MONTHS, round(size / 9.78 / len(MONTHS))).T
        frame.to_csv(file)
    elif kind == "long":
        frame = table(MONTHS, round(size / 34.3 / len(MONTHS)))
        rows = frame.reset_index().melt("date", var_name="geo", value_name="OBS_VALUE")
        rows.assign(freq="M", unit="EUR", adj="SA", OBS_FLAG="p").to_csv(file, index=False)
    else:
        frame = table(DAYS, round(size / 9.6 / len(DAYS)))
        frame.to_excel(file, engine="openpyxl")
    return int(frame.size)


def peak_megabytes() -> float:
    status = Path("/proc/self/status")  # Linux's getrusage would count the parent's peak as well.
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(file: str) -> None:
    from bsgs import read

    read(table(MONTHS, 1).reset_index())
    memory = peak_megabytes()
    cpu = time.process_time()
    wall = time.perf_counter()
    values = sum(map(len, read(file).values()))
    print(json.dumps([values, time.process_time() - cpu, time.perf_counter() - wall, peak_megabytes() - memory]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=["daily", "european", "across", "long"], help="these, or xlsx")
    parser.add_argument("--megabytes", type=float, default=50)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        return measure(options.measure)
    print(f"{'kind':10}{'MB':>6}{'CPU s':>8}{'wall s':>8}{'memory MB':>11}{'time ratio':>12}{'memory ratio':>14}")
    for kind in options.kinds:
        runs = []
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "data.xlsx" if kind == "xlsx" else "data.csv")
            for share in (0.25, 1):
                written = write(kind, share * options.megabytes, file)
                command = [sys.executable, __file__, "--measure", str(file)]
                values, *figures = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
                assert values == written
                runs.append(figures)
            size = file.stat().st_size / 1e6
        (small_cpu, _, small_memory), (cpu, wall, memory) = runs
        ratios = f"{cpu / small_cpu:12.1f}{memory / max(small_memory, 1):14.1f}"
        print(f"{kind:10}{size:6.1f}{cpu:8.1f}{wall:8.1f}{memory:11.0f}{ratios}", flush=True)


if __name__ == "__main__":
    main()
