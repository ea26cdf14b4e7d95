//! The exact signatures and traits of the released items, which the compiler checks.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use packctl::{
    Battery, Bus, Capabilities, Clock, Code, Error, Form, HalBus, Rate, Reading, SystemClock,
    Transfer, Value,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::own_bus::{Gauge, Master};

type Outcome<T> = std::result::Result<T, Error>;
type OnBus<B> = fn(B, Arc<dyn Clock>, Option<&str>, Option<u8>) -> Outcome<Battery>;

const _: fn(packctl::Result<u8>) -> Outcome<u8> = |same| same;

const _: fn(&str, Option<&str>) -> Outcome<Battery> = Battery::connect;
const _: OnBus<Gauge> = Battery::on_bus;
const _: OnBus<HalBus<Master>> = Battery::on_bus;
const _: fn(&Battery) -> &'static str = Battery::chip;
const _: fn(&Battery) -> bool = Battery::is_simulated;
const _: fn(&mut Battery, &[&str]) -> Outcome<Vec<Reading>> = Battery::read;
const _: fn(&mut Battery) -> Vec<Reading> = Battery::read_all;

const _: fn(&Reading) -> &'static str = Reading::name;
const _: fn(&Reading) -> Option<u32> = Reading::raw;
const _: fn(&Reading) -> &Value = Reading::value;
const _: fn(&Reading) -> Option<f64> = Reading::number;
const _: fn(&Reading) -> String = Reading::unit;
const _: fn(&Reading) -> Option<Vec<String>> = Reading::flags;
const _: fn(&Reading) -> Option<&Error> = Reading::error;

const _: fn(f64) -> Value = Value::Number;
const _: fn(String) -> Value = Value::Text;
const _: fn(String) -> Value = Value::Unavailable;
const _: Value = Value::Failed;

const _: fn(Code) -> &'static str = Code::word;
const _: fn(Code) -> u8 = Code::exit_code;
const _: fn(Code, String) -> Error = Code::error;
const _: fn(Code, &'static str) -> Error = Code::error;
const _: fn(&Error) -> Code = Error::code;
const _: fn(&Error) -> Option<&str> = Error::pack_state;
const _: fn(&Error) -> &str = Error::next_step;

const _: fn(&Gauge) -> Capabilities = Bus::capabilities;
const _: fn(&mut Gauge, &Transfer) -> Outcome<Vec<u8>> = Bus::transfer;
const _: fn(&mut Gauge, Rate) -> Outcome<()> = Bus::set_rate;
const _: fn(&Gauge) -> Vec<String> = Bus::cautions;
const _: fn(u8, &[u8], usize) -> Transfer = Transfer::i2c;
const _: fn(u32, bool) -> Rate = Rate::new;
const _: Rate = Rate::new(100, true);
// The constructors ask nothing of the master.
const _: fn(()) -> HalBus<()> = HalBus::new;
const _: fn((), Capabilities) -> HalBus<()> = HalBus::with_capabilities;

const _: fn(&SystemClock) -> Duration = Clock::now;
const _: fn(&SystemClock, Duration) = Clock::sleep;

const _: fn(Rate) = |it| {
    let _: (u32, bool) = (it.khz, it.stretching);
};
const _: fn(Transfer) = |it| {
    let _: (u8, Form, Vec<u8>) = (it.address, it.form, it.write);
    let _: (usize, bool) = (it.read, it.pec);
};
const _: fn(Capabilities) = |it| {
    let _: (String, Vec<Form>, Vec<Form>) = (it.name, it.reads, it.writes);
    let _: (Vec<Rate>, usize) = (it.rates, it.longest_transfer);
    let _: [bool; 3] = [it.smbus_pec, it.repeated_start, it.simulated];
};

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: ?Sized + $($bounds)+>() {}
            check::<$type>();
        };
    };
}

/// The traits that plain data has without asking, and so loses without warning.
trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

implements!(Battery: Send + Unpin + 'static);
implements!(Reading: Plain + Debug + Display + Clone);
implements!(Value: Plain + Debug + Clone + PartialEq);
implements!(Error: Plain + std::error::Error + Clone);
implements!(Code: Plain + Debug + Copy + Eq);
implements!(Transfer: Plain + Debug + Clone + Eq);
implements!(Form: Plain + Debug + Copy + Eq + Serialize + DeserializeOwned);
implements!(Rate: Plain + Debug + Copy + Eq + Serialize + DeserializeOwned);
implements!(Capabilities: Plain + Debug + Clone + Default + PartialEq + Serialize + DeserializeOwned);
implements!(SystemClock: Plain + Clock + Debug + Default);
implements!(HalBus<()>: Plain);
implements!(HalBus<Master>: Bus);
implements!(dyn Bus: Send);
implements!(dyn Clock: Send + Sync);
