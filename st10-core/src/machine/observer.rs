//! The taps, and the events and output that wait to be taken.

use std::mem;

use super::{Event, Happening, Kinds, Machine, Stop, Taps};
use crate::Address;
use crate::peripherals::{Output, OutputKind};

/// A run stops when this many events or outputs wait.
const BACKLOG: usize = 4096;

#[derive(Default)]
pub(super) struct Observer {
    pub(super) taps: Taps,
    events: Vec<Event>,
    outputs: Vec<Output>,
    /// Why the run ends after this step.
    pub(super) stop: Option<Stop>,
    /// The state count at which a breakpoint does not count.
    pub(super) passed: Option<u64>,
    /// The last instruction that the machine had to see to, and the state at which it began.
    pub(super) last_instruction: Option<(Address, u64)>,
}

impl Observer {
    #[inline]
    pub(super) fn wants(&self, kinds: Kinds) -> bool {
        (self.taps.log | self.taps.stop_on).intersects(kinds)
    }

    /// How many events and outputs wait.
    pub(super) fn backlog(&self) -> usize {
        self.events.len() + self.outputs.len()
    }

    #[inline(always)]
    pub(super) fn report(&mut self, state: u64, what: Happening) {
        if self.wants(what.kind()) {
            self.log(Event { state, what });
        }
    }

    fn log(&mut self, event: Event) {
        self.events.push(event);
        self.consider_stop(event.what.kind());
    }

    pub(super) fn output(&mut self, output: Output) {
        if let OutputKind::Warning(_) = output.kind {
            self.stop.get_or_insert(Stop::Event);
        }
        self.outputs.push(output);
        self.consider_stop(Kinds::OUTPUT);
    }

    fn consider_stop(&mut self, kind: Kinds) {
        if self.taps.stop_on.contains(kind) || self.backlog() >= BACKLOG {
            self.stop.get_or_insert(Stop::Event);
        }
    }

    /// Drops what belongs to a past that has been left.
    pub(super) fn forget(&mut self) {
        *self = Self { taps: mem::take(&mut self.taps), ..Self::default() };
    }
}

impl Machine {
    /// The taps.
    pub fn taps(&self) -> &Taps {
        &self.observer.taps
    }

    /// Replaces the taps.
    pub fn set_taps(&mut self, taps: Taps) {
        let old = mem::replace(&mut self.observer.taps, taps);
        for &address in old.breakpoints.symmetric_difference(&self.observer.taps.breakpoints) {
            self.code.forget(address);
        }
        if old.watches != self.observer.taps.watches {
            self.place_watches();
        }
        if old.pins != self.observer.taps.pins {
            self.trace_pins();
        }
    }

    pub(super) fn trace_pins(&mut self) {
        self.state.peripherals.trace_pins(self.observer.taps.pins, self.states());
    }

    /// Lets the next run execute the instruction at the pc, if it is the next step.
    pub fn pass_breakpoint(&mut self) {
        self.observer.passed = Some(self.states());
    }

    /// Takes the logged events, oldest first.
    pub fn take_events(&mut self) -> Vec<Event> {
        mem::take(&mut self.observer.events)
    }

    /// Takes what has left the chip, oldest first. A board's console byte counts as serial output.
    pub fn take_outputs(&mut self) -> Vec<Output> {
        mem::take(&mut self.observer.outputs)
    }

    /// The instruction that gave the warning at this state. Time or the outside can give one too.
    pub fn instruction_that_warned(&self, state: u64) -> Option<Address> {
        self.observer.last_instruction.filter(|&(_, began)| began == state).map(|(at, _)| at)
    }
}
