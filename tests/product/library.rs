//! The stable library, beyond what was first released.

use std::error::Error as _;

use packctl::{Battery, Blame, Code, PecMode};
use serde_json::json;

#[test]
fn pec_can_be_set() {
    let shown = |pec| format!("{:?}", Battery::builder().pec(pec).connect("sim").unwrap());
    assert!(shown(PecMode::Auto).contains("pec: true"));
    assert!(shown(PecMode::Off).contains("pec: false"));
    let gauge = Battery::builder().chip("mm8118").pec(PecMode::On);
    assert_eq!(gauge.connect("sim").unwrap_err().code(), Code::Usage);
}

#[test]
fn board_data_changes_what_is_read() {
    let charger = Battery::builder().chip("raa457100");
    let read = |builder: packctl::Builder, name| {
        builder
            .connect("sim")
            .unwrap()
            .read(&[name])
            .unwrap()
            .remove(0)
    };
    assert_eq!(read(charger.clone(), "charge_current").unit(), "mV");
    assert_eq!(
        read(charger.clone().board("r_ichg", "5.6k"), "charge_current").unit(),
        "mA"
    );
    let celsius = |builder| read(builder, "battery_temperature").number().unwrap();
    assert!(
        celsius(charger.clone().board("thermistor", "200k,4250")) > celsius(charger.clone()) + 10.0
    );
    for (name, value, code) in [
        ("r_icg", "5.6k", Code::Usage),
        ("r_ichg", "5 V", Code::BadValue),
    ] {
        assert_eq!(
            charger
                .clone()
                .board(name, value)
                .connect("sim")
                .unwrap_err()
                .code(),
            code
        );
    }
}

#[test]
fn readings_and_errors_serialize_as_in_the_commands_json() {
    let readings = Battery::connect("sim", None)
        .unwrap()
        .read(&["firmware_version"])
        .unwrap();
    let expected = json!([{"code": 0x5F, "name": "firmware_version", "raw": 0x0620, "value": "6.20", "unit": null}]);
    assert_eq!(json!(readings), expected);
    assert_eq!(json!(readings[0].value()), json!({"text": "6.20"}));
    let error = Battery::connect("sim:cut=1", None).unwrap_err();
    assert_eq!(error.blame(), Blame::Station);
    assert_eq!(
        (&json!(error)["code"], &json!(error)["pack"]),
        (&json!("no-answer"), &json!("untouched"))
    );
}

#[test]
fn an_error_keeps_its_source() {
    let error = Battery::connect("replay:/no/such/trace", None).unwrap_err();
    let cause = error
        .source()
        .unwrap()
        .downcast_ref::<std::io::Error>()
        .unwrap();
    assert_eq!(cause.kind(), std::io::ErrorKind::NotFound);
}
