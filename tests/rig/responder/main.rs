//! The host's half of `scripts/kernel-rig`: USB I2C adapters for QEMU, with a simulated pack
//! behind.
//!
//! `rig-responder FOLDER ADAPTER...` listens on `FOLDER/ADAPTER` for each adapter, and then on
//! `FOLDER/bench`. An adapter is `diolan`, or `tiny-` and the I2C_FUNCS to declare, in hex.

#[cfg(unix)]
mod diolan;
#[cfg(unix)]
mod station;
#[cfg(unix)]
mod tiny_usb;
#[cfg(unix)]
mod usbredir;

#[cfg(unix)]
fn main() -> anyhow::Result<()> {
    use anyhow::Context;
    use std::os::unix::net::UnixListener;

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
    station.serve(&listen("bench")?.accept()?.0)
}

#[cfg(not(unix))]
fn main() -> anyhow::Result<()> {
    anyhow::bail!("the kernel rig needs Linux")
}
