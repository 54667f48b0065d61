//! What each standard instruction does.
//!
//! Flags are set before the result is written, so that a result written to the PSW wins.

use super::alu::{self, Outcome};
use super::context::{Addressing, Context, constant};
use super::flags::Carries;
use super::{Branch, CallKind, Effects, Flags, Override, Sequence};
use crate::Address;
use crate::hint::likely;
use crate::isa::Operation::{self, *};
use crate::isa::Width::{self, Byte, Word};
use crate::isa::{Condition, Instruction, Operand};

type Done<C> = Result<(), <C as Context>::Abort>;

/// Makes each row of the table below a function, so that a handler of the direct loop can take in
/// the one that it needs. The kinds of its operands are constants there, and most code folds away.
macro_rules! meanings {
    (|$c:ident, $i:ident, $width:ident, $operands:pat, $old:ident| $($row:pat => $body:expr,)*) => {
        /// The function that executes instructions with this operation.
        pub(crate) const fn meaning<C: Context>(
            operation: Operation,
        ) -> fn(&mut C, &Instruction) -> Done<C> {
            match operation {
                $($row => {
                    #[allow(unused_variables, reason = "each row uses what it needs")]
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    fn execute<C: Context>($c: &mut C, $i: &Instruction) -> Done<C> {
                        let ($width, $operands, $old) = ($i.width, $i.operands, $c.flags());
                        $body
                    }
                    execute
                })*
            }
        }
    };
}

meanings! {
    |c, i, width, [op1, op2, op3], old|

    Add => combine(c, i, |a, b| alu::add(width, a, b, false)),
    Addc => combine(c, i, |a, b| alu::chained(alu::add(width, a, b, old.c()), old)),
    Sub => combine(c, i, |a, b| alu::sub(width, a, b, false)),
    Subc => combine(c, i, |a, b| alu::chained(alu::sub(width, a, b, old.c()), old)),
    And => combine(c, i, |a, b| alu::logic(width, a & b, b)),
    Or => combine(c, i, |a, b| alu::logic(width, a | b, b)),
    Xor => combine(c, i, |a, b| alu::logic(width, a ^ b, b)),
    Neg => combine(c, i, |a, _| alu::sub(width, 0, a, false)),
    Cpl => combine(c, i, |a, _| alu::logic(width, !a, a)),
    Prior => {
        let (count, flags) = alu::prior(c.value(Word, op2)?);
        c.set_flags(flags);
        c.assign(op1, count)
    },

    Cmp => compare(c, i).map(drop),
    Cmpi1 => compare_and_step(c, i, 1),
    Cmpi2 => compare_and_step(c, i, 2),
    Cmpd1 => compare_and_step(c, i, -1),
    Cmpd2 => compare_and_step(c, i, -2),

    Shl => combine(c, i, |a, count| alu::left(a, count, false)),
    Rol => combine(c, i, |a, count| alu::left(a, count, true)),
    Shr => combine(c, i, |a, count| alu::right(a, count, 0)),
    Ashr => combine(c, i, |a, count| alu::right(a, count, (a as i16 >> 15) as u16)),
    Ror => combine(c, i, |a, count| alu::right(a, count, a)),

    Mul => with_md(c, i, |_, a, b| alu::multiply(a, b, true)),
    Mulu => with_md(c, i, |_, a, b| alu::multiply(a, b, false)),
    Div => with_md(c, i, |md, a, _| alu::divide(md, a, true, false)),
    Divu => with_md(c, i, |md, a, _| alu::divide(md, a, false, false)),
    Divl => with_md(c, i, |md, a, _| alu::divide(md, a, true, true)),
    Divlu => with_md(c, i, |md, a, _| alu::divide(md, a, false, true)),

    Mov => transfer(c, i, width, |value| (value, alu::moved(width, value, old))),
    Movbz => transfer(c, i, Byte, |byte| extended(byte, old)),
    Movbs => transfer(c, i, Byte, |byte| extended(byte as i8 as u16, old)),

    Bclr => change_bit(c, op1, false),
    Bset => change_bit(c, op1, true),
    Bmov => combine_bits(c, i, |_, s| (Some(s), alu::one_bit(s))),
    Bmovn => combine_bits(c, i, |_, s| (Some(!s), alu::one_bit(s))),
    Band => combine_bits(c, i, |d, s| (Some(d & s), alu::two_bits(d, s))),
    Bor => combine_bits(c, i, |d, s| (Some(d | s), alu::two_bits(d, s))),
    Bxor => combine_bits(c, i, |d, s| (Some(d ^ s), alu::two_bits(d, s))),
    Bcmp => combine_bits(c, i, |d, s| (None, alu::two_bits(d, s))),
    Bfldl => bit_field(c, op1, constant(op2), constant(op3)),
    Bfldh => bit_field(c, op1, constant(op2) << 8, constant(op3) << 8),

    Jb => jump_on_bit(c, i, true, false),
    Jnb => jump_on_bit(c, i, false, false),
    Jbc => jump_on_bit(c, i, true, true),
    Jnbs => jump_on_bit(c, i, false, true),
    Jmpr | Jmpa => if holds(c, op1) { jump(c, Branch::Cached, op2) } else { Ok(()) },
    Jmpi => if holds(c, op1) { jump(c, Branch::Near, op2) } else { Ok(()) },
    Jmps => c.branch(Branch::Far, far_address(constant(op1), constant(op2))),

    Callr => call(c, CallKind::Near, op1),
    Calla | Calli => if holds(c, op1) { call(c, CallKind::Near, op2) } else { Ok(()) },
    Calls => {
        let resume = c.next();
        let csp = if likely(c.cpu().segmented) { resume.segment() } else { c.cpu().csp };
        c.push(csp.into())?;
        c.push(resume.offset())?;
        c.branch(Branch::Far, far_address(constant(op1), constant(op2)))?;
        c.called(CallKind::Far, resume)
    },
    Pcall => {
        push(c, op1)?;
        call(c, CallKind::Pcall, op2)
    },
    Ret => near_return(c),
    Retp => {
        near_return(c)?;
        pop(c, op1)
    },
    Rets => {
        let (ip, csp) = (c.pop()?, c.pop()?);
        c.branch(Branch::Far, far_address(csp, ip))?;
        c.returned()
    },

    Reti => {
        c.end_service()?;
        let ip = c.pop()?;
        let csp = if c.cpu().segmented { c.pop()? } else { c.cpu().csp.into() };
        let psw = c.pop()?;
        c.branch(Branch::Far, far_address(csp, ip))?;
        c.tally().leaves |= Effects::RETI;
        c.resumed(psw)
    },

    Push => push(c, op1),
    Pop => pop(c, op1),
    Scxt => {
        let (saved, value) = (c.value(Word, op1)?, c.value(Word, op2)?);
        c.push(saved)?;
        c.assign(op1, value)
    },

    Nop => Ok(()),
    Atomic => begin_sequence(c, op1, false, None),
    Extr => begin_sequence(c, op1, true, None),
    Extp | Extpr => {
        let page = Override::Page(c.value(Word, op1)? & 0x3FF);
        begin_sequence(c, op2, i.operation == Extpr, Some(page))
    },
    Exts | Extsr => {
        let segment = Override::Segment(c.value(Word, op1)? as u8);
        begin_sequence(c, op2, i.operation == Extsr, Some(segment))
    },

    Trap | Idle | Pwrdn | Diswdt | Srvwdt | Einit | Srst | Mac(..) => c.system(i),
}

/// Pushes the frame of an interrupt or a trap, and goes to its vector.
#[inline(always)]
pub(crate) fn enter<C: Context>(c: &mut C, vectors: Address, trap: u8, kind: CallKind) -> Done<C> {
    let (resume, psw) = (c.next(), c.cpu().psw());
    let mut vector = vectors + 4 * u32::from(trap);
    c.push(psw)?;
    if likely(c.cpu().segmented) {
        c.push(resume.segment().into())?;
    } else {
        vector = Address::in_segment(c.cpu().csp, vector.offset());
    }
    c.push(resume.offset())?;
    c.branch(Branch::Far, vector)?;
    c.called(kind, resume)
}

/// `op1 = f(op1, op2)`
#[inline(always)]
fn combine<C: Context>(c: &mut C, i: &Instruction, f: impl FnOnce(u16, u16) -> Outcome) -> Done<C> {
    let (op1, _) = c.locate(i.width, i.operands[0]);
    let (op2, step) = c.locate(i.width, i.operands[1]);
    let (result, flags) = f(c.load(i.width, op1)?, c.load(i.width, op2)?);
    c.set_flags(flags);
    c.store(i.width, op1, result, step)
}

/// `op1 = f(op2)`
#[inline(always)]
fn transfer<C: Context>(
    c: &mut C,
    i: &Instruction,
    source: Width,
    f: impl FnOnce(u16) -> Outcome,
) -> Done<C> {
    let (op1, step1) = c.locate(i.width, i.operands[0]);
    let (op2, step2) = c.locate(source, i.operands[1]);
    let (result, flags) = f(c.load(source, op2)?);
    c.set_flags(flags);
    c.store(i.width, op1, result, step1.or(step2))
}

/// No byte extends to 8000h, so E is clear.
#[inline(always)]
fn extended(word: u16, old: Flags) -> Outcome {
    (word, old.after_move(word))
}

/// Sets the flags of `op1 - op2`, and returns op1.
#[inline(always)]
fn compare<C: Context>(c: &mut C, i: &Instruction) -> Result<u16, C::Abort> {
    let op1 = c.value(i.width, i.operands[0])?;
    let (op2, step) = c.locate(i.width, i.operands[1]);
    let (_, flags) = alu::sub(i.width, op1, c.load(i.width, op2)?, false);
    c.set_flags(flags);
    c.auto_step(step);
    Ok(op1)
}

#[inline(always)]
fn compare_and_step<C: Context>(c: &mut C, i: &Instruction, step: i16) -> Done<C> {
    let op1 = compare(c, i)?;
    c.assign(i.operands[0], op1.wrapping_add_signed(step))
}

/// `MD = f(MD, op1, op2)`
#[inline(always)]
fn with_md<C: Context>(
    c: &mut C,
    i: &Instruction,
    f: impl FnOnce(u32, u16, u16) -> Outcome<u32>,
) -> Done<C> {
    let (op1, op2) = (c.value(Word, i.operands[0])?, c.value(Word, i.operands[1])?);
    let (md, flags) = f(c.cpu().md, op1, op2);
    c.set_flags(flags);
    c.cpu().set_md(md);
    Ok(())
}

#[inline(always)]
fn change_bit<C: Context>(c: &mut C, operand: Operand, value: bool) -> Done<C> {
    let bit = c.bit(operand)?;
    c.set_flags(alu::one_bit(bit.is_set()));
    c.set_bit(bit, value)
}

/// `f` takes the destination and the source bit, and may give a new destination bit.
#[inline(always)]
fn combine_bits<C: Context>(
    c: &mut C,
    i: &Instruction,
    f: impl FnOnce(bool, bool) -> Outcome<Option<bool>>,
) -> Done<C> {
    let (source, destination) = (c.bit(i.operands[1])?, c.bit(i.operands[0])?);
    let (result, flags) = f(destination.is_set(), source.is_set());
    c.set_flags(flags);
    match result {
        Some(value) => c.set_bit(destination, value),
        None => Ok(()),
    }
}

#[inline(always)]
fn bit_field<C: Context>(c: &mut C, operand: Operand, mask: u16, data: u16) -> Done<C> {
    let (place, _) = c.locate(Word, operand);
    let word = c.load(Word, place)? & !mask | data;
    c.set_flags(Flags::of(word, 0, Carries::NONE));
    c.store_bits(Word, place, word, mask)
}

/// Jumps if the bit is `wanted`, and then inverts it if asked to.
#[inline(always)]
fn jump_on_bit<C: Context>(c: &mut C, i: &Instruction, wanted: bool, invert: bool) -> Done<C> {
    let bit = c.bit(i.operands[0])?;
    if invert {
        c.set_flags(alu::one_bit(bit.is_set()));
    }
    if bit.is_set() != wanted {
        return Ok(());
    }
    jump(c, Branch::Cached, i.operands[1])?;
    if invert { c.set_bit(bit, !wanted) } else { Ok(()) }
}

#[inline(always)]
fn holds<C: Context>(c: &mut C, operand: Operand) -> bool {
    match operand {
        Operand::Condition(condition) if condition != Condition::Uc => {
            c.tally().meets |= Effects::PSW;
            c.flags().satisfy(condition)
        }
        _ => true,
    }
}

#[inline(always)]
fn far_address(csp: u16, ip: u16) -> Address {
    Address::in_segment(csp as u8, ip)
}

#[inline(always)]
fn jump<C: Context>(c: &mut C, branch: Branch, target: Operand) -> Done<C> {
    let target = c.near_target(target);
    c.branch(branch, target)
}

#[inline(always)]
fn call<C: Context>(c: &mut C, kind: CallKind, target: Operand) -> Done<C> {
    let resume = c.next();
    c.push(resume.offset())?;
    jump(c, Branch::Near, target)?;
    c.called(kind, resume)
}

#[inline(always)]
fn near_return<C: Context>(c: &mut C) -> Done<C> {
    let ip = c.pop()?;
    jump(c, Branch::Near, Operand::Caddr(ip))?;
    c.returned()
}

#[inline(always)]
fn push<C: Context>(c: &mut C, operand: Operand) -> Done<C> {
    let value = c.value(Word, operand)?;
    let flags = alu::moved(Word, value, c.flags());
    c.set_flags(flags);
    c.push(value)
}

#[inline(always)]
fn pop<C: Context>(c: &mut C, operand: Operand) -> Done<C> {
    let value = c.pop()?;
    let flags = alu::moved(Word, value, c.flags());
    c.set_flags(flags);
    c.assign(operand, value)
}

#[inline(always)]
fn begin_sequence<C: Context>(
    c: &mut C,
    irang: Operand,
    extended: bool,
    data: Option<Override>,
) -> Done<C> {
    c.begin_sequence(Sequence { left: constant(irang) as u8, extended, data })
}
