//! Operand slots: which operands a form takes, and where their bits lie in the encoding.

use super::{Bitoff, CoReg, Condition, Operand, PostModify, Reg, Width};

/// A run of bits in an instruction, counted from bit 0 of its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    first: u8,
    width: u8,
}

impl Field {
    pub(super) const fn new(first: u8, width: u8) -> Self {
        Self { first, width }
    }

    pub(super) fn get(self, bits: u32) -> u16 {
        (bits >> self.first) as u16 & self.max()
    }

    fn byte(self, bits: u32) -> u8 {
        self.get(bits) as u8
    }

    /// `value` moved into place, if it fits.
    pub(super) fn put(self, value: impl Into<u16>) -> Option<u32> {
        let value = value.into();
        (value <= self.max()).then(|| u32::from(value) << self.first)
    }

    /// The largest value that fits.
    pub(crate) fn max(self) -> u16 {
        u16::MAX >> (16 - self.width)
    }

    pub(super) fn mask(self) -> u32 {
        u32::from(self.max()) << self.first
    }

    /// The width in bits.
    pub(crate) fn width(self) -> u8 {
        self.width
    }
}

/// The high nibble of the second byte.
pub(super) const HIGH: Field = Field::new(12, 4);
/// The low nibble of the second byte.
pub(super) const LOW: Field = Field::new(8, 4);
pub(super) const BYTE_1: Field = Field::new(8, 8);
pub(super) const BYTE_2: Field = Field::new(16, 8);
pub(super) const BYTE_3: Field = Field::new(24, 8);
pub(super) const WORD: Field = Field::new(16, 16);
/// `rrrrr` of a MAC instruction, which also holds a constant shift count.
pub(super) const REPEAT: Field = Field::new(27, 5);

const IRANG: Field = Field::new(12, 2);
const GPR_MODE: Field = Field::new(24, 3);
const IDX_MODE: Field = Field::new(12, 3);
const IDX_NUMBER: Field = Field::new(15, 1);
const CO_REG: Field = Field::new(19, 5);
const FIRST_GPR_AS_REG: u8 = 0xF0;
const LONGEST_MAC_SHIFT: u16 = 8;

/// One operand of a form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    Gpr(Width, Field),
    Reg(Width),
    Mem(Width),
    Data(Field),
    /// A constant that the manual gives a name of its own, such as `#mask8`.
    Constant(&'static str, Field),
    Irang,
    Indirect(Field),
    PostIncrement(Field),
    PreDecrement,
    Indexed,
    Bitoff,
    Bit {
        word: Field,
        number: Field,
    },
    Condition(Field),
    Rel(Field),
    Caddr,
    Seg,
    MacPointer(Field),
    Idx,
    CoReg,
    MacShift,
    /// An operand that is neither written nor encoded, such as the count 0 of CoRND.
    Implied(Operand),
}

impl Slot {
    /// The operand that `bits` hold, unless its code is undefined.
    #[inline(always)]
    pub(super) fn decode(self, bits: u32) -> Option<Operand> {
        Some(match self {
            Self::Gpr(_, field) => Operand::Gpr(field.byte(bits)),
            Self::Reg(_) => match BYTE_1.byte(bits) {
                short @ FIRST_GPR_AS_REG.. => Operand::Gpr(short - FIRST_GPR_AS_REG),
                short => Operand::Reg(Reg(short)),
            },
            Self::Mem(_) => Operand::Mem(WORD.get(bits)),
            Self::Data(field) | Self::Constant(_, field) => Operand::Immediate(field.get(bits)),
            Self::Irang => Operand::Immediate(IRANG.get(bits) + 1),
            Self::Indirect(field) => Operand::Indirect(field.byte(bits)),
            Self::PostIncrement(field) => Operand::PostIncrement(field.byte(bits)),
            Self::PreDecrement => Operand::PreDecrement(LOW.byte(bits)),
            Self::Indexed => Operand::Indexed(LOW.byte(bits), WORD.get(bits)),
            Self::Bitoff => Operand::Bitoff(Bitoff(BYTE_1.byte(bits))),
            Self::Bit { word, number } => Operand::Bit(Bitoff(word.byte(bits)), number.byte(bits)),
            Self::Condition(field) => {
                Operand::Condition(Condition::ALL[usize::from(field.get(bits))])
            }
            Self::Rel(field) => Operand::Rel(field.byte(bits).cast_signed()),
            Self::Caddr => Operand::Caddr(WORD.get(bits)),
            Self::Seg => Operand::Seg(BYTE_1.byte(bits)),
            Self::MacPointer(field) => {
                Operand::MacPointer(field.byte(bits), post_modify(GPR_MODE.get(bits))?)
            }
            Self::Idx => Operand::Idx(IDX_NUMBER.byte(bits), post_modify(IDX_MODE.get(bits))?),
            Self::CoReg => {
                let code = CO_REG.byte(bits);
                Operand::CoReg(CoReg::ALL.into_iter().find(|&each| co_reg_code(each) == code)?)
            }
            Self::MacShift => {
                Operand::Immediate(Some(REPEAT.get(bits)).filter(|&n| n <= LONGEST_MAC_SHIFT)?)
            }
            Self::Implied(operand) => operand,
        })
    }

    /// The bits that stand for `operand`, if this slot can hold it.
    pub(crate) fn encode(self, operand: Operand) -> Option<u32> {
        match (self, operand) {
            (Self::Gpr(_, field), Operand::Gpr(n))
            | (Self::Indirect(field), Operand::Indirect(n))
            | (Self::PostIncrement(field), Operand::PostIncrement(n)) => field.put(n),
            (Self::Reg(_), Operand::Gpr(n @ 0..16)) => BYTE_1.put(FIRST_GPR_AS_REG + n),
            (Self::Reg(_), Operand::Reg(Reg(short @ 0..FIRST_GPR_AS_REG)))
            | (Self::Bitoff, Operand::Bitoff(Bitoff(short)))
            | (Self::Seg, Operand::Seg(short)) => BYTE_1.put(short),
            (Self::Mem(_), Operand::Mem(long)) | (Self::Caddr, Operand::Caddr(long)) => {
                WORD.put(long)
            }
            (Self::Data(field) | Self::Constant(_, field), Operand::Immediate(value)) => {
                field.put(value)
            }
            (Self::Irang, Operand::Immediate(count)) => IRANG.put(count.checked_sub(1)?),
            (Self::PreDecrement, Operand::PreDecrement(n)) => LOW.put(n),
            (Self::Indexed, Operand::Indexed(n, offset)) => Some(LOW.put(n)? | WORD.put(offset)?),
            (Self::Bit { word, number }, Operand::Bit(Bitoff(short), q)) => {
                Some(word.put(short)? | number.put(q)?)
            }
            (Self::Condition(field), Operand::Condition(condition)) => field.put(condition as u8),
            (Self::Rel(field), Operand::Rel(words)) => field.put(words.cast_unsigned()),
            (Self::MacPointer(field), Operand::MacPointer(n, after)) => {
                Some(field.put(n)? | GPR_MODE.put(after as u8 + 1)?)
            }
            (Self::Idx, Operand::Idx(i, after)) => {
                Some(IDX_NUMBER.put(i)? | IDX_MODE.put(after as u8 + 1)?)
            }
            (Self::CoReg, Operand::CoReg(register)) => CO_REG.put(co_reg_code(register)),
            (Self::MacShift, Operand::Immediate(count @ 0..=LONGEST_MAC_SHIFT)) => {
                REPEAT.put(count)
            }
            (Self::Implied(implied), _) => (implied == operand).then_some(0),
            _ => None,
        }
    }

    /// The manual's name for the slot; an implied one has none.
    pub(crate) fn syntax(self) -> Option<String> {
        let pointer = |field: Field| if field.width < 4 { "Rwi" } else { "Rw" };
        Some(match self {
            Self::Gpr(Width::Word, _) => "Rw".into(),
            Self::Gpr(Width::Byte, _) => "Rb".into(),
            Self::Reg(_) => "reg".into(),
            Self::Mem(_) => "mem".into(),
            Self::Data(field) => format!("#data{}", field.width),
            Self::Constant(name, _) => format!("#{name}"),
            Self::Irang => "#irang2".into(),
            Self::Indirect(field) => format!("[{}]", pointer(field)),
            Self::PostIncrement(field) => format!("[{}+]", pointer(field)),
            Self::PreDecrement => "[-Rw]".into(),
            Self::Indexed => "[Rw+#data16]".into(),
            Self::Bitoff => "bitoff".into(),
            Self::Bit { .. } => "bitaddr".into(),
            Self::Condition(_) => "cc".into(),
            Self::Rel(_) => "rel".into(),
            Self::Caddr => "caddr".into(),
            Self::Seg => "seg".into(),
            Self::MacPointer(_) => "[Rw*]".into(),
            Self::Idx => "[IDXi*]".into(),
            Self::CoReg => "CoReg".into(),
            Self::MacShift => "#count".into(),
            Self::Implied(_) => return None,
        })
    }
}

fn post_modify(mode: u16) -> Option<PostModify> {
    PostModify::ALL.get(usize::from(mode.checked_sub(1)?)).copied()
}

fn co_reg_code(register: CoReg) -> u8 {
    match register {
        CoReg::Msw => 0,
        CoReg::Mah => 1,
        CoReg::Mas => 2,
        CoReg::Mal => 4,
        CoReg::Mcw => 5,
        CoReg::Mrw => 6,
    }
}
