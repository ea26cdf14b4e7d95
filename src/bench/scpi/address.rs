//! Where an instrument is: a TCP socket or a serial port.

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Address {
    Tcp(String),
    Serial(String, u32),
}

impl std::fmt::Display for Address {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Tcp(place) => write!(formatter, "tcp:{place}"),
            Self::Serial(path, _) => write!(formatter, "serial:{path}"),
        }
    }
}

impl Address {
    pub(super) fn parse(text: &str, usual_port: Option<u16>, baud: u32) -> Option<Self> {
        let (kind, place) = text.split_once(':')?;
        let kind = kind.trim().to_lowercase();
        let place = place.trim().trim_start_matches("//");
        if kind == "serial" {
            return (!place.is_empty()).then(|| Self::Serial(place.into(), baud));
        }
        let place = place.to_lowercase();
        let (host, port) = host_and_port(&kind, &place)?;
        let port = match port {
            Some(port) => port.parse().ok()?,
            None => usual_port?,
        };
        let is_host = !host.is_empty() && !host.contains([' ', '/']);
        is_host.then(|| Self::Tcp(format!("{host}:{port}")))
    }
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
