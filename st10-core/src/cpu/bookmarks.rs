//! The slots of the places to which the CPU is likely to come back.
//!
//! The table of all slots is large, and a look into it nearly always misses the host's cache.

use std::array::from_fn;
use std::cell::Cell;

use super::direct::Slot;
use crate::Address;

type Bookmark = Cell<(Address, Slot)>;

/// As deep as calls usually go.
const RETURNS: usize = 64;
const TARGET_BITS: u32 = 10;

pub(crate) struct Bookmarks {
    /// Where the direct loop last stopped.
    stop: Bookmark,
    /// Where the call with each SP will return.
    returns: [Bookmark; RETURNS],
    /// Where vectors and jumps through pointers have led, by a hash of the address.
    targets: [Bookmark; 1 << TARGET_BITS],
}

impl Default for Bookmarks {
    fn default() -> Self {
        let (returns, targets) = (from_fn(|_| Cell::default()), from_fn(|_| Cell::default()));
        Self { stop: Cell::default(), returns, targets }
    }
}

#[inline(always)]
fn read(bookmark: &Bookmark, wanted: Address) -> Option<Slot> {
    let (address, slot) = bookmark.get();
    (address == wanted).then_some(slot)
}

impl Bookmarks {
    #[inline(always)]
    fn of_call(&self, sp: u16) -> &Bookmark {
        &self.returns[usize::from(sp / 2) % RETURNS]
    }

    #[inline(always)]
    fn of_target(&self, at: Address) -> &Bookmark {
        &self.targets[(at.get().wrapping_mul(0x9E37_79B9) >> (32 - TARGET_BITS)) as usize]
    }

    #[inline(always)]
    pub(super) fn set_target(&self, at: Address, slot: Slot) {
        self.of_target(at).set((at, slot));
    }

    #[inline(always)]
    pub(super) fn target(&self, at: Address) -> Option<Slot> {
        read(self.of_target(at), at)
    }

    #[inline(always)]
    pub(super) fn set_stop(&self, at: Address, slot: Slot) {
        self.stop.set((at, slot));
    }

    #[inline(always)]
    pub(super) fn stop(&self, at: Address) -> Option<Slot> {
        read(&self.stop, at)
    }

    #[inline(always)]
    pub(super) fn set_return(&self, sp: u16, to: Address, slot: Slot) {
        self.of_call(sp).set((to, slot));
    }

    /// An interrupt returns to where the direct loop stopped for it.
    #[inline]
    pub(crate) fn set_return_to_stop(&self, sp: u16) {
        self.of_call(sp).set(self.stop.get());
    }

    #[inline(always)]
    pub(super) fn return_to(&self, sp: u16, to: Address) -> Option<Slot> {
        read(self.of_call(sp), to)
    }
}
