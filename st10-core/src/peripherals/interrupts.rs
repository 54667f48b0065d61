//! The interrupt controller: the 56 xxIC registers, and arbitration among their requests.

use std::hint::select_unpredictable;
use std::ops::{BitAnd, BitOr, BitOrAssign};

use serde::{Deserialize, Serialize};

use super::unit::flag;

const PRIORITY: u16 = 0x3F;
const IE: u16 = 1 << 6;
pub(super) const IR: u16 = 1 << 7;

const FIRST_TRAP: u8 = 0x10;
pub(super) const COUNT: u8 = 56;

/// The request that wins arbitration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// The source's trap number.
    pub trap: u8,
    /// Its ILVL.
    pub level: u8,
    /// Its GLVL.
    pub group: u8,
}

/// One interrupt source, numbered in the order of the vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Source(u8);

impl Source {
    pub(super) const fn numbered(number: u8) -> Self {
        Self(number)
    }

    pub(super) fn of_trap(trap: u8) -> Option<Self> {
        trap.checked_sub(FIRST_TRAP).filter(|&number| number < COUNT).map(Self)
    }

    /// The source whose control register is at `address`.
    pub(super) const fn of_register(address: u16) -> Option<Self> {
        let (first_trap, first_register, stride) = match address {
            0xFF78..=0xFF96 => (0x10, 0xFF78, 2), // CC0 to CC15
            0xFF9C..=0xFF9E => (0x20, 0xFF9C, 2), // T0, T1
            0xFF60..=0xFF6A => (0x22, 0xFF60, 2), // T2 to T6, CAPREL
            0xFF98..=0xFF9A => (0x28, 0xFF98, 2), // ADC
            0xFF6C..=0xFF76 => (0x2A, 0xFF6C, 2), // ASC0, SSC
            0xF160..=0xF17E => (0x30, 0xF160, 2), // CC16 to CC28, T7, T8, PWM
            0xF186 | 0xF18E | 0xF196 | 0xF19E => (0x40, 0xF186, 8), // XP0 to XP3
            0xF184 | 0xF18C | 0xF194 | 0xF19C => (0x44, 0xF184, 8), // CC29 to CC31, S0TB
            _ => return None,
        };
        Some(Self(first_trap - FIRST_TRAP + ((address - first_register) / stride) as u8))
    }

    pub(super) const fn alone(self) -> Sources {
        Sources(1 << self.0)
    }

    pub(super) fn index(self) -> usize {
        self.0.into()
    }
}

/// A set of interrupt sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Sources(u64);

impl Sources {
    pub(super) const NONE: Self = Self(0);
    const ALL: Self = Self((1 << COUNT) - 1);

    pub(super) const fn trap(trap: u8) -> Self {
        Self::traps(trap, trap)
    }

    pub(super) const fn traps(first: u8, last: u8) -> Self {
        Self((2 << (last - FIRST_TRAP)) - (1 << (first - FIRST_TRAP)))
    }

    pub(super) const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(super) const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// These sources if `condition` holds, else none.
    pub(super) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    fn iter(mut self) -> impl Iterator<Item = Source> {
        std::iter::from_fn(move || {
            let source = (self.0 != 0).then_some(Source(self.0.trailing_zeros() as u8))?;
            self.0 &= self.0 - 1;
            Some(source)
        })
    }
}

impl BitOr for Sources {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.union(other)
    }
}

impl BitOrAssign for Sources {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Sources {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// A request in arbitration: its priority, above the complement of its source. The greatest wins.
///
/// The manual forbids equal priorities; here the lowest trap number wins among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank(u32);

impl Rank {
    const NONE: Self = Self(0);

    #[inline]
    fn new(priority: u8, source: Source) -> Self {
        Self(u32::from(priority) << 8 | u32::from(!source.0))
    }

    #[inline]
    fn level(self) -> u8 {
        (self.0 >> 10) as u8
    }

    #[inline]
    fn request(self) -> Option<Request> {
        let (source, group) = (!self.0 as u8, (self.0 >> 8) as u8 & 3);
        (self != Self::NONE).then(|| Request {
            trap: source + FIRST_TRAP,
            level: self.level(),
            group,
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Interrupts {
    requested: Sources,
    enabled: Sources,
    #[serde(skip)]
    winner: Rank,
    // Both are in rows because serde stops at arrays of 32.
    /// ILVL and GLVL together, so that the greater number wins.
    priorities: [[u8; 8]; 7],
    raised_at: [[u64; 8]; 7],
}

impl Interrupts {
    #[inline]
    pub(super) fn winner(&self) -> Option<Request> {
        self.winner.request()
    }

    /// The level of the winner, or 0.
    #[inline]
    pub(super) fn level(&self) -> u8 {
        self.winner.level()
    }

    pub(super) fn is_sound(&self) -> bool {
        Sources::ALL.contains(self.requested | self.enabled)
    }

    pub(super) fn requested(&self) -> Sources {
        self.requested
    }

    /// The state at which the source last began to ask for service.
    pub(super) fn raised_at(&self, source: Source) -> u64 {
        self.raised_at.as_flattened()[source.index()]
    }

    /// Whether one of `sources` is enabled with an ILVL of `level` or more.
    pub(super) fn any_enabled(&self, sources: Sources, level: u8) -> bool {
        (sources & self.enabled).iter().any(|source| self.priority(source) >> 2 >= level)
    }

    pub(super) fn register(&self, source: Source) -> u16 {
        u16::from(self.priority(source))
            | flag(self.enabled.contains(source.alone()), IE)
            | flag(self.requested.contains(source.alone()), IR)
    }

    pub(super) fn write(&mut self, source: Source, value: u16, state: u64) {
        let this = source.alone();
        // A request that was not enabled has not kept anyone waiting.
        if value & IR != 0 && value & !self.register(source) & (IR | IE) != 0 {
            self.raised_at.as_flattened_mut()[source.index()] = state;
        }
        self.priorities.as_flattened_mut()[source.index()] = (value & PRIORITY) as u8;
        self.enabled = self.enabled.without(this) | this.when(value & IE != 0);
        self.requested = self.requested.without(this) | this.when(value & IR != 0);
        self.arbitrate();
    }

    #[inline(always)]
    pub(super) fn raise(&mut self, sources: Sources, state: u64) {
        let new = sources.without(self.requested);
        self.requested |= new;
        for source in new.iter() {
            self.raised_at.as_flattened_mut()[source.index()] = state;
            let rank = Rank::new(self.priority(source), source);
            let is_enabled = self.enabled.contains(source.alone());
            self.winner = self.winner.max(select_unpredictable(is_enabled, rank, Rank::NONE));
        }
    }

    #[inline]
    pub(super) fn clear(&mut self, source: Source) {
        self.requested = self.requested.without(source.alone());
        self.arbitrate();
    }

    fn priority(&self, source: Source) -> u8 {
        self.priorities.as_flattened()[source.index()]
    }

    #[inline]
    pub(super) fn arbitrate(&mut self) {
        let pending = (self.requested & self.enabled & Sources::ALL).iter();
        let ranks = pending.map(|source| Rank::new(self.priority(source), source));
        self.winner = ranks.fold(Rank::NONE, Rank::max);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chip::GENERIC;

    #[test]
    fn a_request_of_no_source_is_unsound() {
        assert!(Interrupts::default().is_sound());
        assert!(!Interrupts { requested: Sources(1 << COUNT), ..Interrupts::default() }.is_sound());
    }

    #[test]
    fn control_registers_agree_with_the_vector_table() {
        let interrupts = GENERIC.vectors().iter().filter(|vector| vector.trap >= FIRST_TRAP);
        assert_eq!(interrupts.clone().count(), COUNT.into());
        for vector in interrupts {
            let register = vector.control.unwrap().address.offset();
            assert_eq!(
                Source::of_register(register),
                Source::of_trap(vector.trap),
                "{}",
                vector.name
            );
        }
    }
}
