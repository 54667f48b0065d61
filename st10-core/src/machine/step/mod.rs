//! One step, run with everything that the direct loop leaves out: interrupts, devices, traps, and
//! all that the taps want to see.

mod access;
mod entry;
mod instruction;

use super::{Actor, Fault, Happening, Machine};
use crate::Address;
use crate::cpu::{Tally, TrapFlag};
use crate::isa::Instruction;

/// A step under way. Peripherals see all of its accesses at the state at which it began.
pub(super) struct Step<'m> {
    machine: &'m mut Machine,
    by: Actor,
    /// The pc at the start.
    site: Address,
    instruction: Option<Instruction>,
    tally: Tally,
    branched: bool,
    /// Whether a peripheral may have changed.
    stirred: bool,
}

/// An access has failed, and its trap flag is set.
pub(super) struct Aborted;

impl<'m> Step<'m> {
    #[inline]
    fn begin(machine: &'m mut Machine, by: Actor, tally: Tally) -> Self {
        let site = machine.pc();
        Self { machine, by, site, instruction: None, tally, branched: false, stirred: false }
    }

    /// Reports what the step has changed in passing, and returns its length in states.
    #[inline]
    fn settle(&mut self) -> u32 {
        if self.machine.state.cpu.mac_requests_trap() {
            self.fault(TrapFlag::Mactrp, None);
        }
        let (now, machine) = (self.machine.states(), &mut *self.machine);
        machine.code.follow_writes(&mut machine.bus);
        machine.poll_cpu(now, self.by);
        if self.stirred {
            let by = if self.instruction.is_some() { Actor::Peripheral } else { self.by };
            machine.poll_peripherals(now, by);
        }
        self.tally.total(machine.state.cpu.previous())
    }

    #[inline]
    fn pass_time(self, states: u32) {
        self.machine.state.cpu.status.set_previous(self.tally.leaves);
        self.machine.state.counters.states += u64::from(states);
    }

    /// Ends a step that is no instruction, and so none that a hazard could be blamed on.
    fn finish(mut self) {
        self.machine.observer.last_instruction = None;
        let states = self.settle();
        self.pass_time(states);
    }

    #[inline(always)]
    fn report(&mut self, what: Happening) {
        self.machine.observer.report(self.machine.states(), what);
    }

    #[cold]
    fn fault(&mut self, flag: TrapFlag, address: Option<Address>) -> Aborted {
        self.machine.fault(Fault { flag, by: self.by, address });
        Aborted
    }

    /// Notes something that makes this step more than a part of a wait.
    #[inline]
    fn disturb(&mut self) {
        if let Some(probe) = &mut self.machine.waiting.probe {
            probe.disturbed = true;
        }
    }
}
