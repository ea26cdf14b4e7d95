//! The production line: provisioning, records and reports.

pub mod html;
pub mod provision;
pub mod record;
pub mod report;
pub mod slots;
pub mod units;
