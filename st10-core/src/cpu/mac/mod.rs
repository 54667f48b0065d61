//! The multiply-accumulate unit: its registers here, then its arithmetic and its instructions.

mod arithmetic;
mod execute;

pub(crate) use execute::execute;
use serde::{Deserialize, Serialize};

use crate::Address;
use crate::isa::CoReg;

const QX0: u32 = 0xF000;
const QR1: u32 = 0xF006;
const MAL: u32 = 0xFE5C;
const MAH: u32 = 0xFE5E;
const IDX0: u32 = 0xFF08;
const IDX1: u32 = 0xFF0A;
const MRW: u32 = 0xFFDA;
const MCW: u32 = 0xFFDC;
const MSW: u32 = 0xFFDE;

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

/// Whether a register is one of the unit's that only address or count operands.
#[inline(always)]
pub(super) fn is_pointer(address: Address) -> bool {
    matches!(address.get(), QX0..=QR1 | IDX0 | IDX1 | MRW)
}

pub(super) const fn is_register(address: u32) -> bool {
    matches!(address, QX0..=QR1 | MAL | MAH | IDX0 | IDX1 | MRW | MCW | MSW)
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

    pub(super) fn peek(&self, address: Address) -> Option<u16> {
        let index = address.get() as usize / 2;
        Some(match address.get() {
            QX0..=QR1 => self.offsets[index % 4],
            IDX0 | IDX1 => self.idx[index % 2],
            MAL => self.co_reg(CoReg::Mal),
            MAH => self.co_reg(CoReg::Mah),
            MRW => self.mrw,
            MCW => self.mcw,
            MSW => self.co_reg(CoReg::Msw),
            _ => return None,
        })
    }

    pub(super) fn write(&mut self, address: Address, value: u16) -> Option<()> {
        let index = address.get() as usize / 2;
        match address.get() {
            QX0..=QR1 => self.offsets[index % 4] = value & !1,
            IDX0 | IDX1 => self.idx[index % 2] = value & !1,
            MAL => self.low = self.low & !0xFFFF | u32::from(value),
            MAH => self.set_acc(i64::from(value as i16) << 16),
            MRW => self.mrw = value & (MR | COUNT),
            MCW => self.mcw = value & 0xFE00,
            MSW => (self.flags, self.extension) = (value & 0xBF00, value as i8),
            _ => return None,
        }
        Some(())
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
