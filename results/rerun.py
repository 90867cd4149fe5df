#!/usr/bin/env python3
"""Reruns one paper's experiments, and rewrites its tables and figures.

Usage: results/rerun.py dinda|dobber|yang|yuan DATA     Needs the release build, pandas and matplotlib.

DATA is laid out as results/README.md says. Live runs are kept in target/reruns, and are resumed or
reused; remove that folder to record them afresh.
"""

import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, geometric_mean, median

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "experiments" / "benches"))

import pandas
from common import HARNESS, ROOT, harness, runtime_series, sets, table, vmstat_run, workplace
from matplotlib import pyplot

PAPER = ":signal=load-average,discount=4.5s"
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

    def plot(self, name, panels, x_label, y_label):
        """A panel for each title in `panels`, which maps line names to {x: y}."""
        pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "loadlab"})
        figure, axes = pyplot.subplots(1, len(panels), figsize=(10, 3.6), layout="constrained")
        for panel, (title, lines) in zip(axes, panels.items()):
            for (label, points), colour, marker in zip(lines.items(), OKABE_ITO, "os^Dvx"):
                panel.plot([str(x) for x in points], list(points.values()), color=colour, marker=marker, label=label)
            panel.set(title=title, xlabel=x_label, ylabel=y_label, ylim=(0, None))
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


def dinda():
    page = Page("dinda", "Dinda (2002): the Running Time Advisor")
    live, simulated = vmstat_run("live"), vmstat_run("simulated")
    advisors = each("-a", [name + PAPER for name in ("mean", "last", "ar16")] + ["mean", "last", "ar16", "calibrated", "des", "nws", "tendency-mixed"])
    fields = ("advisor", "conditions", "n", "coverage", "span_s", "interval_score_s", "r2", "stolen_share")
    scores = sorted(harness("score", live, simulated, *advisors), key=lambda score: advisors.index(score["advisor"]))
    method = "The vmstat trace scaled by 0.125, at 95% confidence. Both runs have the same testcases, and every advisor is replayed on all of them."
    page.section("Coverage and span, live and simulated", method, pick(scores, *fields))
    page.figures(["dinda-coverage", "dinda-span"], live, *each("-a", ["ar16" + PAPER, "ar16", "calibrated"]))

    fits = harness("score", live, simulated, "--fit-discount", *each("-a", ["ar16:signal=load-average", "ar16"]))
    page.section("The fitted discount", "The same two runs. The paper has 4.5 s.", pick(fits, "advisor", "conditions", "discount_s"))

    rows = []
    for path in sorted(Path("data/host-load").iterdir()):
        column = {"load__column": "cpu_util_percent"} if "alibaba" in path.name else {}
        described = harness("describe", path, *each("--column", column.values()))[0]
        keys = dict(load__trace=path, load__scale=0.5 / described["mean"], load__period=1, **column)
        testcases = int((described["n"] - 600) / 20)
        folder = run("dinda", f"trace-{path.stem}", backend="simulated", dinda__testcases=testcases, sweep__seed=[1, 2, 3, 4, 5], **keys)
        scores = harness("score", folder, "--pool", *advisors[:6], "-a", "ar16", "-a", "calibrated")
        cells = {score["advisor"].replace(PAPER, " (paper)"): f"{score['coverage']:.1%}, {score['span_s']:.2f} s" for score in scores}
        fit = harness("score", folder, "--pool", "--fit-discount", "-a", "ar16:signal=load-average")[0]
        rows.append({"trace": path.stem, "n": scores[0]["n"], **cells, "fitted discount_s": fit["discount_s"]})
    method = "Coverage and span at 95%. Each trace is scaled to a mean load of 0.5 and played at a sample a second without looping; five seeds are pooled. The discount is that of AR(16) on the load average."
    page.section("Every trace, simulated", method, rows)

    deadlines = run("scheduling", "scheduling")
    method = "`experiments/scheduling.toml`: four simulated hosts with synthetic load, and slack from 0 to 2."
    page.section("Scheduling, simulated", method, pick(harness("score", deadlines), "strategy", "n", "met", "met_when_predicted"))
    by_slack = pandas.DataFrame(harness("score", deadlines, "--by", "slack")).pivot(index="slack", columns="strategy", values="met")
    page.section("Deadlines met by slack, simulated", "Bins of 0.25, named by their centres.", by_slack.reset_index().to_dict("records"))
    page.figures(["scheduling-met", "scheduling-met-when-predicted"], deadlines)
    page.write()


def des_against_the_rest(series):
    rivals = ["es", "nws", "ar16", "last", "trigg-leach", "whybark", "mentzer", "pantazopoulos-pappis", "stes-squared", "stes-whybark", "auto"]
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


def load_average(trace, name, scale):
    """What `uptime` would have shown every 10 s under a run queue that is sampled at 1 Hz."""
    subprocess.run([HARNESS, "convert", trace, "queue.csv", "--scale", str(scale)], check=True, capture_output=True)
    pandas.read_csv("queue.csv").value.ewm(alpha=1 - math.exp(-1 / 60), adjust=False).mean()[::10].round(2).to_csv(name, header=False, index=False)
    return [name]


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
    papers = {paper.__name__: paper for paper in (dinda, dobber, yang, yuan)}
    if len(sys.argv) != 3 or sys.argv[1] not in papers:
        sys.exit(__doc__)
    workplace(sys.argv[2])
    papers[sys.argv[1]]()
