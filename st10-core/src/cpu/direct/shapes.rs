//! The shapes of instruction that have a handler of their own in the direct loop.
//!
//! A shape is an instruction without its numbers: `ADD Rw, #data`. The table only decides
//! what is fast; an instruction with no shape here means the same.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::numbers::Numbers;
use crate::Address;
use crate::isa::Operand::{self, *};
use crate::isa::Operation::{self, *};
use crate::isa::Width::{self, Byte, Word};
use crate::isa::{self, Instruction};

/// An index into [`SHAPES`].
pub(super) type Shape = usize;

type Form = &'static [Operand];

const BOTH: &[Width] = &[Word, Byte];
const WORD: &[Width] = &[Word];

const R: Operand = Gpr(0);
const DATA: Operand = Immediate(0);
const MEM: Operand = Mem(0);
const DPP: Operand = Reg(isa::Reg(0));
/// Any other, but for those below.
const SFR: Operand = Reg(isa::Reg(4));
/// These registers are common enough to be part of a shape.
pub(super) const PSW: Operand = Reg(isa::Reg(0x88));
pub(super) const ZEROS: Operand = Reg(isa::Reg(0x8E));
pub(super) const ONES: Operand = Reg(isa::Reg(0x8F));
pub(super) const MDH: Operand = Reg(isa::Reg(0x06));
pub(super) const MDL: Operand = Reg(isa::Reg(0x07));
pub(super) const MDC: Operand = Reg(isa::Reg(0x87));
pub(super) const CP: Operand = Reg(isa::Reg(0x08));
const AT: Operand = Indirect(0);
/// MOV to or from a GPR has `[Rw]` as `[Rw+#0]`.
const AT_OFFSET: Operand = Indexed(0, 0);
const AT_THEN_UP: Operand = PostIncrement(0);
const DOWN_THEN_AT: Operand = PreDecrement(0);
const BIT: Operand = Bit(isa::Bitoff(0), 0);
const SFR_BIT: Operand = Bit(isa::Bitoff(0x80), 0);
const PSW_BIT: Operand = Bit(isa::Bitoff(0x88), 0);
const GPR_BIT: Operand = Bit(isa::Bitoff(0xF0), 0);
const RAM_WORD: Operand = Bitoff(isa::Bitoff(0));
const GPR_WORD: Operand = Bitoff(isa::Bitoff(0xF0));
const PSW_WORD: Operand = Bitoff(isa::Bitoff(0x88));
const SFR_WORD: Operand = Bitoff(isa::Bitoff(0x80));
/// Relative or absolute: JMPR is JMPA here, and CALLR is CALLA.
const TARGET: Operand = Caddr(0);
const ALWAYS: Operand = Condition(isa::Condition::Uc);

macro_rules! jump_if {
    ($($condition:ident),*) => { &[$(&[Condition(isa::Condition::$condition), TARGET]),*] };
}

/// Every operation of a row comes in every width and form of that row.
#[rustfmt::skip]
const FAMILIES: &[(&[Operation], &[Width], &[Form])] = &[
    (&[Add, Sub, Cmp, And, Or, Xor], BOTH, &[&[R, R], &[R, DATA], &[R, MEM], &[R, AT]]),
    (&[Add, Sub, And, Or], BOTH, &[&[MEM, R]]),
    (&[Add, Sub], BOTH, &[&[MEM, ONES], &[R, ONES]]),
    (&[Add, Sub], WORD, &[&[R, ZEROS]]),
    (&[Add, Cmp, Xor], BOTH, &[&[R, AT_THEN_UP]]),
    (&[Addc, Subc], WORD, &[&[R, R], &[R, DATA], &[R, MEM], &[MEM, R], &[MEM, ZEROS], &[MEM, ONES]]),
    (&[And, Or], WORD, &[&[PSW, DATA], &[PSW, MEM]]),
    (&[Cmp, And, Or], WORD, &[&[SFR, DATA], &[SFR, MEM]]),
    (&[Neg, Cpl], BOTH, &[&[R]]),
    (&[Cmpi1, Cmpi2, Cmpd1, Cmpd2], WORD, &[&[R, DATA], &[R, MEM]]),
    (&[Shl, Shr, Ashr, Rol, Ror], WORD, &[&[R, R], &[R, DATA]]),
    (&[Mul, Mulu, Prior], WORD, &[&[R, R]]),
    (&[Div, Divu, Divl, Divlu], WORD, &[&[R]]),
    (&[Mov], BOTH, &[
        &[R, R], &[R, DATA], &[R, MEM], &[MEM, R],
        &[R, AT_OFFSET], &[R, AT_THEN_UP], &[AT_OFFSET, R], &[DOWN_THEN_AT, R],
        &[AT, AT], &[AT_THEN_UP, AT], &[AT, AT_THEN_UP], &[AT, MEM], &[MEM, AT],
        &[MEM, SFR], &[MEM, ZEROS], &[MEM, ONES], &[R, ZEROS], &[R, ONES],
    ]),
    (&[Mov, Scxt], WORD, &[&[SFR, DATA], &[SFR, MEM], &[DPP, DATA], &[DPP, MEM], &[CP, DATA], &[CP, MEM], &[MDC, DATA]]),
    (&[Movbz, Movbs], WORD, &[&[R, R], &[R, MEM], &[MEM, R]]),
    (&[Mov], WORD, &[&[R, MDL], &[R, MDH], &[MDL, R], &[MDH, R], &[DPP, R], &[MEM, DPP]]),
    (&[Mov], WORD, &[&[MEM, MDL], &[MEM, MDH], &[MDL, MEM], &[MDH, MEM], &[MDL, DATA], &[MDH, DATA]]),
    (&[Add, Addc], WORD, &[&[R, MDL], &[R, MDH], &[MEM, MDL], &[MEM, MDH]]),
    (&[Addc, Subc], WORD, &[&[R, ZEROS], &[R, ONES]]),
    (&[Bclr, Bset], WORD, &[&[BIT], &[GPR_BIT], &[PSW_BIT], &[SFR_BIT]]),
    (&[Bmov, Bmovn, Band, Bor, Bxor, Bcmp], WORD, &[&[BIT, BIT], &[BIT, GPR_BIT], &[GPR_BIT, BIT]]),
    (&[Bmov, Bmovn], WORD, &[&[BIT, PSW_BIT], &[BIT, SFR_BIT], &[SFR_BIT, BIT], &[PSW_BIT, BIT], &[PSW_BIT, PSW_BIT], &[GPR_BIT, GPR_BIT]]),
    (&[Bfldl, Bfldh], WORD, &[&[RAM_WORD, DATA, DATA], &[GPR_WORD, DATA, DATA], &[SFR_WORD, DATA, DATA], &[PSW_WORD, DATA, DATA]]),
    (&[Jb, Jnb], WORD, &[&[BIT, TARGET], &[GPR_BIT, TARGET], &[SFR_BIT, TARGET]]),
    (&[Jbc, Jnbs], WORD, &[&[BIT, TARGET], &[GPR_BIT, TARGET]]),
    (&[Jmpa], WORD, jump_if!(Uc, Z, Nz, V, Nv, N, Nn, C, Nc, Sgt, Sle, Slt, Sge, Ugt, Ule)),
    (&[Calla], WORD, &[&[ALWAYS, TARGET]]),
    (&[Jmpi, Calli], WORD, &[&[ALWAYS, AT]]),
    (&[Jmps, Calls], WORD, &[&[Seg(0), TARGET]]),
    (&[Ret, Rets, Reti, Nop, Srvwdt], WORD, &[&[]]),
    (&[Push, Pop], WORD, &[&[R], &[SFR], &[PSW], &[MDL], &[MDH], &[MDC], &[DPP], &[CP]]),
    (&[Atomic, Extr], WORD, &[&[DATA]]),
    (&[Extp, Exts], WORD, &[&[R, DATA], &[DATA, DATA]]),
];

/// Fills the places that have no shape.
const UNUSED: Instruction = shape(Idle, Word, &[]);

pub(super) const SHAPES: [Instruction; 320] = {
    let mut shapes = [UNUSED; 320];
    let (mut place, mut row) = (0, 0);
    while row < FAMILIES.len() {
        let (operations, widths, forms) = FAMILIES[row];
        let mut n = 0;
        while n < operations.len() * widths.len() * forms.len() {
            let (form, rest) = (forms[n % forms.len()], n / forms.len());
            let shape = shape(operations[rest / widths.len()], widths[rest % widths.len()], form);
            shapes[place] = shape;
            (place, n) = (place + 1, n + 1);
        }
        row += 1;
    }
    shapes
};

const fn shape(operation: Operation, width: Width, used: Form) -> Instruction {
    let mut operands = [None; 3];
    operands.split_at_mut(used.len()).0.copy_from_slice(used);
    Instruction { operation, width, operands, size: 0, states: 0 }
}

/// Whether compilers emit the shape all the time.
pub(super) const fn is_common(shape: Instruction) -> bool {
    use isa::Condition::{C, Nc, Nz, Uc, Ugt, Ule, Z};
    match (shape.operation, shape.width, shape.operands) {
        (_, _, [Reg(_), ..]) => false,
        (Mov | Movbz, _, [R, ..] | [_, R, _] | [MEM, ZEROS, _]) => true,
        (Cmp, _, [R, R | DATA | MEM | AT, _]) => true,
        (Add | Addc | Sub | And | Or | Xor | Shl | Shr | Mulu, Word, [R, R | DATA, _]) => true,
        (Jmpa, _, [Condition(Uc | Z | Nz | C | Nc | Ugt | Ule), ..]) => true,
        (Jb | Jnb | Bclr | Bset, _, [BIT, ..]) | (Push | Pop, _, [R, ..]) => true,
        (operation, ..) => matches!(operation, Calla | Calls | Ret | Rets | Atomic | Extp),
    }
}

pub(super) const fn has_target(shape: Instruction) -> bool {
    matches!(shape.operands, [_, TARGET, _])
}

/// Whether an operand has a long address, which is mostly that of memory.
pub(super) const fn has_long_address(shape: Instruction) -> bool {
    matches!(
        shape.operands,
        [MEM | AT | AT_OFFSET | AT_THEN_UP | DOWN_THEN_AT, ..]
            | [_, MEM | AT | AT_OFFSET | AT_THEN_UP, _]
    ) && !matches!(shape.operation, Jmpi | Calli)
}

/// Whether an operand can be any register.
pub(super) const fn has_any_sfr(shape: Instruction) -> bool {
    matches!(shape.operands, [SFR | SFR_BIT | SFR_WORD, ..] | [_, SFR | SFR_BIT, _])
}

/// Whether EXTR would change the meaning of an operand.
pub(super) const fn has_short_address(shape: Instruction) -> bool {
    matches!(
        shape.operands,
        [Reg(_) | SFR_BIT | PSW_BIT | SFR_WORD | PSW_WORD, ..] | [_, Reg(_) | SFR_BIT | PSW_BIT, _]
    )
}

/// Whether the shape's SFR stands for a long address.
pub(super) const fn needs_sfr_page(shape: Instruction) -> bool {
    matches!(shape.operands, [R, Reg(_), _] | [Reg(_), R, _])
}

pub(super) fn of(instruction: Instruction) -> Option<(Shape, Numbers)> {
    static INDEX: LazyLock<FxHashMap<Instruction, Shape>> = LazyLock::new(|| {
        SHAPES.into_iter().zip(0..).filter(|&(shape, _)| shape != UNUSED).collect()
    });
    let plain = plainest(instruction);
    [with_named_registers(plain), plain].into_iter().find_map(|instruction| {
        let (shape, numbers) = Numbers::take(instruction);
        Some((*INDEX.get(&shape)?, numbers))
    })
}

/// One way of writing all instructions that share a shape.
fn plainest(instruction: Instruction) -> Instruction {
    let (operation, operands) = match (instruction.operation, instruction.operands) {
        (Jmpr, [condition, ..]) => (Jmpa, [condition, TARGET, None]),
        (Callr, _) => (Calla, [ALWAYS, TARGET, None]),
        (operation, [bit, Rel(_), _]) => (operation, [bit, TARGET, None]),
        (Mov, [gpr @ Gpr(_), Indirect(n), _]) => (Mov, [gpr, Indexed(n, 0), None]),
        (Mov, [Indirect(n), gpr @ Gpr(_), _]) => (Mov, [Indexed(n, 0), gpr, None]),
        other => other,
    };
    Instruction { operation, operands, size: 0, states: 0, ..instruction }
}

/// Beside a GPR, only a long address can name a register such as MDL.
fn with_named_registers(instruction: Instruction) -> Instruction {
    let named = |operand| match operand {
        Mem(long) => isa::Reg::at(Address::in_segment(0, long), false).map_or(operand, Reg),
        _ => operand,
    };
    match instruction.operands {
        operands @ ([Gpr(_), ..] | [_, Gpr(_), _]) => {
            Instruction { operands: operands.map(named), ..instruction }
        }
        _ => instruction,
    }
}

#[cfg(test)]
mod tests {
    use super::super::numbers::put_into;
    use super::*;

    #[test]
    fn every_shape_is_a_real_form_and_gives_its_instruction_back() {
        let registers =
            [0x00, 0x06, 0x07, 0x88, 0x8E, 0x8F].map(|reg| (0xFE00 + 2 * reg as u16).to_le_bytes());
        let others =
            [[0x12, 0x03], [0xF5, 0x70], [0x34, 0x00], [0xF2, 0xF1], [0x88, 0x12], [0xA0, 0x12]];
        let mut seen = [false; SHAPES.len()];
        for [first, second] in (0..=u16::MAX).map(u16::to_le_bytes) {
            // A protected instruction repeats its opcode.
            for &[third, fourth] in others.iter().chain(&registers).chain(&[[first; 2]]) {
                let Ok(real) = isa::decode([first, second, third, fourth], false) else { continue };
                let Some((shape, numbers)) = of(real) else { continue };
                let mut plain = plainest(real);
                if has_target(SHAPES[shape]) {
                    plain.operands[1] = TARGET;
                }
                let mut back = put_into(SHAPES[shape], &numbers.small, &numbers.words.into());
                for operand in &mut back.operands {
                    if let Gpr(n)
                    | Indirect(n)
                    | PostIncrement(n)
                    | PreDecrement(n)
                    | Indexed(n, _) = operand
                    {
                        *n = numbers.small.gpr(*n) as u8;
                    }
                }
                assert!(back == plain || back == with_named_registers(plain), "{real:?}: {back:?}");
                seen[shape] = true;
            }
        }
        for (shape, seen) in SHAPES.iter().zip(seen) {
            assert!(seen || *shape == UNUSED, "{shape:?}");
        }
    }
}
