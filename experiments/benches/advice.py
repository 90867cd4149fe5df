#!/usr/bin/env python3
"""How well `harness advise` does from a short look, and how fast it asks many hosts.

    advice.py DATA live [--tasks N]         real tasks under played logs; 200 take about 33 minutes
    advice.py DATA fleet                    twenty standing servers, one of them stopped
    advice.py DATA simulated [--tasks N]    made-up looks at those logs, 700 for each load and length

`live` needs an idle machine with two CPUs, and measures the last.
"""

import argparse
import bisect
import gzip
import itertools
import json
import math
import os
import random
import signal
import socketserver
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from common import HARNESS, PLAYBACK, SPINSERVER, Targets, table
from neighbours import ask, standing

CPU = max(os.sched_getaffinity(0))
NOMINAL_S = 2
SERVED_S = 1
# In multiples of the nominal time. They are fixed beforehand, so no outcome bears on them.
DEADLINES = [1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6]
# `calibrated` needs a minute of load.
WARM_UP_S = 65


def run_queue(path, mean):
    """The first column of a vmstat log, scaled to `mean`."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        firsts = (line.split()[0] for line in file if line.strip())
        counts = [int(word) for word in firsts if word.isdigit()]
    scale = mean / statistics.fmean(counts)
    return [count * scale for count in counts]


def logs(data):
    """The logs that `look` was designed on, and the others."""
    paths = sorted(Path(data, "run-queues").iterdir())
    return paths[0::2], paths[1::2]


def pin():
    os.sched_setaffinity(0, {CPU})


def advise(*flags, prepare=None):
    """Exit code 3 only says that a deadline is at risk."""
    command = [HARNESS, "advise", *map(str, flags), "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=prepare)
    if done.returncode not in (0, 3):
        sys.exit(f"harness advise failed:\n{done.stderr}")
    return json.loads(done.stdout)


@contextmanager
def repeating(count):
    """Servers on loopback that give whatever replies they are told to, by operation.

    Through them, one look can be asked about with many deadlines.
    """
    class Repeater(socketserver.StreamRequestHandler):
        def handle(self):
            for line in filter(bytes.strip, self.rfile):
                self.wfile.write(json.dumps(self.server.replies[json.loads(line)["op"]]).encode() + b"\n")

    with ExitStack() as stack:
        servers = [stack.enter_context(socketserver.TCPServer(("127.0.0.1", 0), Repeater)) for _ in range(count)]
        for server in servers:
            threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
            stack.callback(server.shutdown)
        yield servers


def outcomes(greeting, cases, nominal_s, advisor="look"):
    """For each pair of a `served` reply and the time that a task then took: the advice, and each deadline's (p_met, met)."""
    found = []
    with repeating(min(len(cases), 25)) as servers:
        names = [f"127.0.0.1:{server.server_address[1]}" for server in servers]
        for first in range(0, len(cases), len(servers)):
            batch = dict(zip(names, cases[first:]))
            for server, (served, _) in zip(servers, batch.values()):
                server.replies = {"hello": greeting, "served": served}
            flags = ["--nominal", nominal_s, "-a", advisor, "--timeout", 60, *(f"--host={name}" for name in batch)]
            asks = [{record["host"]: record for record in advise(*flags, "--deadline", slack * nominal_s)} for slack in DEADLINES]
            for name, (_, took_s) in batch.items():
                chances = [(records[name]["p_met"], took_s <= records[name]["deadline_s"]) for records in asks]
                found.append((asks[0][name], took_s, chances))
    return found


def scores(found):
    """The coverage, and the mean span and interval score in multiples of the nominal time."""
    def miss(advice, took_s):
        return max(advice["lower_s"] - took_s, 0, took_s - advice["upper_s"]) / advice["nominal_s"]

    span = statistics.fmean((advice["upper_s"] - advice["lower_s"]) / advice["nominal_s"] for advice, *_ in found)
    covered = [0.999 * advice["lower_s"] <= took_s <= 1.001 * advice["upper_s"] for advice, took_s, *_ in found]
    return {"coverage": statistics.fmean(covered), "span": span, "score": span + 40 * statistics.fmean(miss(*one[:2]) for one in found)}


def fifths(found):
    """For each fifth of the range of p_met: its mean, the share that met the deadline, and the tasks behind them."""
    rows = []
    for fifth in range(5):
        inside = [(task, p_met, met) for task, (*_, chances) in enumerate(found) for p_met, met in chances if min(int(5 * p_met), 4) == fifth]
        if inside:
            tasks, chances, met = zip(*inside)
            rows.append((fifth, statistics.fmean(chances), statistics.fmean(met), len(set(tasks))))
    return rows


def new_look():
    """The greeting and the look that `advise` with no source would get on the measured CPU."""
    requests = '{"op":"hello","protocol":1}\n{"op":"look","duration_s":1.5}\n'
    done = subprocess.run([SPINSERVER, "--stdio", "--cpus", "all"], input=requests, capture_output=True, text=True, check=True, preexec_fn=pin)
    return [json.loads(line) for line in done.stdout.splitlines()]


@contextmanager
def playing(loads, start_s):
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as trace:
        print(*loads, sep="\n", file=trace, flush=True)
        command = [PLAYBACK, trace.name, "--cpus", str(CPU), "--start", f"{start_s}s", "--loop", "--quiet"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as player:
            try:
                yield
            finally:
                player.terminate()


def live(targets, data, count):
    """Each log has its share of the tasks, from a random start, and a standing server of its own.

    The tasks are that server's own spins: as other processes they would be load in its history, which
    the next task does not meet. For the same reason, it is asked about shorter tasks before any look starts.
    `advise` takes one deadline, so the others are put to a second look, which is taken at the same time.
    """
    draw, asked, looks, histories, answers_s = random.Random(1), [], [], [], []
    paths = logs(data)[1][:math.ceil(count / 50)]
    for place, path in enumerate(paths):
        loads, tasks = run_queue(path, 1), range(place, count, len(paths))
        with playing(loads, draw.randrange(len(loads))), standing(SPINSERVER, [CPU]) as (_, address), ThreadPoolExecutor() as pool:
            time.sleep(WARM_UP_S)
            for _ in tasks:
                time.sleep(draw.random())
                histories.append((ask(address, op="served"), ask(address, op="spin", nominal_s=SERVED_S)["wall_s"]))
            for _ in tasks:
                started, second = time.perf_counter(), pool.submit(new_look)
                [advice] = advise("--nominal", NOMINAL_S, prepare=pin)
                answers_s.append(time.perf_counter() - started)
                greeting, look = second.result()
                took_s = ask(address, op="spin", nominal_s=NOMINAL_S)["wall_s"]
                asked.append((advice, took_s))
                looks.append((look, took_s))

    def add_scores(name, found, least):
        figures = scores(found)
        text = "covers {coverage:.1%}; span {span:.2f} and score {score:.2f} times the nominal time".format(**figures)
        targets.add(f"{name}, {len(found)} tasks", text, least and f"{least:.0%}", least and figures["coverage"] >= least)

    add_scores("No source", asked, 0.9)
    targets.add("Time to answer", f"{statistics.median(answers_s):.2f} s; {max(answers_s):.2f} s at worst", "3 s", max(answers_s) <= 3)
    for name, cases, nominal_s in (("look", looks, NOMINAL_S), ("calibrated", histories, SERVED_S), ("hybrid", histories, SERVED_S)):
        found = outcomes(greeting, cases, nominal_s, name)
        add_scores(name, found, None)
        for fifth, p_met, met, tasks in fifths(found):
            targets.add(f"{name}, p_met from {fifth / 5} to {(fifth + 1) / 5}", f"{p_met:.3f} said, {met:.3f} met, of {tasks} tasks", "0.08", abs(p_met - met) <= 0.08)


def fleet(targets):
    with ExitStack() as stack:
        servers = [stack.enter_context(standing(SPINSERVER, [CPU])) for _ in range(20)]
        flags = ["--nominal", "30s", "--deadline", "60s", *(f"--host={address}" for _, address in servers)]
        for age, wait_s in (("just started", 0), ("a minute old", WARM_UP_S)):
            time.sleep(wait_s)
            stopped, address = servers[7]
            stopped.send_signal(signal.SIGSTOP)
            started = time.perf_counter()
            records = advise(*flags)
            took_s = time.perf_counter() - started
            failed = [record["host"] for record in records if record["error"]]
            targets.add(f"Twenty servers, {age}, one stopped", f"{took_s:.2f} s; {20 - len(failed)} answered", "3 s", took_s <= 3 and failed == [address])


class Kernel:
    """One CPU under `loads`, which repeat, with the averages that Linux would keep of them."""

    def __init__(self, loads, draw):
        self.loads, self.draw = loads, draw
        self.offered_s = [0, *itertools.accumulate(1 / (1 + load) for load in loads)]
        self.averages, self.pressures = [[0] * 3], [[0] * 3]
        # The second pass begins with settled averages.
        for second, load in enumerate(loads * 2):
            threads, waiting = math.floor(load + draw.random()), min(max(load - 1, 0), 1)
            self.averages.append(self.moved(self.averages[-1], threads, (60, 300, 900), 5 * (second % 5 == 0)))
            self.pressures.append(self.moved(self.pressures[-1], waiting, (10, 60, 300), 2 * (second % 2 == 0)))

    @staticmethod
    def moved(averages, value, periods_s, step_s):
        return [value + (average - value) * math.exp(-step_s / period_s) for average, period_s in zip(averages, periods_s)]

    def load(self, t_s):
        return self.loads[math.floor(t_s) % len(self.loads)]

    def case(self, nominal_s):
        """A look at a random moment, with a little noise, and the time of the task that follows it."""
        now_s = self.draw.uniform(0, len(self.loads))
        samples = []
        for quarter in range(6):
            load = statistics.fmean(self.load(now_s - 1.55 + (quarter + part / 5) / 4) for part in range(5))
            load = max(0, self.draw.gauss(load, 0.025 * min(load, 1) ** 0.5))
            samples.append({"t_s": (quarter + 1) / 4, "run_queue": load, "load_average": load, "stolen": 0, "contention": load})
        second = int(now_s) + len(self.loads)
        served = {"period_s": 0.25, "samples": samples, "tasks": [], "earlier_load": 0, "hidden_cpus": 0, "balanced_share": 0, "load_averages": self.averages[second], "cpu_pressures": self.pressures[second]}
        passes, rest_s = divmod(self.offered_s[int(now_s)] + now_s % 1 / (1 + self.load(now_s)) + nominal_s, self.offered_s[-1])
        last = bisect.bisect_right(self.offered_s, rest_s) - 1
        return served, passes * len(self.loads) + last + (rest_s - self.offered_s[last]) * (1 + self.loads[last]) - now_s


def simulated(targets, data, count):
    """`count` tasks for each row, on the logs that had no part in the design."""
    draw, rows, everything = random.Random(1), [], []
    greeting, _ = new_look()
    for mean in (0.3, 1, 3):
        kernels = [Kernel(run_queue(path, mean), draw) for path in logs(data)[1]]
        for nominal_s in (0.1, 2, 30, 300):
            found = outcomes(greeting, [kernel.case(nominal_s) for kernel, _ in zip(itertools.cycle(kernels), range(count))], nominal_s)
            everything += found
            gaps = " ".join(f"{met - p_met:+.2f}" for _, p_met, met, _ in fifths(found))
            rows.append({"mean load": mean, "nominal_s": nominal_s, **scores(found), "met less p_met, by fifths": gaps})
    print(table(rows))
    least = min(row["coverage"] for row in rows)
    targets.add("Least coverage", f"{least:.1%}", "90%", least >= 0.9)
    for fifth, p_met, met, _ in fifths(everything):
        targets.add(f"p_met from {fifth / 5} to {(fifth + 1) / 5}", f"{p_met:.3f} said, {met:.3f} met", "0.05", abs(p_met - met) <= 0.05)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", metavar="DATA")
    parser.add_argument("benchmark", choices=["live", "fleet", "simulated"])
    parser.add_argument("--tasks", type=int, metavar="N")
    arguments, targets = parser.parse_args(), Targets()
    if arguments.benchmark == "live":
        live(targets, arguments.data, arguments.tasks or 200)
    elif arguments.benchmark == "fleet":
        fleet(targets)
    else:
        simulated(targets, arguments.data, arguments.tasks or 700)
    targets.finish()
