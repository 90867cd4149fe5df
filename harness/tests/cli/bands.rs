//! Intervals for runtime series, and whether one predictor is really better.

use crate::lab::{Lab, assert_close, number, text};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Noise on a level that steps by up to `drift` at each value.
pub fn series(seed: u64, drift: f64, count: usize) -> String {
    let (mut random, mut level) = (ChaCha8Rng::seed_from_u64(seed), 100.0);
    let line = |_| {
        level += drift * random.random_range(-1.0..1.0);
        format!("{}\n", level + random.random::<f64>())
    };
    (0..count).map(line).collect()
}

#[test]
fn the_figures_follow_from_the_bounds_in_the_forecasts_file() {
    let lab = Lab::new();
    lab.write("s.txt", series(1, 0.3, 600));
    let compare = "compare s.txt -p auto -p last -p quantiles -p nws --exec echo=cat --horizon 1 \
     --horizon 4 --confidence 0.9";
    let scores = lab.json(&format!("{compare} --forecasts f.parquet"));
    let rows = lab.rows("f.parquet");
    for (score, rows) in scores.iter().zip(rows.chunks(500)) {
        let mean = |of: fn(f64, f64, f64) -> f64| {
            rows.iter()
                .map(|row| {
                    of(
                        number(row, "lower"),
                        number(row, "actual"),
                        number(row, "upper"),
                    )
                })
                .sum::<f64>()
                / 500.0
        };
        assert_close(
            number(score, "coverage"),
            mean(|lower, actual, upper| f64::from(lower <= actual && actual <= upper)),
        );
        assert_close(number(score, "span"), mean(|lower, _, upper| upper - lower));
        assert_close(
            number(score, "interval_score"),
            mean(|lower, actual, upper| {
                upper - lower + 20.0 * (lower - actual).max(actual - upper).max(0.0)
            }),
        );
    }
    assert!(rows.len() == 5000 && scores[4]["interval_score"] == scores[1]["interval_score"]);
    lab.json(&format!("{compare} --forecasts f.csv"));
    assert!(
        lab.read("f.csv")
            .starts_with("series,predictor,horizon,index,actual,forecast,lower,upper\n")
    );

    // The band of the last value is the advice from all before it, so it has not seen that value.
    lab.write("past.txt", series(1, 0.3, 599));
    let advice = &lab.json("advise --runtimes past.txt --confidence 0.9")[0];
    for (advised, column) in [
        ("lower_s", "lower"),
        ("expected_s", "forecast"),
        ("upper_s", "upper"),
    ] {
        assert_eq!(advice[advised], rows[499][column]);
    }
    lab.write("few.txt", "1\n2\n3\n");
    lab.says(0, "advise --runtimes few.txt -p des", "needs 40");
    lab.says(
        2,
        "advise --runtimes few.txt --nominal 1s",
        "cannot be used with",
    );
}

#[test]
fn a_winner_is_named_only_if_the_data_supports_one() {
    let lab = Lab::new();
    (0..6).for_each(|seed| lab.write(&format!("{seed}.txt"), series(seed, 0.5, 700)));
    for inputs in ["0.txt", "0.txt 1.txt 2.txt 3.txt 4.txt 5.txt"] {
        let finding = |predictors: &str| {
            text(
                &lab.exits(0, &format!("report {inputs} --out r.html {predictors}"))
                    .stdout,
            )
        };
        assert!(finding("-p es -p mean").contains("“es” was significantly the best"));
        assert!(finding("-p es:alpha=0.62 -p es:alpha=0.6201 -p mean").contains("names no winner"));
        let records = lab.json(&format!(
            "compare {inputs} -p es -p mean -p es:alpha=0.5 --baseline es --summary"
        ));
        assert_eq!(
            records
                .iter()
                .map(|record| record["tied_with_best"] == true)
                .collect::<Vec<_>>(),
            [true, false, true]
        );
        assert!(
            records[0]["p_value"].is_null()
                && number(&records[1], "p_value") < 0.01
                && records[2]["p_value"] == 1.0
        );
    }
    assert!(lab.read("r.html").contains("95% interval of es:alpha=0.62"));
}

#[test]
fn perfect_forecasts_count_and_too_few_are_not_tested() {
    let lab = Lab::new();
    (0..10).for_each(|seed| {
        lab.write(
            &format!("{seed}.txt"),
            format!("{}\n{}", seed + 2, "1\n".repeat(300)),
        )
    });
    (0..3).for_each(|seed| lab.write(&format!("n{seed}.txt"), series(seed, 0.0, 300)));
    let flat: String = (0..10).map(|seed| format!("{seed}.txt ")).collect();
    let summary = lab.json(&format!(
        "compare {flat} n0.txt n1.txt n2.txt -p last -p mean --summary"
    ));
    assert!(summary[0]["tied_with_best"] == true && summary[1]["tied_with_best"] == false);
    assert!(lab.json("compare n0.txt -p last -p mean --skip 295")[0]["tied_with_best"].is_null());
}
