//! An instruction as it is at one address, with its times worked out.

use super::Effects;
use super::pipeline::Landing;
use crate::Address;
use crate::bus::map::Timing;
use crate::isa::{self, Condition, Instruction, Invalid, Operand, Operation};

#[derive(Clone, Copy)]
pub(crate) struct Decoded {
    pub(crate) instruction: Result<Instruction, Invalid>,
    pub(crate) bytes: [u8; 4],
    /// Its states with the fetch, if it is not a branch that is taken.
    states: u8,
    pub(crate) landing: Landing,
    /// The direct loop leaves it to the machine, which has something to check there.
    pub(crate) flagged: bool,
}

impl Decoded {
    /// Decodes the instruction at `at`, whose words `fetch` gives.
    pub(crate) fn new(
        at: Address,
        timing: Timing,
        has_mac: bool,
        mut fetch: impl FnMut(Address) -> u16,
    ) -> Self {
        let mut word = |n: i16| fetch(beside(at, 2 * n)).to_le_bytes();
        let first = word(0);
        let is_double = |first: [u8; 2]| isa::length(first[0]) == 4;
        let second = if is_double(first) { word(1) } else { [0; 2] };
        let bytes = [first[0], first[1], second[0], second[1]];
        let instruction = isa::decode(bytes, has_mac);

        let from_rom = instruction.map_or(2, |instruction| instruction.states);
        let words = 1 + u8::from(is_double(first));
        let states = match timing {
            Timing::Rom => from_rom,
            Timing::InternalRam => from_rom + 2 + 2 * words,
            Timing::Bus { cycle, eight_bit } => (from_rom - 2)
                .saturating_add(cycle.max(2).saturating_mul(words << u8::from(eight_bit))),
        };
        let straddles = timing == Timing::Rom && is_double(first) && at.get() % 4 == 2;
        let landing = Landing::new(straddles, straddles && is_double(word(2)));
        Self { instruction, bytes, states, landing, flagged: false }
    }

    /// Its states after a step that left `previous`. What is already in the CPU needs no fetch.
    #[inline]
    pub(crate) fn states(&self, previous: Effects) -> u8 {
        match self.instruction {
            Ok(i) if previous.intersects(Effects::INJECTED | Effects::REPEAT) => i.states,
            _ => self.states,
        }
    }

    /// Whether the instruction after it may well run next.
    pub(super) fn goes_on(&self) -> bool {
        use Operation::*;
        self.instruction.is_ok_and(|i| match i.operation {
            Jmpr | Jmpa | Jmpi => i.operands[0] != Operand::Condition(Condition::Uc),
            Jmps | Ret | Rets | Retp | Reti | Srst | Pwrdn => false,
            _ => true,
        })
    }

    /// Whether the instruction, lying at `at`, can lead straight back to itself.
    pub(crate) fn may_spin(&self, at: Address) -> bool {
        use Operation::*;
        let spins = |i: Instruction| {
            matches!(i.operation, Jmpr | Jmpa | Jmps | Jb | Jnb) && i.target(at) == Some(at)
        };
        self.instruction.map_or(true, spins)
    }
}

/// The address so many bytes on, in the same segment.
pub(super) fn beside(at: Address, bytes: i16) -> Address {
    Address::in_segment(at.segment(), at.offset().wrapping_add_signed(bytes))
}
