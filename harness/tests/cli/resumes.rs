//! A run stays one experiment, whatever happens to its programs and its folder meanwhile.

use crate::lab::{Lab, Running, eventually, signal, text};

/// It counts its jobs in `ran`, and waits in the fourth until there is a file `go`.
const JOB: &str = "echo $LOADLAB_JOB >> ran\n\
     while [ $LOADLAB_JOB = 3 ] && [ ! -e go ]; do sleep 0.02; done";
/// The run may be writing its activities just then.
const REMOVE: &str = "rm -r out || rm -r out";
const TIME: &str = "time ./job --jobs 8 --warmup 0";

/// Starts `arguments`, whose jobs run in `folder`, and waits until they are held up.
fn start(lab: &Lab, arguments: &str, folder: &str) -> Running {
    let log = std::fs::File::create(lab.path("stderr.log")).unwrap();
    let mut command = lab.command(arguments);
    command.current_dir(lab.path(folder)).stderr(log);
    let running = Running(command.stdout(std::process::Stdio::null()).spawn().unwrap());
    eventually("the fourth job runs", || {
        lab.read(&format!("{folder}/ran")).contains('3')
    });
    running
}

fn interrupt(lab: &Lab, arguments: &str, folder: &str) {
    let mut running = start(lab, arguments, folder);
    signal("INT", running.0.id());
    assert_eq!(running.exit_code(), Some(130));
    lab.write(&format!("{folder}/go"), "");
}

/// The exit code and standard error of a resume from `folder`.
fn resume_from(lab: &Lab, folder: &str) -> (Option<i32>, String) {
    let mut resume = lab.command(&format!("{TIME} --out ../out --resume"));
    let output = resume.current_dir(lab.path(folder)).output().unwrap();
    (output.status.code(), text(&output.stderr))
}

fn warnings(lab: &Lab) -> String {
    lab.manifest("out")["warnings"].to_string()
}

#[test]
fn a_resume_from_another_folder_runs_in_the_recorded_one() {
    let lab = Lab::new();
    lab.script("a/job", JOB);
    lab.script("b/job", "touch wrong");
    interrupt(&lab, &format!("{TIME} --out ../out"), "a");
    let (code, said) = resume_from(&lab, "b");
    assert!(
        code == Some(0) && said.contains("/a, as they did"),
        "{said}"
    );
    lab.assert_whole(&["local"], 8);
    assert!(lab.read("a/ran").contains('7') && !lab.path("b/wrong").exists());
    assert!(!warnings(&lab).contains("changed"));
}

#[test]
fn a_project_that_has_moved_resumes_only_with_the_same_program() {
    let lab = Lab::new();
    lab.script("a/job", JOB);
    lab.script("b/job", "touch wrong");
    interrupt(&lab, &format!("{TIME} --out ../out"), "a");
    lab.sh("mv a moved");
    let (code, said) = resume_from(&lab, "b");
    assert!(
        code == Some(2) && said.contains("`./job` is another file"),
        "{said}"
    );
    assert_eq!(resume_from(&lab, "moved").0, Some(0));
    lab.assert_whole(&["local"], 8);
}

#[test]
fn a_rebuilt_program_leaves_a_warning_that_names_the_rows() {
    for prepare in ["", "--prepare true"] {
        let (lab, time) = (Lab::new(), format!("{TIME} {prepare} --out out"));
        lab.script("job", JOB);
        interrupt(&lab, &time, ".");
        lab.script("job", "true");
        let words = "`./job` changed during the run: jobs 0 to 2 had SHA-256";
        lab.says(0, &format!("{time} --resume"), words);
        lab.says(0, "describe out", "any from 3 on have");
        assert!(warnings(&lab).contains(words));
    }
}

#[test]
fn a_program_that_is_rebuilt_while_it_is_timed_is_noticed() {
    let lab = Lab::new();
    lab.script("job", JOB);
    let mut running = start(&lab, &format!("{TIME} --out out"), ".");
    lab.script("job", "true");
    lab.write("go", "");
    assert_eq!(running.exit_code(), Some(0));
    assert!(warnings(&lab).contains("`./job` changed during the run"));
}

#[test]
fn a_program_that_prepare_makes_resumes_by_the_printed_command() {
    let lab = Lab::new();
    lab.script("source", JOB);
    let time = format!("{TIME} --prepare 'cp source job' --out out");
    interrupt(&lab, &time, ".");
    let said = lab.read("stderr.log");
    lab.exits(0, said.rsplit_once("  harness ").unwrap().1);
    lab.assert_whole(&["local"], 8);
    let files = lab.manifest("out")["hosts"][0]["files"].to_string();
    assert!(files.contains("\"./job\"") && !warnings(&lab).contains("changed"));
}

fn start_with_a_trace(lab: &Lab) -> Running {
    lab.script("job", JOB);
    lab.write("idle.csv", "0\n".repeat(500));
    start(lab, &format!("{TIME} --load idle.csv --out out"), ".")
}

#[test]
fn every_row_is_kept_when_the_files_are_replaced_cut_or_removed() {
    for change in [
        "mv out old; cp -r old out 2>&- || true",
        "cp out/journal.jsonl copy; mv copy out/journal.jsonl",
        ": > out/journal.jsonl",
        "rm out/manifest.json",
        REMOVE,
    ] {
        let lab = Lab::new();
        let mut running = start_with_a_trace(&lab);
        lab.sh(&format!("{change}; touch go"));
        assert_eq!(running.exit_code(), Some(0), "{change}");
        lab.assert_whole(&["local"], 8);
        assert!(warnings(&lab).contains("removed or replaced"), "{change}");
        lab.sh("cmp idle.csv out/played-traces/*");
    }
}

#[test]
fn a_folder_that_is_removed_is_written_again_while_the_run_goes_on() {
    let lab = Lab::new();
    let mut running = start_with_a_trace(&lab);
    lab.sh(REMOVE);
    eventually("the user is told", || {
        lab.read("stderr.log").contains("written again")
    });
    signal("KILL", running.0.id());
    running.exit_code();
    assert_eq!(lab.json("describe out")[0]["jobs"], 3);
}

#[test]
fn a_run_whose_folder_another_has_taken_is_saved_beside_it() {
    let lab = Lab::with("protocol = 'jobs'\nbackend = 'simulated'\nplanetlab.jobs = 5");
    lab.exits(0, "run e.toml --out other");
    let mut running = start_with_a_trace(&lab);
    lab.sh("mv out gone; mv other out; touch go");
    assert_eq!(running.exit_code(), Some(1));
    lab.assert_whole(&["local"], 5);
    let said = lab.read("stderr.log");
    let rescue = said.rsplit_once("are saved in ").unwrap().1.trim();
    assert!(lab.tasks(rescue).len() >= 3);
}

#[test]
fn a_cleanup_that_removes_the_folder_costs_no_row() {
    let lab = Lab::with(&format!(
        "protocol = 'jobs'\n[planetlab]\njobs = 3\ncommand = ['true']\n\
         cleanup = ['sh', '-c', '{REMOVE}']"
    ));
    lab.exits(0, "run e.toml --out out");
    lab.assert_whole(&["local"], 3);
    assert_eq!(lab.read("out/experiment.toml"), lab.read("e.toml"));

    lab.sh("rm -r out");
    let sweep = "run e.toml --out out --set 'sweep.seed=[1, 2]'";
    lab.says(1, sweep, "000_seed-1 was removed after its run had ended");
}

#[test]
fn a_program_that_changes_between_the_points_of_a_sweep_is_noticed() {
    let lab = Lab::with("protocol = 'jobs'\nplanetlab = { jobs = 2, command = ['./job'] }");
    let sweep = "run e.toml --out out --set 'sweep.seed=[1, 2]'";
    lab.script("job", "true");
    lab.exits(0, &format!("{sweep} --shard 1/2"));
    lab.script("job", ": rebuilt");
    let words = "`./job` changed during the sweep";
    lab.says(0, &format!("{sweep} --resume"), words);
    lab.says(0, "describe out", words);

    let builds = "sweep.\"planetlab.setup\"=[[\"cp\", \"a\", \"job\"], [\"cp\", \"b\", \"job\"]]";
    lab.script("a", "true");
    lab.script("b", ": other");
    let built = lab.exits(0, &format!("run e.toml --out built --set '{builds}'"));
    assert!(!text(&built.stderr).contains("changed"));
}

#[test]
fn a_program_that_is_built_anew_for_each_job_is_judged_by_its_source() {
    let lab = Lab::new();
    lab.script("source", JOB);
    let time = format!("{TIME} --prepare 'cp source job; date +#%N >> job' --out out");
    interrupt(&lab, &time, ".");
    lab.script("source", "true");
    lab.says(0, &format!("{time} --resume"), "`source` changed during");
    let printed = text(&lab.exits(0, "rerun out --out again --yes").stdout);
    assert!(printed.contains("`./job` is made anew"), "{printed}");
}

#[test]
fn an_output_that_variants_share_is_no_changed_input() {
    for (seed, before) in [(1, "true"), (2, "cp a made"), (3, "cp b made"), (4, "true")] {
        let lab = Lab::new();
        lab.sh(&format!("echo a > a; echo b > b; {before}"));
        let both = "time 'cp a made; sleep 0.1' 'cp b made; sleep 0.1' --jobs 9 --warmup 0";
        lab.exits(0, &format!("{both} --out out --set seed={seed}"));
        assert!(!warnings(&lab).contains("changed"), "{seed}");
    }
}
