//! The steps that come between instructions: interrupts, traps, PEC transfers and resets.

use super::{Aborted, Step};
use crate::Address;
use crate::cpu::{self, CallKind, Channel, Context, Tally, TrapFlag};
use crate::isa::Width;
use crate::machine::{Actor, Cause, Fault, Happening, Machine, Reset};
use crate::peripherals::Request;

/// The internal reset sequence.
const RESET_STATES: u32 = 512;

impl Step<'_> {
    /// Pushes a frame and goes to the vector.
    pub(super) fn enter(&mut self, trap: u8, kind: CallKind, cause: Cause) -> Result<(), Aborted> {
        let (resume, vectors) = (self.machine.pc(), self.machine.config.vectors);
        cpu::enter(self, vectors, trap, kind)?;
        self.machine.code.bookmarks.set_return_to_stop(self.machine.state.cpu.sp);
        self.report(Happening::Entered { trap, cause, resume, vector: self.machine.pc() });
        Ok(())
    }

    pub(in crate::machine) fn interrupt(machine: &mut Machine, request: Request) {
        let Request { trap, level, .. } = request;
        let state = &mut machine.state;
        let cause = Cause::Interrupt { level, requested: state.peripherals.raised_at(trap) };
        state.peripherals.acknowledge(trap, state.counters.states);
        state.counters.interrupts += 1;
        let mut step = Step::begin(machine, Actor::Entry(trap), Tally::INJECTED);
        step.stirred = true;
        _ = step.enter(trap, CallKind::Interrupt(trap), cause);
        step.cpu().set_level(level);
        step.finish();
    }

    pub(in crate::machine) fn trap(machine: &mut Machine, flag: TrapFlag) {
        let known = machine.state.faults.iter().find(|fault| fault.flag == flag);
        let fault = known.copied().unwrap_or(Fault { flag, by: Actor::Peripheral, address: None });
        let mut step = Step::begin(machine, Actor::Entry(flag.trap()), Tally::INJECTED);
        _ = step.enter(flag.trap(), CallKind::Trap(flag), Cause::Fault(fault));
        let cpu = step.cpu();
        cpu.set_level(15);
        cpu.end_sequence();
        cpu.traps.begin_service(flag, cpu.sp);
        step.finish();
    }

    pub(in crate::machine) fn pec(machine: &mut Machine, channel: u8, request: Request) {
        let tally = Channel::tally(machine.state.cpu.previous());
        let mut step = Step::begin(machine, Actor::Pec(channel), tally);
        let control = step.cpu().pec[usize::from(channel)];
        if step.cpu().pec[usize::from(channel)].count_transfer() {
            let now = step.machine.states();
            step.machine.state.peripherals.acknowledge(request.trap, now);
            step.stirred = true;
        }
        _ = step.transfer(channel, control, request.trap);
        step.finish();
    }

    fn transfer(&mut self, channel: u8, control: Channel, trap: u8) -> Result<(), Aborted> {
        let (pointers, width) = (Channel::pointers(channel), control.width());
        let [from, to] = pointers
            .map(|pointer| Address::in_segment(0, self.read_memory(pointer.get(), Width::Word)));
        let value = self.read_data(from, width, false)?;
        self.write_data(to, width, value, 0xFFFF)?;
        if let Some((pointer, value)) = control.step(channel, from, to) {
            self.write_memory(pointer.get(), Width::Word, value);
        }
        let count = self.cpu().pec[usize::from(channel)].count();
        self.report(Happening::Pec { channel, trap, from, to, width, value, count });
        Ok(())
    }

    pub(in crate::machine) fn reset(machine: &mut Machine, cause: Reset) {
        let mut step = Step::begin(machine, Actor::Reset, Tally::of(RESET_STATES));
        let at = match cause {
            Reset::Software => step.machine.protected_instruction_before_pc(),
            Reset::Hardware | Reset::Watchdog => step.site,
        };
        step.report(Happening::Reset { cause, at });
        step.machine.state.counters.resets += 1;
        step.machine.reset(cause);
        step.stirred = true;
        step.finish();
    }
}
