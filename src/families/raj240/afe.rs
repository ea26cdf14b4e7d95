//! The analog front end's registers (7.24 to 7.26). Only three are published, in R01DS0299 4.6.

use super::application::current_mode;
use super::commands::*;
use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::{Board, Field, Reading, Unit, names, quantity};
use crate::smbus::Link;

const NAMES: [(u8, &str); 3] = [(0x02, "VBSE"), (0x50, "ADCON"), (0x51, "ADCON1")];

#[rustfmt::skip]
const FIELDS: &[Field] = &[
    Field::byte(0x02, "vbse").bits(0, 4).states(&[
        (0, "high_impedance"), (1, "vbat1"), (2, "vbat2"), (3, "vbat3"), (4, "vbat4"), (5, "vbat5"),
        (6, "vbat1_offset"), (7, "vbat2_offset"), (8, "vbat3_offset"), (9, "vbat4_offset"), (10, "vbat5_offset"),
        (11, "vin12"), (12, "vin12_offset"), (13, "boot_mode_timed_out"),
    ]),
    Field::byte(0x50, "adsel").bits(0, 4).states(&[
        (0, "an0"), (1, "an1"), (2, "an2"), (6, "battery_voltage"), (7, "temperature_sensor"),
        (10, "gnd0"), (11, "creg1"), (13, "vreg1_pull"),
    ]),
    Field::byte(0x50, "impst").bit(5),
    Field::byte(0x50, "adslp").bit(6),
    Field::byte(0x50, "adst").bit(7),
    Field::byte(0x51, "adtime").bits(0, 2).steps(Unit::Millisecond, &[1.0, 2.0, 4.0, 8.0]),
];

pub struct Register {
    pub address: u8,
    pub value: u8,
    pub name: Option<&'static str>,
    pub fields: Vec<Reading>,
}

impl Register {
    pub(super) fn done(&self, prefix: &str) -> Done {
        Done::confirmed(format!("{prefix}{self}"))
            .with_raw(self.value)
            .with("readings", &self.fields)
    }
}

impl std::fmt::Display for Register {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            formatter,
            "AFE 0x{:02X} {}= 0x{:02X}",
            self.address,
            self.name.map_or(String::new(), |name| format!("{name} ")),
            self.value
        )?;
        self.fields
            .iter()
            .try_for_each(|field| write!(formatter, ", {} {field}", field.name()))
    }
}

/// A register by number, or by one of the published names.
pub fn address(text: &str) -> Result<u8> {
    let named = NAMES
        .iter()
        .find(|known| names::same(known.1, text))
        .map(|known| known.0);
    let address = named.or_else(|| u8::try_from(quantity::integer(text)?).ok());
    address.ok_or_else(|| {
        Code::Usage
            .error(format!("`{text}` is not an AFE register"))
            .next("give 0 to 0xFF, VBSE, ADCON or ADCON1")
    })
}

fn require_configured(pack: &mut Pack) -> Result<()> {
    match current_mode(pack)? {
        mode::FIXED_DATA_ERROR => Err(super::application::lacks_fixed_data(Code::Refused)),
        _ => Ok(()),
    }
}

fn set(link: &mut Link, command: u8, word: u16) -> Result<()> {
    let echoed = |link: &mut Link| Ok((link.read_word_checked(command)? == word).then_some(()));
    if link
        .write_confirmed(|link| link.write_word(command, word), echoed)?
        .is_none()
    {
        fail!(
            VerifyMismatch,
            "command 0x{command:02X} does not read back 0x{word:04X}"
        );
    }
    Ok(())
}

pub fn read(pack: &mut Pack, address: u8) -> Result<Register> {
    require_configured(pack)?;
    set(&mut pack.link, AFE_ADDRESS, address.into())?;
    // The firmware fetches the register after STOP, with no sign of when.
    pack.link.wait(ms(5))?;
    let value = pack.link.read_word(AFE_DATA)? as u8;
    // The large parts have another front end, whose map is not public.
    let published = !super::is_large(pack.chip());
    let name = NAMES
        .iter()
        .find(|known| published && known.0 == address)
        .map(|known| known.1);
    let own = FIELDS
        .iter()
        .filter(|field| published && field.at == u32::from(address));
    Ok(Register {
        address,
        value,
        name,
        fields: own
            .map(|field| field.decode(&[value], Board::NONE))
            .collect(),
    })
}

pub fn write(pack: &mut Pack, address: u8, value: u8) -> Result<Done> {
    require_configured(pack)?;
    let danger = "one AFE write can blow the pack's fuse or cut its power";
    pack.act_if_agreed(
        &format!("write 0x{value:02X} to AFE register 0x{address:02X}; {danger}"),
        |pack| {
            pack.host().warn(danger);
            set(
                &mut pack.link,
                AFE_WRITE,
                u16::from_le_bytes([address, value]),
            )?;
            let register = read(pack, address)?;
            if register.value != value {
                fail!(VerifyMismatch, "wrote 0x{value:02X}, and {register}";
                next "some bits clear themselves, and the firmware rewrites some registers");
            }
            Ok(register.done("written and read back: "))
        },
    )
}
