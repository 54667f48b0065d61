//! The numbers of an instruction, taken out of its operands and put back into a shape.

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
    pub(super) words: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Small {
    nibbles: [Nibble; 2],
    byte: u8,
}

/// A field of [`Numbers`].
#[derive(Clone, Copy)]
enum Field {
    Nibble(usize),
    Byte,
    Word(u32),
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
    words: u32,
    has_byte: bool,
}

impl<F: FnMut(u16, Field) -> u16> Fields<F> {
    #[inline(always)]
    fn map(&mut self, operand: Operand) -> Operand {
        match operand {
            PSW | ZEROS | ONES | MDL | MDH | MDC | CP => operand,
            Gpr(n) => Gpr(self.nibble(n)),
            Indirect(n) => Indirect(self.nibble(n)),
            PostIncrement(n) => PostIncrement(self.nibble(n)),
            PreDecrement(n) => PreDecrement(self.nibble(n)),
            Indexed(n, offset) => Indexed(self.nibble(n), self.word(offset)),
            Reg(isa::Reg(dpp @ 0..4)) => Reg(isa::Reg(self.byte(dpp) % 4)),
            Reg(isa::Reg(reg @ 4..)) => Reg(isa::Reg(self.byte(reg - 4).wrapping_add(4))),
            Mem(long) => Mem(self.word(long)),
            Immediate(data) => Immediate(self.word(data)),
            Bitoff(bitoff) => Bitoff(self.bitoff(bitoff)),
            Bit(bitoff, bit) => Bit(self.bitoff(bitoff), self.nibble(bit)),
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
    fn nibble(&mut self, number: u8) -> u8 {
        self.nibbles += 1;
        (self.f)(number.into(), Field::Nibble((self.nibbles - 1) % 2)) as u8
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
                Field::Nibble(n) => numbers.small.nibbles[n] = NIBBLES[usize::from(number % 16)],
                Field::Byte => numbers.small.byte = number as u8,
                Field::Word(n) => numbers.words |= u32::from(number) << (16 * n),
            }
            0
        });
        (Instruction { operands, ..instruction }, numbers)
    }
}

/// Undoes [`Numbers::take`].
#[inline(always)]
pub(super) fn put_into(shape: Instruction, small: &Small, words: u32) -> Instruction {
    let operands = map_numbers(
        shape.operands,
        #[inline(always)]
        |_, field| match field {
            Field::Nibble(n) => small.nibbles[n] as u16,
            Field::Byte => small.byte.into(),
            Field::Word(n) => (words >> (16 * n)) as u16,
        },
    );
    Instruction { operands, ..shape }
}
