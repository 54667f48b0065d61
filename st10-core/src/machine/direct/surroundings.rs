//! What the direct loop may touch beyond the CPU and plain memory.

use super::transfer::transfer;
use crate::Address;
use crate::bus::Cells;
use crate::bus::map::Map;
use crate::cpu::Cpu;
use crate::cpu::direct::{Outlook, Outside, Written};
use crate::hint::{likely, unlikely};
use crate::machine::BankUse;
use crate::peripherals::Running;

pub(super) struct Surroundings<'m> {
    pub(super) map: &'m Map,
    pub(super) peripherals: Running<'m>,
    pub(super) bank_uses: &'m [BankUse],
    pub(super) watches_peripherals: bool,
    /// Whether interrupts and PEC transfers are for the machine.
    pub(super) watches_requests: bool,
    /// When the machine next has something to do, other than for the peripherals' events.
    pub(super) end: u64,
    /// When the chain under way ends.
    pub(super) deadline: u64,
    pub(super) last_look: Look,
    /// The last instruction whose write ended a chain, and its state. If that write gave news or
    /// may have hit a watch, it has ended the loop too.
    pub(super) noticed: Option<(Address, u64)>,
}

/// A register's value, and the state until which it is known to stay.
#[derive(Clone, Copy, Default)]
pub(super) struct Look {
    /// Address 0, where no register is, after anything that may have changed one.
    at: Address,
    value: u16,
    until: u64,
}

impl Surroundings<'_> {
    #[inline(never)]
    fn look_anew(&mut self, at: Address, now: u64) -> Option<u16> {
        let register = self.peripherals.register(at);
        if unlikely(!register.is_modelled())
            && let Some(value) = self.map.register(at)
        {
            return Some(value);
        }
        let value = self.peripherals.look(register, now)?;
        // A second look in a row is likely to be that of a delay loop.
        let is_polled = self.last_look.at == at;
        let until = if unlikely(is_polled) { self.peripherals.next_change(at, now) } else { now };
        self.last_look = Look { at, value, until };
        Some(value)
    }

    /// Says whether the chain can go on after a write, before which the request had this `level`.
    #[inline(always)]
    fn follow_write(&mut self, level: u8, site: Address, now: u64) -> Written {
        self.last_look.at = Address::default();
        if unlikely(
            self.watches_peripherals
                || self.peripherals.has_news()
                || self.peripherals.request_level() != level
                || self.peripherals.next_event() < self.deadline,
        ) {
            self.noticed = Some((site, now));
            return Written::Noticed;
        }
        Written::Quietly
    }

    /// The chain that begins `now`, with no request to serve first.
    #[inline(always)]
    fn chain(&mut self, cpu: &Cpu, now: u64) -> Outlook {
        self.deadline = self.peripherals.next_event().min(self.end);
        let request_level = self.peripherals.request_level();
        // A sequence, or a PSW on its way to the arbiter, holds a request off for a moment only.
        let is_near = unlikely(request_level > 0)
            && request_level > cpu.threshold().min(cpu.coming_threshold());
        Outlook::Chain { deadline: if is_near { now + 1 } else { self.deadline }, request_level }
    }
}

impl Outside for Surroundings<'_> {
    fn attend(&mut self, cpu: &mut Cpu, cells: &mut Cells, now: &mut u64) -> Outlook {
        self.last_look.at = Address::default();
        while likely(*now < self.end && !self.watches_peripherals) {
            self.peripherals.advance(*now);
            if self.peripherals.has_news() {
                break;
            }
            let level = self.peripherals.request_level();
            if level == 0 || level <= cpu.threshold() || cpu.sequence().left > 0 {
                return self.chain(cpu, *now);
            }
            let Some(request) = self.peripherals.request() else { break };
            if unlikely(self.watches_requests) {
                break;
            }
            let Some(channel) = cpu.channel_for(request) else {
                return Outlook::Interrupt(request);
            };
            let peripherals = &mut self.peripherals;
            let Some(end) = transfer(channel, request.trap, cpu, cells, peripherals, *now) else {
                break;
            };
            *now = end;
        }
        Outlook::Machine
    }

    fn acknowledge(&mut self, trap: u8, now: u64) {
        self.peripherals.acknowledge(trap, now);
    }

    fn look(&mut self, at: Address, now: u64) -> Option<u16> {
        match self.last_look {
            last if last.at == at && now < last.until => Some(last.value),
            _ => self.look_anew(at, now),
        }
    }

    fn write(&mut self, at: Address, value: u16, mask: u16, site: Address, now: u64) -> Written {
        let (register, level) = (self.peripherals.register(at), self.peripherals.request_level());
        if unlikely(!register.is_modelled()) && self.map.register(at).is_some() {
            return Written::Refused;
        }
        self.peripherals.write(register, value, mask, now);
        self.follow_write(level, site, now)
    }

    fn serve_watchdog(&mut self, site: Address, now: u64) -> Written {
        let level = self.peripherals.request_level();
        self.peripherals.service_watchdog(now);
        self.follow_write(level, site, now)
    }

    fn knows_bank(&self, cp: u16, site: Address) -> bool {
        !BankUse::is_new(self.bank_uses, cp, site)
    }
}
