use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::*;

struct Client {
    served: ServedInstrument,
    stream: BufReader<TcpStream>,
}

impl Client {
    fn new(bench: &Instruments, model: Model) -> Self {
        let served = bench.serve_tcp(model).unwrap();
        let stream = TcpStream::connect(served.address().strip_prefix("tcp:").unwrap()).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(10)))
            .unwrap();
        Self {
            served,
            stream: BufReader::new(stream),
        }
    }

    fn ask(&mut self, lines: &str) -> String {
        self.stream
            .get_mut()
            .write_all(format!("{lines}\n").as_bytes())
            .unwrap();
        let mut reply = String::new();
        self.stream.read_line(&mut reply).unwrap();
        reply.trim_end().into()
    }

    fn tell(&mut self, lines: &str) {
        assert_eq!(self.ask(&format!("{lines}\n*OPC?")), "1");
    }

    fn number(&mut self, query: &str) -> f64 {
        self.ask(query).parse().unwrap()
    }

    fn settled(&mut self, query: &str) -> f64 {
        [(); 3].map(|()| self.number(query))[2]
    }
}

fn bench() -> (Simulator, Instruments) {
    let simulator = Simulator::new("cells=4", Some("raj240080"), None).unwrap();
    (simulator.clone(), Instruments::new(simulator))
}

#[test]
fn cells_are_driven_only_while_every_channel_is_on() {
    let rigol: fn(usize, &str) -> String =
        |n, state| format!(":INST:NSEL {n}\n:SOUR:VOLT 4.{n}\n:OUTP {state}");
    let keysight: fn(usize, &str) -> String =
        |n, state| format!("VOLT 4.{n},(@{n})\nOUTP {state},(@{n})");
    for (model, set) in [(Model::Dp832, rigol), (Model::E36312a, keysight)] {
        let simulator = Simulator::new("cells=3", Some("raj240080"), None).unwrap();
        let bench = Instruments::new(simulator.clone());
        let mut source = Client::new(&bench, model);
        for channel in 1..=3 {
            assert!(!simulator.sources_are_on());
            source.tell(&set(channel, "1"));
        }
        let cells_mv = simulator.world().cells_mv;
        for (cell, level) in [4100.0, 4200.0, 4300.0].into_iter().enumerate() {
            assert!((cells_mv[cell] - level).abs() < 13.0, "{cells_mv:?}");
        }
        source.tell(&set(2, "OFF"));
        assert!(!simulator.sources_are_on());
        assert_eq!(source.ask("SYST:ERR?"), "+0,\"No error\"");
    }
}

#[test]
fn readings_settle_at_the_third_query() {
    let (simulator, bench) = bench();
    let (mut source, mut scanner) = (
        Client::new(&bench, Model::CellSimulator),
        Client::new(&bench, Model::Scanner),
    );
    (1..=4).for_each(|channel| source.tell(&format!("VOLT 3,(@{channel})\nOUTP 1,(@{channel})")));
    let actual = simulator.world().cells_mv[1];
    let errors = [(); 3].map(|()| (scanner.number("MEAS:VOLT:DC? (@102)") * 1000.0 - actual).abs());
    assert!(
        errors[0] > 100.0 && errors[1] > 10.0 && errors[2] < 0.1,
        "{errors:?}"
    );
    assert!((scanner.settled("MEAS:VOLT:DC? (@120)") - 12.0).abs() < 0.05);
}

#[test]
fn each_load_takes_only_its_own_spelling() {
    let rigol = ":SOUR:FUNC CURR\n:SOUR:CURR:LEV:IMM 1.0\n:SOUR:INP:STAT ON";
    let siglent = ":FUNC CURRENT;:CURR:LEV:IMM 1.0;:INPUT ON";
    for (model, own, foreign) in [
        (Model::Dl3021, rigol, siglent),
        (Model::Sdl1020x, siglent, rigol),
    ] {
        let (simulator, bench) = bench();
        let mut load = Client::new(&bench, model);
        load.tell(foreign);
        assert!(!simulator.sources_are_on());
        load.tell(own);
        assert!((load.settled(":MEAS:CURR?") - 1.012).abs() < 0.001);
    }
}

#[test]
fn a_charger_pushes_its_limit_while_set_above_the_stack() {
    let rigol: fn(f64, &str) -> String =
        |volts, state| format!(":INST:NSEL 2\n:SOUR:VOLT {volts}\n:SOUR:CURR 0.5\n:OUTP {state}");
    let keysight: fn(f64, &str) -> String =
        |volts, state| format!("VOLT {volts},(@2)\nCURR 0.5,(@2)\nOUTP {state},(@2)");
    for (supply, set, list) in [
        (Supply::Dp832, rigol, ""),
        (Supply::E36312a, keysight, " (@2)"),
    ] {
        let (simulator, bench) = bench();
        let mut charger = Client::new(&bench, Model::Charger(supply));
        let mut meter = Client::new(&bench, Model::Dmm34461a(Probe::Current));
        meter.tell("CONF:CURR:DC 3");
        for (volts, state, amps, shown_volts) in [
            (16.8, "1", 0.496, 15.0),
            (14.0, "1", 0.0, 15.0),
            (16.8, "0", 0.0, 0.0),
        ] {
            charger.tell(&set(volts, state));
            assert!((meter.settled("READ?") + amps).abs() < 0.001);
            assert!((charger.settled(&format!("MEAS:CURR?{list}")) - amps).abs() < 0.001);
            assert!((charger.number(&format!("MEAS:VOLT?{list}")) - shown_volts).abs() < 0.05);
            assert_eq!(simulator.sources_are_on(), state == "1");
        }
        assert_eq!(charger.ask("SYST:ERR?"), "+0,\"No error\"");
    }
}

#[test]
fn a_charger_left_on_stops_at_its_voltage() {
    let (simulator, bench) = bench();
    let mut charger = Client::new(&bench, Model::Charger(Supply::Large));
    charger.tell("VOLT 15.6,(@1)\nCURR 1,(@1)\nOUTP 1,(@1)");
    simulator.clock().sleep(Duration::from_secs(3600));
    let meters = simulator.meters();
    assert!(
        (meters.pack_mv.unwrap() - 15_600.0).abs() < 2.0,
        "{meters:?}"
    );
    assert!(meters.discharge_ma.unwrap().abs() < 0.1, "{meters:?}");
}

#[test]
fn mistakes_get_no_reply_and_queue_an_error() {
    let (_, bench) = bench();
    let mut source = Client::new(&bench, Model::Dp832);
    source.tell("READ?\r\n:INST:NSEL 11");
    assert_eq!(source.served.log(), ["READ?", ":INST:NSEL 11", "*OPC?"]);
    assert_eq!(source.ask("SYST:ERR?"), "-113,\"Undefined header\"");
    assert_eq!(source.ask("SYST:ERR?"), "-222,\"Data out of range\"");
    assert_eq!(source.ask("READ?\n*CLS\nSYST:ERR?"), "+0,\"No error\"");
    assert_eq!(
        Client::new(&bench, Model::N83624).ask("SYST:ERR?\n*OPC?"),
        "1"
    );
}

#[test]
fn each_model_keeps_to_its_own_limits_and_habits() {
    let (_, bench) = bench();
    let mut supply = Client::new(&bench, Model::E36312a);
    assert_eq!(supply.ask("CURR 1.5,(@1)\nSYST:ERR?"), "+0,\"No error\"");
    assert_eq!(
        supply.ask("CURR 1.5,(@2)\nSYST:ERR?"),
        "-222,\"Data out of range\""
    );

    let mut load = Client::new(&bench, Model::Sdl1020x);
    assert_eq!(load.ask(":CURR:LEV:IMM 8\n:INPUT ON\n:INP?"), "0");
    assert_eq!(load.number(":CURR:LEV:IMM?"), 5.0);
    assert_eq!(load.ask("SYST:ERR?"), "0 No Error");

    let mut cells = Client::new(&bench, Model::Abs);
    assert_eq!(
        cells.ask("SOUR1:VOLT 3\r\nSOUR1:VOLT 4\nSOUR1:VOLT?\r"),
        "3.000"
    );
}

#[test]
fn a_multimeter_needs_the_right_function_and_range() {
    let (_, bench) = bench();
    let mut meter = Client::new(&bench, Model::Dmm34461a(Probe::Pack));
    assert_eq!(meter.ask("CONF:VOLT:DC 10\nREAD?"), "+9.90000000E+37");
    assert_eq!(meter.ask("CONF:CURR:DC 3\nREAD?"), "+0.00000000E+00");
    assert!((meter.number("CONF:VOLT:DC 100\nVOLT:DC:NPLC 1\nREAD?") - 15.0).abs() < 0.04);
}

#[test]
fn faults_spoil_the_replies() {
    let (simulator, bench) = bench();
    let mut meter = Client::new(&bench, Model::Thermometer);
    let began = Instant::now();
    meter.served.delay_next(Duration::from_millis(50));
    assert!((meter.number("MEAS:TEMP?") - simulator.world().temperature_c).abs() < 0.03);
    assert!(began.elapsed() >= Duration::from_millis(50));

    meter.served.never_settle();
    let readings = [(); 30].map(|()| meter.number("MEAS:TEMP?"));
    let steps = readings.windows(2).map(|pair| (pair[0] - pair[1]).abs());
    assert!(steps.reduce(f64::min).unwrap() > 1.0, "{readings:?}");

    meter.served.overload();
    assert_eq!(meter.number("MEAS:TEMP?"), 9.9e37);

    meter.served.flood();
    meter.stream.get_mut().write_all(b"MEAS:TEMP?\n").unwrap();
    let mut reply = vec![0; 1 << 20];
    meter.stream.read_exact(&mut reply).unwrap();
    assert!(!reply.contains(&b'\n'));
}

#[cfg(unix)]
#[test]
fn a_terminal_answers_and_can_be_dropped_in_a_flood() {
    let served = bench().1.serve_pty(Model::Dl3021).unwrap();
    let path = served.address().strip_prefix("serial:").unwrap();
    let mut port = BufReader::new(
        serialport::new(path, 9600)
            .timeout(Duration::from_secs(10))
            .open()
            .unwrap(),
    );
    let mut reply = String::new();
    port.get_mut().write_all(b"*IDN?\n").unwrap();
    port.read_line(&mut reply).unwrap();
    assert_eq!(reply, "RIGOL TECHNOLOGIES,DL3021,SIMULATED,1.0\n");

    served.flood();
    port.get_mut().write_all(b"*IDN?\n").unwrap();
    port.read_exact(&mut [0; 20_000]).unwrap();
    drop(served);
    assert!(port.read_line(&mut reply).is_err());
}
