//! SMBus framing at the RAJ240's address, with a CRC of the tests' own.

pub const WRITE_ADDRESS: u8 = 0x16;
pub const READ_ADDRESS: u8 = 0x17;

pub fn pec(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| {
        if crc & 0x80 == 0 {
            crc << 1
        } else {
            (crc << 1) ^ 0x07
        }
    };
    bytes
        .iter()
        .fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

/// The bytes of a write that follow the address, PEC included.
pub fn with_pec(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[pec(&[&[WRITE_ADDRESS], bytes].concat())]].concat()
}

pub fn write_word(command: u8, word: u16) -> Vec<u8> {
    let [low, high] = word.to_le_bytes();
    with_pec(&[command, low, high])
}

#[test]
fn the_crc_gives_the_known_vectors() {
    assert_eq!(
        pec(&hex::decode("162F170D05500036003400038000010003").unwrap()),
        0xC5
    );
    assert_eq!(pec(&[0x16, 0x10, 0x17, 0x5F, 0x17]), 0x00);
    assert_eq!(write_word(0x5A, 0x2345), [0x5A, 0x45, 0x23, 0x43]);
}
