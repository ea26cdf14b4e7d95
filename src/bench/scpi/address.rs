//! Where an instrument is: a TCP socket, a serial port or a USB test-and-measurement device.

use super::framing::Framing;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Address {
    Tcp(String),
    Serial(String, Framing),
    Usbtmc(String),
}

impl std::fmt::Display for Address {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Tcp(place) => write!(formatter, "tcp:{place}"),
            Self::Serial(path, _) => write!(formatter, "serial:{path}"),
            Self::Usbtmc(path) => write!(formatter, "usbtmc:{path}"),
        }
    }
}

impl Address {
    /// The error says what to write instead.
    pub(super) fn parse(
        text: &str,
        usual_port: Option<u16>,
        framing: Framing,
    ) -> Result<Self, String> {
        let text = text.trim();
        let (kind, place) = text.split_once(':').unwrap_or((text, ""));
        let (kind, place) = (kind.trim().to_lowercase(), place.trim());
        let place = place.strip_prefix("//").unwrap_or(place);
        let address = match kind.as_str() {
            _ if place.is_empty() => None,
            "serial" => Some(Self::Serial(place.into(), framing)),
            "usbtmc" if cfg!(target_os = "linux") => Some(Self::Usbtmc(place.into())),
            _ if kind.starts_with("asrl") => {
                visa_port(text).map(|port| Self::Serial(port, framing))
            }
            _ => socket(&kind, &place.to_lowercase(), usual_port),
        };
        address.ok_or_else(|| advice(&kind, place))
    }
}

/// `ASRL3::INSTR` is COM3. On another system, a number does not say which port is meant.
fn visa_port(name: &str) -> Option<String> {
    let (port, class) = name.get("ASRL".len()..)?.rsplit_once("::")?;
    if port.is_empty() || !class.eq_ignore_ascii_case("instr") {
        return None;
    }
    match port.parse::<u16>() {
        Ok(number) => cfg!(windows).then(|| format!("COM{number}")),
        Err(_) => Some(port.into()),
    }
}

fn advice(kind: &str, place: &str) -> String {
    let host = place
        .trim_start_matches(':')
        .split("::")
        .next()
        .unwrap_or_default();
    match kind.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "tcpip" => format!(
            "VXI-11 and HiSLIP are not spoken; write tcp:{host}:5025, or port \
              5555 for a Rigol"
        ),
        "usb" | "usbtmc" if cfg!(target_os = "linux") => "write usbtmc:/dev/usbtmc0, or \
              whichever of /dev/usbtmc* it is"
            .into(),
        "usb" | "usbtmc" => "a USB instrument works only on Linux; use its LAN or serial port, \
              or an exec: bench"
            .into(),
        "asrl" => "write serial:PATH, as in serial:/dev/ttyUSB0 or serial:COM3".into(),
        "gpib" | "gpib-vxi" | "vxi" | "pxi" => "this needs a VISA library; use the instrument's \
              LAN, serial or USB port, or an exec: bench"
            .into(),
        _ => "write tcp:HOST:PORT, serial:PATH or usbtmc:PATH".into(),
    }
}

fn socket(kind: &str, place: &str, usual_port: Option<u16>) -> Option<Address> {
    let (host, port) = host_and_port(kind, place)?;
    let port = match port {
        Some(port) => port.parse().ok()?,
        None => usual_port?,
    };
    let is_host = !host.is_empty() && !host.contains([' ', '/']);
    is_host.then(|| Address::Tcp(format!("{host}:{port}")))
}

fn host_and_port<'a>(kind: &str, place: &'a str) -> Option<(&'a str, Option<&'a str>)> {
    match kind.trim_end_matches(|c: char| c.is_ascii_digit()) {
        // VISA's name for the same socket, as an instrument's own web page shows it.
        "tcpip" => {
            let socket = place.strip_prefix(':')?.strip_suffix("::socket")?;
            let (host, port) = socket.rsplit_once("::")?;
            Some((host, Some(port)))
        }
        "tcp" => match place.rsplit_once(':') {
            // A colon within brackets is part of an IPv6 address.
            Some((host, port)) if !place.ends_with(']') => Some((host, Some(port))),
            _ => Some((place, None)),
        },
        _ => None,
    }
}
