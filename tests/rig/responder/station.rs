//! The one pack that every adapter is wired to, and the serial line on which the guest handles it.

use std::io::{BufRead, BufReader, Read, Write};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use packctl::unstable::sim::Simulator;
use serde::Deserialize;
use serde_json::json;

/// What the guest's checks may ask for. Any other line belongs to the `exec:` bench protocol.
#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "lowercase")]
enum Request {
    /// Replaces the pack with one built from simulator options.
    Connect { options: String },
    /// Reads the chip's memory without the bus, so that a check need not take packctl's word.
    Peek { address: u32, length: usize },
}

#[derive(Clone)]
pub struct Station(Arc<Mutex<Simulator>>);

impl Station {
    pub fn new() -> Result<Self> {
        Ok(Self(Arc::new(Mutex::new(new_pack("")?))))
    }

    pub fn pack(&self) -> Simulator {
        self.0.lock().unwrap().clone()
    }

    pub fn serve(&self, requests: impl Read, mut replies: impl Write) -> Result<()> {
        for line in BufReader::new(requests).lines() {
            replies.write_all((self.answer(&line?) + "\n").as_bytes())?;
        }
        Ok(())
    }

    fn answer(&self, line: &str) -> String {
        let reply = match serde_json::from_str(line) {
            Ok(Request::Connect { options }) => match new_pack(&options) {
                Ok(pack) => {
                    *self.0.lock().unwrap() = pack;
                    json!({"ok": true})
                }
                Err(error) => json!({"error": error.to_string()}),
            },
            Ok(Request::Peek { address, length }) => {
                json!({"bytes": self.pack().peek(address, length)})
            }
            Err(_) => return self.pack().answer_bench_line(line),
        };
        reply.to_string()
    }
}

fn new_pack(options: &str) -> packctl::Result<Simulator> {
    // Nothing waits for a Smart Battery, and in real time it would drain between two readers.
    let time = if options.contains("chip=sbs") {
        ""
    } else {
        "realtime,"
    };
    Simulator::new(&format!("{time}{options}"), None, None)
}
