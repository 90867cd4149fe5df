#!/usr/bin/env python3
"""How often a comparison of variants is wrong under recorded load. About a minute simulated, and four live.

Usage: experiments/benches/variants.py DATA [simulated]     The live part needs hyperfine, scipy and an idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from common import PLAYBACK, Targets, harness, sets, workplace

CPU = str(max(os.sched_getaffinity(0)))
LIVE_TRIALS, LIVE_ROUNDS, LIVE_BYTES = 20, 100, 4_000_000


def experiment(path, head, rounds, jobs):
    variants = "".join(f"[[planetlab.variants]]\nname = '{name}'\n{job}\n" for name, job in jobs.items())
    path.write_text(f"protocol = 'planetlab'\n{head}\n[planetlab]\njobs = {rounds}\n{variants}")


def differs(record):
    return record["ratio_low"] > 1 or record["ratio_high"] < 1


def simulated(targets, logs, folder):
    """Each log from five places, with ten seeds; a run has one question, as a user's would."""
    shares = []
    for nominal, is_called in (("300ms", differs), ("315ms", lambda record: record["ratio_low"] > 1)):
        experiment(folder / "e.toml", "backend = 'simulated'\nload.mean = 1", 200, {"first": "nominal = '300ms'", "second": f"nominal = '{nominal}'"})
        records = []
        for number, log in enumerate(logs):
            length_s = harness("describe", log)[0]["n"]
            for place in range(5):
                seeds = [50 * number + 10 * place + seed for seed in range(10)]
                keys = sets(load__trace=log, load__start=place * (length_s - 400) // 5, sweep__seed=seeds)
                records += harness("run", folder / "e.toml", "--out", folder / f"{nominal}-{number}-{place}", *keys)[1::2]
        shares.append(sum(map(is_called, records)) / len(records))
    targets.add(f"Equal variants called different, in {len(records)} simulated runs on {len(logs)} logs", f"{shares[0]:.1%}", "7%", shares[0] <= 0.07)
    targets.add("A variant 5% slower found", f"{shares[1]:.1%}", "85%", shares[1] >= 0.85)


@contextmanager
def playing(log, start_s):
    """The log at a mean load of 1 and ten times its speed, on the CPU that both tools measure."""
    scale = 1 / harness("describe", log)[0]["mean"]
    command = [PLAYBACK, log, "--cpus", CPU, "--scale", scale, "--speed", 10, "--start", start_s, "--loop"]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as player:
        try:
            yield
            assert player.poll() is None, f"playback of {log} ended early"
        finally:
            player.terminate()


def live(targets, logs, folder):
    """`md5sum` of two equal files, and of one 5% larger."""
    from scipy.stats import ttest_ind

    def timed_by_hyperfine(*commands):
        command = ["taskset", "-c", CPU, "hyperfine", "-N", "--warmup", "2", "--runs", str(LIVE_ROUNDS), "--export-json", folder / "h.json"]
        subprocess.run([*command, *map(" ".join, commands)], check=True, capture_output=True)
        return [result["times"] for result in json.loads((folder / "h.json").read_text())["results"]]

    commands = {}
    for name, size in (("first", LIVE_BYTES), ("equal", LIVE_BYTES), ("slower", LIVE_BYTES * 105 // 100)):
        (folder / name).write_bytes(bytes(size))
        commands[name] = ["md5sum", str(folder / name)]
    experiment(folder / "live.toml", f"cpus = {CPU}", f"{LIVE_ROUNDS}\nwarmup_jobs = 2", {name: f"command = {json.dumps(argv)}" for name, argv in commands.items()})
    ours, theirs = [], []
    for trial in range(LIVE_TRIALS):
        log, start_s = logs[trial % len(logs)], 300 + 40 * trial
        with playing(log, start_s):
            _, equal, slower = harness("run", folder / "live.toml", "--out", folder / f"live-{trial}", *sets(seed=trial))
        ours.append((differs(equal), slower["ratio_low"] > 1))
        with playing(log, start_s):
            first, equal, slower = timed_by_hyperfine(*commands.values())
        tests = [ttest_ind(times, first, equal_var=False) for times in (equal, slower)]
        theirs.append((tests[0].pvalue < 0.05, tests[1].pvalue < 0.05 and tests[1].statistic > 0))
    for question, what in enumerate(("Live: equal commands called different", "Live: 5% more input found slower")):
        counts = [sum(trial[question] for trial in trials) for trials in (ours, theirs)]
        targets.add(what, f"{counts[0]} of {LIVE_TRIALS}; hyperfine's times with Welch's test, {counts[1]}", None, None)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["simulated"]):
        sys.exit(__doc__)
    workplace(sys.argv[1])
    queues = sorted(Path("data/run-queues").iterdir())
    results = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        simulated(results, [*queues, Path("data/host-load/vmstat-1hz.log")], Path(scratch))
        if len(sys.argv) == 2:
            live(results, queues, Path(scratch))
    results.finish()
