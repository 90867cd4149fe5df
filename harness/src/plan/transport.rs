//! The ways in which a spin server can be reached.

use std::path::PathBuf;

/// The way to a spin server.
#[derive(Debug, Clone, PartialEq)]
pub enum Transport {
    /// A child of this process.
    Local,
    Ssh(Ssh),
    /// A standing server.
    Tcp {
        address: String,
        token_file: Option<PathBuf>,
    },
}

/// An SSH destination.
#[derive(Debug, Clone, PartialEq)]
pub struct Ssh {
    pub destination: String,
    pub options: Vec<String>,
    /// The remote binary, if the user has named it.
    pub program: Option<String>,
}
