use super::*;

fn send(host: &Host, packet: [u8; 3]) {
    for (register, byte) in (0x21..).zip(packet) {
        host.write(register, byte);
    }
    host.write(0x20, 0x01);
}

fn received(host: &Host) -> [u8; 3] {
    [0x24, 0x25, 0x26].map(|register| host.read(register))
}

#[test]
fn a_user_packet_is_answered_in_real_packet_time() {
    for (timing, sending_ms) in [(0x7D, 220), (0x7F, 55)] {
        let host = Host::new("");
        host.write(0x27, timing);
        send(&host, [0x10, 0x0F, 0xA5]);
        host.wait(sending_ms - 1);
        assert_eq!(host.read(0x20), 0x01);
        host.wait(1);
        assert_eq!(host.read(0x20), 0x00);
        host.wait(458);
        assert_eq!(host.read(0x30), 0x00);
        host.wait(2);
        assert_eq!(
            (host.read(0x30), received(&host)),
            (0x01, [0x10, 0xF0, 0x5A])
        );
    }
}

#[test]
fn a_power_control_header_gets_no_answer() {
    let host = Host::new("");
    send(&host, [0x0F, 0x01, 0x02]);
    host.wait(2000);
    assert_eq!(
        (host.read(0x20), host.read(0x30), received(&host)),
        (0x00, 0x00, [0; 3])
    );
}

#[test]
fn a_later_packet_overwrites_an_unread_one() {
    let host = Host::new("packet-ms=100");
    send(&host, [0x77, 0x00, 0xFF]);
    host.wait(600);
    assert_eq!(received(&host), [0x42, 0x12, 0x34]);
    host.wait(400);
    assert_eq!(received(&host), [0x77, 0xFF, 0x00]);
}

#[test]
fn a_masked_packet_arrives_without_its_flag() {
    let host = Host::new("packet-ms=10");
    host.write(0x2F, 0x01);
    host.wait(500);
    assert_eq!(
        (host.read(0x30), received(&host)),
        (0x00, [0x42, 0x12, 0x34])
    );
}

#[test]
fn nothing_moves_off_the_charger() {
    let host = Host::new("off-charger,packet-ms=0");
    send(&host, [0x20, 0x01, 0x02]);
    host.wait(2000);
    assert_eq!(
        (host.read(0x20), host.read(0x30), received(&host)),
        (0x01, 0x00, [0; 3])
    );
}
