//! SHA-1 authentication: a random challenge, which the gauge answers with a keyed digest.

use sha1::{Digest, Sha1};

use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::families::mm8118::access::{self, Level};
use crate::families::mm8118::commands::{
    AUTHENTICATE_CHECKSUM, BLOCK_CONTROL, BLOCK_DATA, BLOCK_NUMBER,
};
use crate::families::mm8118::data_flash::checksum;
use crate::families::mm8118::gauge::BUSY;
use crate::families::mm8118::keys::AUTH_KEY;
use crate::smbus::{Link, ignore_transient};

const CHALLENGE: usize = 20;

pub fn authenticate(pack: &mut Pack) -> Result<Done> {
    let Some(key) = pack.options.for_chips.key::<16>(&AUTH_KEY) else {
        fail!(Usage, "the authentication key has no documented default";
            next "give it with --auth-key or --key-file");
    };
    let link = &mut pack.link;
    let challenge = link.outside("random challenge", random_challenge)?;
    let level = access::level(link)?;
    let response = link.retrying(|link, _| {
        send_challenge(link, level, &challenge)?;
        await_response(link, &challenge)
    })?;
    judge(&key, &challenge, &response)
}

fn random_challenge() -> Result<[u8; CHALLENGE]> {
    let mut challenge = [0; CHALLENGE];
    getrandom::fill(&mut challenge)
        .map_err(|cause| Code::Adapter.error(format!("no randomness: {cause}")))?;
    Ok(challenge)
}

fn send_challenge(link: &mut Link, level: Level, challenge: &[u8]) -> Result<()> {
    if level == Level::Sealed {
        link.write_byte(BLOCK_NUMBER, 0)?;
    } else {
        link.write_byte(BLOCK_CONTROL, 1)?;
    }
    link.wait(ms(5))?;
    link.write_bytes(BLOCK_DATA, challenge)?;
    ignore_transient(link.write_byte(AUTHENTICATE_CHECKSUM, checksum(challenge)))
}

/// The response takes the place of the challenge.
fn await_response(link: &mut Link, challenge: &[u8]) -> Result<Vec<u8>> {
    link.wait(ms(100))?;
    let response = link.poll(BUSY, ms(10), |link| {
        let bytes = link.agreeing(|link| link.read_bytes(BLOCK_DATA, CHALLENGE))?;
        Ok((bytes != challenge).then_some(bytes))
    })?;
    response.ok_or_else(|| Code::BadReply.error("the gauge does not answer the challenge"))
}

fn judge(key: &[u8], challenge: &[u8], response: &[u8]) -> Result<Done> {
    let reversed = |bytes: &[u8]| bytes.iter().rev().copied().collect::<Vec<u8>>();
    let authentic = |order: &str, how: &str| {
        let text = format!("authentic: the digest matches, with bytes {how} on the bus");
        Ok(Done::confirmed(text)
            .with("authentic", true)
            .with("byte_order", order))
    };
    if reversed(&digest(key, &reversed(challenge))) == response {
        return authentic("reversed", "reversed");
    }
    if digest(key, challenge) == response {
        return authentic("hash", "in hash order");
    }
    fail!(VerifyMismatch, "the gauge's digest matches in neither byte order";
        next "check the key; the algorithm is inferred from TI's, so try it on a gauge known to \
              be genuine")
}

/// TI's algorithm, which this interface follows. Mitsumi does not publish its own.
fn digest(key: &[u8], challenge: &[u8]) -> Vec<u8> {
    let keyed = |message: &[u8]| {
        Sha1::new()
            .chain_update(key)
            .chain_update(message)
            .finalize()
            .to_vec()
    };
    keyed(&keyed(challenge))
}

#[cfg(test)]
mod tests {
    #[test]
    fn digest_matches_the_vector_that_ti_publishes() {
        let key = hex::decode("0123456789ABCDEFFEDCBA9876543210").unwrap();
        let challenge = hex::decode("546869732069732061207465737420666F722068").unwrap();
        assert_eq!(
            hex::encode_upper(super::digest(&key, &challenge)),
            "5D80AC0CDB62DA0BADB8AD272AF9D6A11223E734"
        );
    }
}
