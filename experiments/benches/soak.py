#!/usr/bin/env python3
"""Runs variants on two SSH hosts with a `setup` server, under seeded faults, and checks what is left.

Usage: experiments/benches/soak.py [MINUTES [SEED]]     Needs the release build, sshd and pandas.

Both hosts are this machine, behind an sshd on loopback and a relay each.
"""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pandas
from common import HARNESS, SPINSERVER, Targets, harness

MARK = "LOADLAB_SOAK"
SERVER = """
import os, socket, sys
server = socket.create_server(("127.0.0.1", int(sys.argv[1])))
if os.fork() == 0:
    while True:
        server.accept()[0].close()
"""
EXPERIMENT = """
protocol = "planetlab"
[planetlab]
duration = "{minutes}m"
warmup_jobs = 1
setup_timeout = "1m"
setup = ["sh", "-c", "sleep 1; touch made; exec {python} ../server.py $(cat port)"]
cleanup = ["rm", "-f", "made"]
prepare = ["test", "-e", "made"]
command = ["bash", "-c", "sleep 0.1; test -e made && : </dev/tcp/127.0.0.1/$(cat port)"]
variants = [{{ name = "old" }}, {{ name = "new" }}]
"""
HOST = """
[[hosts]]
name = "{name}"
ssh = "127.0.0.1"
ssh_options = ["-F", "ssh_config", "-p", "{port}"]
spinserver = "{folder}/serve"
"""
SERVE = """#!/bin/sh
cd {folder} && export {mark}={folder}
{spinserver} "$@" | sed -u "s/\\"boot_id\\":\\"[^\\"]*/\\"boot_id\\":\\"$(cat boot)/"
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def marked(folder):
    """The id and name of each process that was started for `folder`, or beneath it."""
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if f"{MARK}={folder}".encode() in (process / "environ").read_bytes():
                found[int(process.name)] = (process / "comm").read_text().strip()
    return found


def zombies(parents):
    """The ids of the children of `parents` that have ended, and have not been waited for."""
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            state, parent = (process / "stat").read_text().rpartition(")")[2].split()[:2]
            if state == "Z" and int(parent) in parents:
                found.add(int(process.name))
    return found


def send(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def close(*ends):
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)


class Host:
    """A folder with a boot id, behind a relay to the sshd."""

    def __init__(self, folder, sshd_port):
        self.folder, self.links, self.boots, self.is_up = folder, [], 0, True
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        folder.mkdir()
        (folder / "port").write_text(str(free_port()))
        (folder / "boot").write_text(f"{folder.name}-0")
        (folder / "serve").write_text(SERVE.format(folder=folder, mark=MARK, spinserver=SPINSERVER))
        (folder / "serve").chmod(0o755)
        # Ends that were cut on one side stay open, and unheard.
        self.abandoned = []
        threading.Thread(target=self.relay, args=[sshd_port], daemon=True).start()

    def relay(self, sshd_port):
        while True:
            client = self.listener.accept()[0]
            if not self.is_up:
                client.close()
                continue
            link = (client, socket.create_connection(("127.0.0.1", sshd_port)))
            self.links.append(link)
            for source, sink in (link, link[::-1]):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self.pump, args=[link, source, sink], daemon=True).start()

    def pump(self, link, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                with suppress(OSError):
                    sink.sendall(data)
        if link not in self.abandoned:
            close(*link)
            with suppress(ValueError):
                self.links.remove(link)

    def some_links(self, draw):
        links = list(self.links)
        return draw.sample(links, min(len(links), draw.choice([1, 9])))

    def cut(self, draw):
        for link in self.some_links(draw):
            close(*link)

    def cut_one_side(self, draw):
        for link in self.some_links(draw):
            self.abandoned.append(link)
            close(link[0])

    def reboot(self, draw):
        """Ends the processes in any order, as a shutdown does, and loses what the setup made."""
        self.is_up, pids = False, list(marked(self.folder))
        for pid in draw.sample(pids, len(pids)):
            send([pid], signal.SIGTERM)
            time.sleep(0.03)
        for link in list(self.links):
            close(*link)
        send(marked(self.folder), signal.SIGKILL)
        self.boots += 1
        (self.folder / "made").unlink(missing_ok=True)
        (self.folder / "boot").write_text(f"{self.folder.name}-{self.boots}")
        time.sleep(draw.uniform(1, 5))
        self.is_up = True

    def one_of_ours(self, draw):
        ours = [pid for pid, name in marked(self.folder).items() if name in ("spinserver", "job-runner")]
        return draw.sample(ours, min(len(ours), 1))

    def pause_server(self, draw):
        pause(self.one_of_ours(draw), draw.uniform(1, 8))

    def kill_server(self, draw):
        send(self.one_of_ours(draw), signal.SIGKILL)


def pause(pids, seconds):
    send(pids, signal.SIGSTOP)
    time.sleep(seconds)
    send(pids, signal.SIGCONT)


def start_sshd(root):
    port = free_port()
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", root / "key"], check=True)
    (root / "sshd_config").write_text(f"ListenAddress 127.0.0.1:{port}\nHostKey {root}/key\nAuthorizedKeysFile {root}/key.pub\nStrictModes no\nPidFile none\nSetEnv HOME={root}\n")
    (root / "known_hosts").write_text("soak " + (root / "key.pub").read_text())
    (root / "ssh_config").write_text(f"IdentityFile {root}/key\nUserKnownHostsFile {root}/known_hosts\nHostKeyAlias soak\n")
    with suppress(OSError):
        os.mkdir("/run/sshd")
    sshd = subprocess.Popen(["/usr/sbin/sshd", "-D", "-E", root / "sshd.log", "-f", root / "sshd_config"])
    time.sleep(1)
    return sshd, port


def soak(root, hosts, draw):
    """Gives the run's exit code, the faults that it met, and the zombies that outlasted one."""

    def start(*flags):
        with (root / "harness.log").open("a") as log:
            command = [HARNESS, "run", "soak.toml", "--out", "out", *flags]
            return subprocess.Popen(command, cwd=root, stdout=log, stderr=log, env={**os.environ, MARK: str(root)})

    run, faults, lasting = start(), Counter(), set()
    while True:
        seen = zombies(marked(root))
        with suppress(subprocess.TimeoutExpired):
            return run.wait(draw.uniform(3, 20)), faults, lasting
        lasting |= seen & zombies([pid for pid, name in marked(root).items() if name == "job-runner"])
        fault = draw.choice(["cut", "cut_one_side", "reboot", "pause_server", "kill_server", "pause", "kill"])
        faults[fault] += 1
        if fault == "pause":
            pause([run.pid], draw.choice([2, 25]))
        elif fault == "kill":
            run.kill()
            run.wait()
            run = start("--resume")
        else:
            getattr(draw.choice(hosts), fault)(draw)


def main(minutes=15, seed=1):
    root, targets = Path(tempfile.mkdtemp(prefix="soak-")), Targets()
    sshd, sshd_port = start_sshd(root)
    try:
        hosts = [Host(root / name, sshd_port) for name in "ab"]
        entries = [HOST.format(name=host.folder.name, port=host.port, folder=host.folder) for host in hosts]
        (root / "server.py").write_text(SERVER)
        (root / "soak.toml").write_text(EXPERIMENT.format(minutes=minutes, python=sys.executable) + "".join(entries))
        code, faults, lasting = soak(root, hosts, random.Random(seed))
        # A server that was cut off on one side ends with its lease.
        time.sleep(30)
        left = marked(root)
    finally:
        send(marked(root), signal.SIGKILL)
        sshd.terminate()

    tasks = pandas.read_parquet(root / "out/tasks.parquet")
    gaps = len(json.loads((root / "out/manifest.json").read_text())["gaps"])
    expected = Counter((host, number, name) for host, last in tasks.groupby("host")["round"].max().items() for number in range(last + 1) for name in ("old", "new"))
    found = Counter(zip(tasks.host, tasks["round"], tasks.variant))
    wrong, failed = sum(((expected - found) + (found - expected)).values()), int((tasks.status != "ok").sum())
    print(f"{sum(faults.values())} faults {dict(faults)} made {gaps} gaps in {len(tasks)} jobs; the files are in {root}\n")
    # Without faults, a job and its preparation take little more than 0.1 s.
    busy = len(tasks) * 0.1 / (len(hosts) * minutes * 60)
    targets.add("share of the time spent in jobs", f"{busy:.0%}", "25%", busy >= 0.25)
    targets.add("exit code", code, 0, code == 0)
    targets.add("jobs missing from their round, or there twice", wrong, 0, wrong == 0)
    targets.add("failed jobs", failed, 0, failed == 0)
    targets.add("processes left", len(left), 0, not left)
    targets.add("zombies that lasted", len(lasting), 0, not lasting)
    for record in harness("describe", root / "out")[1::2]:
        targets.add(f"host {record['host']}: ratio of equal variants", record["ratio"], None, None)
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
