//! What each host of a live run is doing just now, for `harness status`.
//!
//! It is no record: the file is not synced, and is removed when the run stops.

use super::atomic::PARTIAL_PREFIX;
use jiff::Timestamp;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

const FILE: &str = ".activity.json";

/// What a host is busy with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Activity {
    Setup,
    WarmUp,
    Prepare,
    /// A timed task of any protocol.
    Job,
    /// For the next task, or for the other hosts.
    Waiting,
    Reconnecting,
    Cleanup,
}

/// The latest word of a host.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Notice {
    /// With the time at which it began that.
    Busy(Activity, Timestamp),
    /// It has stopped with this error, while others may go on.
    Failed(String),
}

/// The notice of each host.
pub type Activities = BTreeMap<String, Notice>;

/// The activities that the run in `folder` last published.
pub fn read_activities(folder: &Path) -> Activities {
    let text = std::fs::read(folder.join(FILE)).unwrap_or_default();
    serde_json::from_slice(&text).unwrap_or_default()
}

/// Collects activities in memory, so that no task waits for the disk.
pub struct ActivityBoard {
    path: PathBuf,
    activities: Mutex<Activities>,
    has_news: AtomicBool,
}

impl ActivityBoard {
    pub(super) fn new(folder: &Path) -> ActivityBoard {
        let board = ActivityBoard {
            path: folder.join(FILE),
            activities: Mutex::default(),
            has_news: AtomicBool::new(false),
        };
        board.clear();
        board
    }

    /// Notes that `host` begins `activity`. One wait after another is the same wait.
    pub fn begin(&self, host: &str, activity: Activity) {
        let mut activities = self.activities.lock();
        let is_waiting = matches!(
            activities.get(host),
            Some(Notice::Busy(Activity::Waiting, _))
        );
        if !(is_waiting && activity == Activity::Waiting) {
            activities.insert(host.to_owned(), Notice::Busy(activity, Timestamp::now()));
            self.has_news.store(true, Ordering::Relaxed);
        }
    }

    /// Notes that `host` has stopped with `error`.
    pub fn fail(&self, host: &str, error: String) {
        let mut activities = self.activities.lock();
        activities.insert(host.to_owned(), Notice::Failed(error));
        self.has_news.store(true, Ordering::Relaxed);
    }

    /// Writes the file if there is news. A failure is no reason to disturb the run.
    pub(super) fn publish(&self) {
        if self.has_news.swap(false, Ordering::Relaxed) {
            let text = serde_json::to_vec(&*self.activities.lock()).unwrap_or_default();
            let partial = self.path.with_file_name(format!("{PARTIAL_PREFIX}{FILE}"));
            let _ =
                std::fs::write(&partial, text).and_then(|()| std::fs::rename(&partial, &self.path));
        }
    }

    /// Has the next [`ActivityBoard::publish`] write the file, which may have gone.
    pub(super) fn renew(&self) {
        let has_any = !self.activities.lock().is_empty();
        self.has_news.store(has_any, Ordering::Relaxed);
    }

    pub(super) fn clear(&self) {
        let _ = std::fs::remove_file(&self.path);
    }
}
