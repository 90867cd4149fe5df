//! Which method is the best over a group of inputs, and whether the evidence shows it.
//!
//! [`Evidence`] weighs any scores. [`predictors`] and [`advisors`] take the fields of their records
//! from it, and [`pairs`] counts the traces on which two advisors differ.

pub mod advisors;
pub mod pairs;
pub mod predictors;

use super::caveats::{self, Trials};
use super::method::Methods;
use super::score::{Score, Scored};
use crate::distinct::distinct;
use loadlab_forecast::verdict::{Share, Verdict, mean_over_sources};
use serde::Serialize;

/// A record for each method, with the verdict on them.
#[derive(Debug)]
pub struct Ranking<Record> {
    /// In the order of the methods.
    pub records: Vec<Record>,
    /// It needs them all on the same values or testcases.
    pub verdict: Option<Verdict>,
    pub caveats: Vec<String>,
}

impl<Record> Ranking<Record> {
    /// The records from the best down, if there is a verdict.
    pub fn ranked(&self) -> Vec<&Record> {
        match self.verdict.as_ref().map(|verdict| &verdict.ranking[..]) {
            None | Some([]) => self.records.iter().collect(),
            Some(ranking) => ranking.iter().map(|&place| &self.records[place]).collect(),
        }
    }
}

/// How far a method's mean coverage may be from that on further sources, and on which side it missed.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct CoverageDetail {
    pub coverage_mean_low: Option<f64>,
    pub coverage_mean_high: Option<f64>,
    pub missed_below: Option<f64>,
    pub missed_above: Option<f64>,
}

/// Picks a figure of a score.
type Figure = fn(&Score) -> Option<f64>;

/// Some inputs, weighed. A method is known by its place.
struct Evidence<'a> {
    /// The inputs that are long enough to count.
    counted: Vec<&'a Scored>,
    verdict: Verdict,
    caveats: Vec<String>,
    /// The one of them that is about methods which are undecided, though far from the best.
    undecided: Option<String>,
}

impl<'a> Evidence<'a> {
    fn weigh(methods: &Methods, inputs: &[&'a Scored], kind: Trials) -> Evidence<'a> {
        let with_trial = |&input: &&'a Scored| Some((input, input.trial.clone()?));
        let (scored, trials): (Vec<_>, Vec<_>) = inputs.iter().filter_map(with_trial).unzip();
        let verdict = methods.contest().judge(&trials);
        let names: Vec<_> = scored.iter().map(|input| input.name.clone()).collect();
        let mut caveats = distinct(inputs.iter().flat_map(|input| input.caveats.clone()));
        caveats.extend(caveats::worded(&verdict, kind, &names));
        let undecided = caveats::far_from_best(&verdict, kind, &names, methods);
        caveats.extend(undecided.clone());
        Evidence {
            counted: verdict.counted.iter().map(|&place| scored[place]).collect(),
            verdict,
            caveats,
            undecided,
        }
    }

    fn scores(&self, method: usize) -> impl Iterator<Item = &Score> {
        self.counted.iter().map(move |input| &input.scores[method])
    }

    /// The `figure` on each input, with its source.
    fn figures(&self, method: usize, figure: Figure) -> impl Iterator<Item = (usize, f64)> {
        let inputs = self.counted.iter();
        inputs.filter_map(move |input| Some((input.source, figure(&input.scores[method])?)))
    }

    /// Each source weighs the same, here and in the geometric mean.
    fn mean(&self, method: usize, figure: Figure) -> Option<f64> {
        mean_over_sources(self.figures(method, figure))
    }

    /// The geometric mean over the inputs on which no method's figure is 0, so that all have the same.
    fn geometric_mean(&self, method: usize, figure: Figure) -> Option<f64> {
        let entered = self.verdict.standings.len();
        let log = |input: &&Scored| {
            let mut all = input.scores[..entered].iter().filter_map(figure);
            let size = figure(&input.scores[method]).filter(|_| all.all(|size| size > 0.0))?;
            Some((input.source, size.ln()))
        };
        mean_over_sources(self.counted.iter().filter_map(log)).map(f64::exp)
    }

    fn coverages(&self, method: usize) -> impl Iterator<Item = f64> {
        self.scores(method).filter_map(|score| score.coverage)
    }

    fn coverage_detail(&self, method: usize) -> CoverageDetail {
        let share = |input: &&Scored| {
            let score = input.scores[method];
            Some(Share::new(input.source, score.coverage?, score.n))
        };
        let shares: Vec<_> = self.counted.iter().filter_map(share).collect();
        let (coverage_mean_low, coverage_mean_high) = Share::bounds_over_sources(&shares).unzip();
        CoverageDetail {
            coverage_mean_low,
            coverage_mean_high,
            missed_below: self.mean(method, |score| score.misses.missed_below),
            missed_above: self.mean(method, |score| score.misses.missed_above),
        }
    }

    fn into_ranking<Record>(self, records: Vec<Record>) -> Ranking<Record> {
        Ranking {
            records,
            verdict: Some(self.verdict),
            caveats: self.caveats,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::method::Method;
    use crate::experiment::built_in_spec;
    use loadlab_forecast::verdict::Trial;

    #[test]
    fn a_source_weighs_the_same_however_many_inputs_it_has() {
        let input = |(source, coverage, loss): (usize, f64, f64)| {
            let score = Score {
                coverage: Some(coverage),
                span: Some(loss),
                ..Score::default()
            };
            Scored {
                source,
                scores: vec![score; 2],
                trial: Some(Trial::of_scores(source, &[loss, 1.0])),
                ..Scored::default()
            }
        };
        let inputs = [(0, 1.0, 2.0), (0, 1.0, 2.0), (0, 1.0, 2.0), (3, 0.5, 8.0)].map(input);
        let entered = ["last", "mean"].map(|name| Method::Predictor(built_in_spec(name)));
        let methods = Methods {
            baseline: Some(entered[1].clone()),
            entered: entered.to_vec(),
        };
        let evidence = Evidence::weigh(&methods, &inputs.each_ref(), Trials::Runs);
        assert_eq!(evidence.mean(0, |score| score.coverage), Some(0.75));
        let span = evidence.geometric_mean(0, |score| score.span).unwrap();
        let ratio = evidence.verdict.standings[0].ratio.unwrap().value;
        assert!((span - 4.0).abs() < 1e-9 && (ratio - 4.0).abs() < 1e-9);
        assert_eq!(evidence.into_ranking(vec!["a", "b"]).ranked(), [&"b", &"a"]);
    }
}
