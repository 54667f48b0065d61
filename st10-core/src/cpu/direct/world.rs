//! The state of the direct loop while it runs.

use std::hint::{cold_path, select_unpredictable};
use std::ptr::fn_addr_eq;

use super::handlers::Handler;
use super::ops::{Op, Slot};
use super::{Clock, GiveUp, Outside, Reserved, give_up, require};
use crate::Address;
use crate::bus::Cells;
use crate::cpu::{CallStack, Code, Cpu, Effects};

/// All that a handler reaches from its first argument, with what it uses most in front.
#[repr(C)]
pub(super) struct World<'w> {
    /// A copy of the current bank, which needs neither CP nor a look at the marks.
    pub(super) bank: [u8; 32],
    pub(super) cells: &'w mut Cells,
    pub(super) ops: &'w [Op],
    /// The host would read a 16-bit SP with its neighbour, and stall after each write.
    pub(super) sp: u32,
    pub(super) segment: u8,
    /// A push below this is for the machine, which has a trap or a new record to see to.
    pub(super) stack_floor: u16,
    pub(super) cpu: Cpu,
    pub(super) code: &'w Code,
    pub(super) calls: &'w mut CallStack,
    pub(super) outside: &'w mut dyn Outside,
    pub(super) reserved: Reserved,
    /// The counts at which the clock is spent.
    pub(super) states: u64,
    pub(super) instructions: u64,
    /// Where the last chain ended.
    pub(super) stop: Slot,
    pub(super) vectors: Address,
    pub(super) interrupts: u64,
}

/// The ops that are to run, and the handler of the first.
#[derive(Clone, Copy)]
pub(super) struct Target<'w> {
    pub(super) ops: &'w [Op],
    pub(super) handler: Handler,
}

impl<'w> World<'w> {
    #[inline(always)]
    pub(super) fn slot_of(&self, ops: &[Op]) -> Slot {
        (self.ops.len() - ops.len()) as Slot
    }

    /// Where a branch or a goto last led, if that has not changed.
    #[inline(always)]
    pub(super) fn follow(&self, op: &Op) -> Result<Target<'w>, GiveUp> {
        let (slot, handler) = op.link();
        self.confirm(slot, handler)
    }

    /// The op is likely to miss the host's cache. With its handler known, the jump need not wait.
    #[inline(always)]
    fn confirm(&self, slot: Slot, handler: Handler) -> Result<Target<'w>, GiveUp> {
        match self.ops.get(slot as usize..) {
            Some(ops @ [op, _, ..]) if fn_addr_eq(op.handler, handler) => {
                Ok(Target { ops, handler })
            }
            _ => give_up(),
        }
    }

    #[inline(always)]
    pub(super) fn return_to(&self, sp: u16, target: Address) -> Result<Target<'w>, GiveUp> {
        if let Some(slot) = self.code.bookmarks.return_to(sp, target)
            && let Ok(target) = self.instruction_in(slot)
        {
            return Ok(target);
        }
        cold_path();
        self.find(target)
    }

    /// The instruction at an address that the op does not know.
    #[inline(always)]
    pub(super) fn find(&self, at: Address) -> Result<Target<'w>, GiveUp> {
        if let Some(slot) = self.code.bookmarks.target(at)
            && let Ok(target) = self.instruction_in(slot)
        {
            return Ok(target);
        }
        cold_path();
        require(at == at.aligned())?;
        let slot = self.code.slot(at);
        self.code.bookmarks.set_target(at, slot);
        self.instruction_in(slot)
    }

    #[inline(always)]
    fn instruction_in(&self, slot: Slot) -> Result<Target<'w>, GiveUp> {
        match self.ops.get(slot as usize..) {
            Some(ops @ [op, _, ..]) if op.is_instruction() => {
                Ok(Target { ops, handler: op.handler })
            }
            _ => give_up(),
        }
    }

    #[inline(always)]
    pub(super) fn link(&self, op: &Op, to: Address) -> Result<Target<'w>, GiveUp> {
        let target = self.find(to)?;
        op.set_link(self.slot_of(target.ops), target.handler);
        Ok(target)
    }

    /// The states by which the clock is put back while an instruction runs: its cost has the
    /// fetch, though the CPU may already hold it.
    #[inline(always)]
    pub(super) fn rebate(&self, op: &Op) -> u8 {
        let held = self.cpu.previous().intersects(Effects::INJECTED | Effects::REPEAT);
        select_unpredictable(held, op.fetch, 0)
    }

    #[inline(always)]
    pub(super) fn now(&self, clock: Clock) -> u64 {
        self.states.wrapping_add_signed(-clock.states_left())
    }

    /// The clock for a chain that begins `now`.
    #[inline(always)]
    pub(super) fn wind_clock(&mut self, now: u64, deadline: u64) -> Clock {
        let states = (deadline - now).min(Clock::RANGE.into());
        let instructions = match self.cpu.sequence().left {
            0 => Clock::RANGE,
            left => left.into(),
        };
        self.states = now + states;
        self.instructions += u64::from(instructions);
        Clock::new(states as u16, instructions)
    }

    /// Has the clock run out with the instruction under way.
    #[inline(always)]
    pub(super) fn end(&mut self, clock: Clock) -> Clock {
        self.states = self.now(clock);
        clock.without_states()
    }

    /// Changes the copy of the bank for that of the one at `cp`, if that can be lent.
    #[inline(never)]
    pub(super) fn switch_bank(&mut self, cp: u16) -> Result<(), GiveUp> {
        self.cells.return_bank(self.cpu.cp, &self.bank);
        let can = self.cells.can_lend_bank(cp);
        self.bank = self.cells.lend_bank(if can { cp } else { self.cpu.cp });
        require(can)
    }

    /// Has the clock run out after so many more instructions.
    #[inline(always)]
    pub(super) fn allow(&mut self, clock: Clock, instructions: u16) -> Clock {
        self.instructions = self.instructions + u64::from(instructions) - clock.instructions_left();
        clock.with_instructions(instructions)
    }
}
