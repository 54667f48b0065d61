//! The machine's side of the direct loop: when it may run, how far, and what it may touch.

use super::run::NEVER;
use super::{Actor, BankUse, Kinds, Limit, Machine};
use crate::Address;
use crate::bus::Bus;
use crate::bus::map::Map;
use crate::cpu::Effects;
use crate::cpu::direct::{self, Outlook, Outside, Parts, Reserved, Written};
use crate::hint::{likely, unlikely};
use crate::peripherals::Peripherals;

struct Surroundings<'m> {
    map: &'m Map,
    peripherals: &'m mut Peripherals,
    bank_uses: &'m [BankUse],
    watches_peripherals: bool,
    /// When the machine next has something to do, other than for the peripherals' events.
    end: u64,
    /// When the chain under way ends.
    deadline: u64,
    last_look: Option<Look>,
    /// The last instruction whose write ended a chain, and its state. If that write gave news or
    /// may have hit a watch, it has ended the loop too.
    noticed: Option<(Address, u64)>,
}

/// A register's value, and the state until which it is known to stay.
#[derive(Clone, Copy)]
struct Look {
    at: Address,
    value: u16,
    until: u64,
}

impl Surroundings<'_> {
    /// The value of a register that belongs to the map.
    #[inline(always)]
    fn in_map(&self, at: Address) -> Option<u16> {
        if likely(Peripherals::models(at)) { None } else { self.map.register(at) }
    }

    #[inline(never)]
    fn look_anew(&mut self, at: Address, now: u64) -> Option<u16> {
        let value = self.in_map(at).or_else(|| self.peripherals.look(at, now))?;
        // A second look in a row is likely to be that of a delay loop.
        let is_polled = self.last_look.is_some_and(|last| last.at == at);
        let until = if unlikely(is_polled) { self.peripherals.next_change(at, now) } else { now };
        self.last_look = Some(Look { at, value, until });
        Some(value)
    }

    #[inline(always)]
    fn change(
        &mut self,
        site: Address,
        now: u64,
        change: impl FnOnce(&mut Peripherals),
    ) -> Written {
        self.last_look = None;
        let (level, peripherals) = (self.peripherals.request_level(), &mut *self.peripherals);
        change(peripherals);
        if unlikely(
            self.watches_peripherals
                || peripherals.has_news()
                || peripherals.request_level() != level
                || peripherals.next_event() < self.deadline,
        ) {
            self.noticed = Some((site, now));
            return Written::Noticed;
        }
        Written::Quietly
    }
}

impl Outside for Surroundings<'_> {
    fn catch_up(&mut self, now: u64) -> Option<Outlook> {
        if unlikely(now >= self.end || self.watches_peripherals) {
            return None;
        }
        if now >= self.peripherals.next_event() {
            self.peripherals.run_events(now);
        }
        if self.peripherals.has_news() {
            return None;
        }
        self.last_look = None;
        self.deadline = self.peripherals.next_event().min(self.end);
        Some(Outlook { request: self.peripherals.request(), deadline: self.deadline })
    }

    fn acknowledge(&mut self, trap: u8, now: u64) {
        self.peripherals.acknowledge(trap, now);
    }

    fn read(&mut self, at: Address, now: u64) -> u16 {
        self.in_map(at).unwrap_or_else(|| self.peripherals.read(at, now))
    }

    fn look(&mut self, at: Address, now: u64) -> Option<u16> {
        match self.last_look {
            Some(last) if last.at == at && now < last.until => Some(last.value),
            _ => self.look_anew(at, now),
        }
    }

    fn write(&mut self, at: Address, value: u16, mask: u16, site: Address, now: u64) -> Written {
        if self.in_map(at).is_some() {
            return Written::Refused;
        }
        self.change(site, now, |peripherals| peripherals.write(at, value, mask, now))
    }

    fn serve_watchdog(&mut self, site: Address, now: u64) -> Written {
        self.change(site, now, |peripherals| peripherals.service_watchdog(now))
    }

    fn knows_bank(&self, cp: u16, site: Address) -> bool {
        !BankUse::is_new(self.bank_uses, cp, site)
    }
}

impl Machine {
    /// Runs the direct loop if it can be used. False if the caller is to run the next instruction.
    #[inline]
    pub(super) fn run_direct(&mut self, limit: Limit) -> bool {
        let (cpu, counters) = (&self.state.cpu, self.state.counters);
        let hazards = self.observer.wants(Kinds::HAZARD);
        let reserved = Reserved {
            calls: self.observer.wants(Kinds::CALL),
            retis: self.observer.wants(Kinds::RETI),
            hazards,
            mac: !self.watching.of_cpu.is_empty()
                || cpu.mac.as_ref().is_some_and(|mac| mac.may_trap()),
            requests: self.observer.wants(Kinds::PEC | Kinds::ENTERED)
                || !self.watching.of_cpu.is_empty(),
            open_bus: self.watching.of_open_bus,
            request_level: self.state.peripherals.request_level(),
        };
        if !direct::can_run(cpu, &self.bus, &self.code, reserved)
            || self.watching.needs_every_step
            || self.observer.wants(Kinds::EXECUTED)
            || hazards && cpu.previous.intersects(Effects::HAZARDS)
        {
            return false;
        }
        // No instruction takes less than two states.
        let instructions = (limit.instructions - counters.instructions).min(NEVER);
        let end =
            (counters.states + 2 * instructions).min(limit.states).min(self.waiting.next_probe());
        let deadline = end.min(self.next_event());
        if deadline <= counters.states {
            return false;
        }
        let Bus { store, map, .. } = &mut self.bus;
        let mut outside = Surroundings {
            map,
            peripherals: &mut self.state.peripherals,
            bank_uses: &self.state.bank_uses,
            watches_peripherals: !self.watching.of_peripherals.is_empty(),
            end,
            deadline,
            last_look: None,
            noticed: None,
        };
        let parts = Parts {
            cells: store,
            code: &self.code,
            calls: &mut self.calls,
            outside: &mut outside,
            reserved,
            vectors: self.config.vectors,
        };
        let progress = direct::run(&mut self.state.cpu, parts, counters.states, deadline);
        let noticed = outside.noticed;
        // Only bits that nobody watches can have changed, but the next hit reports the whole word.
        self.poll_cpu(progress.now, Actor::Peripheral);
        if let Some((site, state)) = noticed {
            self.observer.last_instruction = Some((site, state));
            self.poll_peripherals(state, Actor::Peripheral);
        }
        self.state.counters.states = progress.now;
        self.state.counters.instructions += progress.instructions;
        self.state.counters.interrupts += progress.interrupts;
        !progress.gave_up
    }
}
