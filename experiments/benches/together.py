#!/usr/bin/env python3
"""How often 1% more work is found in ten seconds under load, by each design. About 40 minutes, live.

Usage: experiments/benches/together.py DATA [TRIALS]     Needs hyperfine, scipy and an idle machine.

TRIALS (20) is for each program and question, with the variants together. The other designs get a
quarter as many. Two more rows show what shorter jobs and a fixed hash seed gain.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from common import PLAYBACK, Targets, differs, harness, sets, workplace
from scipy.stats import ttest_ind

CPU = str(max(os.sched_getaffinity(0)))
SECONDS = 10
SHORT_SORT, SHORT_PYTHON = "sort of a third as much", "Python with 40% as much and a fixed hash seed"
SCRIPT = """import sys
total = 0
for number in range(int(sys.argv[1])):
    total += number * number % 7
"""


def programs(folder):
    """For each program, its command for the usual work and for 1% more."""
    draw = random.Random(1)
    lines = [f"{draw.getrandbits(40)} {draw.getrandbits(16)}\n" for _ in range(303_000)]

    def inputs(name, count):
        for label, size in (("a", count), ("b", count * 101 // 100)):
            (folder / f"{name}-{label}").write_text("".join(lines[:size]))
            yield folder / f"{name}-{label}"

    (folder / "script.py").write_text(SCRIPT)
    python = f"{sys.executable} -S {folder}/script.py"
    return {
        "gzip": [f"gzip -c {path}" for path in inputs("gzip", 60_000)],
        "sort": [f"sort --parallel=1 {path}" for path in inputs("sort", 300_000)],
        # The interpreter's start is the same for both, so this is a little under 1% more.
        "Python": [f"{python} {count}" for count in (1_000_000, 1_010_000)],
        SHORT_SORT: [f"sort --parallel=1 {path}" for path in inputs("short", 100_000)],
        SHORT_PYTHON: [f"env PYTHONHASHSEED=0 {python} {count}" for count in (400_000, 404_000)],
    }


@contextmanager
def playing(log, start_s):
    """The log at a mean load of 1 and ten times its speed, on the CPU that every design measures."""
    scale = 1 / harness("describe", log)[0]["mean"]
    command = [PLAYBACK, log, "--cpus", CPU, "--scale", scale, "--speed", 10, "--start", start_s, "--loop"]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as player:
        try:
            yield
            assert player.poll() is None, f"playback of {log} ended early"
        finally:
            player.terminate()


def by_loadlab(flags, commands, trial):
    """Whether they were called different, whether the second was called slower, and the half-width."""
    record = harness("time", *commands, "--duration", SECONDS, *flags, *sets(seed=trial))[1]
    if "waits" in record.get("caveats", ""):
        print(f"a wait was seen that is not there: {record['caveats']}")
    return differs(record), record["ratio_low"] > 1, record["ratio_high"] / record["ratio"] - 1


def by_hyperfine(commands, rounds, folder):
    """The same, by Welch's test on its times."""
    command = ["taskset", "-c", CPU, "hyperfine", "-N", "--warmup", "1", "--runs", str(rounds), "--export-json", folder / "h.json"]
    subprocess.run([*command, *commands], check=True, capture_output=True)
    first, second = (result["times"] for result in json.loads((folder / "h.json").read_text())["results"])
    test = ttest_ind(second, first, equal_var=False)
    low, high = test.confidence_interval()
    return test.pvalue < 0.05, low > 0, (high - low) / 2 / median(first)


def add_found(targets, what, found, is_target):
    share = sum(slower for _, slower, _ in found) / len(found)
    measured = f"{share * len(found):.0f} of {len(found)}, median half-width {median(half for *_, half in found):.2%}"
    targets.add(f"{what}: 1% more work found", measured, "90%" if is_target else None, share >= 0.9)


def only_together(targets, name, commands, logs, trials):
    found = []
    for trial in range(trials):
        with playing(logs[trial % len(logs)], 300 + 10 * trial):
            found.append(by_loadlab(["--together"], commands, trial))
    add_found(targets, f"{name}, together", found, False)


def main(data, trials=20):
    workplace(data)
    logs, targets, results = sorted(Path("data/run-queues").iterdir()), Targets(), defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        folder, turn = Path(scratch), 0
        for name, (usual, more) in programs(folder).items():
            if name in (SHORT_SORT, SHORT_PYTHON):
                only_together(targets, name, [usual, more], logs, int(trials))
                continue
            # hyperfine has no limit in time. At a mean load of 1, this many runs take as long.
            rounds = round(SECONDS / (4 * harness("time", usual, "--duration", 1)[0]["median"]))
            designs = {
                "together": lambda commands: by_loadlab(["--together"], commands, turn),
                "in turns": lambda commands: by_loadlab([], commands, turn),
                "hyperfine": lambda commands: by_hyperfine(commands, rounds, folder),
            }
            for trial in range(int(trials)):
                turn += 1
                for design in list(designs)[: 3 if trial % 4 == 0 else 1]:
                    for question, other in (("more", more), ("equal", usual)):
                        with playing(logs[turn % len(logs)], 300 + 10 * turn):
                            results[design, question, name].append(designs[design]([usual, other]))
            for design in designs:
                add_found(targets, f"{name}, {design}", results[design, "more", name], design == "together")
    for design in designs:
        called = [different for key, trials in results.items() if key[:2] == (design, "equal") for different, *_ in trials]
        target = "8%" if design == "together" else None
        targets.add(f"{design}: equal commands called different", f"{sum(called)} of {len(called)}", target, sum(called) <= 0.08 * len(called))
    targets.finish()


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
