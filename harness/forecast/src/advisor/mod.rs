//! Advisors.
