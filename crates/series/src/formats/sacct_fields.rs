//! The fields of `sacct`, and how each spells its values.

use crate::error::{Place, Result, quote};
use crate::tabular::ambiguous_mark;
use crate::tally::Tally;
use crate::{Decimal, duration, names, number};

/// The first is the shorter, and so the less likely to be cut in a narrow column.
pub const IDS: &str = "JobIDRaw JobID";
pub const WALL_TIMES: &str = "Elapsed ElapsedRaw";
/// With the wall times, these tell sacct's output among names that are not its own.
pub const CPU_TIMES: &str = "TotalCPU UserCPU SystemCPU CPUTime CPUTimeRAW";
const OTHER_TIMES: &str = "AveCPU MinCPU Planned PlannedCPU PlannedCPURAW Reserved ResvCPU \
     ResvCPURAW Suspended Timelimit";
/// Every job has these, and no step.
pub const OF_JOBS: &str = "Partition User Timelimit";
/// The other way round, as with all that start with one of [`STEP_PREFIXES`].
const OF_STEPS: &str = "NTasks";
const STEP_PREFIXES: [&str; 4] = ["ave", "max", "min", "tresusage"];
const OTHERS: &str = "Account AdminComment AllocCPUS AllocGRES AllocNodes AllocTRES AssocID \
     AveCPUFreq AveDiskRead AveDiskWrite AvePages AveRSS AveVMSize BlockID Cluster Comment \
     Constraints ConsumedEnergy ConsumedEnergyRaw Container DBIndex DerivedExitCode Eligible End \
     ExitCode Extra FailedNode Flags GID Group JobName Layout Licenses MaxDiskRead \
     MaxDiskReadNode MaxDiskReadTask MaxDiskWrite MaxDiskWriteNode MaxDiskWriteTask MaxPages \
     MaxPagesNode MaxPagesTask MaxRSS MaxRSSNode MaxRSSTask MaxVMSize MaxVMSizeNode MaxVMSizeTask \
     McsLabel MinCPUNode MinCPUTask NCPUS NNodes NodeList Priority QOS QOSRAW Reason ReqCPUFreq \
     ReqCPUFreqGov ReqCPUFreqMax ReqCPUFreqMin ReqCPUS ReqGRES ReqMem ReqNodes ReqTRES \
     Reservation ReservationId Restarts Start State StdErr StdIn StdOut Submit SubmitLine \
     SystemComment TimelimitRaw TRESUsageInAve TRESUsageInMax TRESUsageInMin TRESUsageInTot \
     TRESUsageOutAve TRESUsageOutMax TRESUsageOutMin TRESUsageOutTot UID WCKey WCKeyID WorkDir";

/// What stands where a field has no value. A narrow column cuts `Partition_Limit` short.
const GAPS: [&str; 6] = [
    "UNLIMITED",
    "Partition_Limit",
    "Partition+",
    "INVALID",
    "Unknown",
    "None",
];

/// Whether `name` is the `known` one, in any case and with any punctuation.
fn is_same(known: &str, name: &str) -> bool {
    let letters = name.chars().filter(|it| it.is_alphanumeric());
    let lower = |letter: char| letter.to_ascii_lowercase();
    letters.map(lower).eq(known.chars().map(lower))
}

/// Whether `name` is in the list.
pub fn is_among(list: &str, name: &str) -> bool {
    list.split(' ').any(|known| is_same(known, name))
}

/// Where the first of the list is that `names` has.
pub fn position(names: &[&str], list: &str) -> Option<usize> {
    list.split(' ')
        .find_map(|known| names.iter().position(|name| is_same(known, name)))
}

/// Each of sacct's names.
fn all() -> impl Iterator<Item = &'static str> {
    let lists = [
        IDS,
        WALL_TIMES,
        CPU_TIMES,
        OTHER_TIMES,
        OF_JOBS,
        OF_STEPS,
        OTHERS,
    ];
    lists.into_iter().flat_map(|list| list.split(' '))
}

pub fn is_known(name: &str) -> bool {
    all().any(|known| is_same(known, name))
}

/// As [`is_known`], but only as sacct spells it.
pub fn is_name(name: &str) -> bool {
    name.starts_with(char::is_uppercase) && all().any(|known| known == name)
}

pub fn is_gap(cell: &str) -> bool {
    // `16?` is an amount that has overflowed its units.
    number::is_missing(cell) || GAPS.contains(&cell) || cell.ends_with('?') || is_overflow(cell)
}

/// Whether the cell is like `213503982334-14:25:51`, which is a time of -1 printed with no sign.
fn is_overflow(cell: &str) -> bool {
    cell.split_once('-').is_some_and(|(days, clock)| {
        clock.contains(':') && days.parse::<u64>().is_ok_and(|days| days >= 100_000_000)
    })
}

/// The field whose values are read.
pub struct Field<'a> {
    pub name: &'a str,
    pub is_of_steps: bool,
    /// What `K` stands for.
    kilo: f64,
    decimal: Option<Decimal>,
    /// Amounts such as `0.01G`.
    pub coarse: Tally,
}

impl<'a> Field<'a> {
    pub fn new(name: &'a str, decimal: Option<Decimal>) -> Self {
        let lower = names::squash(name);
        let has_prefix = STEP_PREFIXES.iter().any(|start| lower.starts_with(start));
        let is_metric = lower.contains("energy") || lower.contains("freq");
        Self {
            name,
            is_of_steps: is_among(OF_STEPS, name) || (has_prefix && is_known(name)),
            kilo: if is_metric { 1000.0 } else { 1024.0 },
            decimal,
            coarse: Tally::default(),
        }
    }

    pub fn is_duration(&self) -> bool {
        let lists = [WALL_TIMES, CPU_TIMES, OTHER_TIMES];
        lists.iter().any(|list| is_among(list, self.name)) || names::is_duration(self.name)
    }

    /// The unit of its values, where that is known.
    pub fn unit(&self) -> Option<&'static str> {
        let sizes = "ReqMem AveRSS MaxRSS AveVMSize MaxVMSize AveDiskRead MaxDiskRead \
             AveDiskWrite MaxDiskWrite";
        let units = [
            (self.is_duration(), "seconds"),
            (is_among("TimelimitRaw", self.name), "minutes"),
            (is_among(sizes, self.name), "bytes"),
        ];
        units.iter().find(|(fits, _)| *fits).map(|(_, unit)| *unit)
    }

    /// The value of a cell, or `None` for a gap.
    pub fn value(&mut self, cell: &str, place: Place) -> Result<Option<f64>> {
        if is_gap(cell) {
            return Ok(None);
        }
        let mut powers = ['K', 'M', 'G', 'T', 'P'].into_iter().zip(1..);
        let shortened = powers.find_map(|(mark, power)| Some((cell.strip_suffix(mark)?, power)));
        let (digits, power) = shortened.unwrap_or((cell, 0));
        let figure = self.figure(digits, place)?;
        if power > 0 && figure.is_some_and(|figure| figure < 0.1) {
            self.coarse.add(place, cell);
        }
        let amount = figure.map(|figure| figure * self.kilo.powi(power));
        // `0:15` is a code and a signal.
        let seconds =
            || duration::parse(cell).filter(|_| !is_among("ExitCode DerivedExitCode", self.name));
        let value = amount.filter(|amount| amount.is_finite()).or_else(seconds);
        value.map(Some).ok_or_else(|| {
            let remedy = if cell.ends_with('+') {
                "run sacct with -P, which cuts no field short"
            } else {
                "correct it, or choose another field"
            };
            place.fault(format!(
                "{} in {} is neither a number nor a duration: {remedy}",
                quote(cell),
                quote(self.name)
            ))
        })
    }

    /// sacct writes decimal points, but a spreadsheet may have changed them.
    fn figure(&self, digits: &str, place: Place) -> Result<Option<f64>> {
        let under = |decimal| number::parse(digits, decimal);
        match self.decimal {
            Some(decimal) => Ok(under(decimal)),
            None if !digits.contains(',') => Ok(under(Decimal::Point)),
            None => match (under(Decimal::Point), under(Decimal::Comma)) {
                (Some(_), Some(_)) => Err(ambiguous_mark(digits, place)),
                (point, comma) => Ok(point.or(comma)),
            },
        }
    }
}
