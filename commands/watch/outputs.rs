//! Everywhere that a sample goes.

use std::io;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use packctl::unstable::watch::{Sample, Watch};
use packctl::unstable::{Cancel, Host};
use packctl::{Clock, SystemClock};
use serde_json::json;

use super::Arguments;
use super::csv_log::CsvLog;
use crate::context::Context;
use crate::dashboard::Dashboard;
use crate::output;

pub struct Outputs<'a> {
    csv: Option<CsvLog<'a>>,
    json: Option<JsonLines>,
    dashboard: Option<Dashboard>,
}

impl<'a> Outputs<'a> {
    pub fn open(
        context: &Context,
        arguments: &'a Arguments,
        watch: &Watch,
        draws: bool,
    ) -> Result<Self> {
        let simulated = context.simulated;
        let is_json = context.globals.json;
        let path = match arguments.csv.as_deref() {
            Some(path) if path == Path::new("-") => None,
            Some(path) if context.globals.dry_run => {
                context
                    .terminal
                    .note(&format!("dry run: would log to {}", path.display()));
                None
            }
            path => path,
        };
        let has_csv = path.is_some() || (!draws && !is_json);
        let chip = watch.pack().chip().name;
        let dashboard = draws.then(|| Dashboard::open(watch.pack(), simulated));
        Ok(Self {
            csv: has_csv.then(|| CsvLog::new(path, arguments.totals, simulated)),
            json: is_json.then_some(JsonLines { chip, simulated }),
            dashboard: dashboard.transpose()?,
        })
    }

    /// False once the reader has gone.
    pub fn show(&mut self, sample: Sample, watch: &Watch) -> Result<bool> {
        let mut has_reader = true;
        if let Some(csv) = &mut self.csv {
            has_reader = csv.write(&sample)?;
        }
        if let Some(json) = &self.json {
            has_reader = json.write(&sample, watch)?;
        }
        if let Some(dashboard) = &mut self.dashboard {
            dashboard.show(sample, watch)?;
        }
        Ok(has_reader)
    }

    /// False if the user has quit.
    pub fn wait_until(
        &mut self,
        due: Duration,
        wall: &SystemClock,
        cancel: &Cancel,
    ) -> Result<bool> {
        let left = due.saturating_sub(wall.now());
        if let Some(dashboard) = &mut self.dashboard {
            return dashboard.wait(left, cancel);
        }
        cancel.sleep(wall, left)?;
        Ok(true)
    }
}

struct JsonLines {
    chip: &'static str,
    simulated: bool,
}

impl JsonLines {
    /// False once the reader has gone.
    fn write(&self, sample: &Sample, watch: &Watch) -> io::Result<bool> {
        let mut rest = json!({
            "time": format!("{:.3}", sample.time),
            "elapsed_s": sample.elapsed.as_secs_f64(),
            "readings": output::readings_json(sample.logged()),
            "totals": sample.totals,
            "balancing": sample.balancing,
        });
        let mut failure = sample.error().cloned();
        if let Some(ending) = &sample.ending {
            rest["ended"] = json!(ending);
            failure = failure.or_else(|| watch.failure(ending));
        }
        let rest = rest.as_object().cloned().unwrap_or_default();
        let line = output::document(self.simulated, Some(self.chip), failure.as_ref(), rest);
        output::print(&format!("{line}\n"))
    }
}
