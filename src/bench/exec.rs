//! `exec:PROGRAM`: a program that answers one JSON line per line sent.

use std::io::Write;
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::thread::JoinHandle;
use std::time::Duration;

use serde_json::{Value, json};

use super::lines::{Lines, excerpt};
use super::{Abilities, Bench, Measurement, Needs, Outputs, program};
use crate::clock::{Cancel, Clock, SystemClock, ms};
use crate::error::{Code, Result, fail};

const TIMEOUT: Duration = ms(60_000);
const SHUTDOWN_TIMEOUT: Duration = ms(5000);

pub struct ExecBench {
    command: String,
    child: Child,
    /// Passes on what the program writes to stderr.
    relay: Option<JoinHandle<()>>,
    input: Option<ChildStdin>,
    replies: Lines,
    cancel: Cancel,
    /// Requests whose replies have not been read, after an interrupt or a time-out.
    unanswered: usize,
    /// How many cells the program measures, which may be more than the pack has.
    channels: usize,
    /// A reply was cut short or the job is over, so nothing waits long any more.
    is_hurried: bool,
}

impl ExecBench {
    /// `command` is a path, or else a program and its arguments. No shell is involved.
    pub fn spawn(command: &str, cancel: Cancel) -> Result<Self> {
        let words = if Path::new(command).is_file() {
            vec![command.to_string()]
        } else {
            program::split(command).unwrap_or_default()
        };
        let Some((program, arguments)) = words.split_first() else {
            fail!(Usage, "exec: needs a program, with any quotes closed")
        };
        // A file here is what the user means, where Command would search only the PATH.
        let local = Path::new(".").join(program);
        let mut process = Command::new(if local.is_file() {
            local.as_os_str()
        } else {
            program.as_ref()
        });
        process
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        // Ctrl-C must not kill it before it has been told to switch off.
        let (mut child, relay) = program::start(&mut process).map_err(|cause| {
            Code::Bench
                .because(
                    format_args!("cannot start the bench program {program}"),
                    cause,
                )
                .next("check its path, and that it is executable")
        })?;
        let Some(output) = child.stdout.take() else {
            fail!(Bench, "the bench program has no output")
        };
        Ok(Self {
            command: command.into(),
            input: child.stdin.take(),
            child,
            relay,
            replies: Lines::new(output),
            cancel,
            unanswered: 0,
            channels: 0,
            is_hurried: false,
        })
    }

    fn ask(&mut self, request: &Value, timeout: Duration, cancel: &Cancel) -> Result<Value> {
        let mut exchange = || {
            if self
                .input
                .as_mut()
                .is_none_or(|input| input.write_all(format!("{request}\n").as_bytes()).is_err())
            {
                fail!(Bench, "it has ended");
            }
            self.unanswered += 1;
            let mut line = String::new();
            while self.unanswered > 0 {
                line = self.replies.next(timeout, cancel)?;
                self.unanswered -= 1;
            }
            match serde_json::from_str::<Value>(&line) {
                Ok(reply) if !reply["error"].is_null() => {
                    fail!(
                        Bench,
                        "{}",
                        excerpt(reply["error"].as_str().unwrap_or(&line))
                    )
                }
                Ok(reply)
                    if reply.is_object() && (request["op"] == "measure" || reply["ok"] == true) =>
                {
                    Ok(reply)
                }
                _ => fail!(
                    Bench,
                    "`{}` is not the JSON reply that the protocol asks for",
                    excerpt(&line)
                ),
            }
        };
        exchange().map_err(|error| match error.code() {
            Code::Interrupted => error,
            _ => error.during(format_args!(
                "the bench program, asked to {}",
                request["op"].as_str().unwrap_or_default()
            )),
        })
    }

    fn request(&mut self, request: &Value) -> Result<Value> {
        self.is_hurried |= self.unanswered > 0;
        let timeout = match self.is_hurried {
            true => SHUTDOWN_TIMEOUT,
            false => TIMEOUT,
        };
        self.ask(request, timeout, &self.cancel.clone())
    }
}

impl Bench for ExecBench {
    fn start(&mut self, _: bool) -> Result<Abilities> {
        let reply = self.request(&json!({"op": "measure"}))?;
        let can = |what: &str| {
            reply["can"]
                .as_array()
                .is_some_and(|all| all.contains(&what.into()))
        };
        self.channels = reply["cells_mv"].as_array().map_or(0, Vec::len);
        Ok(Abilities {
            cell_source: reply["cell_source"] == true,
            each_cell: can("each_cell"),
            load: true,
            charge: can("charge"),
            ..Abilities::default()
        })
    }

    fn set(&mut self, outputs: &Outputs) -> Result<()> {
        let mut request =
            json!({"op": "set", "cell_mv": outputs.cell_mv, "discharge_ma": outputs.discharge_ma});
        if !outputs.cells_mv.is_empty() {
            let channels = 0..self.channels.max(outputs.cells_mv.len());
            request["cells_mv"] = channels.map(|index| outputs.level_mv(index)).collect();
        }
        if outputs.charge_ma > 0 {
            request["charge_ma"] = outputs.charge_ma.into();
        }
        self.request(&request).map(drop)
    }

    fn measure(&mut self, _: Needs) -> Result<Measurement> {
        let reply = self.request(&json!({"op": "measure"}))?;
        serde_json::from_value(reply).map_err(|cause| {
            Code::Bench.because("the bench program's measurement is not usable", cause)
        })
    }

    fn off(&mut self) -> Result<()> {
        self.is_hurried = true;
        self.request(&json!({"op": "off"})).map(drop)
    }

    /// A program may end after `off`, or be unable to measure an unpowered pack. Released ones may
    /// also repeat their last cells, so only the current counts.
    fn measure_after_off(&mut self, needs: Needs) -> Result<Option<Measurement>> {
        Ok(self.measure(needs).ok().map(|seen| Measurement {
            cells_mv: Vec::new(),
            ..seen
        }))
    }

    fn cancel(&mut self) -> Option<&mut Cancel> {
        Some(&mut self.cancel)
    }

    fn instruments(&self) -> Vec<String> {
        vec![format!("exec:{}", self.command)]
    }
}

impl Drop for ExecBench {
    /// End of input also means off, so the program gets time to act on it.
    fn drop(&mut self) {
        self.input = None;
        let clock = SystemClock::default();
        while matches!(self.child.try_wait(), Ok(None)) && clock.now() < SHUTDOWN_TIMEOUT {
            clock.sleep(ms(5));
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
        // Its last words may say what went wrong, but a child of its own can keep the pipe open.
        let deadline = clock.now() + ms(200);
        while self
            .relay
            .as_ref()
            .is_some_and(|relay| !relay.is_finished())
            && clock.now() < deadline
        {
            clock.sleep(ms(1));
        }
    }
}
