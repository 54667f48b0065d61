//! The CPU's and the debugger's way to the registers. Addresses are taken as those of words.

use super::Peripherals;
use super::asc::RXD;
use super::clock::NEVER;
use super::external::EXISEL;
use super::interrupts::{IR, Source};
use super::ports::ODP4;
use super::unit::{Hub, Unit};
use super::units::{Access, Target, UnitId};
use crate::Address;
use crate::hint::unlikely;

impl Peripherals {
    /// The value of a register at `now`, with no side effect.
    pub fn peek(&self, address: Address, now: u64) -> u16 {
        let target = self.target(address);
        if now >= self.next.state {
            return self.advanced_copy(now).value(target, address.aligned(), now).0;
        }
        self.value(target, address.aligned(), now).0
    }

    /// What the CPU would read before the next event, if that is no more than a look.
    #[inline]
    pub(crate) fn look(&self, address: Address, now: u64) -> Option<u16> {
        let (value, has_effect) = self.value(self.target(address), address, now);
        (!has_effect).then_some(value)
    }

    /// Reads a register as the CPU does.
    #[inline]
    pub fn read(&mut self, address: Address, now: u64) -> u16 {
        self.read_noting_effect(address, now).0
    }

    /// The same, and whether it was more than a look.
    #[inline]
    pub(crate) fn read_noting_effect(&mut self, address: Address, now: u64) -> (u16, bool) {
        let (address, target) = (address.aligned(), self.target(address));
        self.advance(now);
        let (value, has_effect) = self.value(target, address, now);
        if has_effect {
            self.access(now, |this| match target {
                Target::Unit(id) => this.reach(id, Access::Read(address.offset())),
                _ => this.unmodelled.access(address, None, &mut this.hub),
            });
        }
        (value, has_effect)
    }

    /// Writes a word, of which the instruction addressed the bits in `mask`. A request flag is
    /// protected: it is written only if it is addressed.
    #[inline]
    pub fn write(&mut self, address: Address, value: u16, mask: u16, now: u64) {
        let address = address.aligned();
        self.access(now, |this| match this.target(address) {
            Target::Control(source) => {
                let protected = IR & !mask;
                let value = value & !protected | this.hub.interrupts.register(source) & protected;
                this.change_request(source, |hub| {
                    hub.interrupts.write(source, value, hub.state);
                });
            }
            Target::Port(register) => this.hub.change_ports().write(register, value),
            Target::Unit(id) => this.reach(id, Access::Write(address.offset(), value)),
            Target::Unmodelled => this.unmodelled.access(address, Some(value), &mut this.hub),
        });
    }

    /// The first state after `now` at which a register may change by counting, with no event;
    /// `u64::MAX` if there is none. Any register may also change at [`next_event`](Self::next_event).
    pub fn next_change(&self, address: Address, now: u64) -> u64 {
        if now >= self.next.state {
            return now.saturating_add(1);
        }
        let time = self.unit_time(now);
        self.state_at(match self.target(address) {
            Target::Unit(id) => self.units.get(id).next_change(address.aligned().offset(), time),
            Target::Port(register) if register.shows(RXD) => {
                self.units.asc.next_edge(RXD.into(), time)
            }
            _ => NEVER,
        })
    }

    /// Changes an xxIC register. The unit behind it may sleep for as long as the flag is set.
    #[inline]
    pub(super) fn change_request(&mut self, source: Source, change: impl FnOnce(&mut Hub)) {
        match UnitId::minding(source, self.hub.interrupts.requested()) {
            Some(id) => self.update(id, |_, hub| change(hub)),
            None => change(&mut self.hub),
        }
    }

    #[cold]
    pub(super) fn advanced_copy(&self, now: u64) -> Self {
        let mut copy = self.clone();
        copy.advance(now);
        copy
    }

    /// Whether a register belongs to a unit, a port or the interrupt controller, on some chip.
    #[inline(always)]
    pub(crate) fn models(address: Address) -> bool {
        !matches!(Target::at(address), Target::Unmodelled)
    }

    #[inline(always)]
    pub(super) fn target(&self, address: Address) -> Target {
        let only_on_some_chips = matches!(address.aligned().offset(), ODP4 | EXISEL);
        if unlikely(only_on_some_chips) && self.chip.register_at(address.aligned()).is_none() {
            return Target::Unmodelled;
        }
        match Target::at(address) {
            Target::Unit(id) if unlikely(!self.units.has(id)) => Target::Unmodelled,
            target => target,
        }
    }

    /// What a register holds, and whether a read of it would be more than a look.
    #[inline(always)]
    fn value(&self, target: Target, address: Address, now: u64) -> (u16, bool) {
        match target {
            Target::Control(source) => (self.hub.interrupts.register(source), false),
            Target::Port(register) => {
                let mut levels = self.hub.ports.levels();
                if register.shows(RXD) {
                    levels = self.levels_with(&[UnitId::Asc], now);
                }
                (self.hub.ports.peek(register, levels), false)
            }
            Target::Unit(id) => self.units.look(id, address.offset(), self.unit_time(now)),
            Target::Unmodelled => (self.unmodelled.peek(address), self.unmodelled.is_new(address)),
        }
    }
}
