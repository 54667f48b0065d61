//! What an instruction may ask of the machine, and the addressing modes built on that.

use super::{Branch, CallKind, Cpu, Effects, Flags, Sequence, Tally};
use crate::Address;
use crate::isa::{BitWord, Bitoff, Instruction, Operand, Width};

/// The machine, as one instruction sees it.
///
/// An instruction reads before it writes, and changes no GPR before its last access that can
/// abort. An aborted instruction has therefore done nothing that running it again would not redo.
pub(crate) trait Context {
    /// Why the instruction cannot go on.
    type Abort;

    /// The registers, other than the flags, SP and the pc.
    fn cpu(&mut self) -> &mut Cpu;
    fn tally(&mut self) -> &mut Tally;
    fn flags(&self) -> Flags;
    fn put_flags(&mut self, flags: Flags);
    /// The address of the following instruction.
    fn next(&self) -> Address;
    /// Whether `reg` and `bitoff` name ESFRs.
    fn extended(&self) -> bool;

    /// What a long address means, through a DPP or the sequence.
    fn long_address(&mut self, long: u16) -> Address;
    fn gpr(&mut self, width: Width, number: u8) -> u16;
    fn set_gpr(&mut self, width: Width, number: u8, value: u16);
    fn read(&mut self, at: Address, width: Width, indirect: bool) -> Result<u16, Self::Abort>;
    /// `mask` has the bits that are really addressed, which alone reach a protected bit.
    fn write(
        &mut self,
        at: Address,
        width: Width,
        value: u16,
        mask: u16,
    ) -> Result<(), Self::Abort>;
    /// These two are for the bit-addressable RAM, which is internal on every chip.
    #[inline(always)]
    fn read_bit_ram(&mut self, at: Address) -> Result<u16, Self::Abort> {
        self.read(at, Width::Word, false)
    }
    #[inline(always)]
    fn write_bit_ram(&mut self, at: Address, value: u16) -> Result<(), Self::Abort> {
        self.write(at, Width::Word, value, 0xFFFF)
    }
    /// These two are for a short address, which can only be that of a register.
    #[inline(always)]
    fn read_sfr(&mut self, at: Address, width: Width) -> Result<u16, Self::Abort> {
        self.read(at, width, false)
    }
    #[inline(always)]
    fn write_sfr(
        &mut self,
        at: Address,
        width: Width,
        value: u16,
        mask: u16,
    ) -> Result<(), Self::Abort> {
        self.write(at, width, value, mask)
    }
    fn push(&mut self, value: u16) -> Result<(), Self::Abort>;
    fn pop(&mut self) -> Result<u16, Self::Abort>;

    fn branch(&mut self, branch: Branch, target: Address) -> Result<(), Self::Abort>;
    /// Follows the pushes and the branch of a call.
    fn called(&mut self, kind: CallKind, resume: Address) -> Result<(), Self::Abort>;
    /// Follows the branch of a return.
    fn returned(&mut self) -> Result<(), Self::Abort>;
    /// Begins a RETI, which may end the service of a hardware trap.
    fn end_service(&mut self) -> Result<(), Self::Abort>;
    /// Follows the branch of a RETI.
    fn resumed(&mut self, psw: u16) -> Result<(), Self::Abort>;
    fn begin_sequence(&mut self, sequence: Sequence) -> Result<(), Self::Abort>;
    /// Runs an instruction that acts on the whole chip, on the trap system or on the MAC.
    fn system(&mut self, instruction: &Instruction) -> Result<(), Self::Abort>;
}

/// An operand whose address has been worked out.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Constant(u16),
    Gpr(u8),
    Sfr(Address),
    BitRam(Address),
    Direct(Address),
    Indirect(Address),
}

/// A pointer GPR, and its value after an increment or decrement.
pub(super) type AutoStep = Option<(u8, u16)>;

/// One bit, and the word that it was read from.
#[derive(Clone, Copy)]
pub(super) struct Bit {
    place: Place,
    word: u16,
    mask: u16,
}

impl Bit {
    #[inline(always)]
    pub(super) fn is_set(self) -> bool {
        self.word & self.mask != 0
    }
}

pub(super) trait Addressing: Context {
    #[inline(always)]
    fn set_flags(&mut self, flags: Flags) {
        self.put_flags(flags);
        self.tally().leaves |= Effects::FLAGS;
    }

    #[inline(always)]
    fn bit_word(&mut self, bitoff: Bitoff) -> Place {
        match bitoff.word(self.extended()) {
            BitWord::Gpr(number) => Place::Gpr(number),
            BitWord::Memory(address) if bitoff.0 >= 0x80 => Place::Sfr(address),
            BitWord::Memory(address) => Place::BitRam(address),
        }
    }

    #[inline(always)]
    fn locate(&mut self, width: Width, operand: Operand) -> (Place, AutoStep) {
        let size = width.bytes();
        let (pointer, before, after) = match operand {
            Operand::Gpr(number) => return (Place::Gpr(number), None),
            Operand::Reg(reg) => return (Place::Sfr(reg.address(self.extended())), None),
            Operand::Mem(long) => return (Place::Direct(self.long_address(long)), None),
            Operand::Bitoff(bitoff) => return (self.bit_word(bitoff), None),
            Operand::Indirect(pointer) => (pointer, 0, None),
            Operand::Indexed(pointer, offset) => (pointer, offset, None),
            Operand::PostIncrement(pointer) => (pointer, 0, Some(size)),
            Operand::PreDecrement(pointer) => (pointer, size.wrapping_neg(), Some(0)),
            _ => return (Place::Constant(constant(operand)), None),
        };
        let long = self.gpr(Width::Word, pointer).wrapping_add(before);
        let step = after.map(|after| (pointer, long.wrapping_add(after)));
        (Place::Indirect(self.long_address(long)), step)
    }

    #[inline(always)]
    fn auto_step(&mut self, step: AutoStep) {
        if let Some((pointer, value)) = step {
            self.set_gpr(Width::Word, pointer, value);
            self.tally().leaves |= Effects::AUTO_STEP;
        }
    }

    #[inline(always)]
    fn load(&mut self, width: Width, place: Place) -> Result<u16, Self::Abort> {
        match place {
            Place::Constant(value) => Ok(value),
            Place::Gpr(number) => Ok(self.gpr(width, number)),
            Place::Sfr(address) => self.read_sfr(address, width),
            Place::BitRam(address) => self.read_bit_ram(address),
            Place::Direct(address) => self.read(address, width, false),
            Place::Indirect(address) => self.read(address, width, true),
        }
    }

    #[inline(always)]
    fn store_bits(
        &mut self,
        width: Width,
        place: Place,
        value: u16,
        mask: u16,
    ) -> Result<(), Self::Abort> {
        match place {
            Place::Constant(_) => {}
            Place::Gpr(number) => self.set_gpr(width, number, value),
            Place::Sfr(at) => self.write_sfr(at, width, value, mask)?,
            Place::BitRam(at) => self.write_bit_ram(at, value)?,
            Place::Direct(at) | Place::Indirect(at) => self.write(at, width, value, mask)?,
        }
        Ok(())
    }

    /// Writes a result and steps a pointer. If one GPR is both, the result wins.
    #[inline(always)]
    fn store(
        &mut self,
        width: Width,
        place: Place,
        value: u16,
        step: AutoStep,
    ) -> Result<(), Self::Abort> {
        let (before, after) = if let Place::Gpr(_) = place { (step, None) } else { (None, step) };
        self.auto_step(before);
        self.store_bits(width, place, value, 0xFFFF)?;
        self.auto_step(after);
        Ok(())
    }

    /// Reads an operand that steps no pointer.
    #[inline(always)]
    fn value(&mut self, width: Width, operand: Operand) -> Result<u16, Self::Abort> {
        let (place, _) = self.locate(width, operand);
        self.load(width, place)
    }

    /// Writes an operand that steps no pointer.
    #[inline(always)]
    fn assign(&mut self, operand: Operand, value: u16) -> Result<(), Self::Abort> {
        let (place, _) = self.locate(Width::Word, operand);
        self.store(Width::Word, place, value, None)
    }

    #[inline(always)]
    fn bit(&mut self, operand: Operand) -> Result<Bit, Self::Abort> {
        let (place, number) = match operand {
            Operand::Bit(bitoff, number) => (self.bit_word(bitoff), number),
            _ => (Place::Constant(0), 0),
        };
        Ok(Bit { place, word: self.load(Width::Word, place)?, mask: 1 << (number % 16) })
    }

    #[inline(always)]
    fn set_bit(&mut self, bit: Bit, value: bool) -> Result<(), Self::Abort> {
        let word = bit.word & !bit.mask | if value { bit.mask } else { 0 };
        self.store_bits(Width::Word, bit.place, word, bit.mask)
    }

    /// The target of a branch within the segment.
    #[inline(always)]
    fn near_target(&mut self, operand: Operand) -> Address {
        let next = self.next();
        let ip = match operand {
            Operand::Rel(words) => next.offset().wrapping_add_signed(2 * i16::from(words)),
            Operand::Indirect(pointer) => self.gpr(Width::Word, pointer),
            _ => constant(operand),
        };
        Address::in_segment(next.segment(), ip)
    }
}

impl<C: Context> Addressing for C {}

/// The number in an operand that is one.
#[inline(always)]
pub(super) fn constant(operand: Operand) -> u16 {
    match operand {
        Operand::Immediate(value) | Operand::Caddr(value) => value,
        Operand::Seg(segment) => segment.into(),
        _ => 0,
    }
}
