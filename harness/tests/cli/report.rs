//! `harness report`, on simulated runs and made-up series.

use crate::lab::Lab;
use loadlab_console::table::cell;
use serde_json::Value;
use std::fs;

const DINDA: &str =
    "protocol = 'dinda'\nbackend = 'simulated'\nload.synthetic.mean = 1.0\ndinda.testcases = 150\n";
const TWO_HOSTS: &str = "[[hosts]]\nname = 'a'\n[[hosts]]\nname = 'b'\n";
const LIMIT: usize = 2_000_000;

fn joined(arguments: &[&str]) -> String {
    shlex::try_join(arguments.iter().copied()).unwrap()
}

impl Lab {
    /// With the results of `experiment` in `run`.
    fn with_run(experiment: &str) -> Lab {
        let lab = Lab::new();
        lab.write("study.toml", experiment);
        lab.exits(0, "run study.toml --out run");
        lab
    }

    fn write_series(&self, name: &str, values: impl IntoIterator<Item = f64>) {
        self.write(
            name,
            values
                .into_iter()
                .map(|value| format!("{value:e}\n"))
                .collect::<String>(),
        );
    }

    /// The page, after the checks that every page and figure must pass.
    fn report(&self, arguments: &[&str]) -> String {
        let _ = fs::remove_dir_all(self.path("figures"));
        self.exits(
            0,
            &format!(
                "report --out page.html --figures figures {}",
                joined(arguments)
            ),
        );
        let page = self.read("page.html");
        assert!(page.len() < LIMIT, "{} bytes", page.len());
        for banned in ["NaN", "<script", "href=", "src=", "url("] {
            assert!(!page.contains(banned), "{arguments:?}: {banned}");
        }
        assert!(
            !page
                .split(|c: char| !c.is_ascii_lowercase())
                .any(|word| word == "inf"),
            "{arguments:?}"
        );
        self.figures()
            .iter()
            .for_each(|name| assert_stands_alone(&self.figure(name)));
        page
    }

    fn figures(&self) -> Vec<String> {
        let files = fs::read_dir(self.path("figures")).unwrap();
        let mut names: Vec<_> = files
            .map(|file| {
                file.unwrap()
                    .path()
                    .file_stem()
                    .unwrap()
                    .display()
                    .to_string()
            })
            .collect();
        names.sort();
        names
    }

    fn figure(&self, name: &str) -> String {
        self.read(&format!("figures/{name}.svg"))
    }
}

fn assert_stands_alone(svg: &str) {
    assert!(
        svg.starts_with("<svg xmlns=\"http://www.w3.org/2000/svg\"") && svg.contains("<title>")
    );
    assert!(
        !svg.chars()
            .any(|c| c < ' ' && c != '\n' && c != '\t' || c == '\u{ffff}')
    );
    assert!(svg.split('&').skip(1).all(|rest| {
        ["amp;", "lt;", "gt;", "quot;"]
            .iter()
            .any(|name| rest.starts_with(name))
    }));
    let mut open = Vec::new();
    for tag in svg
        .split('<')
        .skip(1)
        .map(|rest| rest.split([' ', '>']).next().unwrap())
    {
        match tag.strip_prefix('/') {
            Some(name) => assert_eq!(open.pop(), Some(name)),
            None => open.push(tag),
        }
    }
    assert!(open.is_empty());
}

/// Each of `records` has a row that holds its `fields` next to each other.
fn assert_rows(page: &str, records: &[Value], fields: &[&str]) {
    assert!(!records.is_empty());
    let page = page.replace(" class=\"text\"", "");
    let rows = page.split("<tr>").map(|row| {
        let cells = row.split("<td>").skip(1);
        Vec::from_iter(cells.filter_map(|cell| cell.split("</td>").next()))
    });
    let rows: Vec<_> = rows.collect();
    for record in records {
        let holds = |cells: &[&str]| {
            let mut pairs = cells.iter().zip(fields);
            pairs.all(|(cell, field)| shows(cell, &record[field]))
        };
        let mut stretches = rows.iter().flat_map(|row| row.windows(fields.len()));
        assert!(stretches.any(holds), "{record}");
    }
}

/// Whether `text` is `value`, or is it rounded to four significant digits or four decimals.
fn shows(text: &str, value: &Value) -> bool {
    match (value.as_f64(), text.parse::<f64>()) {
        (Some(figure), Ok(read)) => (read - figure).abs() <= (5e-4 * figure.abs()).max(5e-5),
        _ => text == cell(value).replace(":signal=load-average,discount=4.5s", " (paper)"),
    }
}

/// The page as it opens, without what is folded away.
fn unfolded(page: &str) -> String {
    let after_folds = page.split("</details>");
    after_folds
        .filter_map(|part| part.split("<details").next())
        .collect()
}

fn noise(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(|index| (index as f64 * 0.618_034).fract())
}

#[test]
fn recorded_and_replayed_intervals_agree_with_score() {
    let lab = Lab::with_run(&format!("{DINDA}{TWO_HOSTS}"));
    for advisors in [
        &[][..],
        &[
            "-a",
            "calibrated",
            "-a",
            "ar16:signal=load-average,discount=4.5s",
        ],
    ] {
        let page = lab.report(&[&["run"], advisors].concat());
        let fields = [
            "advisor",
            "n",
            "coverage",
            "coverage_low",
            "coverage_high",
            "span_s",
            "interval_score_s",
        ];
        let pooled = lab.json(&format!("score run --pool {}", joined(advisors)));
        assert_rows(&page, &pooled, &fields);
        assert_rows(
            &page,
            &lab.json(&format!("score run {}", joined(advisors))),
            &[&["host"], &fields[..]].concat(),
        );
        assert!(page.contains("300 testcases (simulated, synthetic load)"));
        for (place, score) in pooled.iter().enumerate() {
            let misses = (1.0 - score["coverage"].as_f64().unwrap()) * score["n"].as_f64().unwrap();
            let crosses = lab
                .figure(&format!("dinda-actual-{}", place + 1))
                .matches("m-2-2l4 4")
                .count();
            // The legend has one cross more.
            assert_eq!(
                crosses.saturating_sub(1),
                misses.round() as usize,
                "{score}"
            );
        }
    }
    let expected = "dinda-actual-1 dinda-actual-2 dinda-coverage dinda-coverage-by-load \
     dinda-coverage-by-trace dinda-error-1 dinda-error-2 dinda-span dinda-span-by-load \
     dinda-span-by-trace load-1 \
         load-2";
    assert_eq!(lab.figures().join(" "), expected);
    assert!(
        lab.figures()
            .iter()
            .all(|name| lab.figure(name).contains("simulated, synthetic load"))
    );
    assert!(lab.figure("dinda-coverage").contains("Bins of 2 s."));
}

#[test]
fn a_sweep_is_labelled_and_pooled_only_at_one_confidence() {
    let lab = Lab::with_run(&format!(
        "{DINDA}[sweep]\nseed = [1, 2]\n'dinda.confidence' = [0.8, 0.95]\n"
    ));
    let page = lab.report(&["run"]);
    for (name, confidence, target) in [("dinda", "0.8", "80%"), ("dinda2", "0.95", "95%")] {
        let figure = lab.figure(&format!("{name}-coverage-by-trace"));
        assert!(
            figure.contains(&format!("seed=2,confidence={confidence}"))
                && figure.contains(&format!("target, {target}"))
        );
    }
    assert_eq!(page.matches("Over 300 testcases in 2 runs").count(), 2);
}

#[test]
fn many_pools_are_cut_short_and_keep_their_provenance() {
    let confidences: Vec<_> = (50..90).map(|percent| f64::from(percent) / 100.0).collect();
    let lab = Lab::with_run(&format!(
        "{}[sweep]\n'dinda.confidence' = {confidences:?}\n",
        DINDA.replace("150", "900")
    ));
    let page = lab.report(&["run"]);
    assert!(
        page.contains("The page is cut short")
            && page.contains("<pre>harness run study.toml</pre>")
    );
    assert!(lab.figures().contains(&"dinda40-coverage".to_owned()));
}

#[test]
fn deadlines_agree_with_score() {
    let experiment = DINDA.replace("dinda", "scheduling");
    let lab = Lab::with_run(&format!("{experiment}{TWO_HOSTS}"));
    let page = lab.report(&["run"]);
    assert_rows(
        &page,
        &lab.json("score run"),
        &["strategy", "n", "met", "met_when_predicted", "n_predicted"],
    );
    assert!(lab.figure("scheduling-met").contains(">random<"));
    assert!(
        !lab.figure("scheduling-met-when-predicted")
            .contains(">random<")
    );
}

#[test]
fn series_agree_with_describe_and_compare() {
    let lab = Lab::with_run(
        &DINDA
            .replace("dinda.testcases", "planetlab.jobs")
            .replace("dinda", "planetlab"),
    );
    lab.write_series("file.txt", noise(300));
    let page = lab.report(&["run"]);
    assert_rows(
        &page,
        &lab.json("compare run"),
        &["predictor", "n", "rmse", "mae"],
    );
    assert!(
        lab.figure("series-1").contains("Wall time (s)")
            && lab.figure("ranking").contains("simulated")
    );

    let page = lab.report(&["run", "file.txt", "-p", "des", "-p", "last"]);
    assert_rows(
        &page,
        &lab.json("describe run file.txt"),
        &["cv", "q1", "q3", "rmse_last"],
    );
    assert!(page.contains("0.5945 ± 0.1315"));
    let standings = lab.json("compare run file.txt -p des -p last --summary");
    assert_rows(
        &page,
        &standings,
        &[
            "predictor",
            "series_count",
            "source_count",
            "wins",
            "rmse_ratio",
        ],
    );
}

#[test]
fn a_week_of_samples_keeps_its_one_peak() {
    let lab = Lab::new();
    lab.write_series(
        "week.txt",
        noise(604_800)
            .enumerate()
            .map(|(index, value)| if index == 345_677 { 40.0 } else { 4.0 + value }),
    );
    lab.report(&["week.txt", "-p", "last"]);
    let figure = lab.figure("series-1");
    let line = figure
        .split(" d=\"")
        .max_by_key(|part| part.len())
        .unwrap()
        .split('"')
        .next()
        .unwrap();
    let heights: Vec<f64> = line
        .split('L')
        .map(|point| point.split(' ').nth(1).unwrap().parse().unwrap())
        .collect();
    assert!(heights.len() < 2000);
    assert_eq!(
        heights.iter().filter(|y| **y < heights[0] - 150.0).count(),
        1
    );
    assert!(
        lab.figure("series-1-bulk")
            .contains("1 value beyond the axis (40.00)")
    );
    assert!(
        lab.figure("series-1-histogram")
            .contains("Without 1 outlier")
    );
}

#[test]
fn hundreds_of_series_say_what_is_left_out() {
    let lab = Lab::new();
    let rows = noise(400 * 110)
        .enumerate()
        .map(|(index, value)| format!("h{},{value}\n", index % 400));
    lab.write(
        "hosts.csv",
        format!("host,value\n{}", rows.collect::<String>()),
    );
    let page = lab.report(&["hosts.csv", "--group-by", "host", "-p", "last"]);
    for notice in [
        "first 300 of 400 rows",
        "first 60 of 400 are drawn",
        "first 8 of 400 series",
    ] {
        assert!(page.contains(notice), "{notice}");
    }
}

#[test]
fn degenerate_series_give_sound_pages() {
    let lab = Lab::new();
    let shapes: [(&str, usize, f64, f64); 9] = [
        ("constant", 200, 3.5, 0.0),
        ("zero", 200, 0.0, 0.0),
        ("one", 1, 7.0, 0.0),
        ("two", 2, 7.0, 1.0),
        ("negative", 50, -9.0, 4.0),
        ("tiny", 200, 0.0, 1e-320),
        ("huge", 200, 0.0, 1.7e308),
        ("low", 200, -1e300, 0.0),
        ("offset", 200, 1e15, 1.0),
    ];
    for (name, count, base, spread) in shapes {
        lab.write_series(
            name,
            noise(count).map(|value| base + spread * (2.0 * value - 1.0)),
        );
        let page = lab.report(&[name]);
        assert!(
            lab.figures().contains(&"series-1-histogram".to_owned()),
            "{name}"
        );
        assert_eq!(page.contains("No predictor is ranked"), count <= 100);
    }
    assert!(
        lab.report(&["constant"])
            .contains("8 of the 8 are best, with the same score")
    );
    lab.report(&shapes.map(|shape| shape.0));
}

#[test]
fn a_run_killed_before_its_first_task_says_so() {
    for (protocol, tasks) in [
        ("dinda", "dinda.testcases"),
        ("scheduling", "scheduling.testcases"),
        ("planetlab", "planetlab.jobs"),
    ] {
        let experiment = DINDA
            .replace("'dinda'", &format!("'{protocol}'"))
            .replace("dinda.testcases", tasks);
        let lab = Lab::with_run(&format!("{experiment}{TWO_HOSTS}"));
        let mut manifest: Value = serde_json::from_str(&lab.read("run/manifest.json")).unwrap();
        (manifest["status"], manifest["warnings"]) =
            ("running".into(), vec!["the governor is powersave"].into());
        lab.write("run/manifest.json", manifest.to_string());
        lab.write("run/journal.jsonl", "");
        let page = lab.report(&["run"]);
        assert!(
            page.contains("was killed, with 0 of") && page.contains("the governor is powersave"),
            "{protocol}"
        );
        assert!(lab.figures().is_empty(), "{protocol}");
    }
}

#[test]
fn users_text_stays_text() {
    let (lab, name) = (Lab::new(), "<script>it's & \u{1}\u{ffff}.txt");
    lab.write_series(name, noise(150));
    lab.write("my study.toml", DINDA);
    lab.exits(0, "run 'my study.toml' --out <script>");
    let page = lab.report(&[name, "<script>"]);
    assert!(
        lab.figure("series-1")
            .contains(r"&lt;script&gt;it's &amp; \u{1}\u{ffff}.txt")
    );
    assert!(page.contains("<pre>harness run 'my study.toml'</pre>"));
}

#[test]
fn bad_requests_write_nothing() {
    let lab = Lab::with_run(DINDA);
    lab.write_series("file.txt", noise(150));
    for (arguments, cause) in [
        (
            &["file.txt", "--out", "page.json"][..],
            "name the page .html",
        ),
        (
            &["file.txt", "--out", "absent/page.html"],
            "its folder does not exist",
        ),
        (
            &["file.txt", "--out", "page.html", "--figures", "file.txt"],
            "takes a folder",
        ),
        (
            &["file.txt", "--out", "page.html", "-a", "ar16"],
            "an advisor needs the load",
        ),
        (
            &["run", "--out", "page.html", "-p", "des"],
            "needs a series",
        ),
        (&["run", "--out", "page.html", "-a", "oracle"], "oracle"),
        (&["absent.txt", "--out", "page.html"], "absent.txt"),
    ] {
        lab.says(2, &format!("report {}", joined(arguments)), cause);
        assert!(!lab.path("page.html").exists());
    }
}

#[test]
fn an_advisor_that_was_never_drawn_is_not_spoken_of() {
    let page = Lab::with_run(&DINDA.replace("150", "1")).report(&["run"]);
    assert!(page.contains("Over 1 testcase") && !page.contains("3 advisors"));
}

#[test]
fn a_page_opens_with_the_question_that_was_asked() {
    let lab = Lab::with_run(
        "protocol = 'planetlab'\nbackend = 'simulated'\nload.synthetic.mean = 1\n[planetlab]\n\
         jobs = 60\nvariants = [{ name = 'old' }, { name = 'new', nominal = 0.4 }]\n",
    );
    let first_heading = |page: &str| page.split("<h2>").nth(1).unwrap().to_owned();
    let page = lab.report(&["run"]);
    assert!(first_heading(&page).starts_with("Variants"));
    assert!(!page.contains("RMSE") && !page.contains("predictors have settled"));
    for asking in [["-p", "des"], ["--baseline", "last"], ["-a", "ar16"]] {
        let page = lab.report(&[&["run", "--skip", "30"], &asking[..]].concat());
        assert!(first_heading(&page).starts_with("Variants") && page.contains("RMSE"));
    }

    lab.write_series("a.txt", noise(300));
    lab.report(&["run", "a.txt"]);
    assert!(lab.figure("ranking").contains("a.txt") && !lab.figure("ranking").contains("run#"));
    let page = lab.report(&["a.txt"]);
    assert!(first_heading(&page).starts_with("Predictors"));
    assert!(page.contains("SD of block means") && !unfolded(&page).contains("SD of block means"));
}

#[test]
fn a_study_is_shown_by_trace_and_stays_short() {
    let lab = Lab::new();
    for (name, step) in [("a.txt", 0.377), ("b.txt", 0.013), ("c.txt", 0.618)] {
        lab.write_series(
            name,
            (0..900).map(|index| (f64::from(index) * step).fract()),
        );
    }
    lab.write(
        "study.toml",
        "protocol = 'dinda'\nbackend = 'simulated'\n[dinda]\ntestcases = 10\nadvisors = ['last']\n\
         [sweep]\nseed = [1, 2, 3, 4]\n'load.mean' = [0.5, 1, 2]\n'load.trace' = '?.txt'\n",
    );
    lab.exits(0, "run study.toml --out run");
    let page = lab.report(&["run"]);
    assert!(unfolded(&page).matches("<tr>").count() < 10);
    let figure = lab.figure("dinda-coverage-by-trace");
    assert!(figure.matches(".txt<").count() == 3 && figure.contains("their range"));
    assert!(lab.figure("dinda-span").contains("pooled over all runs"));

    let table = page.split("Every run and host").nth(1).unwrap();
    let rows = table
        .split("</table>")
        .next()
        .unwrap()
        .split_inclusive(".txt");
    let traces = rows.filter_map(|before| before.strip_suffix(".txt")?.chars().last());
    let traces: String = traces.collect();
    assert_eq!(traces, ["a", "b", "c"].map(|name| name.repeat(12)).concat());

    // A repeat of a run moves no mark.
    let spans = lab.figure("dinda-span-by-trace");
    let one = "--set seed=1 --set load.mean=2 --set load.trace=a.txt";
    lab.exits(0, &format!("run study.toml --out again {one}"));
    lab.report(&["run", "again"]);
    assert_eq!(lab.figure("dinda-span-by-trace"), spans);
}

#[test]
fn a_bare_figure_has_its_width_and_still_says_that_it_is_simulated() {
    let lab = Lab::with_run(DINDA);
    let report = "report run --out page.html --figures figures";
    lab.exits(0, &format!("{report} --bare --width 8.5cm"));
    let figure = lab.figure("dinda-coverage");
    assert!(figure.contains("width=\"8.5cm\"") && figure.contains("simulated"));
    for words in ["Coverage against nominal time", "Bins of 2 s."] {
        assert!(!figure.contains(words));
        assert!(lab.read("figures/captions.txt").contains(words));
        assert!(lab.read("page.html").contains(words));
    }
    lab.says(2, &format!("{report} --width 8.5"), "from 6cm to 60cm");
}

#[test]
fn a_short_series_gets_a_page_and_a_warning_in_place_of_a_ranking() {
    let lab = Lab::new();
    lab.write_series("a.txt", noise(50));
    let forecasts = (10..50).map(|index| format!("{index},1\n"));
    lab.write(
        "f.csv",
        String::from("index,forecast\n") + &String::from_iter(forecasts),
    );
    for flags in ["", "--import mine=f.csv"] {
        let command = format!("report a.txt --out page.html {flags}");
        lab.says(0, &command, "No predictor is ranked on a.txt");
        assert!(!lab.read("page.html").contains("RMSE"));
    }
}
