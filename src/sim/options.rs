//! The comma-separated options after `sim:`. Each part of the simulator takes its own.

use std::collections::BTreeMap;

use crate::error::{Result, fail};

#[derive(Debug, Default)]
pub struct Options {
    given: BTreeMap<String, Option<String>>,
    /// What stands in for an option that is not given. A part may ignore these.
    usual: BTreeMap<&'static str, String>,
    asked: Vec<&'static str>,
}

impl Options {
    pub fn parse(text: &str) -> Result<Self> {
        let mut options = Self::default();
        for item in text
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty())
        {
            let (key, value) = match item.split_once('=') {
                Some((key, value)) => (key, Some(value.trim().to_string())),
                None => (item, None),
            };
            let key = key.trim().to_lowercase().replace('_', "-");
            if options.given.insert(key.clone(), value).is_some() {
                fail!(Usage, "simulator option `{key}` is given twice");
            }
        }
        Ok(options)
    }

    fn take(&mut self, key: &'static str) -> Option<Option<String>> {
        self.asked.push(key);
        let usual = || self.usual.get(key).cloned().map(Some);
        self.given.remove(key).or_else(usual)
    }

    pub fn suggest(&mut self, key: &'static str, value: Option<impl ToString>) {
        self.usual
            .extend(value.map(|value| (key, value.to_string())));
    }

    pub fn flag(&mut self, key: &'static str) -> Result<bool> {
        match self.take(key) {
            Some(Some(_)) => fail!(Usage, "simulator option `{key}` takes no value"),
            found => Ok(found.is_some()),
        }
    }

    pub fn text(&mut self, key: &'static str) -> Result<Option<String>> {
        match self.take(key) {
            Some(None) => fail!(
                Usage,
                "simulator option `{key}` needs a value, as in {key}=..."
            ),
            found => Ok(found.flatten()),
        }
    }

    /// At least one byte, in hex.
    pub fn bytes(&mut self, key: &'static str) -> Result<Option<Vec<u8>>> {
        match self.text(key)?.map(hex::decode) {
            None => Ok(None),
            Some(Ok(bytes)) if !bytes.is_empty() => Ok(Some(bytes)),
            Some(_) => fail!(
                Usage,
                "simulator option `{key}` takes hex bytes, as in 01FF"
            ),
        }
    }

    /// One of the named `choices`. Hyphens and underscores are alike.
    pub fn choice<T: Copy>(
        &mut self,
        key: &'static str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let Some(text) = self.text(key)? else {
            return Ok(None);
        };
        let wanted = text.to_lowercase().replace('-', "_");
        if let Some((_, choice)) = choices.iter().find(|(name, _)| *name == wanted) {
            return Ok(Some(*choice));
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        fail!(Usage,
            "simulator option `{key}` does not take `{text}`"; next "use one of: {}", names.join(", "))
    }

    /// A whole number, decimal or `0x` hex, within `range`.
    pub fn integer(
        &mut self,
        key: &'static str,
        range: std::ops::RangeInclusive<u64>,
    ) -> Result<Option<u64>> {
        self.ranged(key, range, |text| match text.strip_prefix("0x") {
            Some(digits) => u64::from_str_radix(digits, 16).ok(),
            None => text.parse().ok(),
        })
    }

    pub fn number(
        &mut self,
        key: &'static str,
        range: std::ops::RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        self.ranged(key, range, |text| text.parse().ok())
    }

    fn ranged<T: PartialOrd + std::fmt::Display>(
        &mut self,
        key: &'static str,
        range: std::ops::RangeInclusive<T>,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(text) = self.text(key)? else {
            return Ok(None);
        };
        match parse(&text).filter(|value| range.contains(value)) {
            Some(value) => Ok(Some(value)),
            None => fail!(
                Usage,
                "simulator option `{key}` takes {} to {}, not `{text}`",
                range.start(),
                range.end()
            ),
        }
    }

    /// Fails on an option that nothing asked for.
    pub fn finish(&mut self) -> Result<()> {
        let Some(key) = self.given.keys().next() else {
            return Ok(());
        };
        self.asked.sort_unstable();
        self.asked.dedup();
        fail!(Usage,
            "this simulated chip has no option `{key}`"; next "use one of: {}", self.asked.join(", "))
    }
}
