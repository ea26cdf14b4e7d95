//! packctl against the vendors' documents: Renesas R01AN3919 (RAJ240 sample firmware), Mitsumi's
//! MM8118G datasheet and Renesas R19DS0094 (RAA457100).
//!
//! Every expected number is spelled out here and none comes from packctl's tables, so that a slip
//! in a table cannot agree with itself.

mod cp2112_driver;
mod cp2112_model;
mod cp2112_support;
mod desk;
mod mm8118_commands;
mod mm8118_data_flash;
mod mm8118_requests;
#[path = "../common/non_empty.rs"]
mod non_empty;
mod raa457100_registers;
mod raa457100_wire;
mod raj240_boot;
mod raj240_calibration;
mod raj240_commands;
mod raj240_data_flash;
mod raj240_fixed_data;
mod raj240_functions;
mod replies;
mod sbs_detection;
mod sbs_doctor;
mod sbs_read_only;
mod sbs_readings;
mod sbs_real_packs;
mod sbs_support;
mod smbus;
mod tables;
