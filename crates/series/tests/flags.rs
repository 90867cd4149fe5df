//! No flag turns a format's rules off.

mod common;

use common::*;

#[test]
fn a_flag_that_changes_nothing_gives_the_same_samples() {
    let root = |name: &str| fixture(&format!("../cases/{name}"));
    for (text, column) in [
        (fixture("dool.csv"), "--column idl"),
        (fixture("google-benchmark.csv"), "--column cpu_time"),
        (fixture("go-bench.txt"), ""),
        (fixture("hyperfine.json"), ""),
        (fixture("perf-stat.txt"), ""),
        (fixture("sadf-u-epoch-all-cpus.txt"), "--column %user"),
        (fixture("time-bash-german.log"), ""),
        (fixture("time-gnu-failures.log"), ""),
        (fixture("time-zsh-german.log"), ""),
        (case("iostat.txt"), ""),
        (case("time-e-fail.log"), ""),
        (root("criterion-raw.csv"), "--column sample_measured_value"),
        (root("jmh.json"), ""),
        (root("preempted.swf"), ""),
        (root("prometheus.json"), ""),
        (root("vmstat-cron.log"), "--column us"),
    ] {
        let sorted = |flags: &str| {
            let all = each(&text, &format!("{column} {flags}")).into_iter();
            let mut values: Vec<f64> = all.flat_map(|(_, values)| values).collect();
            values.sort_by(f64::total_cmp);
            values
        };
        let is_json = text.starts_with(['{', '[']);
        let layouts = ["--input-format csv", "--input-format plain"];
        let layouts = layouts.into_iter().filter(|_| !is_json);
        for flags in layouts.chain(["--time-column none", "--group-by none"]) {
            assert_eq!(sorted(flags), sorted(""), "{flags}\n{text}");
        }
        let pooled = series(
            &text,
            &format!("{column} --group-by none --time-column none"),
        );
        assert_eq!(pooled.times_s, None);
    }
}

#[test]
fn dstat_leaves_out_its_first_row_under_a_time_column() {
    let text = fixture("../cases/dstat.csv");
    let timed = series(&text, "--column usr --time-column time");
    assert_eq!(timed, series(&text, "--column usr"));
    assert_noted(&text, "--column usr --time-column time", "since boot");
}

#[test]
fn google_benchmark_leaves_its_aggregates_out_of_a_counter() {
    let text = "name,iterations,real_time,cpu_time,time_unit,label,hits\n\
        a,9,1,1,s,x,10\na,9,3,3,s,y,30\na_mean,2,2,2,s,,20\na_stddev,2,1,1,s,,14\n";
    assert_eq!(series(text, "--column hits").values, [10.0, 30.0]);
    assert_eq!(
        series(text, "--column 3 --group-by name").values,
        [1.0, 3.0]
    );
    let labelled = [named("f#x", &[1.0]), named("f#y", &[3.0])];
    assert_eq!(each(text, "--group-by label"), labelled);
}

#[test]
fn criterion_divides_its_batches_under_any_grouping() {
    let text = "group,function,value,sample_time_nanos,iteration_count\n\
        g,a,1,2000000000,2\ng,b,1,8000000000,4\n";
    let each_function = [named("f#a", &[1.0]), named("f#b", &[2.0])];
    assert_eq!(each(text, "--column 4 --group-by function"), each_function);
    let counts = series(text, "--column iteration_count --group-by group");
    assert_eq!(counts.values, [2.0, 4.0]);
}

#[test]
fn a_column_by_number_still_leaves_out_failed_runs() {
    let text = cluster_case("time-not-found.log");
    assert_eq!(series(&text, "--column 2").values, [2.0, 4.0]);
    let lines = each(&text, "--column 2 --group-by 1");
    assert_eq!(
        lines[..2],
        [named("f#real", &[2.0, 4.0]), named("f#user", &[1.9, 3.9])]
    );
    assert_refused(&text, "--column 3", &["`elapsed`"]);
    assert_refused(&text, "--time-column 1", &["does not apply"]);
    let perf = cluster_case("perf-interrupted.txt");
    assert_eq!(series(perf, "--column 1").values, [2.0, 3.0]);
    let go = cluster_case("go-two-commits.txt");
    assert_eq!(each(&go, "--column 3")[1].1, [3000.0, 3100.0, 3200.0]);
    let flag = advice(&complaints(&go, "--column 2")).unwrap();
    assert_eq!(each(&go, &flag), each(&go, ""));
}

#[test]
fn what_is_read_as_a_table_against_its_looks_gets_a_warning() {
    let averages = "0.52 0.58 0.59 1/389 100\n0.50 0.58 0.59 1/389 900\n";
    let flags = "--input-format csv --column 5";
    assert_eq!(series(averages, flags).values, [100.0, 900.0]);
    assert_warned(averages, flags, "looks like loadavg");
    let summary = "command,mean,stddev,median,user,system\na,1,2,3,4,5\n";
    assert_warned(summary, "--column mean", "only a summary");
}
