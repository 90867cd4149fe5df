//! The words, with their units, that head the columns of a report's tables.

const WORDS: &[(&str, &str)] = &[
    ("acf1", "Autocorrelation at lag 1"),
    ("beats_baseline", "Beats the baseline on"),
    ("block_mean_cv", "SD of block means × √20 / mean"),
    ("block_mean_sd", "SD of block means"),
    ("block_mean_sd_over_sd", "SD of block means × √20 / SD"),
    ("block_sd_cv", "Variation of block SDs"),
    ("block_sd_sd", "SD of block SDs"),
    ("block_sd_sd_over_mean", "SD of block SDs / mean"),
    ("coverage", "Coverage (share)"),
    ("coverage_high", "Coverage, upper bound"),
    ("coverage_low", "Coverage, lower bound"),
    ("coverage_mean", "Mean coverage (share)"),
    ("coverage_min", "Least coverage (share)"),
    ("cpu_model", "CPU model"),
    ("cpus", "CPUs"),
    ("cv", "Variation (SD / mean)"),
    ("error_rate", "Error rate (share)"),
    ("improvement_pct", "Improvement (%)"),
    ("interval_score_ratio_high", "Ratio, upper bound"),
    ("interval_score_ratio_low", "Ratio, lower bound"),
    ("jump_rmse", "RMS change, jumps only"),
    ("jump_rmse_over_rmse_last", "Jumps’ share of the RMS change"),
    ("jump_sd", "SD, jumps only"),
    ("jump_sd_over_sd", "Jumps’ share of the SD"),
    ("jump_share", "Jumps (share of changes)"),
    ("jump_variance_share", "Jumps’ share of the variance"),
    ("mae", "Mean absolute error"),
    ("mean", "Mean load"),
    ("mean ± sd", "Mean ± SD"),
    ("mean_met", "Mean load met"),
    ("met", "Deadlines met (share)"),
    ("met_when_predicted", "Met when predicted (share)"),
    ("n", "Count"),
    ("n_predicted", "Predicted to be met"),
    ("p95", "95th percentile"),
    ("p_value", "p-value"),
    ("q1", "Lower quartile"),
    ("q3", "Upper quartile"),
    ("r2", "R²"),
    ("ratio_count", "Series with a ratio"),
    ("rmse", "RMSE"),
    ("rmse_last", "RMS change"),
    ("rmse_optimal", "Optimal RMSE"),
    ("rmse_ratio", "RMSE ratio"),
    ("rmse_ratio_high", "Ratio, upper bound"),
    ("rmse_ratio_low", "Ratio, lower bound"),
    ("run_count", "Runs"),
    ("sd_over_rmse_last", "SD / RMS change"),
    ("series_count", "Series"),
    ("sha256", "SHA-256"),
    ("span", "Mean span"),
    ("span_s", "Mean span (s)"),
    ("stolen_share", "Stolen time (share)"),
    ("trace_count", "Traces"),
    ("under_85", "Runs under 85%"),
    ("under_90", "Runs under 90%"),
];

/// Fields in the unit of the series.
const IN_SERIES_UNIT: [&str; 12] = [
    "q1",
    "q3",
    "rmse_last",
    "block_mean_sd",
    "block_sd_sd",
    "jump_sd",
    "jump_rmse",
    "rmse",
    "mae",
    "rmse_optimal",
    "span",
    "interval_score",
];

/// The heading of `field`. `unit` is that of the series, or empty if it is not known.
pub fn heading(field: &str, unit: &str) -> String {
    let words = match WORDS.iter().find(|(known, _)| *known == field) {
        Some((_, words)) => (*words).to_owned(),
        None => {
            let mut words = field
                .strip_suffix("_s")
                .map_or(field.to_owned(), |name| format!("{name} (s)"))
                .replace('_', " ");
            if let Some(first) = words.get_mut(..1) {
                first.make_ascii_uppercase();
            }
            words
        }
    };
    if IN_SERIES_UNIT.contains(&field) && !unit.is_empty() {
        format!("{words} ({})", unit.trim())
    } else {
        words
    }
}
