//! The multiply-accumulate unit: its registers here, then its arithmetic and its instructions.

mod arithmetic;
mod execute;

pub(crate) use execute::execute;
use serde::{Deserialize, Serialize};

use crate::Address;
use crate::isa::CoReg;

// MSW
const N: u16 = 1 << 8;
const Z: u16 = 1 << 9;
const C: u16 = 1 << 10;
const SV: u16 = 1 << 11;
const E: u16 = 1 << 12;
const SL: u16 = 1 << 13;
const MIR: u16 = 1 << 15;

// MCW. The enables of C, SV, E and SL lie one place above their flags.
const MS: u16 = 1 << 9;
const MP: u16 = 1 << 10;
const MIE: u16 = 1 << 15;

// MRW
const COUNT: u16 = 0x1FFF;
const MR: u16 = 1 << 15;

/// The unit's SFRs. Where there are several, the address says which.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Register {
    /// QX0, QX1, QR0 and QR1.
    Offset,
    Idx,
    Mal,
    Mah,
    Mrw,
    Mcw,
    Msw,
}

impl Register {
    pub(super) const fn of(address: u32) -> Option<Self> {
        Some(match address {
            0xF000..=0xF006 => Self::Offset,
            0xFF08 | 0xFF0A => Self::Idx,
            0xFE5C => Self::Mal,
            0xFE5E => Self::Mah,
            0xFFDA => Self::Mrw,
            0xFFDC => Self::Mcw,
            0xFFDE => Self::Msw,
            _ => return None,
        })
    }

    /// Whether it only addresses or counts operands.
    #[inline(always)]
    pub(super) fn is_pointer(self) -> bool {
        matches!(self, Self::Offset | Self::Idx | Self::Mrw)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mac {
    /// MAE, the low byte of MSW.
    extension: i8,
    /// MAH and MAL.
    low: u32,
    /// The high byte of MSW, in its place.
    flags: u16,
    mcw: u16,
    mrw: u16,
    idx: [u16; 2],
    /// QX0, QX1, QR0 and QR1.
    offsets: [u16; 4],
}

impl Default for Mac {
    fn default() -> Self {
        Self { extension: 0, low: 0, flags: Z, mcw: 0, mrw: 0, idx: [0; 2], offsets: [0; 4] }
    }
}

impl Mac {
    fn acc(&self) -> i64 {
        i64::from(self.extension) << 32 | i64::from(self.low)
    }

    /// Keeps the low 40 bits.
    fn set_acc(&mut self, value: i64) {
        (self.extension, self.low) = ((value >> 32) as i8, value as u32);
    }

    fn co_reg(&self, register: CoReg) -> u16 {
        match register {
            CoReg::Msw => self.flags | u16::from(self.extension as u8),
            CoReg::Mas if self.flags & (E | N) == E => 0x7FFF,
            CoReg::Mas if self.flags & (E | N) == E | N => 0x8000,
            CoReg::Mah | CoReg::Mas => (self.low >> 16) as u16,
            CoReg::Mal => self.low as u16,
            CoReg::Mcw => self.mcw,
            CoReg::Mrw => self.mrw,
        }
    }

    pub(super) fn peek(&self, register: Register, address: Address) -> u16 {
        let index = address.get() as usize / 2;
        match register {
            Register::Offset => self.offsets[index % 4],
            Register::Idx => self.idx[index % 2],
            Register::Mal => self.co_reg(CoReg::Mal),
            Register::Mah => self.co_reg(CoReg::Mah),
            Register::Mrw => self.mrw,
            Register::Mcw => self.mcw,
            Register::Msw => self.co_reg(CoReg::Msw),
        }
    }

    pub(super) fn write(&mut self, register: Register, address: Address, value: u16) {
        let index = address.get() as usize / 2;
        match register {
            Register::Offset => self.offsets[index % 4] = value & !1,
            Register::Idx => self.idx[index % 2] = value & !1,
            Register::Mal => self.low = self.low & !0xFFFF | u32::from(value),
            Register::Mah => self.set_acc(i64::from(value as i16) << 16),
            Register::Mrw => self.mrw = value & (MR | COUNT),
            Register::Mcw => self.mcw = value & 0xFE00,
            Register::Msw => (self.flags, self.extension) = (value & 0xBF00, value as i8),
        }
    }

    #[inline]
    pub(crate) fn may_trap(&self) -> bool {
        self.mcw & MIE != 0
    }

    /// Sets MIR if an enabled flag is up. True if it was clear, which raises the MAC trap.
    #[inline]
    pub(super) fn request_trap(&mut self) -> bool {
        let cause = self.may_trap() && self.flags & self.mcw >> 1 & (C | SV | E | SL) != 0;
        let new = cause && self.flags & MIR == 0;
        if new {
            self.flags |= MIR;
        }
        new
    }
}
