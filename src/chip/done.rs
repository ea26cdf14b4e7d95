//! What a command that does one thing has to say: in words, and the same as values.

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::field::Reading;

#[derive(Debug, Clone)]
pub struct Done {
    pub text: String,
    /// Whether the chip has shown that it took.
    pub is_confirmed: bool,
    pub values: Map<String, Value>,
}

impl Done {
    pub fn confirmed(text: impl Into<String>) -> Self {
        Self {
            is_confirmed: true,
            ..Self::unconfirmed(text)
        }
    }

    pub fn unconfirmed(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            is_confirmed: false,
            values: Map::new(),
        }
    }

    pub fn with(mut self, key: &str, value: impl Serialize) -> Self {
        self.values.insert(key.into(), json!(value));
        self
    }

    /// A number that has no published meaning.
    pub fn with_raw(self, raw: impl Into<u32>) -> Self {
        let raw = raw.into();
        self.with("value", raw).with("raw", raw)
    }

    /// What the chip answered, or read back.
    pub fn with_reading(self, reading: &Reading) -> Self {
        self.with("value", &json!(reading)["value"])
            .with("raw", reading.raw())
            .with("readings", [reading])
    }
}
