//! `kill -9` during a RAJ240 flash.

use crate::support::*;

const BLOCK: u32 = 0xD800;

/// The block in the state file, read with no driver in between.
fn stored_block(desk: &Desk) -> Vec<u8> {
    simulator(&format!("state={}", desk.path("pack").display())).peek(BLOCK, 1024)
}

/// Kills a flash once `wait` returns, and requires a rerun to finish it. Gives the block as the
/// kill left it.
fn kill_and_rerun(wait: impl Fn(&Desk)) -> Vec<u8> {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = \"raj240080\"\n[settings]\ncharging_current = \"1234 mA\"\n",
    );
    desk.run("--bus sim:tail,state=pack read").exits(0);
    let mut intended = stored_block(&desk);
    intended[2..4].copy_from_slice(&1234u16.to_le_bytes());

    let mut child = desk.start("--bus sim:state=pack,realtime --yes --trace trace flash p.toml");
    wait(&desk);
    child.kill().unwrap();
    child.wait().unwrap();
    let left = stored_block(&desk);

    desk.run("--bus sim:state=pack --yes flash p.toml").exits(0);
    assert_eq!(stored_block(&desk), intended);
    desk.run("--bus sim:state=pack read mode")
        .exits(0)
        .says("discharging");
    left
}

fn words_sent(desk: &Desk) -> usize {
    let trace = std::fs::read_to_string(desk.path("trace")).unwrap_or_default();
    trace.matches("\"write\":\"FD ").count()
}

#[test]
fn a_kill_between_two_written_words_is_finished_by_a_rerun() {
    let written = |block: &[u8]| block.chunks(4).filter(|word| *word != [0xFF; 4]).count();
    // The first word goes last, so it is blank for as long as the others are being written.
    let whole = written(&simulator("tail").peek(BLOCK, 1024)) - 1;
    for words in [2, 15, 30] {
        // On a busy machine a kill may come too late, which proves nothing.
        let landed = (0..5).any(|_| {
            let left = kill_and_rerun(|desk| wait_until(|| words_sent(desk) >= words));
            left[..4] == [0xFF; 4] && (1..whole).contains(&written(&left))
        });
        assert!(
            landed,
            "no kill after {words} words left a part-written block"
        );
    }
}

#[test]
fn a_kill_at_random_moments_is_finished_by_a_rerun() {
    std::thread::scope(|scope| {
        // The erase and the writes come between about 1.0 and 1.9 s.
        for moment in [0, 600, 1000, 1200, 1400, 1600, 1800, 3000] {
            let jitter = fastrand::Rng::with_seed(moment).u64(0..200);
            scope.spawn(move || kill_and_rerun(|_| pause(moment + jitter)));
        }
    });
}
