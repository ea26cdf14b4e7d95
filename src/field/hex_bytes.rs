//! Bytes as people write them in hex.

/// Groups of whole bytes, as in `0D05`, `0d 05` or `0xD, 0x5`. No byte spans two groups.
pub fn parse(text: &str) -> Option<Vec<u8>> {
    let group = |group: &str| match group.strip_prefix("0x") {
        Some("") => None,
        Some(digit) if digit.len() == 1 => hex::decode(format!("0{digit}")).ok(),
        digits => hex::decode(digits.unwrap_or(group)).ok(),
    };
    let text = text.to_lowercase();
    let groups = text.split(|c: char| c.is_whitespace() || ",:".contains(c));
    Some(groups.map(group).collect::<Option<Vec<_>>>()?.concat())
}
