//! The condition flags of the PSW.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use crate::isa::Condition;

/// E, Z, V, C and N. Most are never looked at, so they are kept as the words that they come from.
/// Those have the host's width, or the compiler would spend time on packing them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "u16", into = "u16")]
pub(crate) struct Flags {
    /// Z if this word is 0, and N if it is negative.
    pub(super) result: u64,
    /// One of those below, each of which fits above the result.
    pub(super) tag: u64,
    /// E if this is the lowest negative number.
    pub(super) source: u64,
    pub(super) carries: Carries,
}

/// The result stands for the source, as after a move.
const MOVED: u64 = 0;
/// All ones, which saves the host from cutting a sum to a word before it adds the tag.
const COMPUTED: u64 = 0xFFFF << 16;
/// N is set whatever the result. The PSW can be written with both Z and N.
const NEGATIVE: u64 = 1 << 16;

/// The carries into each bit of a sum: C is the one into bit 16, and V is set if the one into the
/// sign bit differs from it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Carries(u32);

impl Carries {
    pub(crate) const NONE: Self = Self(0);

    /// Those of an addition or subtraction of two words, whose `exact` result has not been cut.
    #[inline(always)]
    pub(crate) fn of(a: u32, b: u32, exact: u32) -> Self {
        Self(a ^ b ^ exact)
    }

    #[inline(always)]
    pub(crate) const fn new(v: bool, c: bool) -> Self {
        Self((c as u32) << 16 | ((v != c) as u32) << 15)
    }
}

impl Flags {
    /// Their place in the PSW.
    pub(crate) const MASK: u16 = 0x1F;

    /// Z and N from `result`, E from `source`. A byte is given in the high half.
    #[inline(always)]
    pub(crate) fn of(result: u16, source: u16, carries: Carries) -> Self {
        Self { result: result.into(), tag: COMPUTED, source: source.into(), carries }
    }

    /// E, Z and N from `value`. V and C stay.
    #[inline(always)]
    pub(crate) fn after_move(self, value: u16) -> Self {
        Self { result: value.into(), tag: MOVED, ..self }
    }

    /// With E clear.
    #[inline(always)]
    pub(crate) const fn new(z: bool, v: bool, c: bool, n: bool) -> Self {
        let tag = if n { NEGATIVE } else { COMPUTED };
        Self { result: !z as u64, tag, source: 0, carries: Carries::new(v, c) }
    }

    #[inline(always)]
    pub(crate) fn c(self) -> bool {
        self.carries.0 & 1 << 16 != 0
    }

    #[inline(always)]
    fn v(self) -> bool {
        (self.carries.0 ^ self.carries.0 >> 1) & 1 << 15 != 0
    }

    #[inline(always)]
    pub(crate) fn e(self) -> bool {
        select_unpredictable(self.tag == MOVED, self.result, self.source) == 0x8000
    }

    #[inline(always)]
    pub(crate) fn z(self) -> bool {
        self.result as u16 == 0
    }

    #[inline(always)]
    pub(crate) fn n(self) -> bool {
        (self.result & 0x8000 != 0) | (self.tag == NEGATIVE)
    }

    /// Keeps Z only if it was set `before`, as a multi-word sum needs.
    #[inline(always)]
    pub(crate) fn chained(self, before: Self) -> Self {
        Self { result: self.result | u64::from(!before.z()), ..self }
    }

    #[inline(always)]
    pub(crate) fn satisfy(self, condition: Condition) -> bool {
        let less = self.n() != self.v();
        match condition {
            Condition::Uc => true,
            Condition::Net => !self.z() & !self.e(),
            Condition::Z => self.z(),
            Condition::Nz => !self.z(),
            Condition::V => self.v(),
            Condition::Nv => !self.v(),
            Condition::N => self.n(),
            Condition::Nn => !self.n(),
            Condition::C => self.c(),
            Condition::Nc => !self.c(),
            Condition::Sgt => !self.z() & !less,
            Condition::Sle => self.z() | less,
            Condition::Slt => less,
            Condition::Sge => !less,
            Condition::Ugt => !self.z() & !self.c(),
            Condition::Ule => self.z() | self.c(),
        }
    }
}

impl From<u16> for Flags {
    #[inline]
    fn from(psw: u16) -> Self {
        static ALL: [Flags; 32] = {
            let (mut all, mut psw) = ([Flags::new(false, false, false, false); 32], 0);
            while psw < 32 {
                all[psw] = Flags::new(psw & 8 != 0, psw & 4 != 0, psw & 2 != 0, psw & 1 != 0);
                all[psw].source = (psw as u64 & 16) << 11;
                psw += 1;
            }
            all
        };
        ALL[usize::from(psw & Self::MASK)]
    }
}

impl From<Flags> for u16 {
    #[inline]
    fn from(flags: Flags) -> Self {
        let bits = [flags.e(), flags.z(), flags.v(), flags.c(), flags.n()];
        bits.into_iter().fold(0, |psw, bit| psw << 1 | u16::from(bit))
    }
}

impl PartialEq for Flags {
    fn eq(&self, other: &Self) -> bool {
        u16::from(*self) == u16::from(*other)
    }
}
