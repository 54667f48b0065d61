//! The hardware traps: their flags in TFR, and which of them is served next.

use serde::{Deserialize, Serialize};

use crate::hint::likely;

/// The conditions of the hardware traps, in order of priority; each is its bit in TFR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TrapFlag {
    /// A falling edge on the NMI pin.
    Nmi = 15,
    /// SP went below STKOV.
    Stkof = 14,
    /// SP went above STKUN.
    Stkuf = 13,
    /// An undefined opcode.
    Undopc = 7,
    /// An enabled condition of the MAC unit.
    Mactrp = 6,
    /// A protected instruction with a wrong byte.
    Prtflt = 3,
    /// A word operand at an odd address.
    Illopa = 2,
    /// A branch to an odd address.
    Illina = 1,
    /// An external access with no bus enabled.
    Illbus = 0,
}

impl TrapFlag {
    pub(crate) const ALL: [Self; 9] = {
        use TrapFlag::*;
        [Nmi, Stkof, Stkuf, Undopc, Mactrp, Prtflt, Illopa, Illina, Illbus]
    };

    /// Its bit in TFR.
    pub const fn mask(self) -> u16 {
        1 << self as u16
    }

    /// The trap number of its vector.
    pub const fn trap(self) -> u8 {
        match self {
            Self::Nmi => 0x02,
            Self::Stkof => 0x04,
            Self::Stkuf => 0x06,
            _ => 0x0A,
        }
    }

    const fn class(self) -> usize {
        if self.mask() & CLASS_B == 0 { A } else { B }
    }
}

const A: usize = 0;
const B: usize = 1;
const CLASS_A: u16 = 0xE000;
const CLASS_B: u16 = 0x00CF;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Traps {
    tfr: u16,
    /// For each class whose handler is running, SP at its frame.
    in_service: [Option<u16>; 2],
}

impl Traps {
    pub(crate) fn tfr(&self) -> u16 {
        self.tfr
    }

    pub(crate) fn set_tfr(&mut self, value: u16) {
        self.tfr = value & (CLASS_A | CLASS_B);
    }

    /// Whether no flag is set and no handler runs.
    #[inline]
    pub(crate) fn are_quiet(&self) -> bool {
        self.tfr == 0 && !self.is_serving()
    }

    #[inline]
    pub(crate) fn is_serving(&self) -> bool {
        self.in_service[0].is_some() | self.in_service[1].is_some()
    }

    pub(crate) fn class_b_is_flagged(&self) -> bool {
        self.tfr & CLASS_B != 0
    }

    /// The trap to enter now, leaving aside the flags in `held`.
    #[inline]
    pub(crate) fn due(&self, held: u16) -> Option<TrapFlag> {
        if likely(self.tfr == 0) {
            return None;
        }
        let open = match self.in_service {
            [Some(_), _] => 0,
            [None, Some(_)] => CLASS_A,
            [None, None] => CLASS_A | CLASS_B,
        };
        let due = self.tfr & open & !held;
        if due == 0 { None } else { TrapFlag::ALL.into_iter().find(|flag| due & flag.mask() != 0) }
    }

    /// The flags that an ATOMIC or EXT sequence holds off.
    pub(crate) const HELD_BY_SEQUENCE: u16 = CLASS_A;

    pub(crate) fn begin_service(&mut self, flag: TrapFlag, sp: u16) {
        self.in_service[flag.class()] = Some(sp);
    }

    /// RETI with this SP ends the innermost handler, unless it belongs to a TRAP nested in it.
    pub(crate) fn end_service(&mut self, sp: u16) {
        if let Some(frame) = self.in_service.iter_mut().find(|frame| frame.is_some()) {
            frame.take_if(|frame| sp >= *frame);
        }
    }

    /// A handler that lowers the CPU's level will not return: it has restarted the program.
    pub(crate) fn abandon_service(&mut self) {
        self.in_service = [None; 2];
    }
}
