//! The floor for the speed comparison: word reads with PEC through I2C_RDWR, and nothing else.
//!
//! `rig-bare-loop DEVICE COUNT CODE...` reads every code from address 0x0B, COUNT times over.

#[cfg(target_os = "linux")]
fn main() -> anyhow::Result<()> {
    use anyhow::{bail, ensure};
    use i2cdev::core::{I2CMessage, I2CTransfer};
    use i2cdev::linux::{LinuxI2CBus, LinuxI2CMessage};

    const ADDRESS: u8 = 0x0B;
    const PEC: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS);

    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [device, count, codes @ ..] = &arguments[..] else {
        bail!("usage: rig-bare-loop DEVICE COUNT CODE...")
    };
    let codes = codes
        .iter()
        .map(|code| u8::from_str_radix(code.trim_start_matches("0x"), 16));
    let codes = codes.collect::<Result<Vec<_>, _>>()?;
    // `transfer` on a bus is one I2C_RDWR ioctl and no other system call.
    let mut bus = LinuxI2CBus::new(device)?;
    for _ in 0..count.parse::<u32>()? {
        for &code in &codes {
            let (command, mut reply) = ([code], [0; 3]);
            let messages = [
                LinuxI2CMessage::write(&command),
                LinuxI2CMessage::read(&mut reply),
            ];
            bus.transfer(&mut messages.map(|message| message.with_address(ADDRESS.into())))?;
            let [low, high, pec] = reply;
            ensure!(
                PEC.checksum(&[ADDRESS << 1, code, ADDRESS << 1 | 1, low, high]) == pec,
                "bad PEC at {code:#04x}"
            );
        }
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn main() -> anyhow::Result<()> {
    anyhow::bail!("the kernel rig needs Linux")
}
