//! What the loop sees to between two chains: events, PEC transfers and interrupts.
//!
//! Firmware can have one every few dozen instructions, and to leave the loop and come back takes as
//! long as those.

use super::context::{Direct, Ended};
use super::ops::Op;
use super::{Clock, GiveUp, Outlook, World, give_up, require};
use crate::cpu::{self, CallKind};
use crate::peripherals::Request;

impl World<'_> {
    /// Does what is due `now`, which moves that on. Returns the deadline of the next chain.
    #[inline]
    pub(super) fn see_to_events(&mut self, now: &mut u64) -> Result<u64, GiveUp> {
        loop {
            match self.outside.attend(&mut self.cpu, self.cells, now) {
                Outlook::Chain { deadline, request_level } => {
                    self.reserved.request_level = request_level;
                    return Ok(deadline);
                }
                Outlook::Interrupt(request) => *now = self.interrupt(request, *now)?,
                Outlook::Machine => return give_up(),
            }
        }
    }

    /// Enters a handler, and returns the state at which it begins.
    #[inline(never)]
    fn interrupt(&mut self, request: Request, now: u64) -> Result<u64, GiveUp> {
        require(self.cpu.segmented)?;
        let Request { trap, level, .. } = request;
        let (ops, vectors) = (&self.ops[self.stop as usize..], self.vectors);
        let op = Op::entry(&ops[0]);
        self.states = now;
        let mut direct = Direct::<false>::injected(self, &op, ops, Clock::new(0, 0));
        cpu::enter(&mut direct, vectors, trap, CallKind::Interrupt(trap))?;
        let Ended { clock, ops } = direct.commit();
        self.outside.acknowledge(trap, now);
        self.cpu.set_level(level);
        self.interrupts += 1;
        self.stop = self.slot_of(ops);
        Ok(self.now(clock))
    }
}
