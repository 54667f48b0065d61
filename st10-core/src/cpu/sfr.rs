//! The addresses of registers in segment 0, and how a byte reaches one.

use super::mac;
use crate::Address;
use crate::isa::Width;

/// SFRs and ESFRs lie from here up. X-peripherals lie below, and take bytes as bytes.
pub(crate) const AREAS: u32 = 0xF000;
pub(crate) const SFRS: std::ops::Range<u32> = 0xFE00..0x1_0000;

const DPP0: u32 = 0xFE00;
const DPP3: u32 = 0xFE06;
pub(crate) const CSP: u32 = 0xFE08;
pub(crate) const MDH: u32 = 0xFE0C;
pub(crate) const MDL: u32 = 0xFE0E;
pub(crate) const CP: u32 = 0xFE10;
pub(crate) const SP: u32 = 0xFE12;
pub(crate) const MDC: u32 = 0xFF0E;
pub(crate) const PSW: u32 = 0xFF10;
pub(crate) const SYSCON: u32 = 0xFF12;
pub(crate) const TFR: u32 = 0xFFAC;

/// The CPU's registers, on a chip that has a MAC. Where there are several, the address says which.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Register {
    Dpp,
    Csp,
    Mdh,
    Mdl,
    Cp,
    Sp,
    Stkov,
    Stkun,
    Pecc,
    Mdc,
    Psw,
    Zeros,
    Ones,
    Tfr,
    Mac(mac::Register),
}

impl Register {
    /// One look spares a row of compares.
    #[inline(always)]
    pub(super) fn at(address: Address) -> Option<Self> {
        const ALL: [Option<Register>; 0x800] = {
            let (mut all, mut n) = ([None; 0x800], 0);
            while n < all.len() {
                all[n] = Register::of(AREAS + 2 * n as u32);
                n += 1;
            }
            all
        };
        match address.get() {
            // A handler may know no more than that, and needs no look.
            DPP0..=DPP3 => Some(Self::Dpp),
            at => *ALL.get(at.wrapping_sub(AREAS) as usize / 2)?,
        }
    }

    const fn of(address: u32) -> Option<Self> {
        Some(match address {
            DPP0..=DPP3 => Self::Dpp,
            CSP => Self::Csp,
            MDH => Self::Mdh,
            MDL => Self::Mdl,
            CP => Self::Cp,
            SP => Self::Sp,
            0xFE14 => Self::Stkov,
            0xFE16 => Self::Stkun,
            0xFEC0..=0xFECE => Self::Pecc,
            MDC => Self::Mdc,
            PSW => Self::Psw,
            0xFF1C => Self::Zeros,
            0xFF1E => Self::Ones,
            TFR => Self::Tfr,
            _ => match mac::Register::of(address) {
                Some(register) => Self::Mac(register),
                None => return None,
            },
        })
    }
}

/// A write as one to the whole word: its value, and the bits of it that are addressed.
#[inline(always)]
pub(crate) fn whole_word(at: Address, width: Width, value: u16, mask: u16) -> (u16, u16) {
    let shift = 8 * (at.get() % 2);
    match width {
        Width::Word => (value, mask),
        // The other byte of an SFR is cleared.
        Width::Byte if at.get() >= AREAS => (value << shift, mask),
        Width::Byte => (value << shift, 0xFF << shift),
    }
}
