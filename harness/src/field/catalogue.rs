//! Every field of every result: its constant, key, heading and unit.

use super::definition::{Field, Role, Unit};

macro_rules! fields {
    ($($role:ident { $($name:ident = $key:literal, $heading:literal, $unit:ident;)* })*) => {
        $($(pub const $name: Field = Field::new($key, $heading, Unit::$unit, Role::$role);)*)*
        pub(super) const ALL: &[Field] = &[$($($name,)*)*];
    };
}

fields! {
    Label {
        RUN = "run", "Run", Text;
        SERIES = "series", "Series", Text;
        HOST = "host", "Host", Text;
        VARIANT = "variant", "Variant", Text;
        PREDICTOR = "predictor", "Predictor", Text;
        ADVISOR = "advisor", "Advisor", Text;
        STRATEGY = "strategy", "Strategy", Text;
        CONDITIONS = "conditions", "Conditions", Text;
    }
    Paired {
        RATIO = "ratio", "Typical ratio", Ratio;
        RATIO_LOW = "ratio_low", "Typical ratio, lower bound", Ratio;
        RATIO_HIGH = "ratio_high", "Typical ratio, upper bound", Ratio;
        RATIO_ROUNDS = "ratio_rounds", "Rounds", Count;
        MEAN_RATIO = "mean_ratio", "Ratio of means", Ratio;
        MEAN_RATIO_LOW = "mean_ratio_low", "Ratio of means, lower bound", Ratio;
        MEAN_RATIO_HIGH = "mean_ratio_high", "Ratio of means, upper bound", Ratio;
    }
    Remark {
        CAVEATS = "caveats", "Caveats", Text;
    }
    Superseded {
        TIED_WITH_BEST = "tied_with_best", "Tied with best", Flag;
    }
    Plain {
        // Intervals, of advisors and of predictors.
        N = "n", "Count", Count;
        NOMINAL_S = "nominal_s", "Nominal time", Seconds;
        CONFIDENCE = "confidence", "Confidence", Share;
        LOWER_S = "lower_s", "Lower bound", Seconds;
        EXPECTED_S = "expected_s", "Expected", Seconds;
        UPPER_S = "upper_s", "Upper bound", Seconds;
        COVERAGE = "coverage", "Coverage", Share;
        COVERAGE_LOW = "coverage_low", "Coverage, lower bound", Share;
        COVERAGE_HIGH = "coverage_high", "Coverage, upper bound", Share;
        MISSED_BELOW = "missed_below", "Missed below", Share;
        MISSED_ABOVE = "missed_above", "Missed above", Share;
        SPAN = "span", "Mean span", OfSeries;
        SPAN_S = "span_s", "Mean span", Seconds;
        INTERVAL_SCORE = "interval_score", "Interval score", OfSeries;
        INTERVAL_SCORE_S = "interval_score_s", "Interval score", Seconds;
        R2 = "r2", "R²", Coefficient;
        DISCOUNT_S = "discount_s", "Fitted discount", Seconds;
        STOLEN_SHARE = "stolen_share", "Stolen time", Share;

        // Deadlines.
        DEADLINE_S = "deadline_s", "Deadline", Seconds;
        P_MET = "p_met", "Chance in time", Share;
        ERROR = "error", "Error", Text;
        SLACK = "slack", "Slack", Number;
        MET = "met", "Deadlines met", Share;
        MET_WHEN_PREDICTED = "met_when_predicted", "Met when predicted", Share;
        N_PREDICTED = "n_predicted", "Predicted to be met", Count;

        // Forecasts.
        HORIZON = "horizon", "Horizon", Count;
        RMSE = "rmse", "RMSE", OfSeries;
        MSE = "mse", "Mean squared error", Number;
        MAE = "mae", "Mean absolute error", OfSeries;
        ERROR_RATE = "error_rate", "Error rate", Rate;
        ERROR_RATE_SD = "error_rate_sd", "SD of the error rate", Rate;
        RMSE_OPTIMAL = "rmse_optimal", "Optimal RMSE", OfSeries;
        BOUNDS = "bounds", "Whose bounds", Text;
        IMPROVEMENT_PCT = "improvement_pct", "Improvement", Percent;

        // Verdicts, and the evidence for them.
        BASELINE = "baseline", "Baseline", Text;
        SERIES_COUNT = "series_count", "Series", Count;
        SOURCE_COUNT = "source_count", "Sources", Count;
        RUN_COUNT = "run_count", "Runs", Count;
        TRACE_COUNT = "trace_count", "Traces", Count;
        RATIO_COUNT = "ratio_count", "Series with a ratio", Count;
        WINS = "wins", "Wins", Count;
        BEATS_BASELINE = "beats_baseline", "Beats the baseline on", Count;
        COVERAGE_MEAN = "coverage_mean", "Mean coverage", Share;
        COVERAGE_MEAN_LOW = "coverage_mean_low", "Mean coverage, lower bound", Share;
        COVERAGE_MEAN_HIGH = "coverage_mean_high", "Mean coverage, upper bound", Share;
        COVERAGE_MIN = "coverage_min", "Least coverage", Share;
        UNDER_90 = "under_90", "Runs under 90%", Count;
        UNDER_85 = "under_85", "Runs under 85%", Count;
        RMSE_RATIO = "rmse_ratio", "RMSE ratio", Ratio;
        RMSE_RATIO_LOW = "rmse_ratio_low", "Ratio, lower bound", Ratio;
        RMSE_RATIO_HIGH = "rmse_ratio_high", "Ratio, upper bound", Ratio;
        INTERVAL_SCORE_RATIO = "interval_score_ratio", "Interval score ratio", Ratio;
        INTERVAL_SCORE_RATIO_LOW = "interval_score_ratio_low", "Ratio, lower bound", Ratio;
        INTERVAL_SCORE_RATIO_HIGH = "interval_score_ratio_high", "Ratio, upper bound", Ratio;
        P_VALUE = "p_value", "p-value", Probability;
        INTERVAL_SCORE_P_VALUE = "interval_score_p_value", "Interval score p-value", Probability;
        STANDING = "standing", "Standing", Verdict;

        // Pairs of advisors.
        AGAINST = "against", "Against", Text;
        TASKS = "tasks", "Tasks", Count;
        BETTER = "better", "Better", Count;
        WORSE = "worse", "Worse", Count;
        COVERS_MORE = "covers_more", "Covers more", Count;
        COVERS_LESS = "covers_less", "Covers less", Count;
        NARROWER = "narrower", "Narrower", Count;
        WIDER = "wider", "Wider", Count;

        // The statistics of a series.
        JOBS = "jobs", "Jobs", Count;
        FAILURES = "failures", "Failures", Count;
        METRIC = "metric", "Metric", Text;
        REFERENCE = "reference", "First variant", Text;
        MEAN = "mean", "Mean", OfSeries;
        SD = "sd", "SD", OfSeries;
        CV = "cv", "Variation (SD / mean)", Number;
        MIN = "min", "Least", OfSeries;
        Q1 = "q1", "Lower quartile", OfSeries;
        MEDIAN = "median", "Median", OfSeries;
        Q3 = "q3", "Upper quartile", OfSeries;
        P95 = "p95", "95th percentile", OfSeries;
        MAX = "max", "Greatest", OfSeries;
        RMSE_LAST = "rmse_last", "RMS change", OfSeries;
        SD_OVER_RMSE_LAST = "sd_over_rmse_last", "SD / RMS change", Number;
        BLOCK_MEAN_SD = "block_mean_sd", "SD of block means", OfSeries;
        BLOCK_MEAN_CV = "block_mean_cv", "SD of block means × √20 / mean", Number;
        BLOCK_MEAN_SD_OVER_SD = "block_mean_sd_over_sd", "SD of block means × √20 / SD", Number;
        BLOCK_SD_SD = "block_sd_sd", "SD of block SDs", OfSeries;
        BLOCK_SD_SD_OVER_MEAN = "block_sd_sd_over_mean", "SD of block SDs / mean", Number;
        BLOCK_SD_CV = "block_sd_cv", "Variation of block SDs", Number;
        JUMP_SHARE = "jump_share", "Jumps (share of changes)", Coefficient;
        JUMP_SD = "jump_sd", "SD, jumps only", OfSeries;
        JUMP_RMSE = "jump_rmse", "RMS change, jumps only", OfSeries;
        JUMP_SD_OVER_SD = "jump_sd_over_sd", "Jumps’ share of the SD", Coefficient;
        JUMP_RMSE_OVER_RMSE_LAST = "jump_rmse_over_rmse_last", "Jumps’ share of the RMS change", Coefficient;
        JUMP_VARIANCE_SHARE = "jump_variance_share", "Jumps’ share of the variance", Coefficient;
        ACF1 = "acf1", "Autocorrelation at lag 1", Coefficient;

        // Plans, progress and provenance.
        PROTOCOL = "protocol", "Protocol", Text;
        STATUS = "status", "Status", Verdict;
        ALIVE = "alive", "Alive", Flag;
        PLANNED = "planned", "Planned tasks", Count;
        PROGRESS = "progress", "Progress", Share;
        LEFT_S = "left_s", "Time left", Seconds;
        SILENT_S = "silent_s", "Since the last record", Seconds;
        ACTIVITY = "activity", "Activity", Text;
        ACTIVITY_S = "activity_s", "In that activity", Seconds;
        FAILURES_IN_A_ROW = "failures_in_a_row", "Failures in a row", Count;
        LAST_ERROR = "last_error", "Last error", Text;
        STARTED = "started", "Started", Text;
        VERSION = "version", "Version", Text;
        SEED = "seed", "Seed", Count;
        RESUMES = "resumes", "Resumes", Count;
        GAPS = "gaps", "Gaps", Count;
        HOSTNAME = "hostname", "Hostname", Text;
        KERNEL = "kernel", "Kernel", Text;
        CPU_MODEL = "cpu_model", "CPU model", Text;
        CORE_KIND = "core_kind", "Kind of core", Text;
        CPUS = "cpus", "CPUs", Text;
        GOVERNOR = "governor", "Governor", Text;
        VIRTUALISATION = "virtualisation", "Virtualisation", Text;
        LOAD = "load", "Load", Text;
        TRACE = "trace", "Trace", Text;
        QUANTITY = "quantity", "Quantity", Text;
        SCALE = "scale", "Scale", Number;
        OFFSET = "offset", "Offset", Number;
        MEAN_LOAD = "mean_load", "Mean load", Number;
        MEAN_MET = "mean_met", "Mean load met", Number;
        START_S = "start_s", "Start", Seconds;
        DURATION_S = "duration_s", "Duration", Seconds;
        REAL_S = "real_s", "Real time", Seconds;
        SHA256 = "sha256", "SHA-256", Text;

        // `list` and `doctor`.
        NAME = "name", "Name", Text;
        KIND = "kind", "Kind", Text;
        PARAMETERS = "parameters", "Parameters", Text;
        SOURCE = "source", "Source", Text;
        CHECK = "check", "Check", Text;
        DETAIL = "detail", "Detail", Text;

        // It holds a record's factors until they are lifted out of it.
        FACTORS = "factors", "Factors", Text;

        // Only in tables for people.
        BOTH_BOUNDS = "lower to upper", "Interval", Amount;
        MEAN_AND_SD = "mean ± sd", "Mean ± SD", Amount;
        RANGE = "range", "Range", Amount;
        ROUNDS = "rounds", "Rounds", Count;
        INTERVAL = "95% interval", "95% interval", Amount;
        MEAN_INTERVAL = "its interval", "Its 95% interval", Amount;
        VERDICT = "verdict", "Verdict", Verdict;
        LAST_RECORD = "last record", "Last record", Text;
        STOLEN = "stolen", "Stolen time", Amount;
        TIME_LEFT = "time left", "Time left", Amount;
    }
}
