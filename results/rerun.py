#!/usr/bin/env python3
"""Reruns one paper's experiments, or this project's own, and rewrites its tables and figures.

Usage: results/rerun.py dinda|dobber|yang|yuan|sensing DATA     Needs the release build, pandas and matplotlib.

DATA is laid out as results/README.md says. Live runs are kept in target/reruns, and are resumed or
reused; remove that folder to record them afresh.
"""

import json
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, geometric_mean, median, pstdev, quantiles

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "experiments" / "benches"))

import pandas
from common import HARNESS, LOGS, ROOT, harness, log_paths, played_logs, runtime_series, sets, table, workplace
from matplotlib import pyplot

PAPER = ":signal=load-average,discount=4.5s"
MODELS = ("mean", "last", "ar16")
MEAN_LOADS = (0.1, 0.3, 1, 3)
BOOSTS_S = (0, 1, 2, 3, 4.5, 6)
OKABE_ITO = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]


class Page:
    """One paper's folder."""

    def __init__(self, name, title):
        self.folder = ROOT / "results" / name
        self.text = f"# {title}\n\n`results/rerun.py {name} DATA` writes this folder. [The overview](../README.md) credits the data.\n"
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()

    def section(self, heading, method, rows):
        self.text += f"\n## {heading}\n\n{method}\n\n{table(rows)}"

    def show(self, name):
        self.text += f"\n![{name}]({name}.svg)\n"

    def figures(self, wanted, *arguments):
        """Keeps the `wanted` figures of `harness report`."""
        with tempfile.TemporaryDirectory() as folder:
            command = [HARNESS, "report", *arguments, "--out", f"{folder}/report.html", "--figures", folder]
            subprocess.run(command, check=True, capture_output=True)
            for name in wanted:
                shutil.copy(f"{folder}/{name}.svg", self.folder)
                self.show(name)

    def plot(self, name, panels, x_label, y_label, least=0):
        """A panel for each title in `panels`, which maps line names to {x: y}."""
        pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "loadlab"})
        figure, axes = pyplot.subplots(1, len(panels), figsize=(10, 3.6), layout="constrained")
        for panel, (title, lines) in zip(axes, panels.items()):
            for (label, points), colour, marker in zip(lines.items(), OKABE_ITO, "os^Dvx"):
                panel.plot([str(x) for x in points], list(points.values()), color=colour, marker=marker, label=label)
            panel.set(title=title, xlabel=x_label, ylabel=y_label, ylim=(least, None))
        axes[0].legend()
        figure.savefig(self.folder / f"{name}.svg", metadata={"Date": None, "Creator": None})
        self.show(name)

    def write(self):
        (self.folder / "README.md").write_text(self.text)


def pick(records, *fields):
    return [{field: record[field] for field in fields} for record in records]


def each(flag, values):
    return [word for value in values for word in (flag, str(value))]


def run(experiment, folder, **keys):
    harness("run", f"experiments/{experiment}.toml", "--out", folder, "--resume", *sets(**keys))
    return folder


def study(boost_s, mean_load):
    """Three seeds on each of the sixteen logs."""
    keys = dict(simulated__boost=boost_s, load__mean=mean_load, sweep__load__trace=json.dumps(LOGS))
    return run("study", f"study/boost-{boost_s}/mean-{mean_load}", **keys)


def by_log(folder, advisors):
    """Each advisor's coverage and span on each log, over the testcases of all its seeds."""
    runs = pandas.DataFrame(harness("score", folder, *each("-a", advisors)))
    runs["log"] = [json.loads(Path(run, "manifest.json").read_text())["experiment"]["load"]["trace"] for run in runs.run]
    sums = runs.assign(coverage=runs.coverage * runs.n, span_s=runs.span_s * runs.n).groupby(["advisor", "log"])[["coverage", "span_s", "n"]].sum()
    return sums[["coverage", "span_s"]].div(sums.n, axis=0)


def over_logs(scores):
    return f"{scores.coverage.mean():.1%}, {scores.span_s.mean():.1f} s ({(scores.coverage < 0.9).sum()}, {(scores.coverage < 0.85).sum()})"


def fitted_discounts(boost_s):
    """The discount that leaves AR(16) on the load average no bias, for each run at a mean load of 1. It is None where there is none."""
    return [fit["discount_s"] for fit in harness("score", study(boost_s, 1), "--fit-discount", "-a", "ar16:signal=load-average")]


def dinda_simulated(page):
    fits, rows, panels = [], [], {"The paper's τ": {}, "The fitted τ": {}}
    for boost_s in BOOSTS_S:
        discounts_s = fitted_discounts(boost_s)
        low, fitted_s, high = quantiles(discount_s for discount_s in discounts_s if discount_s is not None)
        fits.append({"boost, s": boost_s, "fitted τ, s": fitted_s, "lower quartile": low, "upper quartile": high, "runs with none": discounts_s.count(None)})
        advisors = {"MEAN": "mean" + PAPER, "LAST": "last" + PAPER, "AR(16)": "ar16" + PAPER}
        advisors["AR(16), fitted τ"] = f"ar16:signal=load-average,discount={fitted_s:.2f}s"
        for mean_load in MEAN_LOADS:
            scores = by_log(study(boost_s, mean_load), advisors.values())
            rows.append({"boost, s": boost_s, "mean load": mean_load, **{name: over_logs(scores.loc[spec]) for name, spec in advisors.items()}})
            for lines, name in zip(panels.values(), list(advisors)[2:]):
                lines.setdefault(f"mean load {mean_load}", {})[boost_s] = 100 * scores.loc[advisors[name]].coverage.mean()
    method = (
        "Sixteen logs, each scaled to the mean load and played once for each of three seeds, which are pooled. Every advisor reads the load average, "
        "and has the paper's τ of 4.5 s unless it is fitted. A cell has the mean coverage at 95% and the mean span over the logs, and in brackets the "
        "logs under 90% and under 85%. A boost of 0 is Linux's scheduler. Any other is a model of Digital Unix's, whose size we chose."
    )
    page.section("The paper's advisors, simulated", method, rows)
    page.plot("coverage-by-boost", panels, "Boost (s), simulated", "Mean coverage of AR(16) (%)", least=None)
    method = "As in the paper, one τ serves each scheduler: the one at which AR(16) has no mean relative error. It is the median over those of the 48 runs at a mean load of 1 that have one."
    page.section("The fitted discount, simulated", method, fits)

    rows = []
    for boost_s in (0, 4.5):
        for mean_load in MEAN_LOADS:
            pairs = harness("score", study(boost_s, mean_load), "--pairs", *each("-a", [name + PAPER for name in reversed(MODELS)]))
            for pair in (pair for pair in pairs if pair["tasks"] == "all" and pair["advisor"].startswith("ar16")):
                counts = pick([pair], "covers_more", "covers_less", "narrower", "wider", "better", "worse")[0]
                rows.append({"boost, s": boost_s, "mean load": mean_load, "against": pair["against"].replace(PAPER, "").upper(), **counts})
    page.section("AR(16) against the others, simulated", "The logs, of sixteen, on which it differs at 95% confidence. Better means a lower interval score.", rows)

    rows = []
    for boost_s in (0, 4.5):
        bins = harness("score", *(study(boost_s, mean_load) for mean_load in MEAN_LOADS), "-a", "ar16" + PAPER, "--by", "nominal")
        coverage = pandas.DataFrame(bins).groupby("nominal_s").coverage.mean()
        rows.append({"boost, s": boost_s, **{f"{centre_s - 1:.0f} to {centre_s + 1:.0f} s": f"{share:.1%}" for centre_s, share in coverage.items()}})
    page.section("Coverage of AR(16) by nominal time, simulated", "Means over the runs at all four loads.", rows)

    advisors = each("-a", ["ar16" + PAPER, "ar16", "calibrated"])
    fields = ("advisor", "conditions", "coverage_mean", "coverage_min", "under_90", "span_s", "interval_score_ratio", "interval_score_ratio_low", "interval_score_ratio_high")
    fair = "ar16:discount=4.5s"
    summary = harness("score", "study/boost-0", "--summary", *advisors, "-a", "nws")
    summary += harness("score", "study/boost-4.5", "--summary", "--baseline", fair, *each("-a", ["ar16" + PAPER, fair, "calibrated"]))
    method = "`harness score --summary` over 192 runs for each scheduler: sixteen logs, four loads and three seeds. Advisors with no `signal` read `contention`. Ratios are to the `ar16` of those that expects the scheduler: with no discount on Linux, and with one under the boost."
    page.section("Beside this project's advisors, simulated", method, pick(summary, *fields))
    page.figures(["dinda-coverage-by-load"], "study/boost-0", "--baseline", "none", *advisors)


def dinda_live(page):
    advisors = ["ar16" + PAPER, "ar16", "calibrated"]
    rows = []
    for speed in (10, 1):
        for live, simulated in zip(played_logs("live", speed), played_logs("simulated", speed)):
            for real, twin in zip(*(harness("score", folder, *each("-a", advisors)) for folder in (live, simulated))):
                figures = pick([real], "conditions", "advisor", "n", "coverage", "span_s", "interval_score_s", "stolen_share")[0]
                rows.append({"log": Path(live).name, **figures, "simulated coverage": twin["coverage"], "simulated span_s": twin["span_s"]})
    method = "Linux, at a mean load of 0.5 and 95% confidence, after a warm-up of 300 s. The run in real time plays the last 30 minutes of its log. Each simulated twin has the same draws, and no boost."
    page.section("Live, beside the simulation", method, rows)
    page.figures(["dinda-coverage", "dinda-span"], *played_logs("live"), *each("-a", advisors))


def dinda():
    page = Page("dinda", "Dinda (2002): the Running Time Advisor")
    dinda_simulated(page)
    dinda_live(page)

    deadlines = run("scheduling", "scheduling")
    method = "`experiments/scheduling.toml`: four simulated hosts with synthetic load, and slack from 0 to 2."
    page.section("Scheduling, simulated", method, pick(harness("score", deadlines), "strategy", "n", "met", "met_when_predicted"))
    by_slack = pandas.DataFrame(harness("score", deadlines, "--by", "slack")).pivot(index="slack", columns="strategy", values="met")
    page.section("Deadlines met by slack, simulated", "Bins of 0.25, named by their centres.", by_slack.reset_index().to_dict("records"))
    page.figures(["scheduling-met", "scheduling-met-when-predicted"], deadlines)
    page.write()


def des_against_the_rest(series):
    rivals = ["es", "nws", "ar16", "last", "trigg-leach", "whybark", "mentzer", "pantazopoulos-pappis", "stes-squared", "stes-whybark", "auto:version=1"]
    scores = pandas.DataFrame(harness("compare", *series, *each("-p", ["des", *rivals])))
    rmse, optimal = scores.pivot(index="series", columns="predictor", values="rmse"), scores.groupby("series").rmse_optimal.first()
    rows = []
    for rival in rivals:
        room = rmse[rival] - optimal
        gains = (100 * (rmse[rival] - rmse.des) / room)[room > 0]
        ratio = geometric_mean(rmse.des / rmse[rival])
        wins = f"{(rmse.des < rmse[rival]).sum()} of {len(rmse)}"
        rows.append({"against": rival, "mean improvement, %": fmean(gains), "median": median(gains), "RMSE ratio": ratio, "DES better on": wins})
    return rows


def dobber():
    page = Page("dobber", "Dobber, van der Mei and Koole (2007): job runtimes and DES")
    Path("numbers.txt").write_text("".join(f"{number * number}\n" for number in range(60_000)))
    own = [
        run("planetlab", "jobs-build", speed=10, load__start="10m"),
        run("planetlab", "jobs-synthetic", speed=10, load__synthetic__mean=1),
        run("planetlab", "jobs-gzip", load__synthetic__mean=1, planetlab__command='["gzip", "-c", "numbers.txt"]'),
    ]
    recorded = [*own, run("planetlab", "jobs-vmstat", speed=10, load__trace="data/host-load/vmstat-1hz.log", load__scale=0.125)]
    for folder in own:
        shutil.copytree(folder, page.folder / folder)
    fields = ("n", "mean", "cv", "acf1", "sd_over_rmse_last", "jump_share", "jump_variance_share", "jump_rmse_over_rmse_last")
    method = "2,000 live jobs each: a 300 ms spin job under three loads, and `gzip` under synthetic load. The run folders of all but vmstat are beside this page."
    page.section("Datasets recorded here", method, pick(harness("describe", *recorded), "series", "conditions", *fields, "stolen_share"))
    page.figures(["series-1", "series-1-autocorrelation", "box-plots"], *own)

    public = runtime_series()
    described = pandas.DataFrame(harness("describe", *public))
    rows = [{"series": f"{name}, median of {len(group)}", **group[list(fields)].median()} for name, group in described.groupby(described.series.str.contains("jmh").map({True: "JMH", False: "Azure"}))]
    page.section("The public runtime series", "The same statistics.", rows)

    method = "The paper's improvement is 100·(RMSE of the other − RMSE of DES)/(RMSE of the other − the optimal RMSE). The ratio is DES over the other, as a geometric mean."
    page.section("DES on the datasets recorded here", method, des_against_the_rest(recorded))
    page.section("DES on the public runtime series", "As above.", des_against_the_rest(public))
    page.write()


SENSING = ["-p", "auto", "-a", "calibrated", "-a", "hybrid", "-a", "ar16", "--baseline", "auto", "--confidence", 0.95]
# The shortest of the logs that had no part in the design of `hybrid`.
SENSED_LOG = "course-web-b"


def sensing_simulated(page):
    rows, panels = [], {"Interval score at 95%": {}, "RMSE": {}}
    for nominal_s in (0.3, 3):
        for interval_s in (0, 10, 30):
            keys = dict(backend="simulated", load__mean=1, planetlab__nominal=nominal_s, planetlab__jobs=1000)
            folders = []
            for log in sorted(log_paths()):
                spacing = dict(planetlab__interval=interval_s) if interval_s else {}
                length_s = harness("describe", log)[0]["n"]
                folders.append(run("planetlab", f"sensing/{nominal_s}-{interval_s}/{log.stem}", load__trace=log, planetlab__duration=length_s - 60, **keys, **spacing))
            for summary in harness("compare", *folders, *SENSING, "--skip", 30, "--summary"):
                figures = pick([summary], "predictor", "source_count", "coverage", "interval_score_ratio", "interval_score_ratio_low", "interval_score_ratio_high", "rmse_ratio", "rmse_ratio_low", "rmse_ratio_high")[0]
                rows.append({"job, s": nominal_s, "interval, s": interval_s, **figures})
                if summary["kind"] == "advisor":
                    for lines, field in zip(panels.values(), ("interval_score_ratio", "rmse_ratio")):
                        lines.setdefault(f"{summary['predictor']}, {nominal_s} s jobs", {})[interval_s] = summary[field]
    method = (
        "Each of sixteen logs is scaled to a mean load of 1 and played once, for up to 1,000 busy-loop jobs, which are scored from the 31st. "
        "An interval is from one start to the next, and 0 is back to back. Ratios are to `auto`, as geometric means over the logs."
    )
    page.section("Simulated", method, rows)
    page.plot("ratio-by-interval", panels, "Interval between jobs (s), simulated", "Ratio to auto")


def score_ratio(forecasts, own, other):
    """The interval score at 95% of `own` over that of `other`, with its interval."""
    outside = (forecasts.lower - forecasts.actual).clip(lower=0) + (forecasts.actual - forecasts.upper).clip(lower=0)
    forecasts = forecasts.assign(score=forecasts.upper - forecasts.lower + 40 * outside, stretch=pandas.cut(forecasts["index"], 10, labels=False))

    def log_ratio(rows):
        scores = rows.groupby(["predictor", "series"]).score.mean()
        return math.log(geometric_mean(scores[own] / scores[other]))

    without_each = [log_ratio(forecasts[forecasts.stretch != stretch]) for stretch in range(10)]
    # Student's quantile for nine degrees of freedom, times the jackknife's standard error.
    centre, half = log_ratio(forecasts), 2.262 * 3 * pstdev(without_each)
    return {"ratio": math.exp(centre), "low": math.exp(centre - half), "high": math.exp(centre + half)}


def sensing_live(page):
    lines = "".join(f"{number * 2654435761 % 2**40} {number}\n" for number in range(300_000))
    Path("lines.txt").write_text(lines)
    programs = {"gzip": ["gzip", "-c", "lines.txt"], "sort": ["sort", "--parallel=1", "lines.txt"], "python": [sys.executable, "-S", "-c", "sum(n * n % 7 for n in range(3_000_000))"]}
    variants = ", ".join(f"{{name = '{name}', command = {json.dumps(command)}}}" for name, command in programs.items())
    rows, ratios = [], []
    for interval_s in (0, 10):
        keys = dict(load__trace=f"data/run-queues/{SENSED_LOG}.log", load__mean=1, planetlab__warmup_jobs=1, planetlab__variants=f"[{variants}]")
        keys.update(planetlab__jobs=10_000, planetlab__duration=1000, **(dict(planetlab__interval=interval_s) if interval_s else {}))
        folder = run("planetlab", f"sensing/live-{interval_s}", **keys)
        stolen = {record["series"]: record["stolen_share"] for record in harness("describe", folder)}
        Path("forecasts.csv").unlink(missing_ok=True)
        for score in harness("compare", folder, *SENSING, "--skip", 30, "--forecasts", "forecasts.csv"):
            figures = pick([score], "predictor", "n", "coverage", "interval_score", "rmse")[0]
            rows.append({"interval, s": interval_s, "program": score["series"].split("#")[1], **figures, "stolen_share": stolen[score["series"]]})
        forecasts = pandas.read_csv("forecasts.csv")
        for own, other in (("calibrated", "auto"), ("hybrid", "auto"), ("hybrid", "calibrated")):
            ratios.append({"interval, s": interval_s, "interval score of": own, "over that of": other, **score_ratio(forecasts, own, other)})
    method = (
        f"Three real programs take turns in real time, under the first 1,000 s of `{SENSED_LOG}` at a mean load of 1. An interval is from one round "
        "to the next, and each program is scored from its 31st job. Times are in seconds."
    )
    page.section("Live", method, rows)
    method = "Geometric means over the three programs. The 95% intervals are the jackknife's, over ten stretches of the run, and hold for this log alone."
    page.section("Live ratios", method, ratios)
    scores = pandas.DataFrame(rows)
    pooled = [{"predictor": name, "jobs": int(own.n.sum()), "coverage": (own.coverage * own.n).sum() / own.n.sum()} for name, own in scores.groupby("predictor", sort=False)]
    page.section("Live coverage at 95%", "Over all those jobs.", pooled)


def sensing():
    page = Page("sensing", "When does sensing the load beat remembering runtimes?")
    sensing_simulated(page)
    sensing_live(page)
    page.write()


def load_average(trace, name, scale):
    """What `uptime` would have shown every 10 s under a run queue that is sampled at 1 Hz."""
    subprocess.run([HARNESS, "convert", trace, "queue.csv", "--scale", str(scale)], check=True, capture_output=True)
    pandas.read_csv("queue.csv").value.ewm(alpha=1 - math.exp(-1 / 60), adjust=False).mean()[::10].round(2).to_csv(name, header=False, index=False)
    return [name]


def yang_on_run_queues(page, strategies, rates):
    logs = sorted(Path("data/run-queues").iterdir())
    averages = [load_average(log, f"{log.stem}.txt", 1 / harness("describe", log)[0]["mean"])[0] for log in logs]
    rows = {name: {"strategy": name} for name in strategies}
    for rate, every in rates.items():
        scores = pandas.DataFrame(harness("compare", *averages, "--every", every, "--skip", 20, "--baseline", "none", *each("-p", strategies)))
        errors = scores.pivot(index="series", columns="predictor", values="error_rate")
        for name, row in rows.items():
            best, below_nws = (errors[name] <= errors.min(axis=1)).sum(), (errors[name] < errors.nws).sum()
            row[rate] = f"{errors[name].median():.2%} ({best}, {below_nws}, {geometric_mean(errors[name] / errors.nws):.2f})"
    method = (
        "Each log is scaled to a mean of 1. A cell has the median of the logs' mean error rates. In brackets are the logs on which the strategy was best, "
        "those on which it beat `nws`, and its error over that of `nws` as a geometric mean."
    )
    page.section(f"The {len(logs)} run queues, as one-minute load averages", method, list(rows.values()))


def yang():
    page = Page("yang", "Yang, Foster and Schopf (2003): homeostatic and tendency predictors")
    names = [record["name"] for record in harness("list") if record["kind"] == "predictor"]
    strategies = [name for name in names if name.startswith(("homeostatic", "tendency"))] + ["last", "nws"]
    traces = {
        "vmstat × 0.125, as a one-minute load average": load_average("data/host-load/vmstat-1hz.log", "vmstat.txt", 0.125),
        "The build trace × 2, as a one-minute load average": load_average("experiments/traces/build.csv", "build.txt", 2),
        "Alibaba's CPU share": ["data/host-load/alibaba-10s.csv", "--column", "cpu_util_percent", "--scale", "0.01"],
    }
    rates, panels = {"0.1 Hz": 1, "0.05 Hz": 2, "0.025 Hz": 4}, {}
    for title, trace in traces.items():
        rows = {name: {"strategy": name} for name in strategies}
        lines = panels[title.split(",")[0]] = {name: {} for name in ("tendency-mixed", "last", "nws")}
        for rate, every in rates.items():
            for score in harness("compare", *trace, "--every", every, "--skip", 20, "--baseline", "none", *each("-p", strategies)):
                rows[score["predictor"]][rate] = f"{score['error_rate']:.2%} ({score['error_rate_sd']:.3f})"
                lines.get(score["predictor"], {})[rate] = 100 * score["error_rate"]
        page.section(title, "The mean error rate and its standard deviation, from the 21st sample on.", list(rows.values()))
    yang_on_run_queues(page, strategies, rates)
    page.plot("error-rate", panels, "Sampling rate", "Mean error rate (%)")
    page.write()


def yuan():
    page = Page("yuan", "Yuan, Wu, Yang and Zheng (2008): HModel and AHModel")
    models = [f"ar:order={order},window=1000" for order in range(4, 65, 4)]
    panels = {}
    for log in sorted(Path("data/job-logs").iterdir()):
        flags = [*each("-p", ["ahmodel", "hmodel", "last", *models]), *each("--horizon", range(10, 51, 10))]
        scores = pandas.DataFrame(harness("compare", log, "--skip", 1000, "--baseline", "none", *flags))
        mse = scores.pivot(index="horizon", columns="predictor", values="mse")
        shown = mse[["ahmodel", "hmodel", "last"]].assign(**{"best AR": mse[models].min(axis=1)})
        name = "-".join(log.name.split("-")[:2])
        panels[name] = shown.to_dict()
        extra = {
            "its order": mse[models].idxmin(axis=1).str.extract(r"order=(\d+)")[0],
            "AHModel / best AR": shown.ahmodel / shown["best AR"],
            "AHModel / HModel": shown.ahmodel / shown.hmodel,
        }
        method = "MSE of utilisation in 5-minute steps, from the 1,001st on. AR models of order 4 to 64 are fitted to the same 1,000 values as HModel's, and the best is chosen in hindsight."
        page.section(name, method, shown.assign(**extra).reset_index().to_dict("records"))
    page.plot("mse", panels, "Steps ahead", "MSE")
    page.write()


if __name__ == "__main__":
    papers = {paper.__name__: paper for paper in (dinda, dobber, yang, yuan, sensing)}
    if len(sys.argv) != 3 or sys.argv[1] not in papers:
        sys.exit(__doc__)
    workplace(sys.argv[2])
    papers[sys.argv[1]]()
