//! From recorded rows and series to the records that commands and reports show.

pub mod comparison;
pub mod deadlines;
mod external;
pub mod forecasts;
pub mod health;
pub mod intervals;
mod replay;
pub mod summary;

pub use external::External;

use crate::store::TaskRow;

/// Σstolen / Σ(cpu + stolen) over tasks.
#[derive(Debug, Clone, Copy, Default)]
pub struct Stolen {
    stolen_s: f64,
    wanted_s: f64,
}

impl Stolen {
    pub fn of_time(cpu_s: f64, stolen_s: f64) -> Stolen {
        Stolen { stolen_s, wanted_s: cpu_s + stolen_s }
    }

    pub fn add(&mut self, task: &TaskRow) {
        self.stolen_s += task.stolen_s;
        self.wanted_s += task.cpu_s + task.stolen_s;
    }

    pub fn share(self) -> Option<f64> {
        (self.wanted_s > 0.0).then(|| self.stolen_s / self.wanted_s)
    }

    /// The share over `tasks`.
    pub fn share_of<'a>(tasks: impl Iterator<Item = &'a TaskRow>) -> Option<f64> {
        let mut stolen = Stolen::default();
        tasks.for_each(|task| stolen.add(task));
        stolen.share()
    }
}

/// Splits `items` into bins of `width` by `key`, and gives each bin that has any with its centre.
/// A key that never varies is its own centre. With no width there is one bin, even if it is empty.
fn binned<T>(items: &[T], width: Option<f64>, key: impl Fn(&T) -> f64) -> Vec<(Option<f64>, Vec<&T>)> {
    let mut bins = std::collections::BTreeMap::<_, Vec<_>>::new();
    if width.is_none() {
        bins.insert(None, Vec::new());
    }
    let only_key = items
        .first()
        .map(&key)
        .filter(|first| items.iter().all(|item| key(item) == *first) && items.len() > 1);
    for item in items {
        bins.entry(width.map(|width| (key(item) / width) as u64)).or_default().push(item);
    }
    bins.into_iter()
        .map(|(bin, items)| {
            (bin.zip(width).map(|(bin, width)| only_key.unwrap_or((bin as f64 + 0.5) * width)), items)
        })
        .collect()
}

/// The different items, in order of first appearance.
pub fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = std::collections::HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}
