//! The numbers of an instruction, taken out of its operands and put back into a shape.

use std::cell::Cell;

use seq_macro::seq;

use super::shapes::{CP, MDC, MDH, MDL, ONES, PSW, ZEROS};
use crate::isa::Operand::{self, *};
use crate::isa::{self, Instruction};

seq!(I in 0..16 {
    /// Four bits. The compiler knows their range, and checks no index made from them.
    #[derive(Clone, Copy, Default)]
    enum Nibble {
        #[default]
        #(N~I,)*
    }

    const NIBBLES: [Nibble; 16] = [#(Nibble::N~I,)*];
});

#[derive(Clone, Default)]
pub(super) struct Numbers {
    pub(super) small: Small,
    /// Two words. The target of a branch is left out.
    pub(super) words: [u16; 2],
}

#[derive(Clone, Copy, Default)]
pub(super) struct Small {
    nibbles: [Nibble; 2],
    byte: u8,
}

/// A GPR of this number, or the next, stands for the one in the first or the second nibble.
const BY_NIBBLE: u8 = 16;

impl Small {
    /// The GPR that an operand means. Read only now, a nibble keeps no host register busy.
    #[inline(always)]
    pub(super) fn gpr(&self, number: u8) -> usize {
        match number {
            0..BY_NIBBLE => number.into(),
            BY_NIBBLE.. => self.nibbles[usize::from(number % 2)] as usize,
        }
    }
}

/// A field of [`Numbers`].
#[derive(Clone, Copy)]
enum Field {
    Gpr(usize),
    Nibble(usize),
    Byte,
    Word(usize),
}

/// Replaces each number in the operands with `f(number, the field that holds it)`.
#[inline(always)]
fn map_numbers(operands: [Operand; 3], f: impl FnMut(u16, Field) -> u16) -> [Operand; 3] {
    let (mut fields, [a, b, c]) = (Fields { f, nibbles: 0, words: 0, has_byte: false }, operands);
    [fields.map(a), fields.map(b), fields.map(c)]
}

/// Hands out the fields in turn.
struct Fields<F> {
    f: F,
    nibbles: usize,
    words: usize,
    has_byte: bool,
}

impl<F: FnMut(u16, Field) -> u16> Fields<F> {
    #[inline(always)]
    fn map(&mut self, operand: Operand) -> Operand {
        match operand {
            PSW | ZEROS | ONES | MDL | MDH | MDC | CP => operand,
            Gpr(n) => Gpr(self.nibble(n, Field::Gpr)),
            Indirect(n) => Indirect(self.nibble(n, Field::Gpr)),
            PostIncrement(n) => PostIncrement(self.nibble(n, Field::Gpr)),
            PreDecrement(n) => PreDecrement(self.nibble(n, Field::Gpr)),
            Indexed(n, offset) => Indexed(self.nibble(n, Field::Gpr), self.word(offset)),
            Reg(isa::Reg(dpp @ 0..4)) => Reg(isa::Reg(self.byte(dpp) % 4)),
            Reg(isa::Reg(reg @ 4..)) => Reg(isa::Reg(self.byte(reg - 4).wrapping_add(4))),
            Mem(long) => Mem(self.word(long)),
            Immediate(data) => Immediate(self.word(data)),
            Bitoff(bitoff) => Bitoff(self.bitoff(bitoff)),
            Bit(bitoff, bit) => Bit(self.bitoff(bitoff), self.nibble(bit, Field::Nibble)),
            Seg(segment) => Seg(self.byte(segment)),
            Caddr(_) => Caddr(0),
            _ => operand,
        }
    }

    /// The kind of word stays with the shape: RAM, the PSW, another SFR or a GPR.
    #[inline(always)]
    fn bitoff(&mut self, isa::Bitoff(bitoff): isa::Bitoff) -> isa::Bitoff {
        isa::Bitoff(match bitoff {
            0x00..0x80 => self.byte(bitoff) & 0x7F,
            0x88 => bitoff,
            0x80..0xF0 => self.byte(bitoff) | 0x80,
            0xF0.. => self.byte(bitoff) | 0xF0,
        })
    }

    #[inline(always)]
    fn nibble(&mut self, number: u8, field: fn(usize) -> Field) -> u8 {
        self.nibbles += 1;
        (self.f)(number.into(), field((self.nibbles - 1) % 2)) as u8
    }

    #[inline(always)]
    fn byte(&mut self, number: u8) -> u8 {
        if std::mem::replace(&mut self.has_byte, true) {
            return self.word(number.into()) as u8;
        }
        (self.f)(number.into(), Field::Byte) as u8
    }

    #[inline(always)]
    fn word(&mut self, number: u16) -> u16 {
        self.words += 1;
        (self.f)(number, Field::Word((self.words - 1) % 2))
    }
}

impl Numbers {
    /// Parts an instruction into its shape and its numbers.
    pub(super) fn take(instruction: Instruction) -> (Instruction, Self) {
        let mut numbers = Self::default();
        let operands = map_numbers(instruction.operands, |number, field| {
            match field {
                Field::Gpr(n) | Field::Nibble(n) => {
                    numbers.small.nibbles[n] = NIBBLES[usize::from(number % 16)];
                }
                Field::Byte => numbers.small.byte = number as u8,
                Field::Word(n) => numbers.words[n] = number,
            }
            0
        });
        (Instruction { operands, ..instruction }, numbers)
    }
}

/// Undoes [`Numbers::take`], but leaves the GPRs to [`Small::gpr`].
#[inline(always)]
pub(super) fn put_into(shape: Instruction, small: &Small, words: &Cell<[u16; 2]>) -> Instruction {
    let operands = map_numbers(
        shape.operands,
        #[inline(always)]
        |_, field| match field {
            Field::Gpr(n) => u16::from(BY_NIBBLE) + n as u16,
            Field::Nibble(n) => small.nibbles[n] as u16,
            Field::Byte => small.byte.into(),
            Field::Word(n) => words.as_array_of_cells()[n].get(),
        },
    );
    Instruction { operands, ..shape }
}
