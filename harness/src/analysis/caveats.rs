//! The caveats of a verdict, as warnings that name their cause and remedy.

use super::method::Methods;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::Bounder;
use loadlab_forecast::verdict::{Caveat, Verdict, Weakness};

/// What the trials of a verdict are.
#[derive(Debug, Clone, Copy)]
pub enum Trials {
    /// Series, which are forecast this far ahead.
    Series { horizon: usize },
    /// The hosts of runs.
    Runs,
}

/// A warning for each caveat of `verdict`, whose trials have these `names`.
pub fn worded(verdict: &Verdict, trials: Trials, names: &[String]) -> Vec<String> {
    let (plural, steps, remedy) = match trials {
        Trials::Series { horizon: 1 } => (
            "series",
            "forecasts".to_owned(),
            "score more values, as by a lower --skip",
        ),
        Trials::Series { horizon } => (
            "series",
            format!("forecasts at horizon {horizon}"),
            "lower --skip or --horizon",
        ),
        Trials::Runs => ("runs", "testcases".to_owned(), "run for longer"),
    };
    let which = |places: &[usize]| which(places, names);
    let word = |caveat: &Caveat| match caveat {
        Caveat::LeftOut(places) => format!(
            "{}: left out of the summary, with too few {steps} to count like the other {plural}; \
             {remedy}",
            which(places)
        ),
        Caveat::AllShort => format!(
            "{}: too few {steps} for a firm ranking, or for a test within one; {remedy}",
            which(&verdict.counted)
        ),
        Caveat::OneSource => format!(
            "the {} {plural} are of one trace or host, and count as one source; the verdict is of \
             that alone, and an interval needs a second",
            verdict.counted.len()
        ),
        Caveat::AtLimit(places) => format!(
            "{}: a score is 0 or out of range, so its ratio there is a limit; a 0 counts as a \
             thousandth of the next lowest score, or as the least that can be measured",
            which(places)
        ),
        Caveat::NoSpread => format!(
            "all the {plural} give just the same ratio, as copies would, so it is not tested"
        ),
    };
    verdict.caveats.iter().map(word).collect()
}

/// The trials in these `places`, of which there is at least one.
fn which(places: &[usize], names: &[String]) -> String {
    match places {
        [only] => names[*only].clone(),
        all => format!("{} and {} more", names[all[0]], all.len() - 1),
    }
}

/// `figure` to three significant digits.
fn brief(figure: f64) -> String {
    let text = format!("{figure:.2e}");
    match text.parse::<f64>() {
        Ok(plain) if (1e-4..1e7).contains(&plain) => plain.to_string(),
        _ => text,
    }
}

/// One warning for all `methods` that are undecided, though their score is over twice the best.
pub fn far_from_best(
    verdict: &Verdict,
    trials: Trials,
    names: &[String],
    methods: &Methods,
) -> Option<String> {
    let (score, steps, at) = match trials {
        Trials::Series { horizon: 1 } => ("RMSE", "forecasts", String::new()),
        Trials::Series { horizon } => ("RMSE", "forecasts", format!(" at horizon {horizon}")),
        Trials::Runs => ("interval score", "testcases", String::new()),
    };
    let sources = verdict.source_count;
    let word = |&place: &usize| {
        let far = verdict.standings[place].far_from_best?;
        let cause = match far.weakness {
            Weakness::Bursts { share } => format!(
                "half of its excess comes from {}% of the {steps}",
                brief(100.0 * share)
            ),
            Weakness::Spread { least, most } => format!(
                "that ranges from {} to {} over {sources} sources",
                brief(least),
                brief(most)
            ),
            _ => "there is too little for a test".to_owned(),
        };
        let (name, ratio) = (methods.entered[place].name(), brief(far.ratio));
        Some(format!(
            "`{name}` has {ratio} times the best {score}, but {cause}"
        ))
    };
    let each: Vec<_> = verdict.ranking.iter().filter_map(word).collect();
    (!each.is_empty()).then(|| {
        format!(
            "{}{at}: undecided is no tie, as the evidence is too weak to show even a large difference: \
             {}; add further sources",
            which(&verdict.counted, names),
            each.join("; ")
        )
    })
}

/// Warns if the `bounder` of the predictor `name` must miss far more often than the `confidence`
/// says, given the `counts` of values that its intervals rest on.
pub fn scant_history(
    name: &str,
    bounder: &Bounder,
    confidence: Confidence,
    counts: impl Iterator<Item = usize>,
) -> Option<String> {
    /// The tolerated multiple of the stated share of misses.
    const TOLERATED: f64 = 1.3;
    let (misses, intervals) = counts.fold((0.0, 0.0), |(misses, intervals), count| {
        (misses + bounder.miss_share(count), intervals + 1.0)
    });
    let stated = 1.0 - confidence.get();
    if misses <= TOLERATED * stated * intervals {
        return None;
    }
    let is_plain = name
        .parse::<Spec>()
        .is_ok_and(|spec| spec.name() == "quantiles");
    Some(if is_plain {
        format!(
            "`{name}` takes plain quantiles, which on so few values cover less than {confidence}; \
             use `auto`, or a longer series and `window`"
        )
    } else {
        format!(
            "an interval at {confidence} needs {:.0} values before it, and the horizon besides, and \
             uses 20000 at most, so these cover less; lower --confidence, or give a longer history",
            2.0 / stated
        )
    })
}

/// The `caveats` field of a record.
pub fn joined(caveats: &[String]) -> Option<String> {
    (!caveats.is_empty()).then(|| caveats.join(". "))
}
