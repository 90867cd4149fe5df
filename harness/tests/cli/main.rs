//! The harness as users meet it. No test asserts a wall-clock figure.

mod bands;
mod campaigns;
mod commands;
mod compare;
mod damage;
mod evidence;
mod faults;
mod fetch;
mod formats;
mod health;
mod jobs;
mod lab;
mod live;
mod look_ahead;
mod own_advisor;
mod quantities;
mod released;
mod remote;
mod report;
mod scoring;
mod simulated;
mod sshd;
mod study;
mod surroundings;
mod variants;
mod walkthroughs;
