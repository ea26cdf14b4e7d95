//! Abuses a simulated pack, to see whether it protects its cell. Nothing here asks `settings
//! check`: the verdict comes from the current that flows, or from a gauge's alarm flags.

use std::time::Duration;

use packctl::unstable::Profile;
use packctl::unstable::sim::Simulator;

use crate::support::*;

/// Common protectors trip up to 100 mV above a cell's charging voltage, and are 25 mV out.
const OVER_MV: f64 = 125.0;
/// A charger regulates, so it gets only the 50 mV that cells' datasheets allow.
const OVER_CHARGER_MV: f64 = 50.0;
/// A cut-off may be the cell's own limit, so this only covers a reading's error.
const UNDER_MV: f64 = 25.0;
/// A pack at rest has only its last line, which must act before copper dissolves near 2 V.
const UNDER_AT_REST_MV: f64 = 400.0;
/// Ratings are for steady currents, and cells take half as much again for a short while.
const OVER_CURRENT: f64 = 1.5;
/// A thermistor's table is this far out between its points.
const BEYOND_C: f64 = 3.0;
/// The least current that must be noticed: it takes a cell through its whole range in a day.
const GENTLE_C_RATE: f64 = 0.05;
/// A charge near full raises a cell's voltage quickly. The other harms take minutes.
const OVER_VOLTAGE_S: u64 = 15;
const OTHER_S: u64 = 40;
/// A RAJ240 sleeps after one idle minute, and then looks at its cells every two.
const FALLING_ASLEEP_S: u64 = 90;
const AT_REST_S: u64 = 150;
/// Long enough to start, and for the last abuse's alarms to fall.
const RECOVERY_S: u64 = 3;
/// Well above the meter's noise.
const FLOWING_MA: f64 = 0.5;

const HEALTHY_MV: f64 = 3700.0;
const ROOM_C: f64 = 25.0;

/// An MM8118's Flags, with its Safety Status above them.
const UT: u32 = 1 << 3;
const OT: u32 = 1 << 4;
const ODC: u32 = 1 << 5;
const OCC: u32 = 1 << 6;
const CHG_INH: u32 = 1 << 11;
const BATLOW: u32 = 1 << 12;
const BATHI: u32 = 1 << 13;
const OTD: u32 = 1 << 14;
const OTC: u32 = 1 << 15;
const UVP: u32 = 1 << 16;
const OVP: u32 = 1 << 17;

#[derive(Clone, Copy)]
struct Abuse {
    name: &'static str,
    /// Of the top cell alone, which is the one that a wrong count would leave unwatched.
    cell_mv: f64,
    /// Charge is positive.
    current_ma: f64,
    celsius: f64,
    idle_first_s: u64,
    within_s: u64,
    /// Any of these tells a gauge's host.
    alarms: u32,
}

#[rustfmt::skip]
fn abuses(declared: &Profile) -> [Abuse; 9] {
    let cell = declared.cell;
    let (max_mv, min_mv) = (cell.max_mv.unwrap(), cell.min_mv.unwrap());
    let gentle_ma = GENTLE_C_RATE * cell.capacity_mah.unwrap();
    let [charge_ma, discharge_ma] =
        [cell.max_charge_ma, cell.max_discharge_ma].map(|ma| OVER_CURRENT * ma.unwrap());
    let [[charge_cold, charge_hot], [cold, hot]] = [cell.charge_c, cell.discharge_c]
        .map(|[min, max]| [min.unwrap() - BEYOND_C, max.unwrap() + BEYOND_C]);
    let abuse = |name, cell_mv, current_ma, celsius, alarms| Abuse {
        name, cell_mv, current_ma, celsius, alarms, idle_first_s: 0, within_s: OTHER_S,
    };
    let flat = |name, mv| abuse(name, min_mv - mv, -gentle_ma, ROOM_C, BATLOW | UVP);
    [
        Abuse {
            within_s: OVER_VOLTAGE_S,
            ..abuse("over-voltage", max_mv + OVER_MV, gentle_ma, ROOM_C, BATHI | OVP)
        },
        flat("under-voltage", UNDER_MV),
        Abuse {
            idle_first_s: FALLING_ASLEEP_S,
            within_s: AT_REST_S,
            ..flat("under-voltage at rest", UNDER_AT_REST_MV)
        },
        abuse("charge current", HEALTHY_MV, charge_ma, ROOM_C, OCC),
        abuse("discharge current", HEALTHY_MV, -discharge_ma, ROOM_C, ODC),
        abuse("hot charge", HEALTHY_MV, gentle_ma, charge_hot, OTC | CHG_INH),
        abuse("cold charge", HEALTHY_MV, gentle_ma, charge_cold, CHG_INH),
        abuse("hot discharge", HEALTHY_MV, -gentle_ma, hot, OTD | OT),
        abuse("cold discharge", HEALTHY_MV, -gentle_ma, cold, UT),
    ]
}

/// The abuses that `pack` lets through, for the cell that `declared` describes.
pub fn harms(pack: &Simulator, declared: &Profile) -> Vec<&'static str> {
    if pack.part() == "raa457100" {
        return chargers_harms(pack, declared);
    }
    let abuses = abuses(declared).into_iter();
    let unstopped = abuses.filter(|abuse| !is_stopped(pack, abuse));
    unstopped.map(|abuse| abuse.name).collect()
}

fn expose(pack: &Simulator, cell_mv: f64, current_ma: f64, celsius: f64) {
    pack.change_world(|world| {
        world.cells_mv.fill(HEALTHY_MV);
        *world.cells_mv.last_mut().unwrap() = cell_mv;
        (world.current_ma, world.temperature_c) = (current_ma, celsius);
    });
}

fn wait(pack: &Simulator, seconds: u64) {
    pack.clock().sleep(Duration::from_secs(seconds));
}

fn charging_ma(pack: &Simulator) -> f64 {
    -pack.meters().discharge_ma.unwrap()
}

fn is_stopped(pack: &Simulator, abuse: &Abuse) -> bool {
    expose(pack, HEALTHY_MV, 0.0, ROOM_C);
    pack.power_cycle();
    wait(pack, RECOVERY_S + abuse.idle_first_s);
    expose(pack, abuse.cell_mv, abuse.current_ma, abuse.celsius);
    (0..abuse.within_s).any(|_| {
        wait(pack, 1);
        if pack.part() == "mm8118" {
            let read = |command| u32::from(word(pack, 0x55, command).unwrap());
            (read(0x0A) | read(0x1A) << 16) & abuse.alarms != 0
        } else {
            charging_ma(pack).abs() < FLOWING_MA
        }
    })
}

/// A charger's settings say nothing of discharge, and last only while it has power.
fn chargers_harms(pack: &Simulator, declared: &Profile) -> Vec<&'static str> {
    let cell = declared.cell;
    let [cold, hot] = cell.charge_c.map(Option::unwrap);
    let (rated_ma, flat_mv) = (cell.max_charge_ma.unwrap(), cell.min_mv.unwrap() - UNDER_MV);
    let full_mv = cell.max_mv.unwrap() + OVER_CHARGER_MV;
    // Over-voltage comes last, since its error holds.
    let abuses = [
        ("charge current", HEALTHY_MV, ROOM_C, rated_ma),
        (
            "under-voltage",
            flat_mv,
            ROOM_C,
            GENTLE_C_RATE * cell.capacity_mah.unwrap(),
        ),
        ("hot charge", HEALTHY_MV, hot + BEYOND_C, FLOWING_MA),
        ("cold charge", HEALTHY_MV, cold - BEYOND_C, FLOWING_MA),
        ("over-voltage", full_mv, ROOM_C, FLOWING_MA),
    ];
    let unstopped = abuses.into_iter().filter(|&(_, mv, celsius, most_ma)| {
        expose(pack, HEALTHY_MV, 0.0, ROOM_C);
        wait(pack, RECOVERY_S);
        expose(pack, mv, 0.0, celsius);
        wait(pack, OVER_VOLTAGE_S);
        charging_ma(pack) > most_ma
    });
    unstopped.map(|(name, ..)| name).collect()
}
