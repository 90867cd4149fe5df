//! A column that is left out must not change what the values mean, and no split cuts a value.
#![expect(deprecated, reason = "what was released must keep working")]

mod common;

use common::*;
use loadlab_series::{Column, Quantity, read_bytes, read_columns};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

#[test]
fn pooled_labels_are_split_by_the_flag_that_the_warning_names() {
    for (header, labels, flag) in [
        ("program", ["old", "new"], "--group-by program"),
        ("my $program", ["old", "new"], "--group-by 'my $program'"),
        ("it's", ["old", "new"], "--group-by 1"),
        ("\"a,b\"", ["old", "new"], "--group-by 1"),
        ("threads", ["1", "4"], "--group-by threads"),
        ("cutoff", ["10", "40"], "--group-by cutoff"),
        ("sample_size", ["10", "40"], "--group-by sample_size"),
        ("iterations", ["10", "40"], "--group-by iterations"),
        ("lr", ["0.1", "0.01"], "--group-by lr"),
        ("version", ["3.11.10", "3.10.12"], "--group-by version"),
    ] {
        let [a, b] = labels;
        let text = format!("{header},seconds\n{a},1.5\n{b},9\n{a},2.5\n{b},8\n");
        let found = advice(&complaints(&text, "--column seconds"));
        assert_eq!(found.as_deref(), Some(flag), "{text}");
        let flags = format!("--column seconds {flag}");
        let expected = [
            named(&format!("f#{a}"), &[1.5, 2.5]),
            named(&format!("f#{b}"), &[9.0, 8.0]),
        ];
        assert_eq!(each(&text, &flags), expected);
        assert_eq!(complaints(&text, &flags), [""; 0]);
        assert_eq!(
            complaints(&text, "--column seconds --group-by none"),
            [""; 0]
        );
    }
    let late = format!("program,seconds\n{}new,9\n", "old,1\n".repeat(5000));
    assert_warned(late, "", "`old` and `new`");
}

#[test]
fn failed_runs_are_left_out_whatever_the_values_are_called() {
    for name in ["cpu_s", "cpu_ms", "real"] {
        let text = format!("timestamp,status,{name}\n1,ok,1.5\n2,failed,0.1\n3,ok,2.5\n");
        assert_eq!(
            series(&text, &format!("--column {name}")).values,
            [1.5, 2.5]
        );
    }
    for (name, count) in [("memory", 2), ("load", 3)] {
        let text = format!("timestamp,exit_code,{name}\n1,0,1.5\n2,1,0.1\n3,0,2.5\n");
        assert_eq!(
            series(&text, &format!("--column {name}")).values.len(),
            count
        );
    }
}

#[test]
fn a_second_column_of_labels_joins_the_first() {
    let text = format!(
        "program,input,seconds\n{}",
        "a,x,1\na,y,2\nb,x,3\nb,y,4\n".repeat(2)
    );
    let flag = advice(&complaints(&text, "--group-by program")).unwrap();
    assert_eq!(flag, "--group-by program,input");
    assert_eq!(each(&text, &flag)[2], named("f#b/x", &[3.0, 3.0]));
    assert_eq!(each("a,b,v\nx/y,z,1\nx,y/z,5\n", "--group-by a,b").len(), 2);
}

#[test]
fn columns_that_pool_nothing_get_no_warning() {
    for (text, flags) in [
        ("host,v\na,1\na,5\na,3\n", ""),
        ("commit,v\nfa,1\nfb,5\nfc,3\n", ""),
        ("v,remark\n1,\n5,rerun\n3,\n4,\n", ""),
        (
            "host,rack,v\na,x,1\nb,y,5\na,x,3\nb,y,4\n",
            "--group-by host",
        ),
        (
            "run,seconds\n1,1.5\n1,1.6\n2,1.4\n2,1.5\n",
            "--column seconds",
        ),
        ("r,us,id\n0,5,95\n1,50,50\n0,5,95\n1,50,50\n", "--column us"),
        (
            "t_s,threads,cpu\n0,4,1\n1,8,5\n2,4,3\n3,8,4\n",
            "--column cpu",
        ),
        ("node\u{a0}a;1\nnode a;5\nnode a;3\n", ""),
    ] {
        assert_eq!(complaints(text, flags), [""; 0], "{text}");
    }
    let machines = "t_s,vm_id,value\n0,1,1\n1,2,5\n2,1,3\n3,2,4\n";
    assert!(reading(machines, "--column value").notes[1].ends_with("--group-by vm_id"));
}

#[test]
fn unique_id_splits_by_itself() {
    let text = case("long-staggered.csv");
    let all = reading(&text, "").series;
    assert_eq!(
        (&all[1].name[..], all[1].values[0], all[1].period_s),
        ("f#b", 9.0, 60.0)
    );
    assert_eq!(
        each(text.replace("\na,", "\n1,").replace("\nb,", "\n2,"), "").len(),
        2
    );
    assert_eq!(series(&text, "--group-by none").values.len(), 10);
    assert_eq!(series("unique_id,v\na,1\nb,5\n", "").values, [1.0, 5.0]);
}

#[test]
fn a_no_break_space_starts_no_series() {
    let text = "host,v\nnode\u{a0}a,1\nnode a,2\nnode\u{202f}a\u{a0},3\nb,9\n";
    assert_eq!(
        each(text, "--group-by host")[0],
        named("f#node a", &[1.0, 2.0, 3.0])
    );
}

#[test]
fn a_series_has_one_unit() {
    let split = reading(case("rebench.data"), "--column value --group-by criterion");
    assert_eq!(split.series[1].values, [10.0, 20.0, 30.0, 40.0]);
    assert_eq!(split.quantities, [Quantity::Unknown, Quantity::Duration]);
    assert!(split.warnings[0].contains("differ in their unit"));
    for text in [
        "unit,value\nms,1\nkb,5\n",
        "1 kB\n5 MB\n",
        "v,n,v_unit\n1,a,ops/s\n5,a,ms/op\n",
    ] {
        assert_refused(text, "", &["the unit in", "--group-by"]);
    }
    assert_warned("unit,v\nweb,1\ndb,5\nweb,2\ndb,6\n", "", "--group-by unit");
}

#[test]
fn failed_runs_are_no_runtimes() {
    for (name, good, bad) in [
        ("status", "ok", "timeout"),
        ("Job State", "COMPLETED", "OUT OF MEMORY"),
        ("result", "true", "ERROR (1)"),
        ("exit_code", "0", "137"),
        ("success", "True", "False"),
        ("timed_out", "0", "1"),
    ] {
        let text = format!("{name},seconds\n{good},2\n{bad},60\n{good},3\n{bad},-\n");
        let reading = reading(&text, "--column seconds");
        assert_eq!(reading.series[0].values, [2.0, 3.0], "{text}");
        assert!(matches!(&reading.warnings[..], [one] if one.contains("skipped 2 runs")));
    }
    assert_eq!(
        each(case("status.csv"), "--group-by status")[1],
        named("f#timeout", &[60.0])
    );
    let load = "t_s,cpu,status\n0,5,ok\n1,99,error\n2,7,ok\n";
    assert_eq!(series(load, "").values, [5.0, 99.0, 7.0]);
    assert_warned(load, "", "--group-by status");
}

#[test]
fn typed_columns_obey_the_same_rules() {
    let text = |cells: [&str; 4]| Column::Text(cells.map(|cell| Some(cell.to_owned())).into());
    let numbers = |cells: [f64; 4]| Column::Numbers(cells.map(Some).into());
    let read = |name: &str, column| {
        let seconds = ("seconds".to_owned(), numbers([1.0, 9.0, 2.0, 8.0]));
        let columns = vec![(name.to_owned(), column), seconds];
        read_columns("f", columns, &options("--column seconds"))
    };
    let pooled = read("program", text(["a", "b", "a", "b"])).unwrap();
    assert_eq!(advice(&pooled.warnings).unwrap(), "--group-by program");
    for (name, column) in [
        ("status", text(["ok", "failed", "ok", "timeout"])),
        ("exit_code", numbers([0.0, 1.0, 0.0, 1.0])),
        ("unique_id", numbers([7.0, 8.0, 7.0, 8.0])),
    ] {
        assert_eq!(read(name, column).unwrap().series[0].values, [1.0, 2.0]);
    }
    assert!(read("unit", text(["s", "kb", "s", "kb"])).is_err());
}

#[test]
fn no_split_cuts_a_number_or_a_duration() {
    for (text, flags, values) in [
        ("a 0m2,5s\na 1m0,25s\n", "", [2.5, 60.25]),
        ("a 2,5\na 1,05\n", "", [2.5, 1.05]),
        ("a 2,5\na 1,25\n", "--decimal comma", [2.5, 1.25]),
        ("2,5 a\n1,25 a\n", "--decimal comma", [2.5, 1.25]),
        ("2,5 ms\n1,05 ms\n", "", [2.5, 1.05]),
        ("a;2,5 s\na;1,25 s\n", "", [2.5, 1.25]),
        ("took\n2,5s\n1,25s\n", "", [2.5, 1.25]),
        (
            "took\n2,500s\n1,250s\n",
            "--decimal point",
            [2500.0, 1250.0],
        ),
        ("elapsed\n0:02,50\n1:00,25\n", "", [2.5, 60.25]),
        ("1m 12s\n2min 3s\n", "", [72.0, 123.0]),
        (
            "1 day, 0:00:10\n2 days, 0:00:00\n",
            "",
            [86_410.0, 172_800.0],
        ),
        (
            "window,took\n1 day,0:00:05\n1 day,0:00:07\n",
            "--column took",
            [5.0, 7.0],
        ),
        ("10:00,5\n10:05,7\n", "", [5.0, 7.0]),
        ("31 Jan 2024,5\n1 Feb 2024,7\n", "", [5.0, 7.0]),
        ("name,v\nrun 1,5\nrun 2,7\n", "", [5.0, 7.0]),
    ] {
        assert_eq!(series(text, flags).values, values, "{text}");
    }
    for (text, cause) in [
        ("a 2,5\na 1,25\n", "one number or two columns"),
        ("2,5 ms\n1,25 ms\n", "one number or two columns"),
        ("0:02,50\n0:03,10\n0:02,87\n", "one number or two columns"),
        ("took\n2,500s\n1,250s\n", "thousands separator"),
        (
            "time=0m2,417s\ntime=0m3,062s\n",
            "one number or be two columns",
        ),
        ("a,0m2,417s\na,0m3,062s\n", "cuts the duration `0m2,417s`"),
        ("Runs,\n0m2,417s\n0m3,062s\n", "cuts the duration"),
        ("a 1m 12s\na 2m 3s\n", "cuts the duration `1m 12s`"),
        ("program,seconds\na,1,5\na,9,25\n", "decimal comma"),
    ] {
        assert_refused(text, "", &[cause]);
    }
    assert_refused(
        "time,load\n10:00,0,5\n10:05,1,25\n",
        "--column 2",
        &["decimal comma"],
    );
}

/// How a generated table is written.
#[derive(Debug, Clone)]
struct Style {
    separator: &'static str,
    mark: &'static str,
    decimals: usize,
    /// What stands before and after each number.
    frame: (&'static str, &'static str),
    has_header: bool,
    is_label_first: bool,
    is_quoted: bool,
}

fn styles() -> impl Strategy<Value = Style> {
    (
        select(&[",", ", ", ";", "\t", "|", " ", "   "][..]),
        select(&[".", ","][..]),
        1..=3_usize,
        select(&[("", ""), ("", ""), ("", "s"), ("0m", "s")][..]),
        any::<[bool; 3]>(),
    )
        .prop_map(|(separator, mark, decimals, frame, switches)| Style {
            separator,
            mark,
            decimals,
            frame,
            has_header: switches[0],
            is_label_first: switches[1],
            is_quoted: switches[2],
        })
}

impl Style {
    fn line(&self, label: &str, value: &str) -> String {
        let quote = if self.is_quoted { "\"" } else { "" };
        let mut cells = [label, value].map(|cell| format!("{quote}{cell}{quote}"));
        if !self.is_label_first {
            cells.reverse();
        }
        cells.join(self.separator) + "\n"
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        cases: 4000,
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_labelled_table_gives_its_series_or_names_the_cause(
        style in styles(),
        labels in select(&[["old", "new"], ["v1", "v2"], ["gzip-1", "xz_9"]][..]),
        numbers in prop::collection::vec(0.0..59.0_f64, 4..12),
    ) {
        let header = style.has_header.then(|| style.line("program", "seconds"));
        let mut text = header.unwrap_or_default();
        let mut expected = labels.map(|label| named(&format!("f#{label}"), &[]));
        let mut pooled = Vec::new();
        for (index, number) in numbers.iter().enumerate() {
            let written = format!("{number:.*}", style.decimals);
            pooled.push(written.parse::<f64>().unwrap());
            expected[index % 2].1.push(pooled[index]);
            let (before, after) = style.frame;
            let value = format!("{before}{}{after}", written.replace('.', style.mark));
            text += &style.line(labels[index % 2], &value);
        }
        let is_cut = style.separator.starts_with(',') && style.mark == "," && !style.is_quoted;

        let mut flags = "";
        if let Err(error) = read_bytes("f", text.as_bytes(), &options(flags)) {
            let error = error.to_string();
            if is_cut {
                let causes = ["decimal comma", "separator"];
                prop_assert!(causes.iter().any(|cause| error.contains(cause)), "{text}{error}");
                return Ok(());
            }
            prop_assert!(style.mark == "," && error.contains("--decimal comma"), "{text}{error}");
            flags = "--decimal comma";
        }
        let found = reading(&text, flags);
        prop_assert_eq!(&found.series[0].values, &pooled, "{}", text);
        let flags = format!("{flags} {}", advice(&found.warnings).unwrap_or_default());
        prop_assert_eq!(each(&text, &flags), expected, "{}", text);
    }
}
