#!/usr/bin/env python3
"""Kills runs at seeded moments, and checks after each kill that no file in their folders is half-written.

Usage: experiments/benches/kills.py [TRIALS [SEED]]     Needs the release build.

Each trial is a simulated sweep or a live run of jobs, which is killed and resumed until it is complete. The traces are
large, so that kills fall into their copying too. Each sweep is then repeated with `harness rerun`.
"""

import hashlib
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from common import HARNESS, Targets

EXPERIMENTS = {
    "sweep.toml": """
protocol = "dinda"
backend = "simulated"
dinda.testcases = 1000
[sweep]
"load.trace" = "*.csv"
seed = [1, 2]
""",
    "jobs.toml": """
protocol = "jobs"
load = { trace = "0.csv", scale = 0.1 }
planetlab = { jobs = 60, command = ["head", "-c", "1000000", "1.csv"], stdin = "2.csv", interval = "1ms" }
""",
}
MAX_KILLS = 10


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def faults(out, experiment):
    """What is wrong with the folder `out` of a run that has been killed."""
    found = [f"{path} is not the experiment" for path in out.glob("experiment*.toml") if path.read_text() != experiment]
    found += [f"{path} is cut short" for path in out.glob("played-traces/[!.]*") if not path.name.startswith(sha256(path)[:12])]
    for path in out.rglob("manifest.json"):
        manifest = json.loads(path.read_text())
        copies = [manifest["experiment_file"]["copy"], *(host["trace"]["copy"] for host in manifest["hosts"])]
        found += [f"{path} names {copy['name']} wrongly" for copy in copies if sha256(out / copy["name"]) != copy["sha256"]]
        if subprocess.run([HARNESS, "status", path.parent], capture_output=True).returncode != 0:
            found.append(f"{path.parent} does not open")
    return found


def trial(root, name, length_s, draw, counts):
    out, command = root / "out", [HARNESS, "run", name, "--out", "out", "--resume"]
    for _ in range(MAX_KILLS):
        run = subprocess.Popen(command, cwd=root, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        with suppress(subprocess.TimeoutExpired):
            run.wait(draw.uniform(0, 0.7 * length_s))
            break
        run.kill()
        run.wait()
        counts.update({"kills": 1, "in a write": any(out.rglob(".partial-*"))})
        for fault in faults(out, EXPERIMENTS[name]):
            print(fault)
            counts["faults"] += 1
    subprocess.run(command, cwd=root, check=True, capture_output=True)
    counts["left over"] += len(list(out.rglob(".partial-*")))
    if name == "sweep.toml":
        counts["unrepeated"] += subprocess.run([HARNESS, "rerun", out, "--out", root / "again"], capture_output=True).returncode != 0
        shutil.rmtree(root / "again")
    shutil.rmtree(out)


def main(trials=40, seed=1):
    draw, counts, targets = random.Random(seed), Counter(), Targets()
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for number in range(3):
            (root / f"{number}.csv").write_text("".join(f"{draw.random():.150f}\n" for _ in range(50_000)))
        for name, experiment in EXPERIMENTS.items():
            (root / name).write_text(experiment)
            started = time.perf_counter()
            subprocess.run([HARNESS, "run", name, "--out", f"whole-{name}"], cwd=root, check=True, capture_output=True)
            length_s = time.perf_counter() - started
            for _ in range(trials // len(EXPERIMENTS)):
                trial(root, name, length_s, draw, counts)
    targets.add("kills", counts["kills"], None, None)
    targets.add("of those, while a file was being written", counts["in a write"], "1 or more", counts["in a write"] > 0)
    targets.add("files that were half-written, missing or unreadable", counts["faults"], 0, counts["faults"] == 0)
    targets.add("temporary files left in a complete run", counts["left over"], 0, counts["left over"] == 0)
    targets.add("sweeps whose rerun gave other rows", counts["unrepeated"], 0, counts["unrepeated"] == 0)
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
