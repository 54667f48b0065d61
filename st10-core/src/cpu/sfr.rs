//! The addresses of registers in segment 0, and how a byte reaches one.

use super::mac;
use crate::Address;
use crate::isa::Width;

/// SFRs and ESFRs lie from here up. X-peripherals lie below, and take bytes as bytes.
pub(crate) const AREAS: u32 = 0xF000;
pub(crate) const SFRS: std::ops::Range<u32> = 0xFE00..0x1_0000;

pub(crate) const DPP0: u32 = 0xFE00;
pub(crate) const DPP3: u32 = 0xFE06;
pub(crate) const CSP: u32 = 0xFE08;
pub(crate) const MDH: u32 = 0xFE0C;
pub(crate) const MDL: u32 = 0xFE0E;
pub(crate) const CP: u32 = 0xFE10;
pub(crate) const SP: u32 = 0xFE12;
pub(crate) const STKOV: u32 = 0xFE14;
pub(crate) const STKUN: u32 = 0xFE16;
pub(crate) const PECC0: u32 = 0xFEC0;
pub(crate) const PECC7: u32 = 0xFECE;
pub(crate) const MDC: u32 = 0xFF0E;
pub(crate) const PSW: u32 = 0xFF10;
pub(crate) const SYSCON: u32 = 0xFF12;
pub(crate) const ZEROS: u32 = 0xFF1C;
pub(crate) const ONES: u32 = 0xFF1E;
pub(crate) const TFR: u32 = 0xFFAC;

/// Whether a register is the CPU's, on a chip that has a MAC. One look spares a row of compares.
#[inline(always)]
pub(super) fn is_in_cpu(at: Address) -> bool {
    const WORDS: [bool; 0x800] = {
        let (mut words, mut n) = ([false; 0x800], 0);
        while n < words.len() {
            let at = AREAS + 2 * n as u32;
            words[n] = mac::is_register(at)
                || matches!(at, DPP0..=CSP | MDH..=STKUN | PECC0..=PECC7)
                || matches!(at, MDC | PSW | ZEROS | ONES | TFR);
            n += 1;
        }
        words
    };
    WORDS.get(at.get().wrapping_sub(AREAS) as usize / 2) == Some(&true)
}

/// The word that a write leaves in a register, and the bits of it that were addressed. `old`
/// gives what the register held.
#[inline(always)]
pub(crate) fn whole_word(
    at: Address,
    width: Width,
    value: u16,
    mask: u16,
    old: impl FnOnce() -> Option<u16>,
) -> Option<(u16, u16)> {
    let shift = 8 * (at.get() % 2);
    Some(match width {
        Width::Word => (value, mask),
        // The other byte of an SFR is cleared.
        Width::Byte if at.get() >= AREAS => (value << shift, mask),
        Width::Byte => (old()? & !(0xFF << shift) | value << shift, 0xFF << shift),
    })
}
