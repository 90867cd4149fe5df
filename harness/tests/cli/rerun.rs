//! A run folder stands alone, and `harness rerun` repeats it.

use crate::lab::{Lab, source, text};
use serde_json::{Value, json};

const SWEEP: &str = "protocol = 'dinda' # as written\nbackend = 'simulated'\n\
     dinda = { testcases = 12, warmup = 30, advisors = ['calibrated', 'auto'] }\n\
     [sweep]\n'load.trace' = 'logs/*.csv'\nseed = [1, 2]\n";
const ONE_RUN: &str = "protocol = 'dinda'\nbackend = 'simulated'\nload.trace = 'logs/a.csv'\n\
     dinda = { testcases = 12, warmup = 30 }\n";
const MATCH: &str = "The simulated rows match";
/// Of `abc`, as FIPS 180-2 gives it.
const SHA256: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

fn trace(stride: usize) -> String {
    let values = (0..900).map(|second| format!("{}\n", (second * stride % 7) as f64 / 4.0));
    values.collect()
}

fn with_logs(experiment: &str) -> Lab {
    let lab = Lab::with(experiment);
    lab.sh("mkdir logs");
    for (name, stride) in [("a", 1), ("b", 3), ("copy-of-a", 1)] {
        lab.write(&format!("logs/{name}.csv"), trace(stride));
    }
    lab
}

fn prints(lab: &Lab, code: i32, arguments: &str, words: &[&str]) {
    let printed = text(&lab.exits(code, arguments).stdout);
    for words in words {
        assert!(printed.contains(words), "no `{words}` in:\n{printed}");
    }
}

fn names_in(lab: &Lab, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(lab.path(folder)).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|own| own.unwrap().file_name().display().to_string()));
    names.sort();
    names
}

#[test]
fn a_moved_sweep_is_repeated_without_its_original_files() {
    let lab = with_logs(SWEEP);
    lab.exits(
        0,
        "run e.toml --out out --set load.mean=0.5 --label commit=abc",
    );
    assert_eq!(lab.read("out/experiment.toml"), SWEEP);
    assert_eq!(names_in(&lab, "out/played-traces").len(), 2);
    let point = "003_trace-b_seed-2";
    let manifest = lab.manifest(&format!("out/{point}"));
    assert_eq!(manifest["overrides"][1], "load.mean=0.5");
    assert_eq!(
        manifest["working_directory"],
        json!(lab.path("").canonicalize().unwrap())
    );
    lab.says(
        2,
        "convert logs/a.csv out/experiment.toml --to csv",
        "own files",
    );

    lab.sh("mv out moved; rm -r logs e.toml");
    prints(&lab, 0, "rerun moved --out again", &[MATCH, "72 tasks"]);
    assert_eq!(names_in(&lab, "again"), names_in(&lab, "moved"));
    let rows = |root: &str| lab.tasks(&format!("{root}/{point}"));
    assert_eq!(rows("again"), rows("moved"));
    lab.sh("rm -r moved");
    prints(
        &lab,
        0,
        &format!("rerun again/{point} --out one"),
        &[MATCH, "12 tasks"],
    );
    lab.says(2, "rerun again --out one", "already holds");
    lab.says(2, "rerun again --out again/inner", "lies within");
    lab.says(2, "rerun . --out ../none", "not points of one sweep");
}

#[test]
fn an_override_is_applied_and_its_effect_shown() {
    let lab = with_logs(SWEEP);
    lab.exits(0, "run e.toml --out out");
    lab.exits(0, "rerun out --out planned --dry-run");
    assert!(!lab.path("planned").exists());
    let both = lab.json("rerun out --out again --set seed=7");
    lab.exits(0, "run e.toml --out direct --set seed=7");
    assert_eq!(names_in(&lab, "again"), names_in(&lab, "direct"));
    assert_eq!(
        lab.tasks("again/001_trace-b"),
        lab.tasks("direct/001_trace-b")
    );
    let count = |level: &str| both.iter().filter(|own| own["recording"] == level).count();
    assert_eq!((count("original"), count("rerun")), (6, 6));
    let words = ["rows differ", "in 3 of 3 runs", "--set seed=8"];
    prints(&lab, 0, "rerun out --out other --set seed=8", &words);
    prints(&lab, 0, "rerun out --out part --set seed=2", &[MATCH]);
}

#[test]
fn rows_that_do_not_follow_from_the_manifest_fail_the_check() {
    let lab = with_logs(ONE_RUN);
    lab.exits(0, "run e.toml --out out");
    lab.edit_manifest("out", |own| {
        own["experiment"]["dinda"]["confidence"] = json!(0.9)
    });
    let words = [
        "row 1 of tasks.parquet",
        "`confidence` was 0.95, and is now 0.9",
    ];
    prints(&lab, 3, "rerun out --out again", &words);
}

#[test]
fn percentages_streams_and_folders_are_played_as_they_were() {
    let lab = with_logs(ONE_RUN);
    let rows = (0..900).map(|second| format!("{second},{}%\n", second * 7 % 40));
    lab.write(
        "busy.csv",
        format!("t_s,cpu_percent\n{}", String::from_iter(rows)),
    );
    lab.exits(0, "run e.toml --out fractions --set load.trace=busy.csv");
    lab.exits(
        0,
        "run e.toml --out scaled --set load.trace=busy.csv --set load.scale=1",
    );
    let mean = |run: &str| lab.manifest(run)["hosts"][0]["trace"]["mean"].as_f64();
    assert!(mean("fractions") < Some(1.0) && mean("scaled") > Some(10.0));
    lab.exits(
        0,
        "run e.toml --out of-run --set load.trace=fractions --set load.mean=1",
    );
    let mut piped = lab.command("run e.toml --out piped --set load.trace=- --set load.scale=2");
    piped.stdin(std::fs::File::open(lab.path("logs/b.csv")).unwrap());
    assert!(piped.output().unwrap().status.success());
    lab.sh("rm -r logs busy.csv; mv fractions moved");
    for run in ["moved", "scaled", "of-run", "piped"] {
        prints(&lab, 0, &format!("rerun {run} --out {run}-2"), &[MATCH]);
    }
    lab.says(
        2,
        "rerun piped --out x --set load.scale=3",
        "only the steps",
    );
}

#[test]
fn a_trace_that_was_left_out_must_be_found_with_its_hash() {
    let lab = with_logs(ONE_RUN);
    lab.exits(0, "run e.toml --out out --set keep_traces=false");
    assert!(!lab.path("out/played-traces").exists());
    prints(&lab, 0, "rerun out --out again", &[MATCH]);
    assert!(!lab.path("again/played-traces").exists());
    lab.write("logs/a.csv", trace(2));
    lab.says(2, "rerun out --out x", "logs/a.csv has other contents");
    lab.sh("rm logs/a.csv");
    lab.says(
        2,
        "rerun out --out x",
        "played the trace logs/a.csv (SHA-256",
    );
    prints(
        &lab,
        0,
        "rerun out --out x --set load.trace=logs/copy-of-a.csv",
        &[MATCH],
    );
}

#[test]
fn the_simulated_runs_of_every_release_give_the_same_rows() {
    let lab = Lab::new();
    let mut repeated = 0;
    for release in ["d53ed32", "30b08a3", "d754e04"] {
        lab.sh(&format!(
            "cp -r '{}' .",
            source(&format!("tests/fixtures/released/{release}"))
        ));
        for name in names_in(&lab, &format!("{release}/runs")) {
            let run = format!("{release}/runs/{name}");
            if lab.manifest(&run)["experiment"]["backend"] != "live" {
                let arguments = format!("rerun {run} --out {release}-{name} --directory {release}");
                prints(&lab, 0, &arguments, &[MATCH]);
                repeated += 1;
            }
        }
    }
    assert!(repeated >= 4, "{repeated}");
}

#[test]
fn a_simulated_run_that_was_resumed_is_resumed_at_the_same_rows() {
    let lab = Lab::with(
        "protocol = 'dinda'\nbackend = 'simulated'\nload.synthetic.mean = 1\n\
         hosts = [{name = 'a'}, {name = 'b'}]\ndinda = { testcases = 20, warmup = 30 }",
    );
    lab.exits(0, "run e.toml --out whole");
    // A file size limit stops it partway, as a full disk would.
    let limited = "trap '' XFSZ; ulimit -f $1; ! \"$0\" run e.toml --out out --resume 2>/dev/null";
    for blocks in ["70", "190"] {
        let mut stopped = lab.program("sh");
        stopped.args(["-c", limited, crate::lab::HARNESS, blocks]);
        assert!(stopped.status().unwrap().success());
    }
    lab.exits(0, "run e.toml --out out --resume");
    assert_eq!(lab.manifest("out")["resumes"].as_array().unwrap().len(), 2);
    assert_ne!(lab.tasks("out"), lab.tasks("whole"));
    prints(&lab, 0, "rerun out --out again", &[MATCH]);
}

fn file<'a>(manifest: &'a Value, name: &str) -> &'a Value {
    let mut files = manifest["hosts"][0]["files"].as_array().unwrap().iter();
    files
        .find(|file| file["name"] == name && file["key"] == "command")
        .unwrap()
}

#[test]
fn commands_are_hashed_shown_and_run_only_with_consent() {
    let lab = Lab::with(
        "protocol = 'jobs'\n[planetlab]\njobs = 3\ncommand = ['./job', '--in=made', 'log']\n\
         stdin = 'made'\nsetup = ['sh', '-c', 'printf abc > made; touch log']",
    );
    lab.script("job", "echo ran >> \"$2\"");
    lab.exits(0, "run e.toml --out out");
    let manifest = lab.manifest("out");
    assert_eq!(file(&manifest, "made")["sha256"], SHA256);
    assert_eq!(file(&manifest, "./job")["role"], "program");
    assert_eq!(file(&manifest, "log")["is_rewritten"], true);
    assert!(!manifest["warnings"].to_string().contains("changed"));

    lab.sh("rm log; mkdir elsewhere");
    lab.says(2, "rerun out --out again --quiet", "./job --in=made log <");
    lab.says(0, "rerun out --out again --dry-run", "printf abc");
    assert!(!lab.path("log").exists() && !lab.path("again").exists());

    lab.script("job", "echo again >> \"$2\"");
    lab.edit_manifest("out", |own| own["hosts"][0]["kernel"] = json!("2.6.32"));
    let mut rerun = lab.command("rerun ../out --out ../again --yes");
    let printed = text(
        &rerun
            .current_dir(lab.path("elsewhere"))
            .output()
            .unwrap()
            .stdout,
    );
    for words in [
        "original",
        "rerun",
        "kernel: 2.6.32, now",
        "`./job`: SHA-256",
    ] {
        assert!(printed.contains(words), "no `{words}` in:\n{printed}");
    }
    assert!(!printed.contains("`made`") && !printed.contains("`log`"));
    assert_eq!(lab.read("log"), "again\n".repeat(3));
}

#[test]
fn no_path_in_a_manifest_leads_outside_the_new_folder() {
    let lab = Lab::with("protocol = 'jobs'\nplanetlab = { jobs = 2, command = ['echo', 'x'] }");
    lab.exits(0, "run e.toml --out out");
    lab.write("precious", "mine");
    lab.edit_manifest("out", |own| {
        own["experiment"]["planetlab"]["output"] = json!(lab.path("precious"));
        own["experiment_file"]["copy"]["name"] = json!("../precious");
        own["name"] = json!("../../up");
        own["sweep"] = json!({"index": 0, "count": 1, "settings": {"../../up": "../../up"}});
    });
    let before = names_in(&lab, ".");
    lab.exits(0, "rerun out --out again --yes");
    assert_eq!(lab.read("precious"), "mine");
    assert_eq!(names_in(&lab, ".")[1..], before);
    let confined = |name: &String| name.starts_with("output-") && name.ends_with("precious");
    assert!(names_in(&lab, "again").iter().any(confined));
    lab.exits(0, "rerun out --out own --yes --set planetlab.output=chosen");
    assert_eq!(lab.read("chosen"), "x\n");

    let remote = "rerun out --out x --dry-run --set 'hosts=[{name=\"far\", ssh=\"far.invalid\"}]'";
    lab.says(2, remote, "would have each job overwrite");
    lab.edit_manifest("out", |own| {
        own["experiment"]["load"] = json!({"trace": "precious"})
    });
    lab.says(2, "rerun out --out x --yes", "no hash of the trace");
}

#[test]
fn a_token_in_the_experiment_is_not_stored() {
    const TOKEN: &str = "a-secret-of-enough-length";
    let lab = Lab::with(&format!(
        "protocol = 'jobs' # {TOKEN}\n[planetlab]\njobs = 2\nenv.LOADLAB_TOKEN = '{TOKEN}'\n\
         command = ['sh', '-c', 'echo $LOADLAB_TOKEN >&2; test $LOADLAB_JOB = 0']"
    ));
    let run = format!("run e.toml --out out --set planetlab.env.A={TOKEN}");
    lab.exits(0, &run);
    lab.sh(&format!("! grep -r {TOKEN} out"));
    assert_eq!(lab.tasks("out")[1]["error"], "<token>");
    lab.exits(0, &format!("{run} --resume"));
    lab.says(0, "rerun out --out again --dry-run", "held a token");
}

#[test]
fn a_report_ends_with_its_methods() {
    let lab = with_logs(SWEEP);
    lab.exits(0, "run e.toml --out out");
    lab.exits(0, "report out --out page.html");
    let page = lab.read("page.html");
    let (_, methods) = page.rsplit_once("<h2").unwrap();
    let version = concat!("6 runs with loadlab ", env!("CARGO_PKG_VERSION"));
    for words in [
        version,
        "Dinda (2002)",
        "simulated, with 1 CPU",
        "the trace b.csv (SHA-256",
        "seed was 1 or 2",
        "harness rerun out --out",
    ] {
        assert!(methods.contains(words), "no `{words}` in:\n{methods}");
    }
}

#[test]
fn the_citation_is_of_this_version() {
    let citation = std::fs::read_to_string(source("../CITATION.cff")).unwrap();
    assert!(citation.contains(concat!("\nversion: ", env!("CARGO_PKG_VERSION"), "\n")));
}

#[test]
fn a_token_names_no_row_and_no_folder() {
    const TOKEN: &str = "a-secret-of-enough-length";
    let lab = Lab::new();
    let time = format!("time --jobs 2 --set planetlab.env.LOADLAB_TOKEN={TOKEN}");
    let swept = format!("--set 'sweep.\"planetlab.env.A\"=[\"{TOKEN}\"]'");
    lab.exits(0, &format!("{time} 'true {TOKEN}' {swept} --out out"));
    lab.sh(&format!("! grep -r {TOKEN} out && ! ls out | grep secret"));
    assert_eq!(lab.json("describe out")[0]["variant"], "true <token>");
    let parameter = format!("{time} 'true {{a}}' -L a {TOKEN},b");
    lab.says(2, &parameter, "it holds a token");
}

#[test]
fn an_original_that_cannot_be_compared_is_refused_before_the_run() {
    let lab = with_logs(ONE_RUN);
    lab.exits(0, "run e.toml --out out");
    lab.sh("cp -r out copy");
    lab.says(2, "rerun out --out copy --resume", "or a copy of it");
    lab.sh("rm out/load.parquet");
    lab.says(2, "rerun out --out again", "load.parquet");
    assert!(!lab.path("again").exists());
}

#[test]
fn directory_stands_for_an_experiments_folder_that_lay_elsewhere() {
    let lab = Lab::with("protocol = 'jobs'\nplanetlab = { jobs = 1, command = ['touch', 'ran'] }");
    lab.sh("mkdir start mine");
    let mut run = lab.command("run ../e.toml --out ../out");
    let status = run.current_dir(lab.path("start")).output().unwrap().status;
    assert!(status.success());
    lab.exits(0, "rerun out --out again --directory mine --yes");
    assert!(lab.path("mine/ran").exists());
}
