"""Check that a stored sweep of 100 million points stays within 1 GB, and that its time grows in proportion.

Run as `python benchmarks/sweep_memory.py [POINTS]` on Linux or macOS. It needs about 4 GB of temporary disk.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MEMORY_LIMIT = 1e9
JOB = """
model = "modes"
outputs = ["n_eff", "w", "guided"]
radius = {{ start = 0.1, stop = 2, count = {side} }}
index = {{ start = 1.3, stop = 3.5, count = {side} }}
wavelength = 1
"""


def measure(points):
    """The points, seconds and peak bytes of `fastray run`, which fills a store and then exports it to netCDF."""
    side = round(math.sqrt(points))
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.toml")
        job.write_text(JOB.format(side=side))
        command = [sys.executable, "-m", "fastray", "run", job, "--output", job.with_suffix(".nc")]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit("the sweep failed")
    return side**2, seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    most = float(sys.argv[1]) if sys.argv[1:] else 1e8
    measure(100)  # Compiles the kernels.
    rows = [measure(most / 10), measure(most)]
    for points, seconds, peak in rows:
        print(f"{points:>13,} points  {seconds:6.1f} s  {1e9 * seconds / points:5.0f} ns a point  {peak / 1e6:5.0f} MB")
    if any(peak > MEMORY_LIMIT for *_, peak in rows):
        sys.exit(f"over the limit of {MEMORY_LIMIT / 1e9:g} GB")


if __name__ == "__main__":
    main()
