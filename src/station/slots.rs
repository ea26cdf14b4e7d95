//! A station file: slots, each with a bus and a bench of its own.

use std::collections::BTreeMap;
use std::path::Path;

use super::serial::{folded, unframed};
use crate::bench::scpi::Address;
use crate::error::Result;
use crate::field::document::{Document, Entry};
use crate::field::names;
use crate::ops::connection::{BenchSpec, BusSpec};

#[derive(Debug, Clone)]
pub struct Slot {
    /// Absent for the one slot of a command line with no station file.
    pub name: Option<String>,
    pub bus: BusSpec,
    pub bench: Option<BenchSpec>,
}

impl Slot {
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    /// As with a serial, neither a scanner's framing nor letter case counts.
    pub fn is_named(&self, name: &str) -> bool {
        let plain = |name| folded(unframed(name));
        self.name.is_some() && plain(self.label()) == plain(name)
    }

    pub fn has_manual_bench(&self) -> bool {
        matches!(self.bench, Some(BenchSpec::Manual { .. }))
    }

    /// What no other slot may use at the same time.
    fn resources(&self) -> Vec<(&'static str, String)> {
        let mut resources = vec![(
            "bus",
            self.bus
                .identity()
                .unwrap_or_else(|| format!("{:?}", self.bus)),
        )];
        match &self.bench {
            Some(BenchSpec::Manual { .. }) => resources.push(("operator", "manual".into())),
            Some(BenchSpec::Exec(command)) => resources.push(("bench", format!("exec:{command}"))),
            Some(BenchSpec::Scpi(file, _)) => resources.extend(file.instruments.iter().map(
                |instrument| match &instrument.address {
                    Address::Serial(path, _) | Address::Usbtmc(path) => (
                        "instrument",
                        BusSpec::UsbIss(path.clone()).identity().unwrap_or_default(),
                    ),
                    Address::Tcp(place) => ("instrument", place.replace("localhost", "127.0.0.1")),
                },
            )),
            Some(BenchSpec::Sim) | None => {}
        }
        resources
    }
}

pub struct Station {
    pub name: Option<String>,
    pub slots: Vec<Slot>,
}

impl Station {
    pub fn read(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let mut root = document.root();
        let (name, entries) = (root.text("name"), root.list("slot").unwrap_or_default());
        root.finish();
        let (mut slots, mut users) = (Vec::<Slot>::new(), BTreeMap::new());
        for (index, entry) in entries.iter().enumerate() {
            let Some(slot) = parse_slot(
                &document,
                entry,
                index,
                path.parent().unwrap_or(Path::new("")),
            ) else {
                continue;
            };
            if slots.iter().any(|other| other.is_named(slot.label())) {
                document.problem(entry, format!("two slots are named `{}`", slot.label()));
            }
            for (kind, resource) in slot.resources() {
                match users.insert(resource.clone(), (index, slot.label().to_string())) {
                    Some((other, name)) if other != index => document.problem(
                        entry,
                        format!(
                            "slots {name} and {} name the same {kind}, {resource}",
                            slot.label()
                        ),
                    ),
                    _ => {}
                }
            }
            slots.push(slot);
        }
        if entries.is_empty() {
            document.lacks("there is no [[slot]]");
        }
        document
            .finish()
            .map(|()| Self { name, slots })
            .map_err(|error| error.in_file(path))
    }

    pub fn slot_index(&self, name: &str) -> std::result::Result<usize, String> {
        let unknown = || names::unknown("slot", name, self.slots.iter().map(Slot::label));
        self.slots
            .iter()
            .position(|slot| slot.is_named(name))
            .ok_or_else(unknown)
    }
}

fn parse_slot(document: &Document, entry: &Entry, index: usize, folder: &Path) -> Option<Slot> {
    let mut section = document.section(entry);
    let name = section
        .text("name")
        .unwrap_or_else(|| (index + 1).to_string());
    if name.trim().is_empty() || name.contains('\n') {
        document.problem(entry, "a slot's name is one line of text");
    }
    let bus = match section.take("bus") {
        Some(entry) => document
            .text(entry)
            .and_then(|spec| document.checked(entry, BusSpec::parse(&spec))),
        None => document.checked(entry, Err("`bus` is missing")),
    };
    let bench = section.take("bench").and_then(|entry| {
        document.checked(entry, BenchSpec::parse(&document.text(entry)?, folder))
    });
    section.finish();
    Some(Slot {
        name: Some(name),
        bus: bus?,
        bench,
    })
}
