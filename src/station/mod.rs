//! The production line: provisioning, records and reports.

pub mod html;
mod measurement;
pub mod provision;
pub mod record;
pub mod report;
pub mod slots;
pub mod units;
