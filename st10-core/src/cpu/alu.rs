//! Pure functions from operands to result and flags.
//!
//! Bytes are computed in the high half of a word, where they give the same flags as words do.

use super::flags::{Carries, Flags};
use crate::isa::Width;

/// A result and its flags.
pub(super) type Outcome<T = u16> = (T, Flags);

#[inline(always)]
fn raise(width: Width, value: u16) -> u16 {
    if width == Width::Byte { value << 8 } else { value }
}

#[inline(always)]
fn outcome(width: Width, raised: u16, source: u16, carries: Carries) -> Outcome {
    let result = if width == Width::Byte { raised >> 8 } else { raised };
    (result, Flags::of(raised, source, carries))
}

#[inline(always)]
fn arithmetic(
    width: Width,
    op1: u16,
    op2: u16,
    carry: bool,
    f: impl Fn(u32, u32) -> u32,
) -> Outcome {
    let (a, b) = (u32::from(raise(width, op1)), u32::from(raise(width, op2)));
    let exact = f(f(a, b), raise(width, carry.into()).into());
    outcome(width, exact as u16, b as u16, Carries::of(a, b, exact))
}

#[inline(always)]
pub(super) fn add(width: Width, op1: u16, op2: u16, carry: bool) -> Outcome {
    arithmetic(width, op1, op2, carry, u32::wrapping_add)
}

#[inline(always)]
pub(super) fn sub(width: Width, op1: u16, op2: u16, borrow: bool) -> Outcome {
    arithmetic(width, op1, op2, borrow, u32::wrapping_sub)
}

/// ADDC and SUBC can clear Z but never set it.
#[inline(always)]
pub(super) fn chained((result, flags): Outcome, before: Flags) -> Outcome {
    (result, flags.chained(before))
}

#[inline(always)]
pub(super) fn logic(width: Width, result: u16, source: u16) -> Outcome {
    outcome(width, raise(width, result), raise(width, source), Carries::NONE)
}

/// The flags after MOV and its kin.
#[inline(always)]
pub(super) fn moved(width: Width, value: u16, before: Flags) -> Flags {
    before.after_move(raise(width, value))
}

#[inline(always)]
pub(super) fn prior(value: u16) -> Outcome {
    (value.leading_zeros() as u16 % 16, Flags::new(value == 0, false, false, false))
}

/// SHL and ROL: C is the last bit to leave at the top.
#[inline(always)]
pub(super) fn left(value: u16, count: u16, rotate: bool) -> Outcome {
    let wide = u32::from(value) << (count % 16);
    let result = wide as u16 | if rotate { (wide >> 16) as u16 } else { 0 };
    (result, Flags::of(result, 0, Carries::new(false, wide & 0x1_0000 != 0)))
}

/// SHR, ASHR and ROR, with the bits of `fill` entering at the top. C is the last bit to leave at
/// the bottom, and V tells whether any left before it.
#[inline(always)]
pub(super) fn right(value: u16, count: u16, fill: u16) -> Outcome {
    let wide = (u64::from(fill) << 32 | u64::from(value) << 16) >> (count % 16);
    let result = (wide >> 16) as u16;
    (result, Flags::of(result, 0, Carries::new(wide & 0x7FFF != 0, wide & 0x8000 != 0)))
}

#[inline(always)]
fn extend(value: u16, signed: bool) -> i64 {
    if signed { (value as i16).into() } else { value.into() }
}

#[inline(always)]
fn fits_a_word(value: i64, signed: bool) -> bool {
    extend(value as u16, signed) == value
}

#[inline(always)]
pub(super) fn multiply(op1: u16, op2: u16, signed: bool) -> Outcome<u32> {
    let product = extend(op1, signed) * extend(op2, signed);
    let md = product as u32;
    (md, Flags::new(md == 0, !fits_a_word(product, signed), false, md >> 31 != 0))
}

/// Divides MDL, or all of MD if `long`. A failed division leaves MD as it was.
#[inline(always)]
pub(super) fn divide(md: u32, divisor: u16, signed: bool, long: bool) -> Outcome<u32> {
    let dividend = match (long, signed) {
        (false, _) => extend(md as u16, signed),
        (true, true) => (md as i32).into(),
        (true, false) => md.into(),
    };
    let divisor = extend(divisor, signed);
    match dividend.checked_div(divisor) {
        Some(quotient) if fits_a_word(quotient, signed) => {
            let (quotient, remainder) = (quotient as u16, (dividend % divisor) as u16);
            (
                u32::from(remainder) << 16 | u32::from(quotient),
                Flags::of(quotient, 0, Carries::NONE),
            )
        }
        _ => (md, Flags::new(false, true, false, false)),
    }
}

/// The flags of an instruction that looks at one bit.
#[inline(always)]
pub(super) fn one_bit(bit: bool) -> Flags {
    Flags::new(!bit, false, false, bit)
}

/// The flags of an instruction that combines two bits: NOR, OR, AND and XOR.
#[inline(always)]
pub(super) fn two_bits(a: bool, b: bool) -> Flags {
    Flags::new(!(a | b), a | b, a & b, a ^ b)
}
