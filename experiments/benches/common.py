"""What the benchmarks and the paper reruns share: running the release binaries, and reporting."""

import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARIES = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
HARNESS, PLAYBACK, SPINSERVER = (BINARIES / name for name in ("harness", "playback", "spinserver"))
# The sixteen public logs of a run queue, as patterns within `workplace`.
LOGS = ["data/run-queues/*", "data/host-load/vmstat-1hz.log"]


def harness(*arguments, cwd=None):
    """The records that a harness command prints."""
    command = [HARNESS, *map(str, arguments), "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd)
    if done.returncode != 0:
        sys.exit(f"harness {arguments[0]} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def sets(**keys):
    """`--set` flags; a double underscore in a name stands for a dot."""
    return [word for key, value in keys.items() for word in ("--set", f"{key.replace('__', '.')}={value}")]


def differs(record):
    """Whether the interval of a variant's ratio leaves out 1."""
    return record["ratio_low"] > 1 or record["ratio_high"] < 1


def timed(command):
    """The wall seconds and peak megabytes of a whole process."""
    started = time.perf_counter()
    # GNU time is small, so unlike this interpreter it adds nothing to the child's peak.
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *map(str, command)], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return time.perf_counter() - started, int(done.stderr.split()[-1]) / 1024


def table(rows):
    """Dictionaries as a Markdown table."""
    def cell(value):
        return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

    lines = [list(rows[0]), ["---"] * len(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _busy_and_stolen():
    user, nice, system, _, _, irq, softirq, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system + irq + softirq, stolen


class Targets:
    """Collects figures beside their targets, and the share of CPU time stolen while each was taken."""

    def __init__(self):
        self.rows, self.before = [], _busy_and_stolen()
        self.stolen = 0.0

    def add(self, what, measured, target, met, stolen=None):
        now = _busy_and_stolen()
        busy, taken = (after - before for after, before in zip(now, self.before))
        # Figures that come from one measurement are added back to back, and share its stolen time.
        if busy + taken > 10:
            self.before, self.stolen = now, taken / (busy + taken)
        verdict = None if target is None else "met" if met else "MISSED"
        self.rows.append({"what": what, "measured": measured, "target": target, "verdict": verdict, "stolen": f"{self.stolen if stolen is None else stolen:.1%}"})

    def finish(self):
        print(table(self.rows))
        sys.exit(0 if all(row["verdict"] != "MISSED" for row in self.rows) else 3)


def workplace(data):
    """A folder for runs that are not committed. Its links give the data and experiments short, portable names."""
    folder = BINARIES.parent / "reruns"
    folder.mkdir(exist_ok=True)
    for name, target in (("data", Path(data).resolve()), ("experiments", ROOT / "experiments")):
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to(target)
    os.chdir(folder)


def log_paths():
    """The files that `LOGS` names."""
    return [path for pattern in LOGS for path in sorted(Path().glob(pattern))]


def played_logs(backend, speed=10):
    """Dinda's experiment on a log from each of three sources, or in real time on half an hour of the first. They are run once and kept."""
    logs = ["percona-ec2-rocks-b", "annbench-pg-dop12", "course-web-a"] if speed > 1 else ["percona-ec2-rocks-b"]
    keys = dict(backend=backend, speed=speed, simulated__boost=0, seed=1, load__mean=0.5, dinda__warmup="300s", load__start="0s" if speed > 1 else "30m")
    folders = [f"{backend}-{speed}x/{log}" for log in logs]
    for log, folder in zip(logs, folders):
        harness("run", "experiments/study.toml", "--out", folder, "--resume", *sets(**keys, load__trace=f"data/run-queues/{log}.log"))
    return folders


def runtime_series():
    """The public runtime series as plain lists, since the Azure files need flags that the others refuse."""
    lists = sorted(Path("data/runtimes/jmh").glob("*.txt"))
    Path("azure").mkdir(exist_ok=True)
    for path in sorted(Path("data/runtimes/azure").glob("*.csv")):
        with path.open() as file:
            rows = sorted(csv.DictReader(file), key=lambda row: row["starttime"])
        for machine in sorted({row["VM_id"] for row in rows}):
            lists.append(Path(f"azure/{path.stem}-{machine}.txt"))
            lists[-1].write_text("".join(row["value"] + "\n" for row in rows if row["VM_id"] == machine))
    return lists
