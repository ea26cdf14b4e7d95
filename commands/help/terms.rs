//! The vendors' words and ours that a help page may use. Each page ends with those that it does.

/// A term, the other ways that it is written, and what it means.
#[rustfmt::skip]
const TERMS: &[(&str, &[&str], &str)] = &[
    ("AFE", &[], "The analog front end: the chip's measuring and switching half"),
    ("ADCON, ADCON1", &["ADCON", "ADCON1"], "The registers that control the voltage converter"),
    ("bench", &[], "The supplies, load and meters that a pack is compared with"),
    ("boot mode", &["boot program"], "Where a RAJ240 can be rewritten, and protects nothing"),
    ("calibration mode", &[], "Where a chip waits to be calibrated, and is not at work"),
    ("class", &[], "A 32-byte page of the MM8118's stored settings"),
    ("Control request", &[], "A 16-bit question or order to the MM8118"),
    ("FET", &["FETs"], "A switch in the pack's power path: one charge, one discharge"),
    ("full access", &[], "Unsealed, and open to changes of the keys too"),
    ("OCV", &["ocv"], "Open-circuit voltage: a resting cell's, which shows its charge"),
    ("PEC", &[], "A checksum on each SMBus transfer"),
    ("profile", &[], "A TOML file of a product's settings and limits"),
    ("R_ICHG", &[], "The resistor that sets the charger's current"),
    ("SCPI", &[], "The command language of laboratory instruments"),
    ("sealed", &["seal", "Seal", "unseal", "Unseal", "Unsealed"],
        "An MM8118 that hides its settings until it gets its unseal key"),
    ("sim", &[], "A simulated pack; docs/simulator.md lists its options"),
    ("VBSE", &[], "The register that picks the cell to measure"),
    ("WPT", &[], "Wireless power transfer, which also carries short messages"),
];

/// Whether `term` stands in `text` as whole words, and not within an option's name.
fn uses(text: &str, term: &str) -> bool {
    let is_inside = |c: Option<char>| c.is_some_and(|c| c.is_alphanumeric() || "-_".contains(c));
    text.match_indices(term).any(|(at, _)| {
        !is_inside(text[..at].chars().next_back())
            && !is_inside(text[at + term.len()..].chars().next())
    })
}

/// A line for each term that `help` uses.
pub fn explain(help: &str) -> Vec<String> {
    let mut text = help.split_whitespace().collect::<Vec<_>>().join(" ");
    let is_in = |text: &str, (term, forms, _): &(&str, &[&str], &str)| {
        uses(text, term) || forms.iter().any(|form| uses(text, form))
    };
    // One explanation may use another term.
    let meanings: Vec<_> = TERMS.iter().filter(|term| is_in(&text, term)).collect();
    text.extend(meanings.iter().map(|term| format!(" {}", term.2)));
    let used: Vec<_> = TERMS.iter().filter(|term| is_in(&text, term)).collect();
    let width = used.iter().map(|term| term.0.len()).max().unwrap_or(0);
    used.iter()
        .map(|(term, _, meaning)| format!("{term:<width$}  {meaning}"))
        .collect()
}
