//! How an instrument's serial port is set.

use serialport::{DataBits, FlowControl, Parity, SerialPort, StopBits};

use crate::field::document::{Document, Section};
use crate::field::{Unit, names};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Framing {
    pub baud: u32,
    /// As it is written, such as 8N1.
    code: [u8; 3],
    /// An index into `FLOW_CONTROLS`.
    flow: usize,
}

const FLOW_CONTROLS: [(&str, FlowControl); 3] = [
    ("none", FlowControl::None),
    ("rts_cts", FlowControl::Hardware),
    ("xon_xoff", FlowControl::Software),
];

impl Framing {
    pub(super) fn read(document: &Document, section: &mut Section) -> Self {
        let baud = section.quantity("baud", Unit::None, 300.0..=4e6);
        let code = section.take("framing").and_then(|entry| {
            let text = document
                .quoted(entry)?
                .to_uppercase()
                .replace(['-', ' ', ','], "");
            document.checked(
                entry,
                match *text.as_bytes() {
                    [
                        data @ (b'7' | b'8'),
                        parity @ (b'N' | b'E' | b'O'),
                        stop @ (b'1' | b'2'),
                    ] => Ok([data, parity, stop]),
                    _ => Err("write the data bits, parity and stop bits, as in \"8N2\" or \"7E1\""),
                },
            )
        });
        let flow = section.take("flow_control").and_then(|entry| {
            let text = document.text(entry)?.replace('/', "_");
            let found = FLOW_CONTROLS
                .iter()
                .position(|(name, _)| names::same(name, &text));
            document.checked(entry, found.ok_or("write none, rts_cts or xon_xoff"))
        });
        Self {
            baud: baud.unwrap_or(9600.0) as u32,
            code: code.unwrap_or(*b"8N1"),
            flow: flow.unwrap_or(0),
        }
    }

    /// For a port that was opened as 8N1 with no flow control.
    pub(super) fn apply(self, port: &mut dyn SerialPort) -> serialport::Result<()> {
        let [data, parity, stop] = self.code;
        if stop == b'2' {
            port.set_stop_bits(StopBits::Two)?;
        }
        if parity != b'N' {
            port.set_parity(if parity == b'E' {
                Parity::Even
            } else {
                Parity::Odd
            })?;
        }
        if data == b'7' {
            port.set_data_bits(DataBits::Seven)?;
        }
        if self.flow != 0 {
            port.set_flow_control(FLOW_CONTROLS[self.flow].1)?;
        }
        Ok(())
    }
}
