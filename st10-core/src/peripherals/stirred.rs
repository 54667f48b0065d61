//! Which units have been at work, so that a debugger need not look at the registers of the others.

use super::Peripherals;
use super::targets::Target;
use super::units::UnitId;
use crate::Address;

/// A set of units. It is an observer's note, and no part of the machine's state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stirred(u32);

impl Stirred {
    pub(super) const ALL: Self = Self(u32::MAX);
    /// The interrupt controller and the ports, which every unit can change.
    const SHARED: Self = Self(1 << 31);

    #[inline]
    pub(super) fn add(&mut self, id: UnitId) {
        self.0 |= 1 << id as u32;
    }

    #[inline]
    pub(crate) fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl Default for Stirred {
    fn default() -> Self {
        Self::ALL
    }
}

impl PartialEq for Stirred {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Stirred {}

impl Peripherals {
    /// The units whose registers may have changed, other than by counting, since the last call.
    #[inline]
    pub(crate) fn take_stirred(&mut self) -> Stirred {
        std::mem::replace(&mut self.stirred, Stirred::SHARED)
    }

    /// The unit that has this register.
    pub(crate) fn owner(&self, address: Address) -> Stirred {
        match self.register(address).target {
            Target::Unit(id) => Stirred(1 << id as u32),
            Target::Control(_) | Target::Port(_) | Target::Unmodelled => Stirred::SHARED,
        }
    }
}
