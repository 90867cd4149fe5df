//! `harness describe`.

use super::output::Output;
use crate::analysis::results::{Analysis, Results};
use crate::analysis::score::statistics::Statistics;
use crate::input::{Input, Inputs};
use anyhow::Result;
use loadlab_console::{Exit, bad_input};
use loadlab_series::ReadOptions;
use rayon::prelude::*;
use std::path::PathBuf;

/// Print the statistics of series
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  harness describe runtimes.csv --column seconds --group-by host"
)]
pub struct Arguments {
    /// Files or run folders; - is standard input
    #[arg(required = true)]
    series: Vec<PathBuf>,
    /// Leave out the first N values of each series, such as a warm-up
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip: usize,
    #[command(flatten)]
    output: Output,
    #[command(flatten, next_help_heading = "Reading series")]
    read: ReadOptions,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let mut inputs = Inputs::read_series(&self.series, &self.read)?
            .announced()
            .series;
        let is_emptied = |input: &&Input| self.skip > 0 && input.series.values.len() <= self.skip;
        let complaint = |input: &Input| {
            format!(
                "{}: it has only {} values; lower --skip",
                input.series.name,
                input.series.values.len()
            )
        };
        let complaints: Vec<_> = inputs.iter().filter(is_emptied).map(complaint).collect();
        if complaints.len() == inputs.len() {
            return Err(bad_input(complaints.join("\n")));
        }
        inputs.iter_mut().for_each(|input| input.skip(self.skip));
        let statistics: Vec<_> = inputs.par_iter().map(Statistics::of).collect();
        self.output
            .describe(&Analysis::new(Results::Statistics(statistics), complaints))
    }
}
