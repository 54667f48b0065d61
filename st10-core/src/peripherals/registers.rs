//! The CPU's and the debugger's way to the registers. Addresses are taken as those of words.

use super::Peripherals;
use super::asc::RXD;
use super::clock::NEVER;
use super::interrupts::{IR, Source};
use super::targets::{Register, Target};
use super::unit::{Hub, Moment, Unit};
use super::units::{Access, UnitId};
use crate::Address;

impl Peripherals {
    #[inline(always)]
    pub(crate) fn register(&self, address: Address) -> Register {
        self.targets.register(address)
    }

    /// The value of a register at `now`, with no side effect.
    pub fn peek(&self, address: Address, now: u64) -> u16 {
        let peek = |this: &Self| this.value(this.register(address), this.moment(now)).0;
        if now >= self.next.state { peek(&self.advanced_copy(now)) } else { peek(self) }
    }

    /// Reads a register as the CPU does.
    pub fn read(&mut self, address: Address, now: u64) -> u16 {
        self.read_noting_effect(address, now).0
    }

    /// The same, and whether it was more than a look.
    pub(crate) fn read_noting_effect(&mut self, address: Address, now: u64) -> (u16, bool) {
        self.advance(now);
        self.read_at(self.register(address), self.moment(now))
    }

    /// Writes a word, of which the instruction addressed the bits in `mask`. A request flag, and a
    /// bit of an X-peripheral, is written only if it is addressed.
    pub fn write(&mut self, address: Address, value: u16, mask: u16, now: u64) {
        self.advance(now);
        self.write_at(self.register(address), value, mask, self.moment(now));
    }

    /// The first state after `now` at which a register may change by counting, with no event;
    /// `u64::MAX` if there is none. Any register may also change at [`next_event`](Self::next_event).
    pub fn next_change(&self, address: Address, now: u64) -> u64 {
        if now >= self.next.state {
            return now.saturating_add(1);
        }
        let time = self.moment(now).time;
        self.state_at(match self.register(address).target {
            Target::Unit(id) => self.units.get(id).next_change(address.aligned().offset(), time),
            Target::Port(register) if register.shows(RXD) => {
                self.units.asc.next_edge(RXD.into(), time)
            }
            _ => NEVER,
        })
    }

    #[cold]
    pub(super) fn advanced_copy(&self, now: u64) -> Self {
        let mut copy = self.clone();
        copy.advance(now);
        copy
    }
}

/// These are for a moment before the next event.
impl Peripherals {
    /// What a register holds, and whether a read of it would be more than a look.
    #[inline(always)]
    pub(super) fn value(&self, Register { address, target }: Register, at: Moment) -> (u16, bool) {
        match target {
            Target::Unit(id) => self.units.look(id, address.offset(), at.time),
            Target::Control(source) => (self.hub.interrupts.register(source), false),
            Target::Port(register) => {
                let mut levels = self.hub.ports.levels();
                if register.shows(RXD) {
                    levels = self.levels_with(&[UnitId::Asc], at.state);
                }
                (self.hub.ports.peek(register, levels), false)
            }
            Target::Unmodelled => (self.unmodelled.peek(address), self.unmodelled.is_new(address)),
        }
    }

    #[inline(always)]
    pub(super) fn read_at(&mut self, register: Register, at: Moment) -> (u16, bool) {
        let Target::Unit(id) = register.target else { return self.read_elsewhere(register, at) };
        let (value, due) = self.units.read(id, register.address.offset(), at, &mut self.hub);
        if let Some(due) = due {
            self.rebook(id, due);
            self.settle_if_needed();
        }
        (value, due.is_some())
    }

    #[inline(never)]
    fn read_elsewhere(&mut self, register: Register, at: Moment) -> (u16, bool) {
        let (value, has_effect) = self.value(register, at);
        if has_effect {
            self.hub.go_to(at);
            self.unmodelled.read(register.address, &mut self.hub);
        }
        (value, has_effect)
    }

    #[inline(always)]
    pub(super) fn write_at(&mut self, register: Register, value: u16, mask: u16, at: Moment) {
        let Register { address, target } = register;
        self.hub.go_to(at);
        match target {
            Target::Unit(id) => {
                self.reach(id, Access::Write { register: address.offset(), value, mask });
            }
            Target::Control(source) => {
                let protected = IR & !mask;
                let value = value & !protected | self.hub.interrupts.register(source) & protected;
                self.change_request(source, |hub| hub.interrupts.write(source, value, hub.state));
            }
            Target::Port(register) => self.hub.change_ports().write(register, value),
            Target::Unmodelled => self.unmodelled.write(address, value, mask, &mut self.hub),
        }
        self.settle_if_needed();
    }

    #[inline(always)]
    pub(super) fn acknowledge_at(&mut self, trap: u8, at: Moment) {
        let Some(source) = Source::of_trap(trap) else { return };
        self.hub.go_to(at);
        self.change_request(source, |hub| hub.interrupts.clear(source));
        self.settle_if_needed();
    }

    /// Changes an xxIC register. The unit behind it may sleep for as long as the flag is set.
    #[inline(always)]
    pub(super) fn change_request(&mut self, source: Source, change: impl FnOnce(&mut Hub)) {
        match UnitId::minding(source, self.hub.interrupts.requested()) {
            Some(id) => self.update(id, |_, hub| change(hub)),
            None => change(&mut self.hub),
        }
    }
}
