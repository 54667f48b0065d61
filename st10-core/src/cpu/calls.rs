//! The shadow call stack: the calls that have not returned, as the CPU saw them happen.
//!
//! Frames are keyed by SP, so firmware that unbalances its stack cannot lead them astray for long.

use std::collections::BTreeMap;
use std::iter;

use serde::{Deserialize, Serialize};

use super::TrapFlag;
use crate::Address;
use crate::hint::unlikely;

/// A call or handler entry that has not returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Call {
    /// How it was made.
    pub kind: CallKind,
    /// The calling instruction, or the one that was to run next when the interrupt came.
    pub site: Address,
    /// The subroutine or vector.
    pub target: Address,
    /// The return address as it was pushed.
    pub resume: Address,
    /// SP after the pushes: the return IP is at the top.
    pub sp: u16,
    /// The caller's bank.
    pub cp: u16,
    /// The caller's data page pointers.
    pub dpp: [u16; 4],
    /// R0 to R15 of that bank at the time of the call.
    pub registers: [u16; 16],
    /// The state at which the calling step began. No two calls have the same.
    pub state: u64,
}

/// How a [`Call`] was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum CallKind {
    /// CALLA, CALLI or CALLR.
    #[default]
    Near,
    /// CALLS.
    Far,
    /// PCALL.
    Pcall,
    /// The TRAP instruction, with its trap number.
    Software(u8),
    /// An interrupt, with its trap number.
    Interrupt(u8),
    /// A hardware trap.
    Trap(TrapFlag),
}

/// One slot for each value of SP.
const SLOTS: usize = 2048;
/// The SP of no frame: above all others.
const NONE: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Frame {
    call: Call,
    /// The SP of the next frame out.
    outer: u16,
}

pub(crate) struct CallStack {
    frames: Box<[Frame; SLOTS]>,
    /// The SP of the innermost frame.
    top: u16,
    /// The `top` that belongs to each value of SP that the firmware may have saved: a task's
    /// stack, or a `setjmp`.
    parked: BTreeMap<u16, u16>,
}

/// The frames that can still be reached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedCalls {
    frames: BTreeMap<u16, Frame>,
    top: u16,
    parked: BTreeMap<u16, u16>,
}

#[inline(always)]
fn slot(sp: u16) -> usize {
    usize::from(sp) / 2 % SLOTS
}

impl CallStack {
    pub(crate) fn new() -> Self {
        let frames = vec![Frame::default(); SLOTS].try_into().expect("there are so many");
        Self { frames, top: NONE, parked: BTreeMap::new() }
    }

    pub(crate) fn clear(&mut self) {
        self.top = NONE;
        self.parked.clear();
    }

    /// Makes a new innermost frame, for the caller to fill in.
    #[inline(always)]
    pub(crate) fn push(&mut self, sp: u16) -> &mut Call {
        if unlikely(self.top <= sp) {
            self.unwind(sp + 1);
        }
        let frame = &mut self.frames[slot(sp)];
        (frame.outer, frame.call.sp) = (std::mem::replace(&mut self.top, sp), sp);
        &mut frame.call
    }

    /// Drops the frames whose return address lies below `sp`.
    #[inline(always)]
    pub(crate) fn unwind(&mut self, sp: u16) {
        while self.top < sp {
            self.top = self.frames[slot(self.top)].outer;
        }
    }

    /// Remembers the present frames, for when SP is loaded with `sp` again.
    pub(crate) fn park(&mut self, sp: u16) {
        self.parked.insert(sp, self.top);
    }

    /// Follows SP as it is loaded with `new`. Parked frames come back if they are still `intact`.
    pub(crate) fn switch(&mut self, old: u16, new: u16, intact: impl Fn(&Call) -> bool) {
        self.park(old);
        match self.parked.get(&new) {
            _ if new == old => {}
            Some(&top) if self.chain(top).all(|frame| intact(&frame.call)) => self.top = top,
            _ if new > old => self.unwind(new),
            _ => self.top = NONE,
        }
    }

    fn chain(&self, top: u16) -> impl Iterator<Item = &Frame> {
        let frame = |sp| (sp != NONE).then(|| &self.frames[slot(sp)]);
        iter::successors(frame(top), move |inner| frame(inner.outer))
    }

    /// Innermost first.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Call> {
        self.chain(self.top).map(|frame| &frame.call)
    }

    pub(crate) fn save(&self) -> SavedCalls {
        let mut frames = BTreeMap::new();
        for &top in self.parked.values().chain([&self.top]) {
            for frame in self.chain(top) {
                if frames.insert(frame.call.sp, *frame).is_some() {
                    break;
                }
            }
        }
        SavedCalls { frames, top: self.top, parked: self.parked.clone() }
    }

    pub(crate) fn restore(&mut self, saved: &SavedCalls) {
        for (&sp, &frame) in &saved.frames {
            self.frames[slot(sp)] = frame;
        }
        self.top = saved.top;
        self.parked.clone_from(&saved.parked);
    }
}

impl SavedCalls {
    pub(crate) fn bytes(&self) -> usize {
        // A tree's nodes are about half full.
        2 * (size_of::<Frame>() * self.frames.len().max(6) + 4 * self.parked.len())
    }

    /// Whether every chain leads outwards, and ends.
    pub(crate) fn is_sound(&self) -> bool {
        let exists = |sp: &u16| *sp == NONE || self.frames.contains_key(sp);
        self.parked.values().chain([&self.top]).all(exists)
            && self.frames.iter().all(|(&sp, frame)| {
                let placed = sp == frame.call.sp && sp == super::stack_pointer(sp);
                placed && frame.outer > sp && exists(&frame.outer)
            })
    }
}
