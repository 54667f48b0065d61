//! What the pipeline adds to an instruction's time: section 1.2.3 of the programming manual.

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

bitflags! {
    /// What an instruction leaves in the pipeline for the next one to run into.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub(crate) struct Effects: u32 {
        /// A pointer GPR was incremented or decremented. In bit 0, it is also the state that it costs.
        const AUTO_STEP = 1;
        /// An SFR was written.
        const SFR = 1 << 1;
        /// The flags were updated implicitly.
        const FLAGS = 1 << 2;
        /// The jump cache supplies the next instruction.
        const INJECTED = 1 << 3;
        const DPP0 = 1 << 4;
        const DPP1 = 1 << 5;
        const DPP2 = 1 << 6;
        const DPP3 = 1 << 7;
        /// The PSW was written explicitly.
        const PSW = 1 << 8;
        /// SP was written explicitly: any use of the stack must wait.
        const SP = 1 << 9;
        /// The same, for the uses that may nevertheless see the old SP.
        const SP_FOR_POP = 1 << 10;
        const CP = 1 << 11;
        /// RETI came last, so an interrupted MAC repeat goes on.
        const RETI = 1 << 12;
        /// The next step is a further repetition of the same MAC instruction.
        const REPEAT = 1 << 13;

        const HAZARDS = 0xF << 4 | Self::SP_FOR_POP.bits() | Self::CP.bits();
    }
}

impl Effects {
    #[inline(always)]
    pub(crate) fn dpp(number: u16) -> Self {
        Self::from_bits_retain(Self::DPP0.bits() << (number % 4))
    }
}

/// How a branch treats the jump cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Branch {
    /// JMPA, JMPR and the bit jumps use it.
    Cached,
    /// Other branches within the segment leave it alone.
    Near,
    /// Branches that may change CSP clear it.
    Far,
}

/// The states that a branch takes more if it is taken, to land on a given instruction: without the
/// jump cache, and with it.
#[derive(Clone, Copy)]
pub(crate) struct Landing([u8; 2]);

impl Landing {
    /// Where there is no instruction.
    pub(super) const NONE: Self = Self([0; 2]);
    pub(crate) const PLAIN: Self = Self::new(false, false);

    /// In ROM, a double word that is not aligned `straddles` two fetches. The jump cache hides
    /// that, unless the `next` instruction does the same.
    pub(super) const fn new(straddles: bool, next: bool) -> Self {
        Self([2 + 2 * straddles as u8, 2 * (straddles && next) as u8])
    }

    #[inline(always)]
    pub(super) fn is_none(self) -> bool {
        self.0[0] == 0
    }
}

/// The IP of the jump whose target is in the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct JumpCache(u32);

impl JumpCache {
    pub(crate) const EMPTY: Self = Self(u32::MAX);
}

/// The account of one step's time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) states: u32,
    /// The effects that this step would run into.
    pub(crate) meets: Effects,
    /// The effects that it leaves.
    pub(crate) leaves: Effects,
}

impl Tally {
    /// An entry or a transfer is injected into the pipeline like an instruction from ROM.
    pub(crate) const INJECTED: Self = Self::of(2);

    pub(crate) const fn of(states: u32) -> Self {
        Self { states, meets: Effects::empty(), leaves: Effects::empty() }
    }

    /// Accounts for a branch at `site` that is taken.
    #[inline(always)]
    pub(crate) fn branch(
        &mut self,
        cache: &mut JumpCache,
        site: u16,
        branch: Branch,
        landing: &Landing,
    ) {
        let hit = branch == Branch::Cached && cache.0 == site.into();
        self.states += u32::from(landing.0[usize::from(hit)]);
        self.leaves.set(Effects::INJECTED, hit);
        match branch {
            Branch::Cached => *cache = JumpCache(site.into()),
            Branch::Near => {}
            Branch::Far => *cache = JumpCache::EMPTY,
        }
    }

    /// The states of the step, after one that left `previous`.
    #[inline(always)]
    pub(crate) fn total(&self, previous: Effects) -> u32 {
        let met = |effect| u32::from((self.meets & previous).intersects(effect));
        let register_read = u32::max(met(Effects::SFR), 2 * met(Effects::FLAGS));
        self.states
            + met(Effects::AUTO_STEP)
            + register_read
            + 2 * met(Effects::SP)
            + met(Effects::PSW)
    }
}
