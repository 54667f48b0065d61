//! What nearly every instruction leaves behind: the flags, and its effects on the pipeline.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::flags::Carries;
use super::{Effects, Flags};

/// Laid out so that a move, the commonest instruction, sets both with one store of the host.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "(Flags, Effects)", into = "(Flags, Effects)")]
pub(crate) struct Status {
    /// The result that the flags come from, and how the effects differ from those of a move.
    halves: [[u8; 4]; 2],
    source: u32,
    carries: Carries,
}

/// These are stored as 0, so that they come free with a result that is widened to both halves.
const OF_A_MOVE: Effects = Effects::FLAGS;

impl Status {
    #[inline(always)]
    pub(crate) fn flags(&self) -> Flags {
        let both = u64::from(u32::from_le_bytes(self.halves[0]));
        Flags {
            result: both & 0xFFFF,
            tag: both & !0xFFFF,
            source: self.source.into(),
            carries: self.carries,
        }
    }

    /// What the last step left in the pipeline.
    #[inline(always)]
    pub(crate) fn previous(&self) -> Effects {
        Effects::from_bits_retain(u32::from_le_bytes(self.halves[1])) ^ OF_A_MOVE
    }

    #[inline(always)]
    pub(crate) fn set_flags(&mut self, flags: Flags) {
        self.halves[0] = ((flags.tag | flags.result) as u32).to_le_bytes();
        self.set_operands(flags);
    }

    #[inline(always)]
    pub(crate) fn set_previous(&mut self, effects: Effects) {
        self.halves[1] = (effects ^ OF_A_MOVE).bits().to_le_bytes();
    }

    /// Sets the part of the flags that a move leaves alone.
    #[inline(always)]
    pub(super) fn set_operands(&mut self, flags: Flags) {
        (self.source, self.carries) = (flags.source as u32, flags.carries);
    }

    /// Sets the other part, and the effects.
    #[inline(always)]
    pub(super) fn set_result(&mut self, flags: Flags, effects: Effects) {
        self.halves.as_flattened_mut().copy_from_slice(&(flags.tag | flags.result).to_le_bytes());
        if effects != OF_A_MOVE {
            self.set_previous(effects);
        }
    }
}

impl From<(Flags, Effects)> for Status {
    fn from((flags, effects): (Flags, Effects)) -> Self {
        let mut status = Self { halves: [[0; 4]; 2], source: 0, carries: Carries::NONE };
        status.set_flags(flags);
        status.set_previous(effects);
        status
    }
}

impl From<Status> for (Flags, Effects) {
    fn from(status: Status) -> Self {
        (status.flags(), status.previous())
    }
}

impl PartialEq for Status {
    fn eq(&self, other: &Self) -> bool {
        (self.flags(), self.previous()) == (other.flags(), other.previous())
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (u16::from(self.flags()), self.previous()).fmt(f)
    }
}
