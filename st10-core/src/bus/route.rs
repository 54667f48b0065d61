//! What the map says of a page, in the form that a data access needs.

use bytemuck::Zeroable;

use super::cells::SIZE;
use super::map::{Backing, Page, Timing, page_start};
use crate::Address;
use crate::hint::likely;
use crate::isa::Width;

/// The store has no memory at the addresses of the SFRs, and marks that say so.
const NO_MEMORY: u32 = 0xFE00;

const KNOWN: u32 = 1 << 26;
const READABLE: u32 = 1 << 27;
const WRITABLE: u32 = 1 << 28;
const REGISTERS: u32 = 1 << 29;
const OPEN: u32 = 1 << 30;
const INTERNAL_RAM: u32 = 1 << 31;

#[derive(Clone, Copy, Zeroable)]
pub(crate) struct Route {
    /// From an address of the page to its place in the store, modulo the size of that. The flags
    /// lie above.
    delta: u32,
    /// The states that an operand adds, for a byte and for a word.
    read_states: [u8; 2],
    write_states: [u8; 2],
}

impl Route {
    /// For a page that has not been looked up yet. It leads nowhere.
    pub(super) fn unknown(at: Address) -> Self {
        Self { delta: delta(at, NO_MEMORY), ..Self::zeroed() }
    }

    pub(super) fn new(at: Address, page: Page) -> Self {
        let (start, flags) = match page.backing {
            Backing::Ram(start) => (start, READABLE | WRITABLE),
            Backing::Rom(start) => (start, READABLE),
            Backing::Registers => (NO_MEMORY, REGISTERS),
            Backing::Open => (NO_MEMORY, OPEN),
            Backing::Device | Backing::Illegal => (NO_MEMORY, 0),
        };
        let route = Self { delta: delta(at, start) | KNOWN | flags, ..Self::zeroed() };
        match page.timing {
            Timing::Rom => Self { read_states: [2; 2], ..route },
            Timing::InternalRam => Self { delta: route.delta | INTERNAL_RAM, ..route },
            Timing::Bus { cycle, eight_bit } => {
                // The chip can hide a write behind internal instructions. The manual does not say
                // when, so this is its upper bound.
                let states = [cycle, cycle << u8::from(eight_bit)];
                Self { read_states: states, write_states: states, ..route }
            }
        }
    }

    #[inline(always)]
    fn has(self, flag: u32) -> bool {
        self.delta & flag != 0
    }

    #[inline(always)]
    pub(super) fn is_known(self) -> bool {
        self.has(KNOWN)
    }

    /// Where the store has the byte at `address`. If it has none, a place that is marked.
    #[inline(always)]
    pub(crate) fn offset(self, address: Address) -> u32 {
        self.delta.wrapping_add(address.get()) % SIZE as u32
    }

    /// The offset, if a read needs nothing but the store.
    #[inline(always)]
    pub(crate) fn readable(self, address: Address) -> Option<u32> {
        self.has(READABLE).then(|| self.offset(address))
    }

    /// The same for a write.
    #[inline(always)]
    pub(crate) fn writable(self, address: Address) -> Option<u32> {
        likely(self.has(WRITABLE)).then(|| self.offset(address))
    }

    #[inline(always)]
    pub(crate) fn is_internal_ram(self) -> bool {
        self.has(INTERNAL_RAM)
    }

    #[inline(always)]
    pub(crate) fn is_registers(self) -> bool {
        self.has(REGISTERS)
    }

    #[inline(always)]
    pub(crate) fn is_open(self) -> bool {
        self.has(OPEN)
    }

    #[inline(always)]
    pub(crate) fn read_states(self, width: Width) -> u32 {
        self.read_states[usize::from(width == Width::Word)].into()
    }

    #[inline(always)]
    pub(crate) fn write_states(self, width: Width) -> u32 {
        self.write_states[usize::from(width == Width::Word)].into()
    }
}

fn delta(at: Address, start: u32) -> u32 {
    start.wrapping_sub(page_start(at).get()) % SIZE as u32
}
