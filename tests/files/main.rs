//! Every file reader, fed as people and their programs feed it.

mod benches;
mod bridges;
mod damaged;
mod encodings;
mod images;
mod limits;
mod logs;
#[path = "../common/non_empty.rs"]
mod non_empty;
#[cfg(target_os = "linux")]
mod other_tools;
mod parameter_files;
mod profiles;
mod quantities;
mod support;
#[cfg(target_os = "linux")]
#[path = "../common/tools.rs"]
mod tools;
mod traces;
mod unit_lists;
mod users_text;
mod workbooks;
