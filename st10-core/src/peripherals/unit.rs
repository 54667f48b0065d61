//! What every peripheral unit is, and what the units share.
//!
//! A unit keeps its registers as of some past moment and works out the rest when asked. It is
//! woken only for what others must hear of at once: a request flag that goes from 0 to 1, a port
//! latch that changes, a byte that leaves the chip. Its state changes only at such events and at
//! accesses, never because somebody looked or let time pass.
//!
//! Units count time in CPU clocks since the last reset, and stand still in power-down mode.

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

use super::clock::{Clock, NEVER};
use super::interrupts::{Interrupts, Sources};
use super::ports::Ports;
use super::{Output, OutputKind, Signal, Warning};
use crate::{Address, Pin, Pins};

/// A peripheral. Before any method that takes `&mut self` it has caught up, and afterwards it books.
pub(super) trait Unit {
    /// Returns to the reset state, keeping what belongs to the world outside.
    fn reset(&mut self);

    /// Whether a state that was read from a file is safe to run from `now`.
    fn is_sound(&self, now: u64) -> bool;

    /// Does all that is due up to `hub.now`.
    fn catch_up(&mut self, hub: &mut Hub);

    /// Starts whatever can start now, and returns the time of the next event.
    fn book(&mut self, hub: &mut Hub) -> u64;

    /// The value of a register at `now`, which is before the next event.
    fn peek(&self, register: u16, now: u64) -> u16;

    /// Whether a read of the register would change anything.
    fn read_has_effect(&self, _register: u16) -> bool {
        false
    }

    /// The side effect of a read.
    fn read(&mut self, _register: u16, _hub: &mut Hub) {}

    /// Writes a whole register.
    fn write(&mut self, register: u16, value: u16, hub: &mut Hub);

    /// Writes the bits of a register that are in `mask`. An SFR takes the whole word.
    #[inline(always)]
    fn write_bits(&mut self, register: u16, value: u16, _mask: u16, hub: &mut Hub) {
        self.write(register, value, hub);
    }

    /// The first time after `now` at which a register may change without an event.
    fn next_change(&self, _register: u16, _now: u64) -> u64 {
        NEVER
    }

    /// The pins that the unit may listen to.
    fn inputs(&self) -> Pins {
        Pins::NONE
    }

    /// Reacts to edges on its inputs.
    fn sense(&mut self, _edges: Edges, _hub: &mut Hub) {}

    /// Combines its alternate outputs at `now` with the port latches.
    fn drive(&self, latches: Pins, _now: u64) -> Pins {
        latches
    }

    /// The first time after `now` at which it may change one of `pins` without an event.
    fn next_edge(&self, _pins: Pins, _now: u64) -> u64 {
        NEVER
    }
}

/// A unit's request flags. It may sleep while one is set, and is woken when that one changes.
#[derive(Clone, Copy)]
pub(super) struct RequestFlags {
    pub(super) all: Sources,
    /// It is woken when one of these is set, too.
    pub(super) heeded: Sources,
    /// It sleeps only while all are set.
    pub(super) joint: bool,
}

impl RequestFlags {
    pub(super) const fn of(all: Sources) -> Self {
        Self { all, heeded: Sources::NONE, joint: false }
    }

    /// The flags that must be set for a change to `flag` to wake the unit.
    pub(super) const fn needed(self, flag: Sources) -> Sources {
        match self.heeded.contains(flag) {
            true => Sources::NONE,
            false if self.joint => self.all,
            false => flag,
        }
    }
}

/// Pins that have just changed, and the new levels of all.
#[derive(Clone, Copy)]
pub(super) struct Edges {
    pub(super) changed: Pins,
    pub(super) levels: Pins,
}

impl Edges {
    /// Whether `pin` made an edge that the field `select` asks for.
    pub(super) fn selected(self, pin: Pin, select: u16) -> bool {
        self.changed.contains(pin) && selects_edge(select, self.levels.contains(pin))
    }
}

/// Reads an edge select field, the same in all units: 01 rising, 10 falling, 11 both.
pub(super) fn selects_edge(select: u16, rising: bool) -> bool {
    select & if rising { 0b01 } else { 0b10 } != 0
}

/// `bits` if `condition` holds, else 0.
pub(super) fn flag(condition: bool, bits: u16) -> u16 {
    if condition { bits } else { 0 }
}

bitflags! {
    /// News from one unit that others have yet to hear.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(super) struct Links: u8 {
        /// A pin may have a new level.
        const PINS = 1;
        /// `Hub::t6_wraps` is new.
        const T6_RETIMED = 2;
        /// An edge on T6IN made T6 wrap.
        const T6_WRAPPED = 4;
        /// CC31 had an event, which may inject a conversion.
        const CC31 = 8;
        /// The first event may have moved.
        const REBOOKED = 16;
    }
}

/// One moment, by both counts.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// States since power-on.
    pub(super) state: u64,
    /// The units' time.
    pub(super) time: u64,
}

/// What the units share.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Hub {
    /// The units' time of the event or access at hand.
    pub(super) now: u64,
    /// The same moment in states since power-on.
    pub(super) state: u64,
    pub(super) interrupts: Interrupts,
    pub(super) ports: Ports,
    /// Empty between accesses.
    #[serde(skip)]
    pub(super) links: Links,
    /// When T6 wraps, for the CAPCOM timers.
    pub(super) t6_wraps: Clock,
    pub(super) outputs: Vec<Output>,
    pub(super) signals: Vec<Signal>,
    warned: Vec<Warning>,
}

impl Hub {
    pub(super) fn new(ports: Ports) -> Self {
        Self {
            now: 0,
            state: 0,
            interrupts: Interrupts::default(),
            ports,
            links: Links::empty(),
            t6_wraps: Clock::Stopped,
            outputs: Vec::new(),
            signals: Vec::new(),
            warned: Vec::new(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.now = 0;
        self.interrupts = Interrupts::default();
        self.ports.reset();
        self.links = Links::PINS;
        self.t6_wraps = Clock::Stopped;
    }

    #[inline(always)]
    pub(super) fn go_to(&mut self, moment: Moment) {
        (self.now, self.state) = (moment.time, moment.state);
    }

    #[inline(always)]
    pub(super) fn raise(&mut self, sources: Sources) {
        self.interrupts.raise(sources, self.state);
    }

    /// Whether the request flags of all `sources` are set, so that raising them changes nothing.
    pub(super) fn requested(&self, sources: Sources) -> bool {
        self.interrupts.requested().contains(sources)
    }

    /// The ports, to change them; the units hear of the edges afterwards.
    pub(super) fn change_ports(&mut self) -> &mut Ports {
        self.links |= Links::PINS;
        &mut self.ports
    }

    pub(super) fn emit(&mut self, kind: OutputKind) {
        self.outputs.push(Output { at: self.state, kind });
    }

    /// Gives `warning`, unless it was given before.
    pub(super) fn warn(&mut self, warning: Warning) {
        if !self.warned.contains(&warning) {
            self.warned.push(warning.clone());
            self.emit(OutputKind::Warning(warning));
        }
    }

    pub(super) fn warn_of_reserved_mode(&mut self, register: u16) {
        self.warn(Warning::ReservedMode(Address::in_segment(0, register)));
    }
}
