"""Time the command line from start to exit, beside a bare Python and its libraries: `python benchmarks/start_up.py`.

`--cold` adds a first run, which compiles the sampler into an empty cache. It needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

COMMANDS = {
    "python": ["-c", "pass"],
    "import bsgs": ["-c", "import bsgs"],
    "bsgs --help": ["-m", "bsgs", "--help"],
    "import the libraries": ["-c", "import pandas, numba, scipy.special, scipy.sparse, typer"],
    "bsgs nowcast": ["-m", "bsgs", "nowcast"],
}


def measure(arguments, **environment):
    "The wall seconds, CPU seconds and peak megabytes of one run of Python."
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"python {' '.join(arguments)} failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cold", action="store_true", help="also time a first run")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each command, of which the fastest is shown")
    options = parser.parse_args()
    rows = {name: min(measure(arguments) for _ in range(options.repeats)) for name, arguments in COMMANDS.items()}
    if options.cold:
        with tempfile.TemporaryDirectory() as cache:
            rows["bsgs nowcast, first run"] = measure(COMMANDS["bsgs nowcast"], BSGS_CACHE=cache)
    floor = rows["import the libraries"][0]
    print(f"{'':24}{'wall s':>8}{'CPU s':>8}{'MB':>6}  against the libraries")
    for name, (wall, cpu, megabytes) in rows.items():
        print(f"{name:24}{wall:8.2f}{cpu:8.2f}{megabytes:6.0f}{wall / floor:8.2f}")


if __name__ == "__main__":
    main()
