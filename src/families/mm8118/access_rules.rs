//! What makes settings unfit for this chip at all, or its keys unfit to guard it.

use super::commands::request;
use super::keys::{DATASHEET_UNSEAL_KEY, Keys};
use super::parameters::*;
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::Warning;

/// TI's example, which its gauges ship with.
const EXAMPLE_AUTHENTICATION_KEY: u128 = 0x0123_4567_89AB_CDEF_FEDC_BA98_7654_3210;

pub fn check(checker: &mut Checker) {
    rank(checker);
    keys(checker);
    public_keys(checker);
}

/// Sibling parts share the file's layout, so only this tells their files apart.
fn rank(checker: &mut Checker) {
    let is_another =
        |raw: &u32| ![0, 0xFFFF].contains(raw) && RANK_CODE.default != Some((*raw).into());
    if let Some(raw) = checker.raw(RANK_CODE).filter(is_another) {
        let severity = checker.error_unless_inherited(RANK_CODE);
        let letters = (raw as u16).to_le_bytes();
        let message = format!(
            "`{}` is not the MM8118's rank, G0: these parameters are for another part",
            letters.escape_ascii()
        );
        checker.report(severity, RANK_CODE, message);
    }
}

fn keys(checker: &mut Checker) {
    let words = [SEAL_TO_UNSEAL_CODE_0, SEAL_TO_UNSEAL_CODE_1].into_iter();
    for word in words.chain(checker.elements(FULL_ACCESS_CODE)) {
        if checker
            .raw(word)
            .is_some_and(|word| request(word as u16).is_some())
        {
            let severity = checker.error_unless_inherited(word);
            checker.report(
                severity,
                word,
                "is also a Control request, so the gauge might never open again",
            );
        }
    }
}

fn public_keys(checker: &mut Checker) {
    let is_public = |key| [DATASHEET_UNSEAL_KEY, [0xFFFF; 2]].contains(&key);
    let is_example = |key: &[u8]| {
        let example = EXAMPLE_AUTHENTICATION_KEY;
        key == example.to_be_bytes() || key == example.to_le_bytes()
    };
    let keys = Keys::stored_by(checker.image);
    for (field, is_public) in [
        (
            SEAL_TO_UNSEAL_CODE_0,
            keys.and_then(|keys| keys.unseal).is_some_and(is_public),
        ),
        (
            checker.elements(FULL_ACCESS_CODE)[0],
            keys.and_then(|keys| keys.full_access)
                .is_some_and(is_public),
        ),
        (
            AUTHENTICATION_KEY,
            checker
                .image
                .get(AUTHENTICATION_KEY)
                .is_some_and(is_example),
        ),
    ] {
        if is_public {
            checker.report(
                Warning,
                field,
                "this key is publicly known, so it keeps nobody out",
            );
        }
    }
}
