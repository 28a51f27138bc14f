"""Wall time and memory of the commands that a user waits for: python benchmarks/start_up.py

The first nowcast compiles on several cores, so run this on an idle machine. CPU time counts every process and thread.
"""

import os
import subprocess
import sys
import tempfile
import time


def timed(arguments: list[str], cache: str) -> tuple[float, float, float]:
    "The seconds, CPU seconds and peak megabytes of Python run with `arguments`."
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *arguments], env=os.environ | {"BSGS_CACHE": cache}, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"python {' '.join(arguments)} failed.")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024  # KB on Linux.


def main() -> None:
    commands = {
        "first bsgs nowcast": (["-m", "bsgs", "nowcast"], 1),
        "later bsgs nowcast": (["-m", "bsgs", "nowcast"], 3),
        "bsgs --help": (["-m", "bsgs", "--help"], 3),
        "import bsgs": (["-c", "import bsgs"], 3),
    }
    waits = []
    with tempfile.TemporaryDirectory() as cache:
        for name, (arguments, repeats) in commands.items():
            seconds, cpu, memory = sorted(timed(arguments, cache) for _ in range(repeats))[repeats // 2]
            print(f"{name:20}{seconds:7.2f} s{cpu:7.2f} s of CPU{memory:6.0f} MB", flush=True)
            waits.append(seconds)
    print(f"first over later    {waits[0] / waits[1]:7.1f}, with a load average of {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
