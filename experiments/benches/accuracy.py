#!/usr/bin/env python3
"""The accuracy of `auto`, its bands and `calibrated` on public data. About 20 minutes, and 14 more for the live runs.

Usage: experiments/benches/accuracy.py DATA [PART]...     Needs statsforecast and chronos-forecasting.

DATA is laid out as results/README.md says.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean

from common import LOGS, Targets, harness, played_logs, runtime_series, sets, table, workplace

MEAN_LOADS = (0.1, 0.5, 2)
SEEDS = [1, 2, 3, 4, 5]
MOST_TESTCASES = 400
CONFIDENCES = (0.8, 0.95, 0.99)


def auto(targets):
    series = runtime_series() + sorted(Path("data/host-load").glob("ec2-*.csv"))
    flags = ["-p", "auto", "-p", "nws", "-p", "des", "-p", "ar16"]
    ratios = {record["predictor"]: record["rmse_ratio"] for record in harness("compare", *series, *flags, "--summary")}
    scores = harness("compare", *series, *flags[:4])
    worst = max(ours["rmse"] / theirs["rmse"] for ours, theirs in zip(scores[::2], scores[1::2]))
    targets.add(f"RMSE of `auto` over `nws`, geometric mean of {len(series)} series", ratios["auto"], "0.95", ratios["auto"] <= 0.95)
    targets.add("The same on its worst series", worst, "1.05", worst <= 1.05)
    alone = harness("compare", *runtime_series(), "-p", "auto", "--summary")[0]
    targets.add(f"The same on the {alone['series_count']} of runtimes alone", alone["rmse_ratio"], None, None)
    measured = f"{ratios['des']:.3f} and {ratios['ar16']:.3f}"
    targets.add("The same ratio for `des` and `ar16`", measured, "above `auto`", ratios["auto"] < min(ratios["des"], ratios["ar16"]))


def peer_scores(path):
    """For each of statsforecast's models, its RMSE and interval score from index 100. Each forecast
    comes from the last 300 values, by a model that is chosen and fitted anew after every 250."""
    import numpy
    from statsforecast.models import AutoARIMA, AutoETS

    warnings.simplefilter("ignore")
    values = numpy.loadtxt(path)
    # Its optimisers expect values near 1. The unit comes from the past, too.
    unit = numpy.median(values[:100])
    values, scores = values / unit, {}
    for model in (AutoARIMA(), AutoETS()):
        rows = []
        for seen in range(100, len(values)):
            past = values[max(0, seen - 300) : seen]
            if (seen - 100) % 250 == 0:
                model.fit(past)
            forecast = model.forward(past, h=1, level=[95])
            rows.append([forecast[name].item() for name in ("lo-95", "mean", "hi-95")])
        (lower, point, upper), actual = numpy.array(rows).T, values[100:]
        missed = numpy.maximum(0, numpy.maximum(lower - actual, actual - upper))
        scores[repr(model)] = unit * numpy.sqrt(numpy.mean((actual - point) ** 2)), unit * numpy.mean(upper - lower + 40 * missed)
    return scores


def peers(targets):
    series = runtime_series()
    ours = harness("compare", *series, "-p", "auto", "--confidence", 0.95)
    with ProcessPoolExecutor() as pool:
        theirs = list(pool.map(peer_scores, series))
    for name in theirs[0]:
        for place, (field, words) in enumerate((("rmse", "RMSE"), ("interval_score", "Interval score"))):
            ratios = [own[field] / other[name][place] for own, other in zip(ours, theirs)]
            measured = f"{geometric_mean(ratios):.3f}; lower on {sum(ratio < 1 for ratio in ratios)} of {len(ratios)}"
            targets.add(f"{words} of `auto` over statsforecast's {name}", measured, None, None)


def versions(targets):
    sets_of_series = {
        "JMH series with their warm-up": sorted(Path("data/runtimes/jmh-warm-up").iterdir()),
        "runtime series": runtime_series(),
        "loads": [*Path("data/host-load").glob("ec2-*.csv"), *Path("data/run-queues").iterdir()],
    }
    for name, series in sets_of_series.items():
        scores = [score["rmse"] for score in harness("compare", *series, "-p", "auto", "-p", "auto:version=1", "-p", "nws")]
        over_first, over_nws = ([own / other for own, other in zip(scores[::3], scores[place::3])] for place in (1, 2))
        ratio = geometric_mean(over_first)
        targets.add(f"RMSE of `auto` over version 1, on {len(series)} {name}", ratio, "1.005", ratio <= 1.005)
        if "warm-up" in name:
            ratio = geometric_mean(over_nws)
            targets.add("Over `nws`", f"{ratio:.3f}; {max(over_nws):.3f} at worst", "0.94; 1.10", ratio <= 0.94 and max(over_nws) <= 1.1)


def chronos(targets):
    """The forecasts are made once, and kept."""
    series = runtime_series()
    if not Path("chronos.parquet").exists():
        subprocess.run([sys.executable, "experiments/examples/chronos_forecasts.py", "chronos.parquet", *series], check=True)
    scores = harness("compare", *series, "-p", "auto", "--import", "chronos=chronos.parquet", "--confidence", 0.8)
    for field, words, target in (("rmse", "RMSE", 0.98), ("interval_score", "Interval score at 80%", 0.97), ("mae", "MAE", None)):
        ratios = [ours[field] / theirs[field] for ours, theirs in zip(scores[::2], scores[1::2])]
        measured = f"{geometric_mean(ratios):.3f}; lower on {sum(ratio < 1 for ratio in ratios)} of {len(ratios)}"
        targets.add(f"{words} of `auto` over Chronos-2, on {scores[0]['n']} indices of each", measured, target, target and geometric_mean(ratios) <= target)


def bands(targets):
    scores = harness("compare", *runtime_series(), "-p", "auto", "-p", "quantiles", "--confidence", 0.95)
    for source in ("", "jmh", "azure"):
        pairs = [(ours, theirs) for ours, theirs in zip(scores[::2], scores[1::2]) if source in ours["series"]]
        coverages, ratios = [ours["coverage"] for ours, _ in pairs], [ours["interval_score"] / theirs["interval_score"] for ours, theirs in pairs]
        aims = [None] * 3 if source else ["93% to 98%", "0.90", "1.10"]
        what = f"Coverage of `auto` at 95%, on each of {len(pairs)} {source or 'runtime'} series"
        targets.add(what, f"{min(coverages):.1%} to {max(coverages):.1%}", aims[0], min(coverages) >= 0.93 and max(coverages) <= 0.98)
        targets.add("Its interval score over `quantiles`, geometric mean", geometric_mean(ratios), aims[1], geometric_mean(ratios) <= 0.9)
        targets.add("The same on its worst series", max(ratios), aims[2], max(ratios) <= 1.1)


def traces():
    """Each trace's name, file, column and seconds a sample."""
    folder = Path("data/host-load")
    yield "vmstat", folder / "vmstat-1hz.log", None, 1
    for period_s in (1, 10):
        yield f"alibaba, {period_s} s", folder / "alibaba-10s.csv", "cpu_util_percent", period_s
    for period_s in (1, 300):
        for path in sorted(folder.glob("ec2-*.csv")):
            yield f"{path.stem}, {period_s} s", path, None, period_s
    yield "synthetic", None, None, 1


def simulate(folder, path, column, period_s, mean_load):
    """Five seeds on one trace, scaled to `mean_load`, with as many testcases as end before it would loop."""
    keys = {"load__synthetic__mean": mean_load, "load__scale": 1}
    testcases = MOST_TESTCASES
    if path:
        described = harness("describe", path, *(["--column", column] if column else []))[0]
        keys = {"load__trace": path, "load__scale": mean_load / described["mean"], "load__period": period_s}
        keys.update({"load__column": column} if column else {})
        testcases = min(testcases, int(0.9 * (described["n"] * period_s - 600) / (10 + 5.05 * (1 + mean_load))))
        # One CPU takes no load above 64, so the burstiest trace gets as near to the mean as it may.
        keys["load__scale"] = min(keys["load__scale"], 64 / described["max"])
    keys.update(backend="simulated", dinda__testcases=testcases, sweep__seed=SEEDS)
    harness("run", "experiments/dinda.toml", "--out", folder, *sets(**keys))
    if path:
        seconds = [record["n"] for record in harness("describe", folder, "--column", "contention")]
        assert max(seconds) <= described["n"] * period_s, f"{path} looped"


def calibrated(targets):
    rows = []
    for name, *trace in traces():
        with tempfile.TemporaryDirectory() as folder:
            ratios, covered = [], {confidence: [] for confidence in CONFIDENCES}
            for mean_load in MEAN_LOADS:
                runs = f"{folder}/{mean_load}"
                simulate(runs, *trace, mean_load)
                for confidence in CONFIDENCES:
                    ours, plain = harness("score", runs, "--pool", "-a", "calibrated", "-a", "ar16", "--confidence", confidence)
                    covered[confidence].append(ours["coverage"])
                    if confidence == 0.95:
                        ratios.append(ours["interval_score_s"] / plain["interval_score_s"])
        rows.append({"trace": name, **{f"at {c:.0%}": fmean(covered[c]) for c in CONFIDENCES}, "score / ar16": geometric_mean(ratios)})
    print(f"Simulated coverage of `calibrated`, over mean loads {MEAN_LOADS} and {len(SEEDS)} seeds:\n\n{table(rows)}")

    # At 300 s a sample the load is constant through 97% of tasks, which any interval covers.
    for label, chosen in (("a sample every 1 or 10 s", [row for row in rows if "300" not in row["trace"]]), ("with EC2 at 300 s too", rows)):
        low, middle, high = (fmean(row[f"at {c:.0%}"] for row in chosen) for c in CONFIDENCES)
        least, most = (pick(row["at 95%"] for row in chosen) for pick in (min, max))
        ratio = geometric_mean(row["score / ar16"] for row in chosen)
        targets.add(f"`calibrated` at 95%, each trace ({label})", f"{least:.1%} to {most:.1%}", "92% to 98%", least >= 0.92 and most <= 0.98)
        targets.add("Its mean", f"{middle:.1%}", "94% to 96.5%", 0.94 <= middle <= 0.965)
        targets.add("Its mean at 80%", f"{low:.1%}", "77% to 83%", abs(low - 0.8) <= 0.03)
        targets.add("Its mean at 99%", f"{high:.1%}", "98% to 100%", high >= 0.98)
        targets.add("Its interval score over that of `ar16`", ratio, "0.90", ratio <= 0.9)


def surprises(targets):
    """The coverage of `calibrated` on tasks that start just after a miss, or just after the load has jumped.

    It has jumped if the slowdown of the last 5 s is 1.5 times that of the minute before.
    """
    import pandas

    keys = dict(simulated__boost=0, load__mean=1, sweep__load__trace=json.dumps(LOGS), dinda__advisors='["calibrated"]')
    with tempfile.TemporaryDirectory() as folder:
        harness("run", "experiments/study.toml", "--out", f"{folder}/runs", *sets(**keys))
        runs = []
        for path in Path(folder).glob("runs/*/tasks.parquet"):
            tasks, slowdown = pandas.read_parquet(path), 1 + pandas.read_parquet(path.with_name("load.parquet")).contention
            jumped = slowdown.rolling(5).mean() > 1.5 * slowdown.rolling(60).mean().shift(5)
            covered = tasks.actual_s.between(0.999 * tasks.lower_s, 1.001 * tasks.upper_s)
            runs.append(pandas.DataFrame({"covered": covered, "a miss": ~covered.shift(fill_value=True), "a jump in load": jumped.values[tasks.samples_seen - 1]}))
    tasks = pandas.concat(runs)
    targets.add(f"`calibrated` at 95%, simulated, on all {len(tasks)} tasks", f"{tasks.covered.mean():.1%}", None, None)
    for event in ("a miss", "a jump in load"):
        targets.add(f"On the {tasks[event].sum()} just after {event}", f"{tasks.covered[tasks[event]].mean():.1%}", None, None)


def calibrated_live(targets):
    score = harness("score", *played_logs("live"), "--pool", "-a", "calibrated")[0]
    what = f"`calibrated` at 95%, {score['n']} live testcases on three logs at 10x speed"
    targets.add(what, f"{score['coverage']:.1%}", "92%", score["coverage"] >= 0.92, stolen=score["stolen_share"])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (auto, versions, peers, chronos, bands, calibrated, surprises, calibrated_live)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(f"{__doc__}\nThe parts are {', '.join(parts)}.")
    workplace(sys.argv[1])
    results = Targets()
    for name in sys.argv[2:] or parts:
        parts[name](results)
    results.finish()
