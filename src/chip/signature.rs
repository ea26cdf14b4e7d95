//! The gain of each of a pack's voltage inputs. Chips differ in these by far more than two
//! calibrations of one chip do, so they know a pack again without its stored bytes.

use serde::{Deserialize, Serialize};

/// Several times what noise and another bench make of a gain.
const TOLERANCE: f64 = 0.0035;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Signature(Vec<f64>);

impl Signature {
    pub fn new(gains: impl IntoIterator<Item = f64>) -> Self {
        let finite = gains.into_iter().filter(|gain| gain.is_finite());
        Self(finite.map(|gain| (gain * 1e5).round() / 1e5).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` where either is unknown. With another number of cells, those in common decide.
    pub fn matches(&self, other: &Self) -> Option<bool> {
        let mut pairs = self.0.iter().zip(&other.0).peekable();
        pairs.peek()?;
        Some(pairs.all(|(own, other)| (own - other).abs() <= TOLERANCE * own))
    }
}
