//! What the engine has to say while the machine goes on.

use std::collections::HashSet;
use std::fmt;

use super::{Debugger, explain};
use crate::Address;
use crate::machine::{Event, Happening, Hazard, Reset};
use crate::peripherals::{CanFrame, Output, OutputKind};
use crate::study;

/// Something for the user, in the order in which it happened. A replay repeats no output.
#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    /// Bytes from ASC0 or the board's console.
    Serial(Vec<u8>),
    /// A frame on a CAN bus.
    Can {
        /// The state at which it ended.
        at: u64,
        /// 0 for CAN1, 1 for CAN2.
        module: u8,
        /// The frame.
        frame: CanFrame,
        /// Whether the chip sent it.
        sent: bool,
    },
    /// A message from the engine.
    Notice(Notice),
}

/// A message in plain words, without a final line break.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    /// What it is about.
    pub kind: NoticeKind,
    /// The message.
    pub text: String,
}

/// The kinds of [`Notice`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoticeKind {
    /// A pipeline hazard, once for each place.
    Hazard,
    /// The firmware uses something that is not modelled.
    Unmodelled,
    /// The first watchdog reset.
    Watchdog,
    /// What the firmware is waiting for.
    Waiting,
    /// A change in the past has dropped the future.
    FutureDropped,
    /// A new program has made a stop point meaningless.
    PointLost,
    /// A trace or waveform could not be written.
    RecordingFailed,
    /// The message of a logging stop point.
    Log,
    /// What a scheduled command printed.
    Scheduled,
}

impl NoticeKind {
    /// Whether something is likely to be wrong.
    pub fn is_warning(self) -> bool {
        !matches!(self, Self::Waiting | Self::FutureDropped | Self::Log | Self::Scheduled)
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = if self.kind.is_warning() { "warning: " } else { "" };
        write!(f, "{prefix}{}", self.text)
    }
}

/// The reports that nobody has taken yet, and what is not to be said again.
#[derive(Default)]
pub(super) struct Outbox {
    reports: Vec<Report>,
    hazards: HashSet<(Hazard, Address)>,
    watchdog_explained: bool,
}

impl Debugger {
    /// Takes the output and notices that have come since the last call.
    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.outbox.reports)
    }

    pub(super) fn notify(&mut self, kind: NoticeKind, text: String) {
        self.outbox.reports.push(Report::Notice(Notice { kind, text }));
    }

    /// Tells the studies of a change that no event shows.
    pub(super) fn rejoin_study(&mut self) {
        let recorded = self.study.rejoin(&self.machine, &self.info);
        self.notify_study(recorded);
    }

    pub(super) fn notify_study(&mut self, recorded: Result<(), study::Error>) {
        if let Err(error) = recorded {
            self.notify(NoticeKind::RecordingFailed, format!("{error}; the recording has ended"));
        }
    }

    /// Says what the firmware is waiting for, if it is.
    pub(super) fn notify_wait(&mut self) {
        if let Some(wait) = self.machine.wait() {
            self.notify(NoticeKind::Waiting, self.explain_wait(wait));
        }
    }

    pub(super) fn notify_events(&mut self, events: &[Event]) {
        for event in events {
            match event.what {
                Happening::Hazard { hazard, writer, user }
                    if self.outbox.hazards.insert((hazard, user)) =>
                {
                    self.notify(NoticeKind::Hazard, self.explain_hazard(hazard, writer, user));
                }
                Happening::Reset { cause: Reset::Watchdog, at }
                    if !self.outbox.watchdog_explained =>
                {
                    self.outbox.watchdog_explained = true;
                    let text = explain::watchdog(&self.time(event.state), &self.place(at));
                    self.notify(NoticeKind::Watchdog, text);
                }
                _ => {}
            }
        }
    }

    pub(super) fn report_outputs(&mut self, outputs: Vec<Output>) {
        for Output { at, kind } in outputs {
            match kind {
                OutputKind::Serial(byte) => match self.outbox.reports.last_mut() {
                    Some(Report::Serial(bytes)) => bytes.push(byte),
                    _ => self.outbox.reports.push(Report::Serial(vec![byte])),
                },
                OutputKind::Can { module, frame, sent } => {
                    self.outbox.reports.push(Report::Can { at, module, frame, sent });
                }
                OutputKind::Warning(warning) => {
                    let place = self
                        .machine
                        .instruction_that_warned(at)
                        .map(|at| format!(" (at {})", self.place(at)));
                    self.notify(
                        NoticeKind::Unmodelled,
                        format!("{warning}{}", place.unwrap_or_default()),
                    );
                }
                OutputKind::Pin(..) => {}
            }
        }
    }
}
