//! A source is set, checked, read back and only then switched on. After off, it is asked.

use std::time::Duration;

use super::command::{self, EXPECTS, Fill, VOLTAGE};
use super::instrument::Instrument;
use super::session::{Session, fault, is_no_error};
use super::{Role, steps};
use crate::clock::ms;
use crate::error::Result;

const ON: &str = "1|ON";
const OFF: &str = "0|OFF";
const BEFORE_RETRY: Duration = ms(100);

/// Every channel is set and read back before any goes on.
pub fn drive(session: &mut Session, channels: &[(&Instrument, Fill)]) -> Result<()> {
    for (source, fill) in channels {
        session.run_checked(source, &source.work, *fill)?;
    }
    // Only now, since a command for one channel may have landed on another.
    for (source, fill) in channels {
        session.run(source, &source.read_back, *fill)?;
        if source.read_back.is_empty() {
            session.confirm(source, "set")?;
        }
    }
    for (source, fill) in channels {
        session.run_checked(source, &source.on, *fill)?;
        expect_state(session, source, fill.channel, ON)?;
        if source.state.is_empty() {
            session.confirm(source, "on")?;
        }
    }
    Ok(())
}

fn expect_state(session: &mut Session, of: &Instrument, channel: &str, state: &str) -> Result<()> {
    let mut lines = of.state.clone();
    if let Some(query) = lines.last_mut() {
        *query += &format!("{EXPECTS}{state}");
    }
    session.run(of, &lines, Fill::channel(channel)).map(drop)
}

/// Tries every channel, whichever fails, and all again if one does.
pub fn switch_off(session: &mut Session, source: &Instrument) -> Result<()> {
    switch_off_once(session, source).or_else(|_| {
        session.sleep(BEFORE_RETRY)?;
        switch_off_once(session, source)
    })
}

fn switch_off_once(session: &mut Session, source: &Instrument) -> Result<()> {
    // An earlier error must not pass for a failure to switch off.
    let mut outcome = session.clear_errors(source);
    // Nothing is asked until every channel has been told, in case no reply comes.
    for channel in &source.channels {
        let sent = session.run(source, &source.off, Fill::channel(channel));
        outcome = outcome.and(sent.map(drop));
    }
    outcome?;
    session.confirm(source, "off")?;
    let mut channels = source.channels.iter();
    channels.try_for_each(|channel| expect_state(session, source, channel, OFF))
}

/// Finds out whether a source with no word on it has an error queue.
pub fn find_error_queue(session: &mut Session, source: &mut Instrument) -> Result<()> {
    if source.error_queue.is_none() {
        let query = ["SYST:ERR?".to_string()];
        let mut reply = session.probe(source, &query)?;
        // It may hold errors from before.
        if reply.as_ref().is_some_and(|reply| !is_no_error(reply)) {
            session.send(source, "*CLS")?;
            reply = session.probe(source, &query)?;
        }
        source.error_queue = Some(reply.is_some_and(|reply| is_no_error(&reply)));
    }
    Ok(())
}

/// Gives a source the usual queries that its table lacks, as far as it answers them.
pub fn find_queries(session: &mut Session, source: &mut Instrument) -> Result<()> {
    if source.may_guess_state {
        let lines = steps::likely_state(&source.off);
        let is_state = |reply: String| Fill::default().accepts(&format!("{ON}|{OFF}"), &reply);
        if session.probe(source, &lines)?.is_some_and(is_state) {
            source.state = lines;
        }
        // Only now can it be told whether `off` works.
        switch_off(session, source)?;
    }
    if !source.may_guess_read_back {
        return Ok(());
    }
    let mut lacks_voltage = false;
    for lines in steps::likely_read_backs(&source.work) {
        let reply = session.probe(source, &lines)?;
        match reply.as_deref().and_then(command::leading_number) {
            Some(_) => source.read_back.extend(lines),
            None => lacks_voltage |= command::uses(&lines, &VOLTAGE),
        }
    }
    if lacks_voltage && !source.read_back.is_empty() && !source.has_error_queue() {
        let message = "it reads back its current and not its voltage, so `set` may be misspelt";
        return Err(fault(source, message.into()).next("correct `set`, or give `read_back`"));
    }
    Ok(())
}

/// What cannot be checked of `source`.
pub fn warnings(source: &Instrument, has_charger: bool) -> impl Iterator<Item = String> {
    let may_not_sink = has_charger && source.role == Role::CellSource && source.can_sink.is_none();
    [
        (
            source.read_back.is_empty(),
            "its setting is not read back; give `read_back`",
        ),
        (
            source.on.is_empty(),
            "it goes on before it is checked; give `on`",
        ),
        (
            source.state.is_empty(),
            "it is not asked whether it is off; give `state`",
        ),
        (
            may_not_sink,
            "it must sink the charger's current; if it can, give `can_sink = true`",
        ),
    ]
    .into_iter()
    .filter(|(applies, _)| *applies)
    .map(move |(_, text)| format!("{source}: {text}"))
}
