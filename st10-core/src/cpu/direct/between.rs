//! What the loop sees to between two chains: events, interrupts and plain PEC transfers.
//!
//! Firmware can have one every few dozen instructions, and to leave the loop and come back takes as
//! long as those.

use super::context::{Direct, Ended};
use super::ops::Op;
use super::{Clock, GiveUp, Outlook, World, granted, require};
use crate::Address;
use crate::bus::Marks;
use crate::cpu::{self, CallKind, Channel, Effects, sfr};
use crate::isa::Width;
use crate::peripherals::Request;

impl World<'_> {
    /// Does what is due `now`, which moves that on. Returns the deadline of the next chain.
    #[inline]
    pub(super) fn see_to_events(&mut self, now: &mut u64) -> Result<u64, GiveUp> {
        loop {
            let Outlook { request, deadline } = granted(self.outside.catch_up(*now))?;
            let level = request.map_or(0, |request| request.level);
            let is_let_in = level > self.cpu.threshold();
            let Some(request) = request.filter(|_| is_let_in && self.cpu.sequence().left == 0)
            else {
                self.reserved.request_level = level;
                // A sequence, or a PSW on its way to the arbiter, holds it off for a moment only.
                let is_near = is_let_in || level > self.cpu.coming_threshold();
                return Ok(if is_near { *now + 1 } else { deadline });
            };
            require(!self.reserved.requests)?;
            *now = match self.cpu.channel_for(request) {
                Some(number) => self.transfer(number, request, *now)?,
                None => self.interrupt(request, *now)?,
            };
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

    /// Makes a transfer on a channel, and returns the state at which that ends.
    #[inline]
    fn transfer(&mut self, number: u8, request: Request, now: u64) -> Result<u64, GiveUp> {
        let (channel, pointers) = (self.cpu.pec[usize::from(number)], Channel::pointers(number));
        require(pointers.iter().all(|pointer| self.cells.marks(pointer.get()).is_empty()))?;
        let [from, to] = pointers
            .map(|pointer| Address::in_segment(0, self.cells.get(pointer.get(), Width::Word)));
        let (width, reading, writing) =
            (channel.width(), self.cells.route(from), self.cells.route(to));
        require(width == Width::Byte || from == from.aligned() && to == to.aligned())?;
        let (source, destination) = (reading.readable(from), granted(writing.writable(to))?);
        require(self.cells.marks(destination).is_empty())?;
        require(match source {
            Some(offset) => !self.cells.marks(offset).intersects(Marks::ON_READ),
            None => reading.is_registers() && self.is_peripheral(from.aligned()),
        })?;

        let mut tally = Channel::tally(self.cpu.previous);
        tally.states += reading.read_states(width) + writing.write_states(width);
        if self.cpu.pec[usize::from(number)].count_transfer() {
            self.outside.acknowledge(request.trap, now);
        }
        let value = match source {
            Some(offset) => self.cells.get(offset, width),
            None => {
                tally.meets |= Effects::SFR;
                width.part_of(self.outside.read(from.aligned(), now), from)
            }
        };
        self.cells.set(destination, width, value);
        if let Some((pointer, value)) = channel.step(number, from, to) {
            self.cells.set_internal(pointer.get(), Width::Word, value);
        }
        let previous = std::mem::replace(&mut self.cpu.previous, tally.leaves);
        Ok(now + u64::from(tally.total(previous)))
    }

    /// Whether a register is an SFR that is not the CPU's, and that nobody watches.
    #[inline]
    fn is_peripheral(&self, at: Address) -> bool {
        at.get() >= sfr::AREAS
            && !sfr::is_in_cpu(at)
            && !self.cells.marks(at.get()).contains(Marks::WATCH_READ)
    }
}
