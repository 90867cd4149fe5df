#!/usr/bin/env python3
"""The time and memory of `compare --import`, on files of about 29 and 290 MB. A few minutes.

Usage: experiments/benches/imports.py [MEGABYTES]

MEGABYTES is the size of the smaller file. The larger has ten times as many series.
"""

import random
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from common import HARNESS, Targets, timed

VALUES, SKIP, STEPS = 400, 100, 3
HOURS = [str(datetime(2024, 1, 1) + timedelta(hours=hour)) for hour in range(VALUES)]


def indexed(values):
    """Short rows, which cost the most memory for their size."""
    return [f"{index},{values[index - 1]}" for index in range(SKIP, VALUES)]


def cross_validated(values):
    cutoffs = range(SKIP - 1, VALUES - STEPS)
    rows = ((cutoff, cutoff + step) for cutoff in cutoffs for step in range(1, STEPS + 1))
    return [f"{HOURS[ds]},{HOURS[cutoff]},{values[ds]},{values[cutoff]}" for cutoff, ds in rows]


LAYOUTS = [
    ("`series,index,forecast`", "series,index,forecast", indexed, False),
    ("a cross-validation table", "unique_id,ds,cutoff,y,Naive", cross_validated, False),
    ("that table as its own series", "unique_id,ds,cutoff,y,Naive", cross_validated, True),
]


def write(folder, header, rows_of, count):
    """Writes `count` series and their forecasts, and gives the two paths."""
    draw = random.Random(1)
    levels = [f"{level / 100:.2f}" for level in range(100, 1000)]
    paths = Path(folder, "series.csv"), Path(folder, "forecasts.csv")
    with paths[0].open("w") as series, paths[1].open("w") as forecasts:
        series.write("unique_id,ds,y\n")
        forecasts.write(header + "\n")
        for number in range(count):
            values = draw.choices(levels, k=VALUES)
            times = range(VALUES) if rows_of is indexed else HOURS
            series.write("".join(f"s{number:05},{time},{value}\n" for time, value in zip(times, values)))
            forecasts.write("".join(f"s{number:05},{row}\n" for row in rows_of(values)))
    return paths


def main():
    size = float(sys.argv[1] if sys.argv[1:] else 29) * 1e6
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        for what, header, rows_of, is_own in LAYOUTS:
            few = round(size / sum(len(f"s00000,{row}\n") for row in rows_of(["1.00"] * VALUES)))
            seconds = []
            for count in (few, 10 * few):
                series, forecasts = write(folder, header, rows_of, count)
                command = [HARNESS, "compare", forecasts if is_own else series, "-p", "last", "--baseline", "last", "--import", f"mine={forecasts}", "--summary"]
                taken, peak = timed(command)
                seconds.append(taken)
            megabytes = forecasts.stat().st_size / 2**20
            growth, share = seconds[1] / seconds[0], peak / megabytes
            targets.add(f"Time for {few:,} and {10 * few:,} series, from {what}", f"{seconds[0]:.1f} and {seconds[1]:.1f} s: {growth:.1f} times", "linear: 13 times at most", growth <= 13)
            targets.add(f"Memory for its {megabytes:.0f} MB", f"{peak:.0f} MB: {share:.1f} times", "5 times at most", share <= 5)
    targets.finish()


if __name__ == "__main__":
    main()
