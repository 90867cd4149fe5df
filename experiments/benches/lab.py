#!/usr/bin/env python3
"""The memory and reach of live Planetlab runs. About two minutes.

Usage: experiments/benches/lab.py     Needs pandas and an otherwise idle machine.
"""

import os
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pandas
from common import HARNESS, SPINSERVER, Targets, harness, sets


def recording_megabytes(jobs):
    """The harness's peak memory until its last job is recorded, and until it ends."""
    folder = Path(f"memory-{jobs}")
    command = [HARNESS, "run", "jobs.toml", "--out", folder, *sets(planetlab__jobs=jobs, planetlab__nominal="50us")]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    recording = whole = 0
    while process.poll() is None:
        fields = dict(line.split(":", 1) for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
        whole = max(whole, int(fields.get("VmHWM", "0").split()[0]) / 1024)
        if not any(folder.glob("*.parquet")) and not any(folder.glob(".partial-*")):
            recording = whole
        time.sleep(0.005)
    assert process.returncode == 0
    return recording, whole


def memory(targets):
    (few, few_whole), (many, many_whole) = recording_megabytes(2000), recording_megabytes(200_000)
    measured = f"{few:.1f} and {many:.1f} MB ({few_whole:.0f} and {many_whole:.0f} MB with Parquet and the summary)"
    targets.add("Memory while recording 2,000 and 200,000 jobs", measured, "flat: within 10%", many <= 1.1 * few)


def many_hosts(targets):
    with ExitStack() as stack:
        hosts = []
        for index in range(50):
            server = stack.enter_context(subprocess.Popen([SPINSERVER, "--listen", "0"], stderr=subprocess.PIPE, text=True))
            stack.callback(server.terminate)
            hosts.append(f"{{name='h{index}', address='{server.stderr.readline().split()[2].rstrip(',')}'}}")
        harness("run", "jobs.toml", "--out", "many", *sets(planetlab__jobs=100, planetlab__nominal="2ms", hosts=f"[{','.join(hosts)}]"))
    tasks = pandas.read_parquet("many/tasks.parquet")
    starts_s = tasks[tasks["index"] == 0].t_s
    whole = int((tasks.groupby("host")["index"].nunique() == 100).sum())
    measured = f"{whole} complete, started from {starts_s.min():.2f} to {starts_s.max():.2f} s after the agreed moment"
    targets.add("Hosts driven at once, on loopback", measured, "50", whole == 50)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("jobs.toml").write_text("protocol = 'planetlab'")
        results = Targets()
        memory(results)
        many_hosts(results)
    results.finish()
