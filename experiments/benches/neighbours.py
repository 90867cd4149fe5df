#!/usr/bin/env python3
"""How right the sensor is beside other people's work, and what it costs. About twenty minutes.

Usage: experiments/benches/neighbours.py [mixes] [churn OLD_SPINSERVER] [cost]

It needs two CPUs and an otherwise idle machine. The mixes with a raised priority, a cgroup or a PID namespace need
root, and are skipped without it. OLD_SPINSERVER is a build whose sensor only counts threads, such as that of 0.2.0.
"""

import json
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from common import SPINSERVER, Targets, harness, sets

FIRST, LAST = sorted(os.sched_getaffinity(0))[-2:]
BOTH = (FIRST, LAST)
SPIN = "while :; do :; done"
SHORT_JOBS = "while :; do %s awk 'BEGIN { for (i = 0; i < 1500000; i++) s += i }'; done"
BRIEF_JOBS = "while :; do awk 'BEGIN { for (i = 0; i < 100000; i++) s += i }'; done"


@dataclass
class Cgroup:
    """A CPU cgroup, with `weight` times the default weight and a quota in CPUs."""

    name: str
    weight: float = 1
    quota: float = None

    def enter(self, stack):
        """Makes it until `stack` closes, and gives the file that takes a process."""
        version_1 = Path("/sys/fs/cgroup/cpu")
        folder = (version_1 if version_1.exists() else version_1.parent) / f"loadlab-bench-{os.getpid()}-{self.name}"
        folder.mkdir()
        stack.callback(folder.rmdir)
        if version_1.exists():
            (folder / "cpu.shares").write_text(str(round(1024 * self.weight)))
            (folder / "cpu.cfs_quota_us").write_text(str(round(self.quota * 100_000) if self.quota else -1))
        else:
            (folder / "cpu.weight").write_text(str(round(100 * self.weight)))
            (folder / "cpu.max").write_text(str(round(self.quota * 100_000)) if self.quota else "max")
        return folder / "cgroup.procs"


@dataclass
class Spinners:
    """Neighbours that never sleep. Those of one `login` share a session of their own."""

    count: int
    cpus: tuple = (LAST,)
    nice: int = 0
    policy: int = os.SCHED_OTHER
    login: bool = False
    cgroup: Cgroup = None
    work: str = SPIN

    def start(self, stack):
        procs = self.cgroup and self.cgroup.enter(stack)

        def prepare():
            os.setsid() if self.login else os.setpgid(0, 0)
            if procs:
                procs.write_text(str(os.getpid()))
            os.sched_setaffinity(0, self.cpus)
            os.nice(self.nice)
            os.sched_setscheduler(0, self.policy, os.sched_param(0))

        script = f"trap '' TERM; for _ in $(seq {self.count}); do (trap - TERM; {self.work}) & done; wait"
        shell = subprocess.Popen(["sh", "-c", script], preexec_fn=prepare, stderr=subprocess.DEVNULL)
        stack.callback(end_group, shell)


def end_group(shell):
    while shell.poll() is None:
        os.killpg(shell.pid, 15)
        time.sleep(0.02)


@dataclass
class Mix:
    name: str
    neighbours: list
    cpus: tuple = (LAST,)
    tolerance: float = 0.1
    cgroup: Cgroup = None
    wrapper: list = field(default_factory=list)


CONTAINER = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"]
MIXES = [
    Mix("None", [], tolerance=0.02),
    Mix("Three equals", [Spinners(3)], tolerance=0.02),
    Mix("Three at nice 19", [Spinners(3, nice=19)]),
    Mix("Three under SCHED_IDLE", [Spinners(3, policy=os.SCHED_IDLE)]),
    Mix("Six in another login", [Spinners(6, login=True)]),
    Mix("One at nice -5", [Spinners(1, nice=-5)]),
    Mix("Three pinned to one of two CPUs", [Spinners(3)], cpus=BOTH),
    Mix("One pinned to each of two CPUs", [Spinners(1), Spinners(1, cpus=(FIRST,))], cpus=BOTH),
    Mix("One that is free to move to an idle CPU", [Spinners(1, cpus=BOTH)]),
    Mix("Two equals and six in another login", [Spinners(2), Spinners(6, login=True)]),
    Mix("One at nice -5, three at nice 19 and two logins", [Spinners(1, nice=-5), Spinners(3, nice=19), Spinners(2, login=True), Spinners(1, nice=19, login=True)]),
    Mix("Six in another login, on two CPUs", [Spinners(6, cpus=BOTH, login=True)], cpus=BOTH),
    Mix("The same, with the task on one of them", [Spinners(6, cpus=BOTH, login=True)]),
    Mix("Three logins of two, on two CPUs", [Spinners(2, cpus=BOTH, login=True)] * 3, cpus=BOTH),
    Mix("A script of short jobs under `nice`", [Spinners(1, work=SHORT_JOBS % "nice -n 19")]),
    Mix("A script of short jobs under `taskset`", [Spinners(1, cpus=BOTH, work=SHORT_JOBS % f"taskset -c {LAST}")]),
    Mix("A script of short jobs, and one at nice 19", [Spinners(1, work=SHORT_JOBS % ""), Spinners(1, nice=19)]),
    Mix("A script of short jobs, and six in another login", [Spinners(1, work=SHORT_JOBS % ""), Spinners(6, login=True)]),
    Mix("A script of short pipelines, and six in another login", [Spinners(1, work=SHORT_JOBS % "sleep 0.5 & true |"), Spinners(6, login=True)]),
    # `advise` warns of these two, whose slowdown differs from run to run.
    Mix("A script of brief jobs", [Spinners(1, work=BRIEF_JOBS)], tolerance=None),
    Mix("Four such scripts", [Spinners(4, work=BRIEF_JOBS)], tolerance=None),
    Mix("Two in a cgroup of weight 3", [Spinners(2, cgroup=Cgroup("a", weight=3))]),
    Mix("Two in a cgroup with a quota of 0.2", [Spinners(2, cgroup=Cgroup("a", quota=0.2))]),
    Mix("One in a cgroup with a quota of 0.5", [Spinners(1, cgroup=Cgroup("a", quota=0.5))]),
    Mix("None, with a quota of 0.4 on the task", [], cgroup=Cgroup("own", quota=0.4)),
    Mix("Three equals, hidden by a container", [Spinners(3)], wrapper=CONTAINER),
    Mix("Three at nice 19, hidden by a container", [Spinners(3, nice=19)], wrapper=CONTAINER),
]


@contextmanager
def standing(program, cpus, wrapper=(), prepare=None):
    """A standing server's process and address."""
    command = [*wrapper, program, "--listen", "0", "--cpus", ",".join(map(str, cpus))]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=prepare) as server:
        try:
            yield server, server.stderr.readline().split()[2].rstrip(",")
        finally:
            server.kill()
    # A container's server outlives its wrapper by a moment.
    time.sleep(0.2)


def ask(address, **request):
    host, port = address.rsplit(":", 1)
    with socket.create_connection((host, int(port))) as connection, connection.makefile("rw") as stream:
        print(json.dumps(request), file=stream, flush=True)
        return json.loads(stream.readline())


def mixes(targets):
    """The advice comes before any task, so the server has had none to learn from."""
    for mix in MIXES:
        try:
            with ExitStack() as stack:
                if mix.wrapper:
                    subprocess.run([*mix.wrapper, "true"], check=True, capture_output=True)
                for spinners in mix.neighbours:
                    spinners.start(stack)
                procs = mix.cgroup and mix.cgroup.enter(stack)
                prepare = procs and (lambda: procs.write_text(str(os.getpid())))
                _, address = stack.enter_context(standing(SPINSERVER, mix.cpus, mix.wrapper, prepare))
                time.sleep(8)
                expected_s = harness("advise", "--host", address, "--nominal", "1s")[0]["expected_s"]
                took_s = statistics.mean(ask(address, op="spin", nominal_s=1)["wall_s"] for _ in range(3))
        except (OSError, subprocess.SubprocessError) as error:
            targets.add(mix.name, f"skipped: {error}", None, None)
            continue
        error = expected_s / took_s - 1
        targets.add(mix.name, f"advised {expected_s:.2f} s, took {took_s:.2f} s: {error:+.1%}", mix.tolerance and f"{mix.tolerance:.0%}", abs(error) <= (mix.tolerance or 0))


@contextmanager
def coming_and_going(seed):
    """Four sets of neighbours, each of which stays for 3 s on average and then stays away for as long."""
    stop = threading.Event()

    def visit(draw):
        while not stop.wait(draw.expovariate(1 / 3)):
            priority = draw.choice([{}, {"nice": 5}, {"nice": 19}, {"policy": os.SCHED_IDLE}])
            cpus = draw.choice([BOTH, BOTH, (FIRST,), (LAST,)])
            with ExitStack() as stack:
                Spinners(draw.randint(1, 4), cpus=cpus, login=draw.random() < 0.5, **priority).start(stack)
                stop.wait(draw.expovariate(1 / 3))

    threads = [threading.Thread(target=visit, args=[random.Random(f"{seed}-{place}")]) for place in range(4)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def churn(targets, old_spinserver):
    """Both sensors meet the same draws of tasks and neighbours, one after the other, at 10x speed."""
    scores = []
    for program in (old_spinserver, SPINSERVER):
        with tempfile.TemporaryDirectory() as folder, standing(program, BOTH) as (_, address), coming_and_going(os.environ.get("SEED", 1)):
            Path(folder, "e.toml").write_text(f"protocol = 'dinda'\n[[hosts]]\nname = 'here'\naddress = '{address}'")
            keys = sets(speed=10, dinda__testcases=500, dinda__warmup=120, dinda__delay=[1, 3], dinda__nominal=[0.5, 3], dinda__advisors='["calibrated"]')
            scores.append(harness("run", "e.toml", "--out", "run", *keys, cwd=folder)[0])
    old, new = scores
    targets.add("Coverage of `calibrated` on 500 tasks", f"{new['coverage']:.1%} ({old['coverage']:.1%} by counting)", "92% to 98%", 0.92 <= new["coverage"] <= 0.98)
    ratio = new["interval_score_s"] / old["interval_score_s"]
    targets.add("Its interval score, over that by counting", f"{ratio:.2f} ({new['interval_score_s']:.2f} s and {old['interval_score_s']:.2f} s)", "0.7", ratio <= 0.7)


def cost(targets):
    """In the first case the busy threads belong to the process whose other threads sleep."""
    threads = "import hashlib, os, threading, time\n"
    threads += "threading.stack_size(1 << 16)\nfor _ in range(4000): threading.Thread(target=time.sleep, args=[900]).start()\n"
    threads += f"os.sched_setaffinity(0, [{LAST}]); data = bytes(1 << 28); print(flush=True); time.sleep(4)\n"
    threads += "def burn():\n    while True: hashlib.sha256(data)\n"
    threads += "threading.Thread(target=burn).start(); burn()"
    processes = f"for _ in $(seq 4000); do sleep 900 & done; echo; sleep 4; for _ in 1 2; do taskset -c {LAST} sh -c '{SPIN}' & done; wait"

    def cpu_s(pid):
        return sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir()) / 1e9

    for what, command in (("threads of one process", [sys.executable, "-c", threads]), ("processes", ["sh", "-c", processes])):
        with ExitStack() as stack:
            crowd = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, process_group=0))
            stack.callback(os.killpg, crowd.pid, 9)
            crowd.stdout.readline()
            server, address = stack.enter_context(standing(SPINSERVER, [LAST], ["prlimit", "--nofile=1024"]))
            time.sleep(2)
            before_s = cpu_s(server.pid)
            time.sleep(35)
            share = (cpu_s(server.pid) - before_s) / 35
            load = statistics.mean(sample["run_queue"] for sample in ask(address, op="load")["samples"][-30:])
        targets.add(f"Whole server at 1 Hz, beside 4,000 sleeping {what}", f"{share:.2%} of a CPU", "1%", share <= 0.01)
        targets.add("The run queue that it found, of 2", f"{load:.3f}", "2%", abs(load / 2 - 1) <= 0.02)
        time.sleep(3)


def main():
    words, targets = sys.argv[1:] or ["mixes", "cost"], Targets()
    if "mixes" in words:
        mixes(targets)
    if "churn" in words:
        churn(targets, Path(words[words.index("churn") + 1]).resolve())
    if "cost" in words:
        cost(targets)
    targets.finish()


if __name__ == "__main__":
    main()
