//! The CPU's own registers, which answer at their SFR addresses like any other.

use std::hint::select_unpredictable;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::mac::Mac;
use super::pipeline::JumpCache;
use super::sfr::{self, Register};
use super::status::Status;
use super::traps::Traps;
use super::{Channel, Effects, Flags, TrapFlag};
use crate::Address;
use crate::hint::{likely, unlikely};
use crate::isa::Width;

const MDRIU: u16 = 1 << 4;
const IEN: u16 = 1 << 11;
/// ILVL, IEN, HLDEN, USR0 and MULIP.
const PSW_CONTROL: u16 = 0xFC60;
const SGTDIS: u16 = 1 << 11;

/// A running ATOMIC or EXT sequence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sequence {
    /// How many instructions it still covers.
    pub left: u8,
    /// Whether `reg` and `bitoff` name ESFRs.
    pub extended: bool,
    /// What takes the place of the DPPs.
    pub data: Option<Override>,
}

/// What takes the place of the DPPs in a [`Sequence`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Override {
    /// The page of EXTP.
    Page(u16),
    /// The segment of EXTS.
    Segment(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
#[repr(C)] // What most instructions use comes first, where short host instructions reach it.
pub(crate) struct Cpu {
    pub(crate) status: Status,
    /// What is added to each quarter of the long addresses, by the DPPs or the sequence.
    #[serde(skip)]
    windows: [u32; 4],
    pub(crate) jump_cache: JumpCache,
    /// The same as `windows`, by the DPPs alone.
    #[serde(skip)]
    dpp_windows: [u32; 4],
    pub(crate) md: u32,
    pub(super) mdc: u16,
    pub(crate) ip: u16,
    pub(crate) csp: u8,
    /// From SYSCON.SGTDIS.
    pub(crate) segmented: bool,
    /// The PSW without the flags.
    control: u16,
    /// What the interrupt arbiter sees of `control` for one instruction after a write.
    stale_control: u16,
    pub(crate) dpp: [u16; 4],
    pub(crate) cp: u16,
    pub(crate) sp: u16,
    pub(crate) stkov: u16,
    pub(crate) stkun: u16,
    /// The lowest SP after a push, or `u16::MAX`.
    pub(crate) lowest_sp: u16,
    /// From SYSCON.STKSZ: the bits of SP that address the stack.
    stack_mask: u16,
    /// The other bits of its addresses.
    #[serde(skip)]
    stack_base: u16,
    sequence: Sequence,
    pub(crate) traps: Traps,
    pub(crate) pec: [Channel; 8],
    pub(crate) mac: Option<Mac>,
}

impl Serialize for Cpu {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Cpu {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut cpu = Self::deserialize(deserializer)?;
        cpu.derive();
        Ok(cpu)
    }
}

/// SP and its limits are even addresses in F000h-FFFEh.
#[inline(always)]
pub(crate) fn stack_pointer(value: u16) -> u16 {
    value & !1 | 0xF000
}

/// The same for CP, but a bank cannot lie among the ESFRs.
#[inline(always)]
pub(super) fn context_pointer(value: u16) -> u16 {
    stack_pointer(value) | if value & 0x0E00 == 0 { 0x0C00 } else { 0 }
}

#[inline(always)]
pub(super) fn threshold(psw: u16) -> u8 {
    if psw & IEN == 0 { 15 } else { (psw >> 12) as u8 }
}

impl Cpu {
    /// The state after a reset, about to run the instruction at `start`.
    pub(crate) fn new(start: Address, has_mac: bool) -> Self {
        Self {
            ip: start.offset(),
            csp: start.segment(),
            status: (Flags::from(0), Effects::empty()).into(),
            control: 0,
            stale_control: 0,
            dpp: [0, 1, 2, 3],
            cp: 0xFC00,
            sp: 0xFC00,
            stkov: 0xFA00,
            stkun: 0xFC00,
            lowest_sp: u16::MAX,
            md: 0,
            mdc: 0,
            segmented: true,
            stack_mask: 0x1FF,
            stack_base: 0xFA00,
            sequence: Sequence::default(),
            windows: [0; 4],
            dpp_windows: [0; 4],
            traps: Traps::default(),
            pec: Default::default(),
            mac: has_mac.then(Mac::default),
            jump_cache: JumpCache::EMPTY,
        }
    }

    /// Whether registers read from a file have their fixed bits.
    pub(crate) fn is_sound(&self) -> bool {
        [self.cp, self.sp, self.stkov, self.stkun].iter().all(|&it| it == stack_pointer(it))
    }

    pub(crate) fn follow_syscon(&mut self, syscon: u16) {
        self.segmented = syscon & SGTDIS == 0;
        self.stack_mask = match syscon >> 13 {
            size @ 0..=3 => 0x1FF >> size,
            4 => 0x3FF,
            _ => 0xFFFF,
        };
        self.derive();
    }

    /// Works out the fields that follow from the others, and stay out of files.
    fn derive(&mut self) {
        self.stack_base = 0xFBFE & !self.stack_mask;
        (0..4).for_each(|number| self.follow_dpp(number));
        self.place_windows();
    }

    #[inline]
    pub(crate) fn pc(&self) -> Address {
        Address::in_segment(if self.segmented { self.csp } else { 0 }, self.ip)
    }

    /// What the last step left in the pipeline.
    #[inline(always)]
    pub(crate) fn previous(&self) -> Effects {
        self.status.previous()
    }

    #[inline]
    pub(crate) fn psw(&self) -> u16 {
        self.control | u16::from(self.status.flags())
    }

    #[inline]
    pub(crate) fn set_psw(&mut self, psw: u16) {
        self.status.set_flags(psw.into());
        self.control = psw & PSW_CONTROL;
        if unlikely(self.traps.is_serving()) && psw >> 12 < 15 {
            self.traps.abandon_service();
        }
    }

    pub(crate) fn set_level(&mut self, level: u8) {
        self.control = self.control & 0x0FFF | u16::from(level) << 12;
    }

    /// The level that a request must exceed: 15 while interrupts are disabled.
    #[inline]
    pub(crate) fn threshold(&self) -> u8 {
        let late = self.previous().contains(Effects::PSW);
        threshold(select_unpredictable(late, self.stale_control, self.control))
    }

    /// The same, once the last write to the PSW has reached the arbiter.
    #[inline]
    pub(crate) fn coming_threshold(&self) -> u8 {
        threshold(self.control)
    }

    /// The hardware trap to enter now.
    #[inline]
    pub(crate) fn due_trap(&self) -> Option<TrapFlag> {
        let held = if self.sequence.left > 0 {
            Traps::HELD_BY_SEQUENCE
        } else if self.previous().contains(Effects::SP) {
            // The limit check of ADD and SUB on SP comes one instruction late.
            TrapFlag::Stkof.mask() | TrapFlag::Stkuf.mask()
        } else {
            0
        };
        self.traps.due(held)
    }

    /// Whether the MAC unit newly asks for its trap. To be asked after all that can change it.
    #[inline]
    pub(crate) fn mac_requests_trap(&mut self) -> bool {
        self.mac.as_mut().is_some_and(Mac::request_trap)
    }

    /// What a long address means through the DPPs.
    #[inline(always)]
    pub(crate) fn paged(&self, long: u16) -> Address {
        self.paged_by(&self.dpp, long)
    }

    /// What a long address would mean if the DPPs held `dpps`.
    #[inline(always)]
    pub(crate) fn paged_by(&self, dpps: &[u16; 4], long: u16) -> Address {
        let pages = if self.segmented { 0x3FF } else { 3 };
        Address::in_page(dpps[usize::from(long >> 14)] & pages, long)
    }

    /// What a long address means to the next instruction.
    #[inline(always)]
    pub(crate) fn translate(&self, long: u16) -> Address {
        Address::new(self.windows[usize::from(long >> 14)].wrapping_add(long.into()))
    }

    /// Whether the long addresses of the SFRs mean the SFRs.
    #[inline(always)]
    pub(super) fn reaches_sfrs(&self) -> bool {
        self.windows[3] == 0
    }

    #[inline(always)]
    fn follow_dpp(&mut self, number: u16) {
        let long = number << 14;
        let window = self.paged(long).get().wrapping_sub(long.into());
        self.dpp_windows[usize::from(number)] = window;
        if likely(self.sequence.data.is_none()) {
            self.windows[usize::from(number)] = window;
        }
    }

    #[inline(always)]
    fn place_windows(&mut self) {
        self.windows = match self.sequence.data {
            None => self.dpp_windows,
            Some(Override::Page(page)) => {
                [0, 1, 2, 3].map(|quarter| u32::from(page).wrapping_sub(quarter) << 14)
            }
            Some(Override::Segment(segment)) => [u32::from(segment) << 16; 4],
        };
    }

    #[inline]
    pub(crate) fn gpr_address(&self, width: Width, number: u8) -> Address {
        Address::in_segment(0, self.cp.wrapping_add(u16::from(number) * width.bytes()) | 0xF000)
    }

    /// Where a value of SP points in the circular stack.
    #[inline(always)]
    pub(crate) fn stack_address(&self, sp: u16) -> Address {
        Address::in_segment(0, self.stack_base | sp & self.stack_mask)
    }

    /// Starts a sequence. Its count includes the prefix, which is yet to finish.
    #[inline(always)]
    pub(crate) fn begin_sequence(&mut self, sequence: Sequence) {
        self.set_sequence(Sequence { left: sequence.left + 1, ..sequence });
        if unlikely(self.traps.class_b_is_flagged()) {
            self.set_sequence(Sequence { data: None, ..self.sequence });
        }
    }

    #[inline(always)]
    pub(crate) fn sequence(&self) -> Sequence {
        self.sequence
    }

    #[inline]
    pub(crate) fn end_sequence(&mut self) {
        self.set_sequence(Sequence::default());
    }

    #[inline(always)]
    fn set_sequence(&mut self, sequence: Sequence) {
        self.sequence = sequence;
        self.place_windows();
    }

    /// Counts a finished instruction against the sequence.
    #[inline(always)]
    pub(crate) fn count_in_sequence(&mut self) {
        self.shorten_sequence(self.sequence.left.saturating_sub(1));
    }

    /// If a sequence is running, leaves it so many instructions.
    #[inline(always)]
    pub(super) fn shorten_sequence(&mut self, left: u8) {
        match (self.sequence.left, left) {
            (0, _) => {}
            (_, 0) => self.end_sequence(),
            _ => self.sequence.left = left,
        }
    }

    #[inline(always)]
    pub(crate) fn set_md(&mut self, md: u32) {
        self.md = md;
        self.mdc |= MDRIU;
    }

    /// The register at an even address, if it is the CPU's.
    #[inline(always)]
    pub(crate) fn peek(&self, address: Address) -> Option<u16> {
        let index = address.get() as usize / 2;
        Some(match Register::at(address)? {
            Register::Dpp => self.dpp[index % 4],
            Register::Csp => self.csp.into(),
            Register::Mdh => (self.md >> 16) as u16,
            Register::Mdl => self.md as u16,
            Register::Cp => self.cp,
            Register::Sp => self.sp,
            Register::Stkov => self.stkov,
            Register::Stkun => self.stkun,
            Register::Pecc => self.pec[index % 8].0,
            Register::Mdc => self.mdc,
            Register::Psw => self.psw(),
            Register::Zeros => 0,
            Register::Ones => 0xFFFF,
            Register::Tfr => self.traps.tfr(),
            Register::Mac(register) => self.mac.as_ref()?.peek(register, address),
        })
    }

    /// Like [`Self::peek`], with the side effect of a read by the firmware.
    #[inline(always)]
    pub(crate) fn read(&mut self, address: Address) -> Option<u16> {
        if address.get() == sfr::MDL {
            self.mdc &= !MDRIU;
        }
        self.peek(address)
    }

    /// Writes the register at an even address, if it is the CPU's. Returns what that leaves in the
    /// pipeline.
    #[inline(always)]
    pub(crate) fn write(&mut self, address: Address, value: u16) -> Option<Effects> {
        let index = address.offset() / 2;
        let mut effects = Effects::SFR;
        match Register::at(address)? {
            Register::Dpp => {
                self.dpp[usize::from(index % 4)] = value & 0x3FF;
                self.follow_dpp(index % 4);
                effects |= Effects::dpp(index);
            }
            Register::Csp | Register::Zeros | Register::Ones => {}
            Register::Mdh => self.set_md(self.md & 0xFFFF | u32::from(value) << 16),
            Register::Mdl => self.set_md(self.md & !0xFFFF | u32::from(value)),
            Register::Cp => {
                self.cp = context_pointer(value);
                effects |= Effects::CP;
            }
            Register::Sp => {
                self.sp = stack_pointer(value);
                effects |= Effects::SP | Effects::SP_FOR_POP;
            }
            Register::Stkov => self.stkov = stack_pointer(value),
            Register::Stkun => self.stkun = stack_pointer(value),
            Register::Pecc => self.pec[usize::from(index % 8)] = Channel::new(value),
            Register::Mdc => self.mdc = value & 0xFF,
            Register::Psw => {
                self.stale_control = self.control;
                self.set_psw(value);
                effects |= Effects::PSW;
            }
            Register::Tfr => self.traps.set_tfr(value),
            Register::Mac(register) => self.mac.as_mut()?.write(register, address, value),
        }
        Some(effects)
    }
}
