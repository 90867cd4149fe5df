#!/usr/bin/env python3
"""The speed and memory of `compare` and of simulated studies, and what timing a job costs. About five minutes.

Usage: experiments/benches/speed.py [PART...]     Needs numpy, statsmodels, hyperfine, GNU time and an otherwise idle machine.

The parts are compare, arima, study, replay, empty and precision. By default all are run.
"""

import json
import os
import secrets
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

# These pin OpenBLAS to an old kernel on some machines, which would flatter the ratio.
for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(name, None)

import numpy
from common import HARNESS, SPINSERVER, Targets, harness, sets, timed

WEEK = 604_800
CPU = str(max(os.sched_getaffinity(0)))


def statsmodels_rmse(path):
    """`ar16` as a statsmodels user would write it: the last 300 values, refitted after every 30."""
    from statsmodels.regression.linear_model import yule_walker

    warnings.simplefilter("ignore", FutureWarning)
    values = numpy.loadtxt(path)
    forecasts = numpy.concatenate([[0], values[:-1]])
    for seen in range(1, len(values)):
        if seen >= 48 and (seen - 48) % 30 == 0:
            window = values[max(0, seen - 300) : seen]
            weights, mean = yule_walker(window, order=16, method="mle")[0][::-1], window.mean()
        if seen >= 48:
            forecasts[seen] = mean + weights @ (values[seen - 16 : seen] - mean)
    return float(numpy.sqrt(numpy.mean((values - forecasts)[100:] ** 2)))


def statsmodels_arma_rmse(path):
    """`arima:p=1,d=0,q=1` with the same refits, by statsmodels' default of maximum likelihood."""
    from statsmodels.tsa.arima.model import ARIMA

    warnings.simplefilter("ignore")
    values = numpy.loadtxt(path)
    forecasts = numpy.concatenate([[0], values[:-1]])
    for seen in range(28, len(values), 30):
        first = max(0, seen - 300)
        fitted = ARIMA(values[first:seen], order=(1, 0, 1)).fit()
        forecasts[seen : seen + 30] = fitted.extend(values[seen : seen + 30]).fittedvalues
    return float(numpy.sqrt(numpy.mean((values - forecasts)[100:] ** 2)))


def arima(targets):
    from scipy.signal import lfilter

    shocks = numpy.random.default_rng(1).normal(size=10_000)
    numpy.savetxt("arma.txt", 10 + lfilter([1, 0.4], [1, -0.7], shocks))
    command = ["compare", "arma.txt", "-p", "arima:p=1,d=0,q=1", "--baseline", "none"]
    started = time.perf_counter()
    theirs = statsmodels_arma_rmse("arma.txt")
    theirs_s, (ours_s, _) = time.perf_counter() - started, best([HARNESS, *command], 5)
    ours, noise = harness(*command)[0]["rmse"], numpy.sqrt(numpy.mean(shocks[100:] ** 2))
    targets.add("RMSE of `arima` on an ARMA(1,1) process, over its noise", f"{ours / noise:.4f}; statsmodels {theirs / noise:.4f}", "1.02", ours <= 1.02 * noise)
    targets.add("Its speed against statsmodels", f"{theirs_s / ours_s:.0f}x ({ours_s:.3f} s against {theirs_s:.1f} s)", "30x", theirs_s / ours_s >= 30)


def write_series(path, count):
    """A wandering level with noise and peaks."""
    random = numpy.random.default_rng(1)
    level = numpy.repeat(random.gamma(2, 0.4, count // 200 + 1), 200)[:count]
    numpy.savetxt(path, level + random.exponential(0.1, count) + 3 * (random.random(count) < 0.01), fmt="%.4f")


def best(command, times=3):
    return min(timed(command) for _ in range(times))


def compare(targets):
    for name, count in (("week.txt", WEEK), ("ten-weeks.txt", 10 * WEEK), ("day.txt", 2000)):
        write_series(name, count)
    ar16 = ["compare", "week.txt", "-p", "ar16", "--baseline", "none"]
    reference = [sys.executable, __file__, "--statsmodels", "week.txt"]
    theirs, ours = float(subprocess.check_output(reference)), harness(*ar16)[0]["rmse"]
    assert abs(ours / theirs - 1) < 1e-8, "the two do not compute the same forecasts"
    (theirs_s, _), (ours_s, _) = best(reference), best([HARNESS, *ar16], 9)
    measured = f"{theirs_s / ours_s:.0f}x ({ours_s:.3f} s against {theirs_s:.2f} s)"
    targets.add("`ar16` on a week at 1 Hz, against a statsmodels loop", measured, "30x", theirs_s / ours_s >= 30)
    week_s, megabytes = best([HARNESS, "compare", "week.txt"])
    targets.add("The default predictors on that week", f"{week_s:.2f} s, {megabytes:.0f} MB", "3 s, 150 MB", week_s <= 3 and megabytes <= 150)
    longer_s, _ = best([HARNESS, "compare", "ten-weeks.txt"], 2)
    targets.add("The same on ten times the samples", f"{longer_s / week_s:.1f}x the time", "12x", longer_s <= 12 * week_s)
    variants = [record["name"] for record in harness("list") if record["kind"] == "predictor" and record["name"].startswith("stes")]
    slowest_s = max(best([HARNESS, "compare", "day.txt", "-p", variant])[0] for variant in variants)
    targets.add("The slowest STES variant on 2,000 values", f"{slowest_s:.2f} s", "1 s", slowest_s <= 1)


def study(targets):
    sweep = {"seed": list(range(1, 14)), '"load.synthetic.mean"': [0.1, 0.5, 2]}
    lines = ["protocol = 'dinda'", "backend = 'simulated'", "[sweep]", *(f"{key} = {json.dumps(values)}" for key, values in sweep.items())]
    Path("study.toml").write_text("\n".join(lines))
    wall_s, _ = timed([HARNESS, "run", "study.toml", "--out", "study"])
    # There is one load sample for each simulated second.
    simulated_s = sum(record["n"] for record in harness("describe", "study", "--column", "contention"))
    measured = f"{simulated_s / wall_s:,.0f}x real time ({wall_s:.1f} s)"
    targets.add("39 simulated runs of 3,000 testcases, Parquet included", measured, "100,000x", simulated_s / wall_s >= 1e5)


def replay(targets):
    Path("four.toml").write_text("protocol = 'dinda'\nbackend = 'simulated'\nload.synthetic.mean = 0.5\nsweep.seed = [1, 2, 3, 4]")
    harness("run", "four.toml", "--out", "four")
    simulated_s = sum(record["n"] for record in harness("describe", "four", "--column", "contention"))
    score_s, _ = best([HARNESS, "score", "four", "-a", "calibrated"], 5)
    measured = f"{simulated_s / score_s:,.0f}x real time ({score_s:.2f} s)"
    targets.add("`score -a calibrated` on four runs of 3,000 testcases", measured, "100,000x", simulated_s / score_s >= 1e5)
    report_s, _ = best([HARNESS, "report", "four", "-a", "calibrated", "--out", "four.html"], 5)
    targets.add("`report -a calibrated` on those", f"{report_s / score_s:.2f}x the time", "1.5x", report_s <= 1.5 * score_s)


@contextmanager
def standing_server():
    """The `hosts` of a spin server on loopback that runs commands."""
    Path("token").touch(0o600)
    Path("token").write_text(secrets.token_hex(16))
    command = [SPINSERVER, "--listen", "0", "--allow-commands", "--token-file", "token"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield f"[{{name='far', address='{server.stderr.readline().split()[2].rstrip(',')}', token_file='token'}}]"
        finally:
            server.terminate()


def against_hyperfine(targets, way, arguments, theirs, jobs=300, turns=7):
    """Runs the harness with `arguments` in turns with `hyperfine -N` on the same CPU, and takes the median turn."""
    ratios = []
    for _ in range(turns):
        with tempfile.TemporaryDirectory(dir=".") as out:
            ours = harness(*arguments, "--out", out, *sets(planetlab__jobs=jobs))[0]
        hyperfine = ["taskset", "-c", CPU, "hyperfine", "-N", "--runs", str(jobs), "--export-json", "theirs.json", *theirs]
        subprocess.run(hyperfine, check=True, capture_output=True)
        result = json.loads(Path("theirs.json").read_text())["results"][0]
        # Jobs that run together are judged by CPU time, of which hyperfine gives only the mean.
        ours_s, theirs_s = (ours["mean"], result["user"] + result["system"]) if ours["metric"] == "cpu_s" else (ours["median"], result["median"])
        ratios.append((ours_s / theirs_s, ours_s))
    ratio, ours_s = statistics.median_low(ratios)
    targets.add(f"An empty command {way}, against `hyperfine -N`", f"{ratio:.2f}x ({ours_s * 1e6:.0f} µs)", "1.1x", ratio <= 1.1)


def empty(targets):
    Path("folder").mkdir()
    for file in ("here.toml", "folder/there.toml"):
        Path(file).write_text("protocol = 'planetlab'\nplanetlab.command = ['true']")
    Path("input").write_text("unread")
    here, there = ["run", "here.toml"], ["run", "folder/there.toml"]
    keys = {
        "`env`": sets(planetlab__env="{A='1', B='2'}"),
        "a PATH in `env`": sets(planetlab__env__PATH="/nowhere:/usr/bin:/bin"),
        "`stdin`": sets(planetlab__stdin="input"),
        "`output`": sets(planetlab__output="output"),
        "`output` to a pipe": sets(planetlab__output="pipe"),
        "a short `timeout`": sets(planetlab__timeout="20ms"),
    }
    against_hyperfine(targets, "in the working directory", here, ["true"])
    against_hyperfine(targets, "in another folder", there, ["true"])
    for name, flags in keys.items():
        against_hyperfine(targets, f"there, with {name}", there + flags, ["true"])
    against_hyperfine(targets, "there, after a `prepare`", there + sets(planetlab__prepare="['true']"), ["--prepare", "true", "true"])
    together = sets(planetlab__together="true", planetlab__variants="[{name='a'}, {name='b'}]")
    against_hyperfine(targets, "there, `together`, in CPU time", there + together, ["true"])
    against_hyperfine(targets, "in `time`", ["time", "true"], ["true"])
    against_hyperfine(targets, "in `time`, as a line of shell", ["time", "true;"], ["sh -c true;"])
    with standing_server() as hosts:
        against_hyperfine(targets, "on a standing server", there + sets(hosts=hosts), ["true"])


def precision(targets):
    """One variant is precise early on, and waits until the cap for another that never succeeds."""
    variants = "[{name='first'}, {name='precise'}, {name='failing', timeout=0.1}]"
    lines = ["protocol = 'planetlab'", "backend = 'simulated'", "load.synthetic.mean = 1", "[planetlab]", "precision = 0.1", f"variants = {variants}"]
    Path("precision.toml").write_text("\n".join(lines))

    def seconds(rounds):
        with tempfile.TemporaryDirectory(dir=".") as out:
            return timed([HARNESS, "run", "precision.toml", "--out", out, *sets(planetlab__jobs=rounds)])[0]

    few_s, many_s = (min(seconds(rounds) for _ in range(3)) for rounds in (5_000, 50_000))
    measured = f"{many_s / few_s:.1f}x the time ({few_s:.2f} s and {many_s:.2f} s)"
    targets.add("`precision` over 50,000 rounds, against 5,000", measured, "12x", many_s <= 12 * few_s)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--statsmodels"]:
        sys.exit(print(statsmodels_rmse(sys.argv[2])))
    parts = {part.__name__: part for part in (compare, arima, study, replay, empty, precision)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        results = Targets()
        for name in sys.argv[1:] or parts:
            parts[name](results)
    results.finish()
