#!/usr/bin/env python3
"""`hybrid` beside `auto` and `calibrated`, and how often deadlines are met, simulated. It takes a few minutes.

Usage: experiments/benches/hybrid.py DATA
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from common import HARNESS, ROOT, Targets, harness, log_paths, sets, table, workplace

# `hybrid` was designed with these logs in view, and with none of the others.
DESIGN = {"annbench-pg-dop12", "course-web-a", "course-web-c", "percona-binlog-xfs", "percona-ec2-rocks-b", "percona-mysql8-a", "thesis-gradual"}
SETTINGS = {"0.3 s, back to back": (0.3, 0), "0.3 s, every 10 s": (0.3, 10), "3 s, back to back": (3, 0), "3 s, every 15 s": (3, 15)}
STRATEGIES = ["hybrid", "calibrated", "ar16", "measure"]
MEAN_LOADS = (0.3, 0.6, 1, 2)
SCHEDULING = """
protocol = "scheduling"
backend = "simulated"
seed = {seed}
[scheduling]
testcases = 500
warmup = "600s"
slack = [0.0, 2.0]
strategies = ["{strategy}"]
"""
HOST = '[[hosts]]\nname = "host{place}"\nload = {{ trace = {trace}, mean = {mean} }}\n'


def compare(log, nominal_s, interval_s, scratch):
    """Each method's record for up to 1,000 jobs under `log`, which is played once at a mean load of 1."""
    folder = f"{scratch}/{log.name}-{nominal_s}-{interval_s}"
    keys = dict(backend="simulated", load__trace=log, load__mean=1, planetlab__nominal=nominal_s, planetlab__jobs=1000)
    keys["planetlab__duration"] = harness("describe", log)[0]["n"] - 60
    if interval_s:
        keys["planetlab__interval"] = interval_s
    harness("run", "experiments/planetlab.toml", "--out", folder, *sets(**keys))
    records = harness("compare", folder, "-p", "auto", "-a", "calibrated", "-a", "hybrid", "--confidence", 0.95, "--skip", 30)
    return {record["predictor"]: record for record in records}


def summarise(compared):
    """Interval scores as geometric means over the logs, and the coverage of all their jobs."""
    score = {name: geometric_mean(one[name]["interval_score"] for one in compared) for name in compared[0]}
    best = geometric_mean(min(one[name]["interval_score"] for name in ("auto", "calibrated")) for one in compared)
    hybrid = [one["hybrid"] for one in compared]
    return {
        "auto / calibrated": score["auto"] / score["calibrated"],
        "hybrid / the better": score["hybrid"] / min(score["auto"], score["calibrated"]),
        "hybrid / the better on each log": score["hybrid"] / best,
        "coverage": sum(record["coverage"] * record["n"] for record in hybrid) / sum(record["n"] for record in hybrid),
    }


def halves(logs):
    return {"Design": [log for log in logs if log.stem in DESIGN], "Held out": [log for log in logs if log.stem not in DESIGN]}


def intervals(logs, scratch, targets):
    rows = []
    for half, own in halves(logs).items():
        figures = {name: summarise([compare(log, *setting, scratch) for log in own]) for name, setting in SETTINGS.items()}
        rows += [{"logs": f"{half} ({len(own)})", "jobs": name, **row} for name, row in figures.items()]
        ratios, coverages = ([row[key] for row in figures.values()] for key in ("hybrid / the better", "coverage"))
        targets.add(f"{half}: over the better, as a geometric mean", geometric_mean(ratios), 0.97, geometric_mean(ratios) <= 0.97)
        targets.add(f"{half}: at worst", max(ratios), 1.05, max(ratios) <= 1.05)
        targets.add(f"{half}: coverage", f"{min(coverages):.1%} to {max(coverages):.1%}", "93% to 97%", 0.93 <= min(coverages) and max(coverages) <= 0.97)
    print(table(rows))


def deadlines(logs, scratch):
    """Four hosts at a time play the logs, looped. Each strategy has runs of its own, with the same tasks."""
    rows, groups = [], len(logs) // len(MEAN_LOADS)
    for strategy in STRATEGIES:
        records = []
        for group in range(groups):
            hosts = enumerate(zip(logs[group::groups], MEAN_LOADS))
            hosts = [HOST.format(place=place, trace=json.dumps(str(log.resolve())), mean=mean) for place, (log, mean) in hosts]
            file = Path(scratch, "scheduling.toml")
            file.write_text(SCHEDULING.format(seed=group, strategy=strategy) + "".join(hosts))
            records += harness("run", file, "--out", f"{scratch}/{strategy}-{group}")
        count = sum(record["n"] for record in records)
        promised = [record["met_when_predicted"] for record in records if record.get("met_when_predicted") is not None]
        met = sum(record["met"] * record["n"] for record in records) / count
        rows.append({"strategy": strategy, "n": count, "met": met, "met when predicted, mean of runs": sum(promised) / len(promised) if promised else None})
    print(table(rows))


def chances(logs, scratch):
    """The share that met a deadline less `p_met`, in each fifth of its range."""
    files = [Path(scratch, f"{log.name}.txt") for log in logs]
    for log, file in zip(logs, files):
        scale = 1 / harness("describe", log)[0]["mean"]
        subprocess.run([HARNESS, "convert", log, file.with_suffix(".csv"), "--scale", str(scale)], check=True, capture_output=True)
        file.write_text("".join(line.split(",")[-1] + "\n" for line in file.with_suffix(".csv").read_text().splitlines()[1:]))
    subprocess.run(["cargo", "bench", "--quiet", "-p", "loadlab-forecast", "--bench", "deadline_chance", "--", *files], cwd=ROOT, check=True)
    print()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.stdout.reconfigure(line_buffering=True)
    workplace(sys.argv[1])
    logs, targets = log_paths(), Targets()
    with tempfile.TemporaryDirectory() as scratch:
        intervals(logs, scratch, targets)
        deadlines(logs, scratch)
        chances(logs, scratch)
    targets.finish()
