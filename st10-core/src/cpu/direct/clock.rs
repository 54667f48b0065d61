//! The count that ends a stretch of the direct loop.

/// What is left of a stretch's states and of its instructions. One host register holds both, each
/// counting up towards the top bit of its half.
#[derive(Clone, Copy)]
pub(super) struct Clock(u32);

/// One instruction and its states, in the form that the clock adds.
#[derive(Clone, Copy)]
pub(super) struct Cost(u32);

impl Cost {
    pub(super) const fn of(states: u8) -> Self {
        Self(1 << 16 | states as u32)
    }
}

impl Clock {
    /// The longest chain, in states. An optimised build turns each call of the next handler into a
    /// jump, but nothing promises that, so this bounds the host's stack.
    pub(super) const RANGE: u16 = if cfg!(debug_assertions) { 64 } else { 4096 };
    const SPENT: u32 = 0x8000_8000;

    #[inline(always)]
    pub(super) fn new(states: u16, instructions: u16) -> Self {
        Self(Self::SPENT - (u32::from(instructions) << 16) - u32::from(states))
    }

    /// Negative once the last instruction has run past the end.
    #[inline(always)]
    pub(super) fn states_left(self) -> i64 {
        0x8000 - i64::from(self.0 as u16)
    }

    #[inline(always)]
    pub(super) fn instructions_left(self) -> u64 {
        0x8000 - u64::from(self.0 >> 16)
    }

    #[inline(always)]
    pub(super) fn with_instructions(self, instructions: u16) -> Self {
        Self(u32::from(0x8000 - instructions) << 16 | self.0 & 0xFFFF)
    }

    #[inline(always)]
    pub(super) fn without_states(self) -> Self {
        Self(self.0 & !0xFFFF | 0x8000)
    }

    #[inline(always)]
    pub(super) fn after(self, cost: Cost) -> Self {
        Self(self.0.wrapping_add(cost.0))
    }

    #[inline(always)]
    pub(super) fn before_instruction(self) -> Self {
        Self(self.0 - Cost::of(0).0)
    }

    #[inline(always)]
    pub(super) fn after_states(self, states: u32) -> Self {
        Self(self.0.wrapping_add(states))
    }

    #[inline(always)]
    pub(super) fn before(self, states: u8) -> Self {
        Self(self.0 - u32::from(states))
    }

    #[inline(always)]
    pub(super) fn is_spent(self) -> bool {
        self.0 & Self::SPENT != 0
    }
}
