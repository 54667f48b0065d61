//! The state of the direct loop while it runs.

use super::ops::{Op, Slot};
use super::{Clock, GiveUp, Outside, Reserved, require};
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
}

impl<'w> World<'w> {
    #[inline(always)]
    pub(super) fn slot_of(&self, ops: &[Op]) -> Slot {
        (self.ops.len() - ops.len()) as Slot
    }

    /// The ops to which a branch or a goto last led.
    #[inline(always)]
    pub(super) fn follow(&self, op: &Op) -> Result<&'w [Op], GiveUp> {
        self.instructions_from(op.words.get())
    }

    #[inline(always)]
    pub(super) fn return_to(&self, sp: u16, target: Address) -> Result<&'w [Op], GiveUp> {
        if let Some(slot) = self.code.bookmarks.return_to(sp, target)
            && let Ok(ops) = self.instructions_from(slot)
        {
            return Ok(ops);
        }
        require(target == target.aligned())?;
        self.instructions_from(self.code.slot(target))
    }

    #[inline(always)]
    fn instructions_from(&self, slot: Slot) -> Result<&'w [Op], GiveUp> {
        let slot = slot as usize;
        match self.ops.get(slot..) {
            Some(ops @ [op, _, ..]) if op.is_instruction() => Ok(ops),
            _ => Err(GiveUp),
        }
    }

    #[inline(always)]
    pub(super) fn link(&self, op: &Op, target: Address) -> Result<&'w [Op], GiveUp> {
        require(target == target.aligned())?;
        op.words.set(self.code.slot(target));
        self.follow(op)
    }

    /// The states by which the clock is put back while an instruction runs: its cost has the
    /// fetch, though the CPU may already hold it.
    #[inline(always)]
    pub(super) fn rebate(&self, op: &Op) -> u8 {
        let held = self.cpu.previous.intersects(Effects::INJECTED | Effects::REPEAT);
        if held { op.fetch } else { 0 }
    }

    #[inline(always)]
    pub(super) fn now(&self, clock: Clock) -> u64 {
        self.states.wrapping_add_signed(-clock.states_left())
    }

    /// Ends the chain before this op.
    #[inline(always)]
    pub(super) fn stop_at(&mut self, op: &Op, ops: &[Op]) {
        self.cpu.ip = op.ip;
        self.code.bookmarks.set_stop(Address::in_segment(self.segment, op.ip), self.slot_of(ops));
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
