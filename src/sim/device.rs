//! What every simulated chip implements.

use std::time::Duration;

use super::World;

/// A chip at byte level. No method blocks: time arrives through `advance`.
pub trait Device: Send {
    /// Runs the chip up to `now`. `world` has held since the previous call.
    fn advance(&mut self, now: Duration, world: &World);

    /// A START or repeated START and its address byte. Returns the ACK.
    fn address(&mut self, byte: u8) -> bool;
    /// Returns the ACK.
    fn write(&mut self, byte: u8) -> bool;
    fn read(&mut self) -> u8;
    fn stop(&mut self);

    /// How long the chip held the clock low during the byte just handled.
    fn take_stretch(&mut self) -> Duration {
        Duration::ZERO
    }

    /// Power fails: RAM is lost, and a flash operation under way is left half done. The chip
    /// starts again at the next `advance`.
    fn lose_power(&mut self);

    /// The current that really flows, charge positive.
    fn flowing_ma(&self, world: &World) -> f64 {
        world.current_ma
    }

    /// When the work that a host must wait for ends: a start-up, conversion, erase or write.
    fn busy_until(&self) -> Duration;

    /// The whole chip, RAM included, for the state file. It resumes at the saved time.
    fn save(&self) -> serde_json::Value;

    /// Reads memory behind the bus's back, for tests.
    fn peek(&self, address: u32) -> u8;
    /// Writes memory behind the bus's back, for tests.
    fn poke(&mut self, address: u32, byte: u8);
}
