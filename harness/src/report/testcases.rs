//! Each advisor's predictions, task by task.

use super::chart::{Axis, Chart, Marks, Point, Style};
use super::distribution::{bulk, sorted, thin};
use super::section::Section;
use crate::analysis::forecast::testcases::{Case, Testcases};
use crate::analysis::group::RunGroup;

const MAX_ADVISORS: usize = 8;

/// Adds two figures for each of `advisors`.
pub fn add(section: &mut Section, group: &RunGroup, advisors: &[String], testcases: &Testcases) {
    section.note_limit(MAX_ADVISORS, advisors.len(), "advisors");
    for (place, advisor) in advisors.iter().enumerate().take(MAX_ADVISORS) {
        let (cases, thinned) = thin(&testcases.cases(advisor), "task");
        let chart = |name: &str, title: &str, x, y, point: fn(&Case) -> Point| {
            let points = |covered: bool| {
                let own = cases
                    .iter()
                    .filter(|case| case.outcome.covered() == covered);
                own.map(point)
                    .filter(|(x, y)| x.is_finite() && y.is_finite())
                    .collect()
            };
            let name = group.figure_name(&format!("{name}-{}", place + 1));
            Chart::new(name, format!("{title}: {advisor}"), &group.conditions, x, y)
                .layer(
                    "within its interval",
                    Style::PALE,
                    Marks::Dots(points(true)),
                )
                .layer("outside it", Style::nth(1), Marks::Crosses(points(false)))
                .note(&thinned)
        };

        let times = |case: &Case| (case.outcome.interval.expected_s, case.outcome.actual_s);
        let times_s = sorted(cases.iter().map(times).flat_map(<[f64; 2]>::from));
        let (Some(&least_s), Some(&most_s)) = (times_s.first(), times_s.last()) else {
            continue;
        };
        let (x, y) = (
            Axis::new("Expected time (s)").log_if_wide(),
            Axis::new("Actual time (s)").log_if_wide(),
        );
        let scatter = chart("actual", "Actual against predicted", x, y, times);
        section.chart(scatter.layer(
            "actual = expected",
            Style::GUIDE,
            Marks::Diagonal(least_s, most_s),
        ));

        let error = |case: &Case| {
            (
                case.nominal_s,
                1.0 - case.outcome.actual_s / case.outcome.interval.expected_s,
            )
        };
        let limits = bulk(&sorted(cases.iter().map(|case| error(case).1)));
        let x = Axis::new("Nominal time (s)").including(0.0);
        // Errors of a thousandth are the timer's, and should not fill the plot.
        let y = Axis::new("(Expected − actual) / expected (ratio)")
            .including(-0.01)
            .including(0.01)
            .within(limits);
        let scatter = chart("error", "Relative error", x, y, error)
            .note("Below 0, the task took longer than expected.");
        section.chart(scatter.layer("no error", Style::GUIDE, Marks::Level(0.0)));
    }
}
