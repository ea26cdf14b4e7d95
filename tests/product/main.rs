//! The product as its users meet it: through the command, and through sweeps on the simulator.

mod abuse;
mod bad_packs;
mod benches;
mod boot_mode;
#[cfg(unix)]
mod bridges;
mod calibration;
mod charger;
mod common_names;
mod contract;
mod diagnosis;
mod docs;
mod doubled_writes;
mod drafts;
mod erasing;
mod events;
mod explaining;
mod fets_off;
mod field_faults;
mod flashing;
mod foreign;
mod gauge;
mod gauge_safety;
mod gauge_service;
mod good_packs;
mod help;
mod identity;
mod instruments;
mod kills;
mod layers;
mod library;
mod line;
mod long_runs;
mod manual_bench;
mod mistakes;
mod named_settings;
mod new_profiles;
#[path = "../common/non_empty.rs"]
mod non_empty;
mod outputs;
mod protection_test;
mod random_faults;
mod raw_guards;
mod receiver;
mod replay;
mod reports;
mod safe_settings;
mod scanning;
mod schemas;
mod self_test;
mod slips;
mod support;
mod swaps;
mod systems;
#[cfg(unix)]
#[path = "../common/tools.rs"]
mod tools;
mod typed_results;
mod unsafe_settings;
mod watching;
#[cfg(windows)]
mod windows;
