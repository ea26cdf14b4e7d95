//! One instrument: its error queue, habits and faults. Each model takes its own spellings and no
//! other's.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::habits::{Habits, Mishap, ReadingFault};
use super::loads::Load;
use super::meters::Meter;
use super::supplies::Supplies;
use super::syntax::{CONFLICT, Complaint, OVERLOAD, Outcome, Reply, exponent_form};
use super::wiring::Wiring;
use super::{Model, Supply, locked};

const ERROR_QUEUE_LENGTH: usize = 20;

enum Commands {
    Supply(Supplies),
    Load(Load),
    Meter(Meter),
}

pub struct Instrument {
    model: Model,
    commands: Commands,
    wiring: Arc<Mutex<Wiring>>,
    errors: VecDeque<Complaint>,
    pub habits: Habits,
    pub log: Vec<String>,
    last_line_at: Option<Duration>,
    /// What a slow meter repeats for each query, and since when.
    samples: HashMap<String, (Duration, f64)>,
    readings: u32,
    pub fault: Option<ReadingFault>,
    /// With its place in the log.
    pub mishap: Option<(usize, Mishap)>,
    pub ignored: Option<String>,
}

impl Instrument {
    pub fn new(model: Model, wiring: Arc<Mutex<Wiring>>) -> Self {
        Self {
            model,
            commands: match model {
                Model::Dl3021 | Model::Sdl1020x => Commands::Load(Load::new(model)),
                Model::Dmm34461a(_) | Model::Scanner | Model::Thermometer => {
                    Commands::Meter(Meter::new(model))
                }
                _ => Commands::Supply(Supplies::new(model)),
            },
            wiring,
            errors: VecDeque::new(),
            habits: Habits::of(model),
            log: Vec::new(),
            last_line_at: None,
            samples: HashMap::new(),
            readings: 0,
            fault: None,
            mishap: None,
            ignored: None,
        }
    }

    /// Takes a line with its ending. Only a query that was understood gets a reply.
    pub fn answer(&mut self, whole_line: &str) -> Option<String> {
        let (line, is_query) = (whole_line.trim(), whole_line.contains('?'));
        let mishap = self.mishap.filter(|(at, _)| *at == self.log.len());
        let is_lost = self.is_lost(whole_line);
        self.log.push(line.into());
        let reply = match mishap.map(|(_, mishap)| mishap) {
            _ if is_lost => None,
            None => self.obey(line),
            Some(Mishap::Ignored) => None,
            Some(Mishap::IgnoredForGood) => {
                self.ignored = Some(line.into());
                None
            }
            Some(Mishap::Refused) => self.complain(CONFLICT),
            Some(Mishap::Garbled) if is_query => Some(format!("#{}", self.obey(line)?.get(1..)?)),
            Some(Mishap::Garbled) => self.obey(line.get(..line.len().checked_sub(1)?)?),
        };
        Some(reply? + self.habits.reply_end)
    }

    fn is_lost(&mut self, line: &str) -> bool {
        let now = locked(&self.wiring).now();
        let last_at = self.last_line_at.replace(now);
        let follows_command = self.log.last().is_some_and(|last| !last.contains('?'));
        !line.ends_with(self.habits.command_end)
            || last_at.is_some_and(|last| now - last < self.habits.gap)
            || (self.habits.garbles_bursts && follows_command && !line.contains('?'))
            || self.ignored.as_deref() == Some(line.trim())
    }

    /// Gives the reply to the last query of the line.
    pub fn obey(&mut self, line: &str) -> Option<String> {
        let line = line.to_ascii_uppercase();
        line.split(';')
            .fold(None, |reply, part| self.obey_one(part.trim()).or(reply))
    }

    fn obey_one(&mut self, command: &str) -> Option<String> {
        let (header, arguments) = command.split_once(' ').unwrap_or((command, ""));
        let header = header.strip_prefix(':').unwrap_or(header);
        let arguments: Vec<_> = arguments.split_terminator(',').map(str::trim).collect();
        match (header, &arguments[..], self.habits.no_error) {
            ("", [], _) => None,
            ("*IDN?", [], _) => Some(self.identity()),
            ("*OPC?", [], _) => Some("1".into()),
            ("*CLS", [], _) => {
                self.errors.clear();
                None
            }
            ("SYST:ERR?", [], Some(none)) => Some(self.errors.pop_front().unwrap_or(none).into()),
            _ => match self.run(header, &arguments) {
                Ok(Reply::None) => None,
                Ok(Reply::Text(text)) => Some(text),
                Ok(Reply::Reading(reading)) => {
                    let reading = self.sampled(command, reading);
                    Some(exponent_form(self.with_fault(reading)))
                }
                Err(complaint) => self.complain(complaint),
            },
        }
    }

    fn complain(&mut self, complaint: Complaint) -> Option<String> {
        if self.errors.len() < ERROR_QUEUE_LENGTH {
            self.errors.push_back(complaint);
        }
        None
    }

    fn identity(&self) -> String {
        let name = match self.model {
            Model::Dp832 | Model::Charger(Supply::Dp832) => "RIGOL TECHNOLOGIES,DP832",
            Model::E36312a | Model::Charger(Supply::E36312a) => "Keysight Technologies,E36312A",
            Model::Charger(Supply::Large) => "packctl,Charger",
            Model::N83624 => "NGI,N83624",
            Model::Abs => "Bloomy Controls,ABS",
            Model::N7950a(_) => "Keysight Technologies,N7950A",
            Model::Dl3021 => "RIGOL TECHNOLOGIES,DL3021",
            Model::Sdl1020x => "Siglent Technologies,SDL1020X",
            Model::Dmm34461a(_) => "Keysight Technologies,34461A",
            Model::CellSimulator => "packctl,Cell simulator",
            Model::Scanner => "Keysight Technologies,DAQ970A",
            Model::Thermometer => "packctl,Thermometer",
        };
        format!("{name},SIMULATED,1.0")
    }

    fn run(&mut self, header: &str, arguments: &[&str]) -> Outcome {
        let wiring = &mut *locked(&self.wiring);
        // A slow meter's samples are far enough apart for an output to settle between them.
        wiring.skips_settling = !self.habits.sample_time.is_zero();
        let outcome = match &mut self.commands {
            Commands::Supply(supply) => supply.run(wiring, header, arguments),
            Commands::Load(load) => load.run(wiring, header, arguments),
            Commands::Meter(meter) => meter.run(wiring, header, arguments),
        };
        wiring.apply();
        outcome
    }

    fn sampled(&mut self, query: &str, reading: f64) -> f64 {
        let now = locked(&self.wiring).now();
        let sample = self.samples.entry(query.into()).or_insert((now, reading));
        if now - sample.0 >= self.habits.sample_time {
            *sample = (now, reading);
        }
        sample.1
    }

    fn with_fault(&mut self, reading: f64) -> f64 {
        self.readings = self.readings.wrapping_add(1);
        match self.fault {
            None => reading,
            Some(ReadingFault::Overload) => OVERLOAD,
            Some(ReadingFault::NeverSettles) => {
                // A prime period, so that a host which cycles through channels sees each one move.
                let swing = f64::from(self.readings % 13 * 5 % 13) - 6.0;
                reading + swing * (0.01 * reading.abs() + 0.02)
            }
        }
    }
}
