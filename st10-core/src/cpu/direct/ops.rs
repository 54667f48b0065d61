//! Decoded instructions in the form that the direct loop reads.
//!
//! The op after an instruction's is always that of the next address: either its instruction, or a
//! *goto*, which stands for whatever is decoded there.

use std::cell::Cell;

use super::clock::Cost;
use super::handlers::{self, Handler};
use super::numbers::{Numbers, Small};
use crate::Address;
use crate::cpu::{Decoded, Effects, Landing, Tally};

/// The index of an op.
pub(in crate::cpu) type Slot = u32;

/// Ops at the end that never run. A handler looks so far ahead.
const SPARE: usize = 2;

#[derive(Clone)]
#[repr(align(32))]
pub(super) struct Op {
    pub(super) handler: Handler,
    /// With the fetch.
    pub(super) cost: Cost,
    /// The states of the fetch alone.
    pub(super) fetch: u8,
    pub(super) ip: u16,
    pub(super) small: Small,
    /// A branch or a goto keeps here the slot to which it last led.
    pub(super) words: Cell<[u16; 2]>,
    /// The handler that it found there.
    pub(super) linked: Cell<Handler>,
    /// [`Landing::NONE`] for a goto.
    pub(super) landing: Landing,
}

impl Op {
    #[inline]
    fn goto(at: Address) -> Self {
        let (cost, ip, landing) = (Cost::of(0), at.offset(), Landing::NONE);
        let (small, words) = Default::default();
        Self {
            handler: handlers::goto,
            cost,
            fetch: 0,
            ip,
            small,
            words,
            linked: Cell::new(handlers::unlinked),
            landing,
        }
    }

    /// For the entry into a handler, where the instruction of `op` was to run.
    #[inline(always)]
    pub(super) fn entry(op: &Self) -> Self {
        let cost = Cost::of(Tally::INJECTED.states as u8);
        Self { cost, ..Self::goto(Address::in_segment(0, op.ip)) }
    }

    fn instruction(at: Address, decoded: &Decoded) -> Self {
        let (handler, Numbers { small, words }) = handlers::of(decoded);
        let states = decoded.states(Effects::empty());
        let (cost, fetch) = (Cost::of(states), states - decoded.states(Effects::INJECTED));
        let (words, landing) = (words.into(), decoded.landing);
        Self { handler, cost, fetch, small, words, landing, ..Self::goto(at) }
    }

    /// The slot to which a branch or a goto last led, and the handler that it found there.
    #[inline(always)]
    pub(super) fn link(&self) -> (Slot, Handler) {
        (bytemuck::cast(self.words.get()), self.linked.get())
    }

    #[inline(always)]
    pub(super) fn set_link(&self, slot: Slot, handler: Handler) {
        self.words.set(bytemuck::cast(slot));
        self.linked.set(handler);
    }

    #[inline(always)]
    pub(super) fn is_instruction(&self) -> bool {
        !self.landing.is_none()
    }
}

pub(in crate::cpu) struct Ops(Vec<Op>);

impl Ops {
    /// With room for so many, which costs nothing until it is used, and spares copying them.
    pub(in crate::cpu) fn with_capacity(slots: usize) -> Self {
        let mut ops = Self(Vec::with_capacity(slots + SPARE));
        ops.clear();
        ops
    }

    pub(in crate::cpu) fn clear(&mut self) {
        self.0.clear();
        self.0.resize(SPARE, Op::goto(Address::default()));
    }

    #[inline(always)]
    pub(super) fn all(&self) -> &[Op] {
        &self.0
    }

    #[inline(always)]
    pub(in crate::cpu) fn is_instruction(&self, slot: Slot) -> bool {
        self.0.get(slot as usize).is_some_and(Op::is_instruction)
    }

    pub(in crate::cpu) fn push_goto(&mut self, at: Address) {
        self.set_goto((self.0.len() - SPARE) as Slot, at);
        self.0.push(Op::goto(Address::default()));
    }

    pub(in crate::cpu) fn set_goto(&mut self, slot: Slot, at: Address) {
        self.0[slot as usize] = Op::goto(at);
    }

    pub(in crate::cpu) fn set_instruction(&mut self, slot: Slot, at: Address, decoded: &Decoded) {
        self.0[slot as usize] = Op::instruction(at, decoded);
    }
}
