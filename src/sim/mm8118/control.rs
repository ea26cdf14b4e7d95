//! The Control command: its requests, its status word and the keys.

use serde::{Deserialize, Serialize};

use super::Gauge;
use super::flash::setting;
use super::power::Mode;
use super::window::Window;

const CONTROL_STATUS: u16 = 0x0000;
const DEVICE_TYPE: u16 = 0x0001;
const FW_VERSION: u16 = 0x0002;
const HW_VERSION: u16 = 0x0003;
const RANK_CODE: u16 = 0x0004;
const PREV_MACWRITE: u16 = 0x0007;
const CHEM_ID: u16 = 0x0008;
const DF_VERSION: u16 = 0x000C;
const SET_SLEEP: u16 = 0x0010;
const SET_HIBERNATE: u16 = 0x0011;
const CLEAR_HIBERNATE: u16 = 0x0012;
const SET_SHUTDOWN: u16 = 0x0013;
const CLEAR_SHUTDOWN: u16 = 0x0014;
const OCV_CMD: u16 = 0x001F;
const SEALED: u16 = 0x0020;
const IG_ENABLE: u16 = 0x0021;
const CAL_ENABLE: u16 = 0x002D;
const SET_LOCKTYPE: u16 = 0x0040;
const RESET: u16 = 0x0041;
const EXIT_CAL: u16 = 0x0080;
const ENTER_CAL: u16 = 0x0081;

#[derive(Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Access {
    #[default]
    Sealed = 0,
    Unsealed = 1,
    Full = 2,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Control {
    request: u16,
    previous_request: u16,
    /// The last word written, while nothing has come after it.
    key_start: Option<u16>,
    full_sleep_enabled: bool,
    pub hibernate_enabled: bool,
    pub shutdown_enabled: bool,
    pub calibration_mode: bool,
    /// What calibration puts out is not published. Here it only holds the coulomb count.
    pub calibrating: bool,
}

impl Control {
    pub fn break_key(&mut self) {
        self.key_start = None;
    }
}

impl Gauge {
    pub(super) fn is_sealed(&self) -> bool {
        self.access == Access::Sealed
    }

    pub(super) fn write_control(&mut self, word: u16) {
        if self.completes_key(word) {
            self.ram.control.request = CONTROL_STATUS;
            return;
        }
        let (unsealed, control) = (!self.is_sealed(), &mut self.ram.control);
        control.key_start = Some(word);
        // A word beyond the requests may be half a key, which PREV_MACWRITE must not give away.
        let request = if word <= ENTER_CAL {
            word
        } else {
            CONTROL_STATUS
        };
        control.previous_request = std::mem::replace(&mut control.request, request);
        match word {
            SET_SLEEP => control.full_sleep_enabled = true,
            SET_HIBERNATE | CLEAR_HIBERNATE => control.hibernate_enabled = word == SET_HIBERNATE,
            SET_SHUTDOWN | CLEAR_SHUTDOWN => control.shutdown_enabled = word == SET_SHUTDOWN,
            OCV_CMD => self.correct_by_voltage(),
            SEALED => {
                self.access = Access::Sealed;
                self.ram.window = Window::default();
                self.go_deaf();
            }
            IG_ENABLE if unsealed => self.gauging_enabled = true,
            CAL_ENABLE if unsealed => {
                control.calibration_mode = !control.calibration_mode;
                control.calibrating = false;
            }
            ENTER_CAL | EXIT_CAL if unsealed => {
                control.calibrating = control.calibration_mode && word == ENTER_CAL
            }
            RESET if unsealed => self.reset(),
            _ => {}
        }
    }

    /// Goes up one level if `word` and the one just before it are that level's key.
    fn completes_key(&mut self, word: u16) -> bool {
        let (key, next) = match self.access {
            Access::Sealed => (setting::UNSEAL_KEY, Access::Unsealed),
            Access::Unsealed => (setting::FULL_ACCESS_KEY, Access::Full),
            Access::Full => return false,
        };
        let fits = self.ram.control.key_start.take() == Some(self.flash.word(key))
            && word == self.flash.word(key + 2);
        if fits {
            self.access = next;
        }
        fits
    }

    /// A request with no answer of its own leaves the status to be read.
    pub(super) fn control_answer(&self) -> u16 {
        match self.ram.control.request {
            DEVICE_TYPE if self.variant.ti => 0x0541,
            DEVICE_TYPE => 0x8118,
            FW_VERSION => self.flash.word(setting::FIRMWARE_VERSION),
            HW_VERSION => 0x0021,
            RANK_CODE => {
                u16::from_le_bytes([0, 1].map(|index| self.flash.byte(setting::RANK_CODE + index)))
            }
            PREV_MACWRITE => self.ram.control.previous_request,
            CHEM_ID => self.flash.word(setting::PACK_ID),
            DF_VERSION => self.flash.word(setting::PARAMETER_VERSION),
            SET_LOCKTYPE => self.lock_level.into(),
            _ => self.control_status(),
        }
    }

    /// LDMD stays clear, because the load is modelled as a constant current.
    fn control_status(&self) -> u16 {
        let control = &self.ram.control;
        let bit = |position: u16, set: bool| u16::from(set) << position;
        bit(14, self.access != Access::Full)
            | bit(13, self.is_sealed())
            | bit(12, control.calibration_mode)
            // QMAXUPDATE toggles as the capacity is revised, which is once a cycle.
            | bit(9, self.cycles as u64 % 2 == 1)
            | bit(7, control.shutdown_enabled)
            | bit(6, control.hibernate_enabled)
            | bit(5, control.full_sleep_enabled)
            | bit(4, self.ram.mode == Mode::Sleep)
            | bit(2, self.now < self.ram.ready_at)
            | bit(1, self.ram.sample.is_some_and(|sample| self.is_resting(&sample)))
            | bit(0, self.gauging_enabled && !control.calibration_mode)
    }
}
