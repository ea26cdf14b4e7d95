//! Connecting by name, and each kind of value.

use packctl::{Battery, Code, Reading, Value};

fn kind(reading: &Reading) -> &'static str {
    match reading.value() {
        Value::Number(_) => "number",
        Value::Text(_) => "text",
        Value::Unavailable(_) => "unavailable",
        Value::Failed => "failed",
        _ => "newer",
    }
}

#[test]
fn a_simulated_pack_gives_numbers_text_and_flags() -> packctl::Result<()> {
    let mut battery = Battery::connect("sim", None)?;
    assert_eq!(
        (battery.chip(), battery.is_simulated()),
        ("raj240080", true)
    );
    let read = battery.read(&["full_charge_capacity", "0x5F", "fets"])?;
    let [capacity, version, fets] = &read[..] else {
        panic!("{read:?}");
    };
    assert_eq!((kind(capacity), capacity.unit()), ("number", "mAh".into()));
    assert_eq!(
        (capacity.number(), capacity.raw()),
        (Some(3000.0), Some(3000))
    );
    assert_eq!(capacity.to_string(), "3000 mAh");
    assert!(capacity.error().is_none() && capacity.flags().is_none());
    assert_eq!(version.name(), "firmware_version");
    assert_eq!(version.value(), &Value::Text("6.20".into()));
    assert_eq!(fets.flags().unwrap(), ["DFET", "CFET", "SYS"]);
    Ok(())
}

#[test]
fn read_all_tells_an_unavailable_value_from_a_failed_read() -> packctl::Result<()> {
    let all = Battery::connect("sim:uncalibrated", None)?.read_all();
    let voltage = all.iter().find(|reading| reading.name() == "voltage");
    assert_eq!(voltage.map(kind), Some("unavailable"));

    let mut battery = Battery::connect("sim:cut=15", None)?;
    let last = battery.read_all().pop().unwrap();
    assert_eq!((kind(&last), last.number()), ("failed", None));
    assert_eq!(last.error().unwrap().code(), Code::NoAnswer);
    assert_eq!(
        battery.read(&["voltage"]).unwrap_err().code(),
        Code::NoAnswer
    );
    Ok(())
}

#[test]
fn a_chip_is_named_or_refused() -> packctl::Result<()> {
    for chip in [
        "raj240045",
        "raj240075",
        "raj240080",
        "raj240090",
        "raj240100",
        "mm8118",
        "raa457100",
    ] {
        let mut battery = Battery::connect("sim", Some(chip))?;
        assert_eq!(battery.chip(), chip);
        let unknown = battery.read(&["no_such_value"]).unwrap_err();
        assert_eq!(unknown.code(), Code::UnknownName);
    }
    for (bus, code) in [
        ("nonsense", Code::Usage),
        ("sim:commercial", Code::WrongChip),
    ] {
        let error = Battery::connect(bus, None).err().unwrap();
        assert_eq!(error.code(), code, "{bus}");
    }
    Ok(())
}
