//! Watched registers. They also change without being written, so each is compared with its last
//! value whenever it may have changed.

use std::mem;

use super::watching::{Touch, Watching};
use super::{Actor, Machine};
use crate::Address;
use crate::isa::Width;
use crate::peripherals::Stirred;

#[derive(Clone, Copy)]
pub(super) struct Polled {
    pub(super) address: Address,
    last: u16,
    owner: Stirred,
    /// When it next changes by counting.
    next_change: u64,
}

impl Polled {
    pub(super) fn new(address: Address, owner: Stirred) -> Self {
        Self { address, last: 0, owner, next_change: 0 }
    }
}

impl Watching {
    #[inline]
    fn polled(&self, address: Address) -> Option<&Polled> {
        [&self.of_cpu, &self.of_peripherals].into_iter().find_map(|registers| {
            Some(&registers[registers.binary_search_by_key(&address, |it| it.address).ok()?])
        })
    }

    fn all_polled(&mut self) -> impl Iterator<Item = &mut Polled> {
        self.of_cpu.iter_mut().chain(&mut self.of_peripherals)
    }
}

impl Machine {
    #[inline]
    pub(super) fn watches_register(&self, address: Address) -> bool {
        self.watching.polled(address).is_some()
    }

    /// Puts newly placed registers in order. One that was watched before keeps its last value, in
    /// case the step under way has changed it.
    pub(super) fn settle_polled(&mut self, before: &Watching) {
        for registers in [&mut self.watching.of_cpu, &mut self.watching.of_peripherals] {
            registers.sort_unstable_by_key(|it| it.address);
            registers.dedup_by_key(|it| it.address);
        }
        self.accept_register_values();
        for polled in self.watching.all_polled() {
            polled.last = before.polled(polled.address).map_or(polled.last, |it| it.last);
        }
    }

    /// Takes the registers as they are, without reporting a change.
    pub(super) fn accept_register_values(&mut self) {
        let (now, mut watching) = (self.states(), mem::take(&mut self.watching));
        for polled in watching.all_polled() {
            polled.last = self.peek_register(polled.address, now);
        }
        for polled in &mut watching.of_peripherals {
            polled.next_change = self.next_change(polled.address, now);
        }
        let changes = watching.of_peripherals.iter().map(|polled| polled.next_change);
        watching.next_change = changes.min().unwrap_or(u64::MAX);
        self.watching = watching;
    }

    fn next_change(&self, address: Address, now: u64) -> u64 {
        self.state.peripherals.next_change(address, now).max(now + 1)
    }

    /// Reports that a watched register has been `written`, or else if it has changed.
    pub(super) fn poll(&mut self, address: Address, written: bool, state: u64, by: Actor) {
        let new = self.peek_register(address, state);
        let Some(polled) = self.watching.all_polled().find(|it| it.address == address) else {
            return;
        };
        let old = mem::replace(&mut polled.last, new);
        if written || old != new {
            let touch = Touch { width: Width::Word, write: true, old, new, by, state };
            self.touch_address(address, touch);
        }
    }

    #[inline(always)]
    pub(super) fn poll_cpu(&mut self, state: u64, by: Actor) {
        if !self.watching.of_cpu.is_empty() {
            self.poll_watched_cpu(state, by);
        }
    }

    #[inline(never)]
    fn poll_watched_cpu(&mut self, state: u64, by: Actor) {
        for index in 0..self.watching.of_cpu.len() {
            let Polled { address, last, .. } = self.watching.of_cpu[index];
            if self.peek_register(address, state) != last {
                self.poll(address, false, state, by);
            }
        }
    }

    #[inline(always)]
    pub(super) fn poll_peripherals(&mut self, state: u64, by: Actor) {
        if !self.watching.of_peripherals.is_empty() {
            self.poll_watched_peripherals(state, by);
        }
    }

    fn poll_watched_peripherals(&mut self, state: u64, by: Actor) {
        let (stirred, mut first_change) = (self.state.peripherals.take_stirred(), u64::MAX);
        for index in 0..self.watching.of_peripherals.len() {
            let Polled { address, last, owner, mut next_change } =
                self.watching.of_peripherals[index];
            if stirred.intersects(owner) || next_change <= state {
                next_change = self.next_change(address, state);
                self.watching.of_peripherals[index].next_change = next_change;
                if self.state.peripherals.peek(address, state) != last {
                    self.poll(address, false, state, by);
                }
            }
            first_change = first_change.min(next_change);
        }
        self.watching.next_change = first_change;
    }
}
