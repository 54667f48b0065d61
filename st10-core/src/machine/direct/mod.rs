//! The machine's side of the direct loop: when it may run, and how far.

mod surroundings;
mod transfer;

use surroundings::Surroundings;

use super::run::NEVER;
use super::{Actor, Kinds, Limit, Machine};
use crate::bus::Bus;
use crate::cpu::Effects;
use crate::cpu::direct::{self, Parts, Reserved};
use crate::peripherals::Running;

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
            open_bus: self.watching.of_open_bus,
            request_level: self.state.peripherals.request_level(),
        };
        if !direct::can_run(cpu, &self.bus, &self.code, reserved)
            || self.watching.needs_every_step
            || self.observer.wants(Kinds::EXECUTED)
            || hazards && cpu.previous().intersects(Effects::HAZARDS)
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
        let Some(peripherals) = Running::new(&mut self.state.peripherals) else { return false };
        let Bus { store, map, .. } = &mut self.bus;
        let mut outside = Surroundings {
            map,
            peripherals,
            bank_uses: &self.state.bank_uses,
            watches_peripherals: !self.watching.of_peripherals.is_empty(),
            watches_requests: self.observer.wants(Kinds::PEC | Kinds::ENTERED)
                || !self.watching.of_cpu.is_empty(),
            end,
            deadline,
            last_look: Default::default(),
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
