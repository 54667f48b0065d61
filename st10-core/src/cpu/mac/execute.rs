//! The operands of MAC instructions, and the repeat unit.

use super::{COUNT, MR, Mac};
use crate::Address;
use crate::cpu::context::{Addressing, Context, Place};
use crate::cpu::{Effects, alu};
use crate::isa::Width::Word;
use crate::isa::{MacFunction, Operand, PostModify, Repeat};

/// Runs one repetition of a MAC instruction. True if it was the last.
#[inline]
pub(crate) fn execute<C: Context>(
    c: &mut C,
    function: MacFunction,
    repeat: Repeat,
    [op1, op2, _]: [Operand; 3],
) -> Result<bool, C::Abort> {
    // The unit is changed in a copy, so that an aborted access leaves it as it was. An operand that
    // is itself a MAC register is written last, and wins.
    let Some(mut mac) = c.cpu().mac else { return Ok(true) };
    let last = mac.count_repetition(repeat, c.cpu().previous());
    let paged = function == MacFunction::Mov;
    let (place1, step1) = locate(c, &mac, op1, paged);
    let (place2, step2) = locate(c, &mac, op2, paged);
    let mut output = None;
    match (function, op2) {
        (MacFunction::Nop, _) => {}
        (MacFunction::Store, Operand::CoReg(register)) => {
            output = Some((place1, mac.co_reg(register)));
        }
        (MacFunction::Mov, _) => {
            let value = c.load(Word, place2)?;
            let flags = alu::moved(Word, value, c.flags());
            c.set_flags(flags);
            output = Some((place1, value));
        }
        _ => {
            let (value1, value2) = (c.load(Word, place1)?, c.load(Word, place2)?);
            mac.compute(function, (op1 != Operand::None).then_some(value1), value2);
            if let (MacFunction::Multiply { shift: true, .. }, Place::Direct(at)) =
                (function, place1)
            {
                let behind = Address::in_segment(0, at.offset().wrapping_sub(step1));
                output = Some((Place::Direct(behind), value1));
            }
        }
    }

    if let Operand::Idx(number, _) = op1 {
        let idx = &mut mac.idx[usize::from(number % 2)];
        *idx = idx.wrapping_add(step1);
    }
    let before = c.cpu().mac.replace(mac);
    if let Some((place, value)) = output {
        c.store(Word, place, value, None).inspect_err(|_| c.cpu().mac = before)?;
    }
    for (operand, step) in [(op1, step1), (op2, step2)] {
        if let (Operand::MacPointer(pointer, _), 1..) = (operand, step) {
            let value = c.gpr(Word, pointer).wrapping_add(step);
            c.set_gpr(Word, pointer, value);
        }
    }
    Ok(last)
}

/// An operand's place, and what is added to its pointer afterwards. Only CoMOV's IDX is `paged`.
#[inline(always)]
fn locate<C: Context>(c: &mut C, mac: &Mac, operand: Operand, paged: bool) -> (Place, u16) {
    let [qx0, qx1, qr0, qr1] = mac.offsets;
    match operand {
        Operand::MacPointer(pointer, modify) => {
            (c.locate(Word, Operand::Indirect(pointer)).0, step(modify, qr0, qr1))
        }
        Operand::Idx(number, modify) => {
            let idx = mac.idx[usize::from(number % 2)];
            let address = if paged { c.long_address(idx) } else { Address::in_segment(0, idx) };
            (Place::Direct(address), step(modify, qx0, qx1))
        }
        _ => (c.locate(Word, operand).0, 0),
    }
}

fn step(modify: PostModify, q0: u16, q1: u16) -> u16 {
    match modify {
        PostModify::Keep => 0,
        PostModify::Increment => 2,
        PostModify::Decrement => 2_u16.wrapping_neg(),
        PostModify::AddQ0 => q0,
        PostModify::SubtractQ0 => q0.wrapping_neg(),
        PostModify::AddQ1 => q1,
        PostModify::SubtractQ1 => q1.wrapping_neg(),
    }
}

impl Mac {
    /// Counts one execution in MRW. True if it is the last.
    fn count_repetition(&mut self, repeat: Repeat, previous: Effects) -> bool {
        let under_way = self.mrw & MR != 0 && previous.intersects(Effects::REPEAT | Effects::RETI);
        let left = match repeat {
            Repeat::Once => return true,
            Repeat::Times(times) if !under_way => u16::from(times).saturating_sub(1),
            Repeat::Times(_) | Repeat::Mrw => self.mrw & COUNT,
        };
        self.mrw = if left == 0 { 0 } else { MR | (left - 1) };
        left == 0
    }
}
