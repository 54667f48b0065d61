//! The bytes of all memories, in one flat array, with marks on the words that need attention.
//!
//! A memory that answers at many addresses is stored once, so a mark holds for all its mirrors.

use std::ops::Range;

use bitflags::bitflags;
use bytemuck::Zeroable;

use super::Route;
use super::map::{PAGE_SIZE, page_start};
use crate::Address;
use crate::isa::Width;

/// The bytes that the cells hold.
pub(super) const SIZE: usize = 1 << 25;
/// Writes are noted by blocks of this many bytes.
pub(super) const BLOCK: usize = 1024;
const ROUTES: usize = (Address::SPACE / PAGE_SIZE) as usize;

bitflags! {
    /// Why an access to a word cannot take the direct path.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Marks: u8 {
        const WATCH_READ = 1;
        const WATCH_WRITE = 2;
        /// Part of a decoded instruction.
        const CODE = 4;
        /// What the stack can reach, but is no plain RAM: registers, or a page with a board's port.
        const DEVICE = 8;
        /// The current bank, while the direct loop works on a copy.
        const LENT = 16;

        const ON_READ = Self::WATCH_READ.bits() | Self::DEVICE.bits() | Self::LENT.bits();
        const ON_WRITE = !Self::WATCH_READ.bits();
    }
}

/// One allocation, so that the direct loop reaches all of it from one host register.
#[derive(Zeroable)]
pub(crate) struct Cells {
    /// The spare end spares a bounds check, and keeps a byte and its marks in different cache sets.
    pub(super) bytes: [u8; SIZE + 2 * BLOCK],
    /// Both bytes of a word have the same.
    pub(super) marks: [u8; SIZE],
    /// The blocks that were written since the last save, but for what `written` still holds.
    pub(super) dirty: [bool; SIZE / BLOCK],
    /// The way here from each page of addresses.
    routes: [Route; ROUTES],
    /// The pages that were written by their route since `dirty` last heard of it.
    written: [bool; ROUTES],
}

#[inline(always)]
pub(super) fn index(offset: u32) -> usize {
    offset as usize % SIZE
}

#[inline(always)]
fn page(address: Address) -> usize {
    (address.get() / PAGE_SIZE) as usize % ROUTES
}

impl Cells {
    pub(super) fn new() -> Box<Self> {
        let mut cells = bytemuck::zeroed_box::<Self>();
        for (route, page) in cells.routes.iter_mut().zip(0..) {
            *route = Route::unknown(Address::new(page * PAGE_SIZE));
        }
        cells
    }

    #[inline(always)]
    pub(crate) fn route(&self, address: Address) -> Route {
        self.routes[page(address)]
    }

    pub(super) fn set_route(&mut self, address: Address, route: Route) {
        self.routes[page(address)] = route;
    }

    /// Notes the block of a page as dirty, if the page was written by its route.
    pub(super) fn collect_write(&mut self, address: Address) {
        if std::mem::take(&mut self.written[page(address)]) {
            let start = index(self.route(address).offset(page_start(address)));
            self.note_dirty(start..start + PAGE_SIZE as usize);
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, offset: u32, width: Width) -> u16 {
        let at = index(offset);
        match width {
            Width::Byte => self.bytes[at].into(),
            Width::Word => u16::from_le_bytes(self.bytes[at..][..2].as_chunks().0[0]),
        }
    }

    /// Writes to F000h-FFFFh, for a caller that has checked the marks.
    #[inline(always)]
    pub(crate) fn set_internal(&mut self, offset: u32, width: Width, value: u16) {
        let at = index(offset);
        match width {
            Width::Byte => self.bytes[at] = value as u8,
            Width::Word => self.bytes[at..][..2].copy_from_slice(&value.to_le_bytes()),
        }
    }

    /// Writes anywhere, for a caller that has checked the marks.
    #[inline(always)]
    pub(crate) fn set(&mut self, offset: u32, width: Width, value: u16) {
        self.dirty[index(offset) / BLOCK] = true;
        self.set_internal(offset, width, value);
    }

    pub(super) fn note_dirty(&mut self, range: Range<usize>) {
        self.dirty[range.start / BLOCK..range.end.div_ceil(BLOCK)].fill(true);
    }

    /// Like [`Self::set`], at an address whose route is writable. A note there is quicker.
    #[inline(always)]
    pub(crate) fn set_routed(&mut self, at: Address, width: Width, value: u16) {
        let offset = self.route(at).offset(at);
        self.written[page(at)] = true;
        self.set_internal(offset, width, value);
    }

    /// Takes the bytes of the bank at `cp`, which has no marks, and keeps all accesses off them.
    #[inline]
    pub(crate) fn lend_bank(&mut self, cp: u16) -> [u8; 32] {
        self.marks[cp.into()..][..32].fill(Marks::LENT.bits());
        self.bytes[cp.into()..][..32].as_chunks().0[0]
    }

    #[inline]
    pub(crate) fn return_bank(&mut self, cp: u16, bank: &[u8; 32]) {
        self.marks[cp.into()..][..32].fill(0);
        self.bytes[cp.into()..][..32].copy_from_slice(bank);
    }

    #[inline(always)]
    pub(crate) fn marks(&self, offset: u32) -> Marks {
        Marks::from_bits_retain(self.marks[index(offset)])
    }

    /// Whether the bank at `cp` is in one piece, and has no marks.
    #[inline]
    pub(crate) fn can_lend_bank(&self, cp: u16) -> bool {
        cp <= 0xFFE0 && self.marks[cp.into()..][..32] == [0; 32]
    }

    pub(crate) fn set_marks(&mut self, offset: u32, marks: Marks, on: bool) {
        let mut all = self.marks(offset);
        all.set(marks, on);
        self.marks[index(offset & !1)..][..2].fill(all.bits());
    }
}
