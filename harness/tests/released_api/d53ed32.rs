use loadlab_cpu::Calibration as _;
use loadlab_cpu::Claim as _;
use loadlab_cpu::CpuChoice as _;
use loadlab_cpu::CpuList as _;
use loadlab_cpu::CpuTimes as _;
use loadlab_cpu::SchedStat as _;
use loadlab_cpu::Stopwatch as _;
use loadlab_cpu::ThreadAccount as _;
use loadlab_cpu::ThreadGrowth as _;
use loadlab_cpu::ThreadScanner as _;
use loadlab_cpu::Timing as _;
use loadlab_cpu::machine::Machine as _;
use loadlab_cpu::thread_cpu_s as _;
use loadlab_forecast::Listing as _;
use loadlab_forecast::Spec as _;
use loadlab_forecast::SpecError as _;
use loadlab_forecast::advisor::Advisor as _;
use loadlab_forecast::advisor::Choice as _;
use loadlab_forecast::advisor::Confidence as _;
use loadlab_forecast::advisor::ConfidenceError as _;
use loadlab_forecast::advisor::Interval as _;
use loadlab_forecast::advisor::Load as _;
use loadlab_forecast::advisor::available_time as _;
use loadlab_forecast::advisor::build as _;
use loadlab_forecast::advisor::catalogue as _;
use loadlab_forecast::advisor::choose_host as _;
use loadlab_forecast::advisor::discount_s as _;
use loadlab_forecast::advisor::metrics::Metrics as _;
use loadlab_forecast::advisor::metrics::Outcome as _;
use loadlab_forecast::advisor::metrics::fit_discount as _;
use loadlab_forecast::advisor::metrics::score as _;
use loadlab_forecast::advisor::metrics::wilson as _;
use loadlab_forecast::advisor::resolve as _;
use loadlab_forecast::advisor::running_time as _;
use loadlab_forecast::advisor::with_discount as _;
use loadlab_forecast::predictor::Bounds as _;
use loadlab_forecast::predictor::HybridModel as _;
use loadlab_forecast::predictor::MAX_HORIZON as _;
use loadlab_forecast::predictor::Predictor as _;
use loadlab_forecast::predictor::build as _;
use loadlab_forecast::predictor::catalogue as _;
use loadlab_forecast::score::Errors as _;
use loadlab_forecast::score::RatioSummary as _;
use loadlab_forecast::score::evaluate as _;
use loadlab_forecast::score::evaluate_nws as _;
use loadlab_forecast::score::improvement_pct as _;
use loadlab_forecast::score::optimal_rmse as _;
use loadlab_forecast::score::ratio_summary as _;
use loadlab_forecast::stats::Description as _;
use loadlab_forecast::stats::autocorrelation as _;
use loadlab_forecast::stats::describe as _;
use loadlab_forecast::stats::quantile as _;
use loadlab_playback::curve::Curve as _;
use loadlab_playback::curve::CurveError as _;
use loadlab_playback::curve::MAX_LOAD_PER_CPU as _;
use loadlab_playback::curve::Step as _;
use loadlab_playback::curve::slowdown as _;
use loadlab_playback::duration::format_seconds as _;
use loadlab_playback::duration::parse_positive_seconds as _;
use loadlab_playback::duration::parse_seconds as _;
use loadlab_playback::player::Player as _;
use loadlab_playback::player::Policy as _;
use loadlab_playback::player::Script as _;
use loadlab_playback::series::Column as _;
use loadlab_playback::series::DateOrder as _;
use loadlab_playback::series::Decimal as _;
use loadlab_playback::series::DecodeError as _;
use loadlab_playback::series::Format as _;
use loadlab_playback::series::ReadError as _;
use loadlab_playback::series::ReadOptions as _;
use loadlab_playback::series::Reading as _;
use loadlab_playback::series::Series as _;
use loadlab_playback::series::TimeUnit as _;
use loadlab_playback::series::decode_text as _;
use loadlab_playback::series::limits::FREE_EXPANSION_BYTES as _;
use loadlab_playback::series::limits::MAX_BYTES as _;
use loadlab_playback::series::limits::MAX_EXPANSION as _;
use loadlab_playback::series::limits::MAX_JOB_LOG_SPAN_S as _;
use loadlab_playback::series::limits::MAX_LINE_BYTES as _;
use loadlab_playback::series::limits::MAX_LINES as _;
use loadlab_playback::series::limits::MAX_SAMPLES as _;
use loadlab_playback::series::limits::MAX_SERIES as _;
use loadlab_playback::series::limits::MAX_TIME_S as _;
use loadlab_playback::series::read as _;
use loadlab_playback::series::read_bytes as _;
use loadlab_playback::series::read_columns as _;
use loadlab_playback::series::write as _;
use loadlab_playback::synthetic::generate as _;
use loadlab_spinserver::client::Client as _;
use loadlab_spinserver::client::ClientError as _;
use loadlab_spinserver::client::ClockOffset as _;
use loadlab_spinserver::client::Message as _;
use loadlab_spinserver::protocol::Clock as _;
use loadlab_spinserver::protocol::CommandJob as _;
use loadlab_spinserver::protocol::Event as _;
use loadlab_spinserver::protocol::Greeting as _;
use loadlab_spinserver::protocol::History as _;
use loadlab_spinserver::protocol::Job as _;
use loadlab_spinserver::protocol::MAX_LINE_BYTES as _;
use loadlab_spinserver::protocol::MAX_TRACE_STEPS as _;
use loadlab_spinserver::protocol::MIN_PERIOD_S as _;
use loadlab_spinserver::protocol::Request as _;
use loadlab_spinserver::protocol::Sample as _;
use loadlab_spinserver::protocol::Status as _;
use loadlab_spinserver::protocol::VERSION as _;
use loadlab_spinserver::token::Token as _;
use loadlab_spinserver::token::VARIABLE as _;

#[test]
fn a_program_written_for_the_release_still_runs() -> Result<(), Box<dyn std::error::Error>> {
    use loadlab_forecast::advisor::{self, Confidence, Load};
    use loadlab_playback::series::{ReadOptions, read_bytes};

    let reading = read_bytes("load", b"1\n1\n1\n1\n", &ReadOptions::default())?;
    let mut advisor = advisor::build(&"last".parse()?)?;
    for &load in &reading.series[0].values {
        advisor.observe(Load {
            contention: load,
            load_average: load,
        });
    }
    let interval = advisor
        .advise(2.0, Confidence::new(0.95)?)
        .ok_or("no interval")?;
    assert!((interval.expected_s - 4.0).abs() < 1e-9);
    Ok(())
}
