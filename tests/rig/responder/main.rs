//! The host's half of `scripts/kernel-rig`: USB I2C adapters for QEMU, with a simulated pack
//! behind.
//!
//! `rig-responder FOLDER ADAPTER...` listens on `FOLDER/ADAPTER` for each adapter, and then on
//! `FOLDER/bench`. An adapter is `diolan`, or `tiny-` and the I2C_FUNCS to declare, in hex.
//!
//! `rig-responder --cp2112 VERSION SERIAL` runs in the guest. It is a CP2112 on /dev/uhid with a
//! pack of its own, whose bench is on the standard streams.

#[cfg(unix)]
mod diolan;
#[cfg(unix)]
mod station;
#[cfg(unix)]
mod tiny_usb;
#[cfg(unix)]
mod uhid;
#[cfg(unix)]
mod usbredir;

#[cfg(unix)]
fn be_cp2112(version: u8, serial: String) -> anyhow::Result<()> {
    let station = station::Station::new()?;
    let wired = station.clone();
    std::thread::spawn(move || {
        if let Err(error) = uhid::serve(&wired, version, &serial) {
            eprintln!("cp2112: {error}");
        }
    });
    station.serve(std::io::stdin(), std::io::stdout())
}

#[cfg(unix)]
fn main() -> anyhow::Result<()> {
    use anyhow::Context;
    use std::os::unix::net::UnixListener;

    if let [_, option, version, serial] = &std::env::args().collect::<Vec<_>>()[..]
        && option == "--cp2112"
    {
        return be_cp2112(version.parse()?, serial.clone());
    }
    let mut arguments = std::env::args().skip(1);
    let folder = std::path::PathBuf::from(
        arguments
            .next()
            .context("usage: rig-responder FOLDER ADAPTER...")?,
    );
    let listen = |name: &str| {
        UnixListener::bind(folder.join(name)).with_context(|| format!("cannot serve {name}"))
    };
    let station = station::Station::new()?;
    for name in arguments {
        let mut adapter: Box<dyn usbredir::UsbDevice + Send> = match name.strip_prefix("tiny-") {
            Some(funcs) => Box::new(tiny_usb::TinyUsb::new(
                station.clone(),
                u32::from_str_radix(funcs, 16)?,
            )),
            None if name == "diolan" => Box::new(diolan::Diolan::new(station.clone())),
            None => anyhow::bail!("there is no adapter `{name}`"),
        };
        let listener = listen(&name)?;
        std::thread::spawn(move || {
            if let Err(error) = listener
                .accept()
                .and_then(|(stream, _)| usbredir::serve(stream, adapter.as_mut()))
            {
                eprintln!("{name}: {error}");
            }
        });
    }
    // QEMU closes the bench port as it exits, which ends this process too.
    let (port, _) = listen("bench")?.accept()?;
    station.serve(&port, &port)
}

#[cfg(not(unix))]
fn main() -> anyhow::Result<()> {
    anyhow::bail!("the kernel rig needs Linux")
}
