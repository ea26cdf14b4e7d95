//! The live view of `watch`, laid out for 80 × 24 and up.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::mem::ManuallyDrop;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use packctl::unstable::{Cancel, Field, Pack, Vitals};
use packctl::{Reading, Value};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Axis, Block, Chart, Dataset, GraphType, Paragraph, Wrap};
use ratatui::{DefaultTerminal, Frame};

use crate::watch::Sample;

const TICK: Duration = Duration::from_millis(100);
const PLOTTED_SAMPLES: usize = 240;
const LOGGED_LINES: usize = 100;
/// The ends of a cell's bar.
const EMPTY_MV: f64 = 2500.0;
const FULL_MV: f64 = 4300.0;

pub struct Dashboard {
    /// Its own drop panics once the terminal has been closed.
    terminal: ManuallyDrop<DefaultTerminal>,
    events: Receiver<io::Result<Event>>,
    view: View,
}

struct View {
    title: String,
    vitals: Vitals,
    has_colour: bool,
    latest: Option<Sample>,
    /// Seconds and value, of the voltage and of the current.
    plots: [VecDeque<(f64, f64)>; 2],
    /// The last value of each state, and of the link.
    states: BTreeMap<&'static str, String>,
    log: VecDeque<String>,
}

fn push_within<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
    if queue.len() == most {
        queue.pop_front();
    }
    queue.push_back(item);
}

/// The plainer of a reading's names.
fn label(reading: &Reading) -> String {
    Some(reading.field().alias)
        .filter(|alias| !alias.is_empty())
        .unwrap_or(reading.name())
        .replace('_', " ")
}

/// For a list of flags, only those that came and went.
fn change(before: &str, now: &str) -> String {
    let only_in = |own: &str, other: &str, sign: char| -> Vec<String> {
        let flags = own
            .split(' ')
            .filter(|flag| *flag != "none" && !other.split(' ').any(|known| known == *flag));
        flags.map(|flag| format!("{sign}{flag}")).collect()
    };
    match [before, now]
        .iter()
        .any(|value| value.starts_with(|c: char| c.is_ascii_uppercase()))
    {
        true => [only_in(now, before, '+'), only_in(before, now, '-')]
            .concat()
            .join(" "),
        false => format!("{before} -> {now}"),
    }
}

/// On a thread of its own, because crossterm's poll never returns from a closed terminal.
fn listen() -> Receiver<io::Result<Event>> {
    let (sender, events) = mpsc::sync_channel(0);
    let next = || {
        event::poll(TICK)
            .and_then(|is_ready| is_ready.then(event::read).transpose())
            .transpose()
    };
    std::thread::spawn(move || {
        std::iter::repeat_with(next)
            .flatten()
            .try_for_each(|event| sender.send(event))
    });
    events
}

impl Dashboard {
    /// Takes over the terminal until dropped. ratatui gives it back on a panic too.
    pub fn open(pack: &Pack, simulated: bool) -> io::Result<Self> {
        let view = View {
            title: format!(
                " {}{} at 0x{:02X}",
                pack.chip(),
                if simulated { " (simulated)" } else { "" },
                pack.link.address
            ),
            vitals: pack.vitals(),
            has_colour: crate::terminal::has_colour(&io::stdout()),
            latest: None,
            plots: Default::default(),
            states: BTreeMap::new(),
            log: VecDeque::new(),
        };
        Ok(Self {
            terminal: ManuallyDrop::new(ratatui::try_init()?),
            events: listen(),
            view,
        })
    }

    pub fn show(&mut self, sample: Sample) -> io::Result<()> {
        self.view.take(sample);
        self.draw()
    }

    fn draw(&mut self) -> io::Result<()> {
        self.terminal.draw(|frame| self.view.draw(frame)).map(drop)
    }

    /// Handles keys for `duration`. False if the user has quit.
    pub fn wait(&mut self, duration: Duration, cancel: &Cancel) -> anyhow::Result<bool> {
        let end = Instant::now() + duration;
        loop {
            if let Ok(event) = self
                .events
                .recv_timeout(end.saturating_duration_since(Instant::now()).min(TICK))
            {
                match event? {
                    // In raw mode, Ctrl-C is only a key.
                    Event::Key(key)
                        if key.code == KeyCode::Char('c')
                            && key.modifiers.contains(KeyModifiers::CONTROL) =>
                    {
                        cancel.request()
                    }
                    Event::Key(key)
                        if matches!(key.code, KeyCode::Char('q' | 'Q') | KeyCode::Esc) =>
                    {
                        return Ok(false);
                    }
                    _ => self.draw()?,
                }
            }
            cancel.check()?;
            if Instant::now() >= end {
                return Ok(true);
            }
        }
    }
}

impl Drop for Dashboard {
    fn drop(&mut self) {
        let _ = ratatui::try_restore();
        let _ = self.terminal.show_cursor();
    }
}

impl View {
    fn take(&mut self, sample: Sample) {
        let time = sample
            .time
            .to_zoned_datetime(jiff::tz::TimeZone::system())
            .strftime("%H:%M:%S")
            .to_string();
        let link = sample.error().map_or("answering".into(), |error| {
            format!("lost ({})", error.code().word())
        });
        let states = sample.readings.iter().filter(|reading| {
            self.vitals.states.contains(&reading.field()) && reading.error().is_none()
        });
        let states = states.map(|reading| (reading.name(), label(reading), reading.to_string()));
        for (name, label, now) in std::iter::once(("", "pack".into(), link)).chain(states) {
            if let Some(before) = self
                .states
                .insert(name, now.clone())
                .filter(|before| *before != now)
            {
                push_within(
                    &mut self.log,
                    format!("{time} {label}: {}", change(&before, &now)),
                    LOGGED_LINES,
                );
            }
        }
        let seconds = sample.elapsed.as_secs_f64();
        self.latest = Some(sample);
        for (index, field) in [self.vitals.voltage, self.vitals.current]
            .into_iter()
            .enumerate()
        {
            if let Some(value) = self.reading(field).and_then(Reading::number) {
                push_within(&mut self.plots[index], (seconds, value), PLOTTED_SAMPLES);
            }
        }
    }

    fn readings(&self) -> impl Iterator<Item = &Reading> {
        self.latest.iter().flat_map(|sample| &sample.readings)
    }

    fn reading(&self, field: &Field) -> Option<&Reading> {
        self.readings().find(|reading| reading.name() == field.name)
    }

    fn colour(&self, colour: Color) -> Style {
        if self.has_colour {
            Style::new().fg(colour)
        } else {
            Style::new()
        }
    }

    fn draw(&self, frame: &mut Frame) {
        let [top, middle, states, log] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Fill(2),
            Constraint::Length(5),
            Constraint::Fill(1),
        ])
        .areas(frame.area());
        let [left, right] =
            Layout::horizontal([Constraint::Length(36), Constraint::Fill(1)]).areas(middle);
        let [upper, lower] = Layout::vertical([Constraint::Fill(1); 2]).areas(right);
        let trouble = self
            .latest
            .as_ref()
            .and_then(Sample::error)
            .map(|error| format!("  NO DATA: {}", error.code().word()));
        frame.render_widget(
            Line::from(vec![
                self.title.as_str().bold(),
                Span::styled(trouble.unwrap_or_default(), self.colour(Color::Red)),
            ]),
            top,
        );
        frame.render_widget(Line::from("q quits ").right_aligned(), top);
        self.draw_cells(frame, left);
        self.draw_plot(frame, upper, "voltage", self.vitals.voltage, &self.plots[0]);
        self.draw_plot(frame, lower, "current", self.vitals.current, &self.plots[1]);
        self.draw_values(frame, states);
        let shown = self.log.iter().skip(
            self.log
                .len()
                .saturating_sub(log.height.saturating_sub(2).into()),
        );
        frame.render_widget(
            Paragraph::new(
                shown
                    .map(|line| Line::from(line.as_str()))
                    .collect::<Vec<_>>(),
            )
            .block(Block::bordered().title(" changes ")),
            log,
        );
    }

    fn draw_cells(&self, frame: &mut Frame, area: Rect) {
        let voltages: Vec<Option<f64>> = self
            .vitals
            .cells
            .iter()
            .map(|field| self.reading(field).and_then(Reading::number))
            .collect();
        let known = || voltages.iter().flatten().copied();
        let spread = known()
            .reduce(f64::max)
            .zip(known().reduce(f64::min))
            .filter(|_| voltages.len() > 1);
        let title = spread.map_or(" cells ".into(), |(high, low)| {
            format!(" cells, spread {} mV ", high - low)
        });
        let width = usize::from(area.width.saturating_sub(14));
        let bar = |(cell, mv): (usize, &Option<f64>)| {
            let Some(mv) = mv else {
                return Line::from(format!("{cell:>2}       -"));
            };
            let filled = (((mv - EMPTY_MV) / (FULL_MV - EMPTY_MV)).clamp(0.0, 1.0) * width as f64)
                .round() as usize;
            let colour = if (3000.0..=4250.0).contains(mv) {
                Color::Green
            } else {
                Color::Red
            };
            Line::from(vec![
                format!("{cell:>2} {mv:>4.0} mV ").into(),
                Span::styled("█".repeat(filled), self.colour(colour)),
                "░".repeat(width - filled).into(),
            ])
        };
        frame.render_widget(
            Paragraph::new((1..).zip(&voltages).map(bar).collect::<Vec<_>>())
                .block(Block::bordered().title(title)),
            area,
        );
    }

    fn draw_plot(
        &self,
        frame: &mut Frame,
        area: Rect,
        title: &str,
        field: &Field,
        points: &VecDeque<(f64, f64)>,
    ) {
        let points: Vec<(f64, f64)> = points.iter().copied().collect();
        let values = || points.iter().map(|point| point.1);
        // Some room, so that one count of noise does not fill the plot.
        let (low, high) = (
            values().reduce(f64::min).unwrap_or(0.0).floor() - 5.0,
            values().reduce(f64::max).unwrap_or(0.0).ceil() + 5.0,
        );
        let (first, last) = (
            points.first().map_or(0.0, |point| point.0),
            points.last().map_or(0.0, |point| point.0),
        );
        let now = self
            .reading(field)
            .filter(|reading| reading.number().is_some())
            .map_or("-".into(), Reading::to_string);
        let line = Dataset::default()
            .marker(Marker::Braille)
            .graph_type(GraphType::Line)
            .style(self.colour(Color::Cyan))
            .data(&points);
        let chart = Chart::new(vec![line])
            .block(
                Block::bordered()
                    .title(format!(" {title} {now} "))
                    .title_bottom(Line::from(format!(" {:.0} s ", last - first)).right_aligned()),
            )
            .x_axis(Axis::default().bounds([first, last.max(first + 1e-3)]))
            .y_axis(
                Axis::default()
                    .bounds([low, high])
                    .labels([format!("{low:>6}"), format!("{high:>6}")]),
            );
        frame.render_widget(chart, area);
    }

    fn draw_values(&self, frame: &mut Frame, area: Rect) {
        let is_drawn = |field: &Field| {
            self.vitals.cells.contains(&field)
                || [self.vitals.voltage, self.vitals.current].contains(&field)
        };
        let (mut spans, mut seen) = (Vec::new(), Vec::new());
        for reading in self.readings().filter(|reading| !is_drawn(reading.field())) {
            if !seen.contains(&reading.name()) {
                seen.push(reading.name());
                let value = if matches!(reading.value(), Value::Number(_) | Value::Text(_)) {
                    reading.to_string()
                } else {
                    "-".into()
                };
                let style = if value.contains("ALARM") {
                    self.colour(Color::Red)
                } else {
                    Style::new()
                };
                spans.extend([
                    format!("{}:\u{A0}", label(reading).replace(' ', "\u{A0}")).into(),
                    Span::styled(value, style.bold()),
                    "   ".into(),
                ]);
            }
        }
        frame.render_widget(
            Paragraph::new(Line::from(spans))
                .wrap(Wrap { trim: true })
                .block(Block::bordered().title(" state ")),
            area,
        );
    }
}
