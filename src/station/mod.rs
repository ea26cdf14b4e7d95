//! The production line: provisioning, records and reports.

pub mod html;
pub mod identity;
pub mod ledger;

pub mod provision;
pub mod record;
pub mod report;
pub mod self_test;
pub mod serial;
pub mod slots;
pub mod units;
