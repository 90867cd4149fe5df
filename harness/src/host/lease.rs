//! Keeps what an earlier connection started from meeting the next one.
//!
//! A link can die on one side only. The server then plays its load, and runs its job or the setup's
//! processes, until its lease is over, though the harness has long been back.

use super::Connection;
use crate::plan::{HostPlan, Transport};
use jiff::Timestamp;
use loadlab_spinserver::client::ClientError;
use loadlab_spinserver::wire::Request;
use serde::de::IgnoredAny;
use sha2::{Digest, Sha256};
use std::time::Duration;

/// A remote server stops all that it has started after this much silence.
pub(super) const LEASE: Duration = Duration::from_secs(20);

/// What a connection is for.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Tasks,
    Provisioner,
}

/// A lease is the same for each connection that one run makes to one host for one purpose, across resumes.
#[derive(Debug, Clone)]
pub struct Lease {
    /// A local server needs none, since the harness ends it.
    name: Option<String>,
}

impl Lease {
    /// For the run that was `created_at` that moment.
    pub fn new(created_at: Timestamp, host: &HostPlan, purpose: Purpose) -> Lease {
        let hash = Sha256::digest(format!("{created_at} {purpose:?} {}", host.name));
        Lease {
            name: (host.transport != Transport::Local).then(|| format!("{hash:x}")),
        }
    }

    /// For [`Request::Start`].
    pub(super) fn length_s(&self) -> Option<f64> {
        self.name.as_ref().map(|_| LEASE.as_secs_f64())
    }

    /// Waits until any earlier connection with this lease has ended on the host. It is false if the
    /// server is too old to tell.
    pub fn take(&self, connection: &mut Connection) -> Result<bool, ClientError> {
        let Some(name) = self.name.clone() else {
            return Ok(true);
        };
        if connection.greeting.holds {
            let lease_s = LEASE.as_secs_f64();
            connection
                .client
                .call::<IgnoredAny>(&Request::Hold { name, lease_s })?;
        }
        Ok(connection.greeting.holds)
    }
}
