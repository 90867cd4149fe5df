//! Logs of `time` and `perf stat`. The files in `inputs/` are from real runs of the tools.

mod common;

use common::*;
use loadlab_series::Quantity;

#[test]
fn every_kind_of_report_gives_the_same_columns() {
    for file in [
        "time-bash.log",
        "time-p.log",
        "time-gnu.log",
        "time-gnu-v.log",
    ] {
        for mark in [".", ",", "٫"] {
            let text = case(file).replace('.', mark);
            for (flags, values) in [
                ("", [2.0, 3.0, 4.0, 3.0]),
                ("--column real", [2.0, 3.0, 4.0, 3.0]),
                ("--column user", [1.5, 2.5, 3.5, 2.5]),
                ("--column system", [0.1; 4]),
                ("--column SYS", [0.1; 4]),
            ] {
                let reading = reading(&text, flags);
                assert_eq!(reading.series[0].values, values, "{file} {mark} {flags}");
                assert_eq!(reading.quantities, [Quantity::Duration]);
                assert_eq!(reading.warnings, [""; 0]);
            }
        }
    }
    for file in ["time-gnu.log", "time-gnu-v.log"] {
        assert_eq!(series(case(file), "--column memory").values, [2048.0; 4]);
    }
    let bash = case("time-bash.log");
    assert_refused(&bash, "--column memory", &["/usr/bin/time -v"]);
    assert_refused(&bash, "--column cpu", &["`elapsed`, `user`"]);
}

#[test]
fn long_runs_and_other_shells_are_read() {
    for (text, seconds) in [
        ("real\t61m1.500s\n", 3661.5),
        ("real\t1h1m1.50s\nuser\t0m00.00s\n", 3661.5),
        ("real\t1m 1.50s\nuser\t0m 0.00s\n", 61.5),
        (
            "a  1.00s user 0.10s system 1% cpu 1:01:01.50 total\n",
            3661.5,
        ),
        ("1.00user 0.10system 1:01:01elapsed ?%CPU\n", 3661.0),
        (
            "Elapsed (wall clock) time (h:mm:ss or m:ss): 1:01.50\n",
            61.5,
        ),
    ] {
        assert_eq!(series(text, "").values, [seconds], "{text}");
    }
    assert_eq!(series(b"real\t0m2\xd9500s\n", "").values, [2.5]);
}

#[test]
fn failed_runs_are_left_out_with_a_warning() {
    for (file, values, warning) in [
        ("time-bash-german.log", [0.103, 0.102], "1 run that failed"),
        ("time-gnu-failures.log", [0.1, 0.1], "2 runs that failed"),
        ("time-gnu-verbose.log", [0.1, 0.1], "1 run that failed"),
    ] {
        assert_eq!(series(fixture(file), "").values, values);
        assert_warned(fixture(file), "", warning);
    }
    let quiet = case("time-gnu-v.log").replacen("status: 0", "status: 2", 1);
    assert_eq!(series(quiet, "").values, [3.0, 4.0, 3.0]);
    for (line, count) in [
        ("Killed", 3),
        ("Segmentation fault (core dumped)", 3),
        ("bash:  4242 Killed                  ./job", 3),
        ("./loop.sh: ligne 3 : 4242 Erreur de segmentation  ./job", 3),
        ("-bash: job: command not found", 3),
        ("zsh: killed     ./job", 3),
        ("Terminated after 5 steps", 4),
        ("solver: step 1: 4242 nodes", 4),
        ("loop.sh: 100 files done", 4),
        ("bash: line 1: warning: setlocale", 4),
        ("Exit status: 1", 4),
    ] {
        let text = format!("{line}\n{}", case("time-bash.log"));
        assert_eq!(series(text, "").values.len(), count, "{line}");
    }
    let all_failed = "Command exited with non-zero status 1\n0.01\n";
    assert_refused(all_failed, "", &["no samples", "failed"]);
}

#[test]
fn reports_are_found_amid_any_output() {
    let report = "real 2.50\nuser 1.00\nsys 0.10\n";
    for output in [
        "0.25\n".repeat(500_000),
        "{\"error\": 0.25}\n".to_owned(),
        "real 9.00\nimaginary 1.00\n".to_owned(),
        "no line end 12".to_owned(),
    ] {
        let text = format!("{output}{report}").repeat(2);
        assert_eq!(series(text, "").values, [2.5, 2.5]);
    }
    let joined = format!("42{}", case("time-gnu.log"));
    assert_eq!(series(&joined, "").values.len(), 4);
    assert_refused(&joined, "--column user", &["line 1", "program's output"]);
    let spoilt = case("time-bash.log").replace("0m4.000s", "0m4.xs");
    assert_refused(spoilt, "", &["line 10", "0m4.xs"]);
    let cut = case("time-gnu-v.log");
    let cut = &cut[..cut.rfind("48").unwrap()];
    assert_eq!(series(cut, "--column memory").values, [2048.0; 3]);
}

#[test]
fn a_table_that_only_resembles_a_report_stays_a_table() {
    let labelled = "real 1.50\nfake 2.50\nreal 1.75\nfake 2.75\n";
    assert_warned(labelled, "", "--group-by 1");
    let commented = "# real 0m2.000s\n# user 0m1.000s\n1\n2\n";
    assert_eq!(series(commented, "").values, [1.0, 2.0]);
    assert_eq!(
        series("User time (seconds):\n1\n2\n", "").values,
        [1.0, 2.0]
    );
    let user = named("f#user", &[1.5, 2.5, 3.5, 2.5]);
    assert_eq!(each(case("time-p.log"), "--group-by 1")[1], user);
}

#[test]
fn each_command_is_a_series() {
    let zsh = fixture("time-zsh-german.log");
    assert_eq!(
        each(&zsh, ""),
        [
            named("f#./job > /dev/null", &[0.105, 0.103]),
            named("f#sleep 0.2", &[0.202, 0.202])
        ]
    );
    assert_eq!(
        series(&zsh, "--group-by none").values,
        [0.105, 0.202, 0.103, 0.202]
    );
    let grepped = "a.log:real 1.00\na.log:user 0.50\nb.log:real 9.00\nb.log:user 0.50\n";
    assert_eq!(series(grepped, "").values, [1.0, 9.0]);
    assert_eq!(
        each(grepped.repeat(2), ""),
        [named("f#a.log", &[1.0, 1.0]), named("f#b.log", &[9.0, 9.0])]
    );
}

#[test]
fn the_one_line_that_grep_has_left_of_each_report_is_read() {
    for (line, value) in [
        ("Maximum resident set size (kbytes): 2048", 2048.0),
        ("User time (seconds): 1.50", 1.5),
    ] {
        let text = format!("1.log:\t{line}\n2.log:\t{line}\n");
        assert_eq!(series(&text, "").values, [value; 2]);
        assert_refused(&text, "--column elapsed", &["no `elapsed`"]);
    }
}

#[test]
fn a_table_with_a_word_from_time_in_it_is_not_lost_in_silence() {
    let timed = "1.5\n".repeat(20) + "real 0m2.000s\nuser 0m1.000s\nsys 0m0.100s\n";
    assert_warned(&timed, "", "20 lines that start with a number");
    let failed = "1.50 1.40\nCommand exited with non-zero status 1\n0.01 0.00\n1.60 1.50\n";
    assert_refused(failed, "", &["line 2", "the row below it"]);
}

#[test]
fn perf_stat_gives_each_run_that_it_lists() {
    let text = fixture("perf-stat.txt");
    assert_eq!(
        each(&text, ""),
        [
            named("f#sleep 0.1", &[0.102207, 0.101761, 0.101864]),
            named("f#./job", &[0.103205609, 0.102794389])
        ]
    );
    assert_warned(&text, "", "`./job: Segmentation fault`");
    assert_eq!(series(&text, "--column user").values, [0.003292, 0.001082]);
    for mean in [
        "2.50 +- 0.10 seconds time elapsed  ( +-  4.00% )\n",
        "2.500000000 seconds time elapsed  ( +-  4.00% )\n",
    ] {
        assert_eq!(series(mean.repeat(2), "").values, [2.5, 2.5]);
        assert_warned(mean, "", "--table");
    }
    for text in [
        "1.22,msec,task-clock,1216806,100.00,0.012,CPUs utilized\n",
        "#  time  counts unit events\n  0.100150340  1234  cycles\n",
        r#"{"counter-value" : "0.642472", "event" : "task-clock"}"#,
    ] {
        assert_refused(text, "", &["perf stat", "without"]);
    }
}

/// A report of each timer, of a run that took `seconds`.
fn reports(seconds: u32) -> [String; 5] {
    [
        format!("\nreal\t0m{seconds}.000s\nuser\t0m0.900s\nsys\t0m0.000s\n"),
        format!("real {seconds}.00\nuser 0.90\nsys 0.00\n"),
        format!("./job  0.90s user 0.00s system 99% cpu {seconds}.000 total\n"),
        format!("0.90user 0.00system 0:0{seconds}.00elapsed 99%CPU\n0inputs+0outputs\n"),
        format!(
            "\tCommand being timed: \"./job\"\n\tUser time (seconds): 0.90\n\
             \tElapsed (wall clock) time (h:mm:ss or m:ss): 0:0{seconds}.00\n\tExit status: 0\n"
        ),
    ]
}

#[test]
fn a_report_after_a_progress_bar_counts_and_a_failure_there_does_not() {
    for bar in [
        "############ 100% ",
        "####",
        "# 50%",
        "\r## 10%\r#### 100.0%",
        "[=====>    ] 50% ",
        "......",
    ] {
        for (first, second) in reports(1).iter().zip(reports(7)) {
            let text = format!("{first}{bar}{second}");
            assert_eq!(series(&text, "").values, [1.0, 7.0], "{text}");
            assert_eq!(series(format!("{bar}{second}"), "").values, [7.0], "{text}");
            let is_gnu = second.contains("inputs") || second.contains("Command");
            let failure = ["Killed", "Command terminated by signal 9"][usize::from(is_gnu)];
            let text = format!("{first}{bar}{failure}\n{second}");
            assert_eq!(series(&text, "").values, [1.0], "{text}");
        }
        let bare = format!("1.00\n{bar}7.00\n");
        assert_eq!(
            series(bare, "--input-format time").values,
            [1.0, 7.0],
            "{bar}"
        );
    }
    let step = format!("#5 DONE {}", reports(7)[3]);
    assert_eq!(series(step, "").values, [7.0]);
    let list = "1.00\n#### 100% 7.00\n";
    let flag = advice(&complaints(list, "")).unwrap();
    assert_eq!(series(list, &flag).values, [1.0, 7.0]);
}

#[test]
fn a_report_that_was_made_a_comment_is_left_out_with_a_warning() {
    for mark in ["# ", "#", "## "] {
        for (first, second) in reports(1).iter().zip(reports(7)) {
            let commented = second.lines().map(|line| format!("{mark}{line}\n"));
            let text = String::from_iter(commented) + first;
            assert_eq!(series(&text, "").values, [1.0], "{text}");
            assert_warned(&text, "", "1 report in a comment");
        }
    }
}

#[test]
fn a_run_that_never_started_or_was_ended_is_no_runtime() {
    let [_, report, ..] = reports(1);
    for (line, has_failed) in [
        ("-bash: ./fit: Permission denied", true),
        ("bash: ./fit: Datei oder Verzeichnis nicht gefunden", true),
        (
            "bash: ./fit: cannot execute binary file: Exec format error",
            true,
        ),
        ("bench: line 3: ./fit: No such file or directory", true),
        ("zsh: no such file or directory: ./fit", true),
        ("dash: 1: fit: not found", true),
        (
            "/usr/bin/time: cannot run ./fit: No such file or directory",
            true,
        ),
        ("taskset: failed to execute ./fit: Permission denied", true),
        (
            "./fit: error while loading shared libraries: libm.so.7: cannot open",
            true,
        ),
        ("srun: error: n1: task 0: Out Of Memory", true),
        ("Hangup", true),
        (
            "Epoch 1:  45%|██  | 9/20 [00:03<00:04, 3.0it/s]Killed",
            true,
        ),
        ("Killed\n########", true),
        ("[solver] Terminated", false),
        ("Quit (core dumped)", true),
        ("User defined signal 1", true),
        ("Killed: 9", true),
        ("step 3^C", true),
        ("KeyboardInterrupt", true),
        ("rm: cannot remove 'out': No such file or directory", false),
        ("yes: standard output: Broken pipe", false),
        (
            "sudo: unable to resolve host lab: Name or service not known",
            false,
        ),
        ("bash: no job control in this shell", false),
        ("Killed 12", false),
        ("Interrupts: 12", false),
    ] {
        let text = format!("{report}{line}\n{report}");
        assert_eq!(
            series(&text, "").values.len(),
            2 - usize::from(has_failed),
            "{line}"
        );
        assert_eq!(
            complaints(&text, "").len(),
            usize::from(has_failed),
            "{line}"
        );
    }
    let quiet = "time: cannot run ./fit: No such file or directory\n0.00\n2.50\n";
    assert_eq!(series(quiet, "").values, [2.5]);
}

#[test]
fn perf_stat_leaves_out_the_same_runs() {
    let report = "\n Performance counter stats for './fit -n 3':\n\n  9.00 msec task-clock\n\n  \
        2.000000000 seconds time elapsed\n\n";
    for (above, count, warning) in [
        ("^C./fit: Interrupt\n", 1, "that failed"),
        ("#### 50%./fit: Broken pipe\n", 1, "that failed"),
        ("./fit: Unknown signal 34\n", 1, "that failed"),
        ("./fit: Alarm clock\nstep 1\n", 1, "that failed"),
        (
            "./fit: Quit\n# started on Mon Mar  2 10:00:00 2026\n",
            1,
            "that failed",
        ),
        ("sh: 1: fit: not found\n", 1, "that failed"),
        (
            "Workload failed: No such file or directory\n",
            2,
            "never started",
        ),
        ("./fit: Unterbrechung\n", 2, "another language"),
    ] {
        let text = format!("{report}{above}{report}");
        assert_eq!(series(&text, "").values.len(), count, "{above}");
        assert_warned(&text, "", warning);
    }
    for output in ["./fit: done\n", "yes: standard output: Broken pipe\n"] {
        assert_eq!(
            complaints(format!("{output}{report}").repeat(2), ""),
            [""; 0]
        );
    }
    let uncounted = report.replace("9.00", "<not counted>") + report;
    assert_eq!(series(uncounted, "").values, [2.0]);
}

#[test]
fn an_interrupt_or_a_missing_command_holds_until_the_next_report() {
    let reports: [fn(u32) -> String; 4] = [
        |time| format!("real {time}.00\nuser 0.90\nsys 0.00\n"),
        |time| format!("\nreal\t0m{time}.000s\nuser\t0m0.900s\nsys\t0m0.010s\n"),
        |time| format!("./job  0.90s user 0.01s system 99% cpu {time}.000 total\n"),
        |time| {
            format!(
                "\n Performance counter stats for './job':\n\n {time}.0 seconds time elapsed\n\n"
            )
        },
    ];
    for report in reports {
        let log = |above: &str| report(10) + above + &report(1) + &report(12);
        for above in [
            "^C",
            "step 3^Cshutting down\nbye\n",
            "make: *** [Makefile:2: all] Interrupt\n",
            "Command 'python' not found, did you mean:\n  command 'python3' from deb python3\n",
        ] {
            assert_eq!(
                series(log(above), "").values,
                [10.0, 12.0],
                "{}",
                log(above)
            );
        }
        for above in ["Press ^C to stop\n", "$ ^C\n$ time ./job\n"] {
            assert_eq!(series(log(above), "").values, [10.0, 1.0, 12.0], "{above}");
        }
    }
}
