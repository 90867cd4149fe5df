#!/usr/bin/env python3
"""The memory that `export --table` needs for 100 and for 1,000 runs. About a minute.

Usage: experiments/benches/export.py
"""

import os
import subprocess
import tempfile
from pathlib import Path

from common import HARNESS, Targets

SWEEP = """protocol = "jobs"
backend = "simulated"
load.synthetic.mean = 1
planetlab = {{ jobs = 200, nominal = "50ms" }}
sweep.seed = {seeds}
"""


def peak_megabytes(*arguments):
    process = subprocess.Popen([HARNESS, *arguments], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1024


def main():
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("sweep.toml").write_text(SWEEP.format(seeds=list(range(1000))))
        subprocess.run([HARNESS, "run", "sweep.toml", "--out", "runs"], check=True, capture_output=True)
        runs = sorted(path.parent for path in Path("runs").glob("*/manifest.json"))
        for table in ("tasks.parquet", "tasks.csv"):
            few, many = (peak_megabytes("export", *runs[:count], "--table", table) for count in (100, 1000))
            targets.add(f"Memory for 100 and 1,000 runs of 200 jobs, to {table}", f"{few:.0f} and {many:.0f} MB", "flat: within 20%", many <= 1.2 * few)
    targets.finish()


if __name__ == "__main__":
    main()
