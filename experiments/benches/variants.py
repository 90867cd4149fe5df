#!/usr/bin/env python3
"""How often a comparison of variants is wrong under recorded load, simulated. It takes about two minutes.

Usage: experiments/benches/variants.py DATA
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from common import Targets, differs, harness, log_paths, sets, workplace

EXPERIMENT = """
protocol = "planetlab"
backend = "simulated"
load.mean = 1
[planetlab]
{length}
variants = [{{ name = "first", nominal = "300ms" }}, {{ name = "second", nominal = "{nominal}" }}]
"""


def simulate(logs, length, nominal):
    """The second variant on each log from five places, with ten seeds. A run has one question, as a user's would."""
    records = []
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "e.toml")
        file.write_text(EXPERIMENT.format(length=length, nominal=nominal))
        for number, log in enumerate(logs):
            length_s = harness("describe", log)[0]["n"]
            for place in range(5):
                seeds = [50 * number + 10 * place + seed for seed in range(10)]
                keys = sets(load__trace=log, load__start=place * (length_s - 400) // 5, sweep__seed=seeds)
                records += harness("run", file, "--out", f"{scratch}/{number}-{place}", *keys)[1::2]
    return records


def share(records, holds):
    return sum(map(holds, records)) / len(records)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    workplace(sys.argv[1])
    logs, targets = log_paths(), Targets()
    equal = simulate(logs, "jobs = 200", "300ms")
    targets.add(f"Equal variants called different, in {len(equal)} runs on {len(logs)} logs", f"{share(equal, differs):.1%}", "7%", share(equal, differs) <= 0.07)
    found = share(simulate(logs, "jobs = 200", "315ms"), lambda record: record["ratio_low"] > 1)
    targets.add("A variant 5% slower found", f"{found:.1%}", "85%", found >= 0.85)
    for precision in (0.005, 0.02, 0.05):
        stopped = simulate(logs, f"precision = {precision}", "300ms")
        rounds, capped = median(record["jobs"] for record in stopped), share(stopped, lambda record: "caveats" in record)
        what = f"Equal variants called different with a precision of {precision}, after a median of {rounds:.0f} rounds, {capped:.0%} at the cap"
        targets.add(what, f"{share(stopped, differs):.1%}", "7%", share(stopped, differs) <= 0.07)
    targets.finish()
