#!/usr/bin/env python3
"""How faithfully tasks, playback and the sensor behave on a real CPU. About eight minutes.

Usage: experiments/benches/fidelity.py [TRACE SCALE]     Needs stress-ng and pandas, and an otherwise idle machine.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy
import pandas
from common import PLAYBACK, ROOT, SPINSERVER, Targets, harness, sets

CPU = str(max(os.sched_getaffinity(0)))


@contextmanager
def running(*command):
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        yield process
    finally:
        process.terminate()
        process.communicate()


def spin(server, nominal_s):
    print(json.dumps({"op": "spin", "nominal_s": nominal_s}), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def slowdown_error(server, load, *command):
    """How far the slowdown beside `command` is from 1 + load, with stolen time counted as the task's own."""
    with running(*command):
        time.sleep(1)
        tasks = [spin(server, 1.0) for _ in range(5)]
    slowdown = sum(task["wall_s"] for task in tasks) / sum(task["cpu_s"] + task["stolen_s"] for task in tasks)
    return slowdown / (1 + load) - 1


def tasks_and_playback(targets):
    with running(SPINSERVER, "--stdio", "--cpus", CPU) as server:
        errors = [abs(spin(server, nominal_s)["cpu_s"] / nominal_s - 1) for nominal_s in [0.1] * 50 + [1.0] * 3]
        measured = f"median {statistics.median(errors):.4%}, worst {max(errors):.4%}"
        targets.add("CPU time of 53 tasks of 100 ms or more", measured, "0.05%", max(errors) <= 0.0005)
        for load in (0.25, 0.5, 0.8, 1.5, 3):
            error = slowdown_error(server, load, PLAYBACK, "--constant", str(load), "--cpus", CPU)
            measured, target, met = f"{error:+.1%}", "5%", abs(error) <= 0.05
            if load < 1:
                stress = ["stress-ng", "--cpu", "1", "--cpu-load", str(round(load * 100)), "--taskset", CPU]
                theirs = slowdown_error(server, load, *stress)
                measured, target = f"{measured} (stress-ng {theirs:+.1%})", "5%, and stress-ng's + 1 point"
                met = met and abs(error) <= abs(theirs) + 0.01
            targets.add(f"Slowdown at load {load}, against 1 + load", measured, target, met)


def sensor(targets):
    def cpu_s(pid):
        return sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir()) / 1e9

    with running(SPINSERVER, "--stdio", "--cpus", CPU) as server, running(PLAYBACK, "--constant", "2.5", "--cpus", CPU):
        time.sleep(1)
        before_s = cpu_s(server.pid)
        time.sleep(30)
        share = (cpu_s(server.pid) - before_s) / 30
        threads = Path("/proc/loadavg").read_text().split()[3].split("/")[1]
    targets.add(f"Sensor at 1 Hz, whole server, {threads} threads on the machine", f"{share:.3%} of a CPU", "0.2%", share < 0.002)


def fluid_errors(*keys, cpu_count=1):
    """How far 80 live tasks are from the fluid model: as they ran, and allowing for stolen time."""
    with tempfile.TemporaryDirectory() as folder:
        size = sets(speed=10, dinda__testcases=80, dinda__warmup=10, dinda__delay=[1, 3])
        harness("run", ROOT / "experiments/dinda.toml", "--out", folder, *size, *keys)
        tasks, load = (pandas.read_parquet(f"{folder}/{name}.parquet") for name in ("tasks", "load"))
    # The work that a task would have done by each moment, from the trace alone.
    times_s = numpy.concatenate([[0], load.t_s, [load.t_s.iloc[-1] + 100]])
    slowdowns = numpy.maximum(1, (1 + numpy.append(load.target, load.target.iloc[-1])) / cpu_count)
    work_s = numpy.concatenate([[0], numpy.cumsum(numpy.diff(times_s) / slowdowns)])
    model_s = numpy.interp(numpy.interp(tasks.t_s, times_s, work_s) + tasks.nominal_s, work_s, times_s) - tasks.t_s
    unstolen_s = tasks.actual_s * tasks.cpu_s / (tasks.cpu_s + tasks.stolen_s)
    return [(actual_s / model_s - 1).abs() for actual_s in (tasks.actual_s, unstolen_s)]


def spread(errors):
    return f"median error {errors.median():.1%}, 90th percentile {errors.quantile(0.9):.1%}"


def fluid_model(targets, trace, scale):
    names = (f"80 live tasks under {Path(trace).name} at 10x speed, against the fluid model", "The same, allowing for stolen time")
    for what, errors in zip(names, fluid_errors(*sets(load__trace=trace, load__scale=scale, load__start="10m"))):
        targets.add(what, spread(errors), "median 5%", errors.median() <= 0.05)


def two_cpus(targets):
    """The kernel balances CPUs slowly, so this has no target: it says how far to trust the simulated host."""
    cpus = sorted(os.sched_getaffinity(0))[-2:]
    for load in (1.5, 2.5, 4) if len(cpus) == 2 else ():
        with tempfile.NamedTemporaryFile("w") as trace:
            print(f"{load}\n" * 5000, file=trace, flush=True)
            _, errors = fluid_errors(*sets(cpus=cpus, load__trace=trace.name, dinda__nominal=[1, 5]), cpu_count=2)
        targets.add(f"80 live tasks on two CPUs at load {load}, allowing for stolen time", spread(errors), None, None)


def main():
    trace, scale = sys.argv[1:] or (ROOT / "experiments/traces/build.csv", 1)
    targets = Targets()
    tasks_and_playback(targets)
    sensor(targets)
    fluid_model(targets, trace, scale)
    two_cpus(targets)
    for binary in (PLAYBACK, SPINSERVER):
        megabytes = binary.stat().st_size / 1e6
        targets.add(f"Size of `{binary.name}`", f"{megabytes:.1f} MB", "5 MB", megabytes < 5)
    targets.finish()


if __name__ == "__main__":
    main()
