//! Four real packs, as `CODE=WORD` and `CODE:BLOCK` in hex, with their serial numbers replaced.

use serde::{Deserialize, Serialize};

use super::codes::is_standard;
use super::quirks::Lacking;

/// A ThinkPad T41's, from a logic analyser: ArminJo/Smart-Battery-Module-Info_For_Arduino.
const THINKPAD: &str = "
    00=0818 01=01DB 02=000A 03=8000 04=0000 08=0BA4 09=2C6B 0A=0000 0B=0000 0F=0000 10=0543
    11=0000 12=0000 13=FFFF 14=0AF0 15=3138 18=1290 19=2A30 1A=0031 1B=30BA 1C=1234
    20:53414E594F003032 21:49424D2D30384B38313933 22:4C494F4E 3F=30CD";

/// Turned back into words from the same project's logs. It has no PEC.
const SONY: &str = "
    01=01A6 02=000A 03=8001 08=0B95 09=301A 0A=0000 0B=0000 0C=0000 0D=0063 0E=004E 0F=0EF0
    10=0F17 11=2D11 12=6D74 13=FFFF 14=05DC 15=30C0 16=00C0 17=0131 18=107A 19=2B5C 1A=0010
    1B=3E6C 1C=1234 20:536F6E7920436F72702E 21:5647502D4250533232 22:4C494F4E 23:0A0B23
    3D=8000 3E=FF02";

/// From those logs too. It looks locked out.
const MACBOOK: &str = "
    01=012C 02=000A 03=6001 08=0BC5 09=1CED 0A=0000 0B=0000 0C=0001 0D=0064 0E=0000 0F=0000
    10=0000 11=FFFF 12=FFFF 13=FFFF 14=0000 15=0000 16=4AE0 17=0264 18=1A2C 19=1D4C 1A=0031
    1B=414A 1C=1234 20:534D50 21:627132307A343531 22:4C494F4E 3C=0000 3D=0000 3E=0E5C 3F=0E91";

/// With lost capacity data: laszlodaniel/SmartBatteryHack. Its names were not captured.
const BQ3050: &str = "
    01=01B8 02=000A 03=6081 04=0000 05=FFFF 06=FFFF 07=0001 08=0BB4 09=2A7C 0A=0000 0B=0000
    0C=0064 0D=0064 0E=03FD 0F=FF38 10=FF38 11=FFFF 12=FFFF 13=FFFF 14=09C4 15=3138 16=02C0
    17=0002 18=1900 19=2B5C 1A=0031 1B=5099 1C=1234 3C=0000 3D=0E2D 3E=0E25 3F=0E2A";

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Capture {
    Thinkpad,
    Sony,
    Macbook,
    Bq3050,
}

impl Capture {
    pub fn word(self, code: u8) -> Option<u16> {
        u16::from_str_radix(self.digits(code, '=')?, 16).ok()
    }

    pub fn block(self, code: u8) -> Option<Vec<u8>> {
        hex::decode(self.digits(code, ':')?).ok()
    }

    /// How it answers a command that is not in the capture.
    pub fn lacking(self, code: u8) -> Lacking {
        match self {
            Self::Bq3050 if code == 0x40 => Lacking::Seventeens,
            Self::Bq3050 if !is_standard(code) => Lacking::Repeat,
            // Our own choice: a NACK, which puts no words in a real pack's mouth.
            _ => Lacking::Nack,
        }
    }

    fn digits(self, code: u8, separator: char) -> Option<&'static str> {
        let text = match self {
            Self::Thinkpad => THINKPAD,
            Self::Sony => SONY,
            Self::Macbook => MACBOOK,
            Self::Bq3050 => BQ3050,
        };
        let start = format!("{code:02X}{separator}");
        text.split_whitespace()
            .find_map(|item| item.strip_prefix(&start))
    }
}
