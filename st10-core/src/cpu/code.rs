//! The cache of decoded instructions.

use std::collections::{BTreeMap, BTreeSet};

use bytemuck::zeroed_box;

use super::bookmarks::Bookmarks;
use super::decoded::{Decoded, beside};
use super::direct::{Ops, Slot};
use crate::Address;
use crate::bus::map::{Access, Backing, PAGE_SIZE, Page, page_start};
use crate::bus::{Bus, Marks};
use crate::isa;

const WORDS: usize = Address::SPACE as usize / 2;
/// The cache starts afresh beyond this many slots, which bounds its memory.
const CAPACITY: usize = 1 << 18;
/// Holds a goto to nowhere, and is the slot of all that was never decoded.
const NO_SLOT: Slot = 0;
const NOWHERE: Address = Address::new(1);
/// The most instructions that are decoded ahead.
const LONGEST_RUN: usize = 512;

pub(crate) struct Code {
    ops: Ops,
    /// For each word, the slot that its instruction has or last had.
    slots: Box<[Slot; WORDS]>,
    /// One for each slot in use. The last is a goto.
    entries: Vec<Entry>,
    /// The mapping under which all was decoded.
    pages: BTreeMap<Address, Page>,
    /// Where those pages begin in the store.
    sources: BTreeSet<(u32, Address)>,
    pub(crate) bookmarks: Bookmarks,
}

struct Entry {
    at: Address,
    decoded: Option<Decoded>,
}

#[inline(always)]
fn word(at: Address) -> usize {
    at.get() as usize / 2 % WORDS
}

impl Code {
    pub(crate) fn new() -> Self {
        let (ops, entries) = (Ops::with_capacity(CAPACITY), Vec::with_capacity(CAPACITY));
        let (pages, sources, bookmarks) = Default::default();
        let mut code = Self { ops, slots: zeroed_box(), entries, pages, sources, bookmarks };
        code.push_goto(NOWHERE);
        code
    }

    #[inline(always)]
    pub(super) fn ops(&self) -> &Ops {
        &self.ops
    }

    #[inline(always)]
    pub(super) fn slot(&self, at: Address) -> Slot {
        self.slots[word(at)]
    }

    /// The same, and quicker if the direct loop has just stopped there.
    #[inline(always)]
    pub(super) fn current_slot(&self, at: Address) -> Slot {
        let marked = self.bookmarks.stop(at).filter(|&slot| self.ops.is_instruction(slot));
        marked.unwrap_or_else(|| self.slot(at))
    }

    #[inline]
    pub(super) fn in_slot(&self, slot: Slot) -> Option<&Decoded> {
        self.entries.get(slot as usize)?.decoded.as_ref()
    }

    #[inline]
    pub(crate) fn get(&self, at: Address) -> Option<&Decoded> {
        self.in_slot(self.current_slot(at))
    }

    /// Decodes the instruction at `at` and those that follow on, as far as they lie in plain memory.
    /// That keeps their ops side by side.
    pub(crate) fn decode(
        &mut self,
        bus: &mut Bus,
        mut at: Address,
        has_mac: bool,
        flagged: impl Fn(Address) -> bool,
    ) {
        if self.entries.len() + LONGEST_RUN + 1 > CAPACITY {
            self.clear(bus);
            // Hands the touched pages back to the host.
            *self = Self::new();
        }
        let mut page = self.page(bus, at);
        for _ in 0..LONGEST_RUN {
            let next = self.decode_one(bus, at, page, has_mac, flagged(at));
            let Some(next) = next.filter(|&next| self.clear_way_to(next)) else { return };
            if page_start(next) != page_start(at) {
                page = self.page(bus, next);
            }
            at = next;
        }
    }

    /// Whether the last run may grow by the instruction at `at`. If another run begins there, it
    /// gives that instruction up, so that the two need no goto between them.
    fn clear_way_to(&mut self, at: Address) -> bool {
        let old = self.slot(at);
        let is_next = self.entries.last().is_some_and(|last| last.at == at);
        if is_next && old != NO_SLOT && self.in_slot(old - 1).is_none() {
            self.forget(at);
            self.slots[word(at)] = NO_SLOT;
        }
        self.slot(at) == NO_SLOT
    }

    /// Returns the next address, if that is worth decoding too.
    fn decode_one(
        &mut self,
        bus: &mut Bus,
        at: Address,
        page: Page,
        has_mac: bool,
        flagged: bool,
    ) -> Option<Address> {
        let mut plain = true;
        let mut decoded = Decoded::new(at, page.timing, has_mac, |address| {
            let page =
                if page_start(address) == page_start(at) { page } else { self.page(bus, address) };
            let (Backing::Ram(start) | Backing::Rom(start)) = page.backing else {
                plain = false;
                return 0;
            };
            let offset = start + address.get() % PAGE_SIZE;
            bus.store.set_marks(offset, Marks::CODE, true);
            bus.store.get(offset, isa::Width::Word)
        });
        decoded.flagged = flagged;
        if !plain {
            return None;
        }
        let next = beside(at, isa::length(decoded.bytes[0]) as i16);
        let slot = self.make_room(at, next);
        self.slots[word(at)] = slot;
        self.entries[slot as usize].decoded = Some(decoded);
        self.ops.set_instruction(slot, at, &decoded);
        decoded.goes_on().then_some(next)
    }

    fn page(&mut self, bus: &Bus, at: Address) -> Page {
        *self.pages.entry(page_start(at)).or_insert_with_key(|&start| {
            let page = bus.map.page(start, Access::Code);
            if let Backing::Ram(offset) | Backing::Rom(offset) = page.backing {
                self.sources.insert((offset, start));
            }
            page
        })
    }

    /// A slot for `at` that is followed by one for `next`: its old one, if that will do.
    fn make_room(&mut self, at: Address, next: Address) -> Slot {
        let old = self.slot(at);
        if old != NO_SLOT && self.entries[old as usize + 1].at == next {
            return old;
        }
        if self.entries.last().is_none_or(|last| last.at != at) {
            self.push_goto(at);
        }
        self.push_goto(next) - 1
    }

    fn push_goto(&mut self, at: Address) -> Slot {
        self.entries.push(Entry { at, decoded: None });
        self.ops.push_goto(at);
        self.entries.len() as Slot - 1
    }

    pub(crate) fn forget(&mut self, at: Address) {
        let slot = self.slot(at);
        if self.entries[slot as usize].decoded.take().is_some() {
            self.ops.set_goto(slot, at.aligned());
        }
    }

    /// Forgets the instructions whose bytes have been overwritten.
    #[inline(always)]
    pub(crate) fn follow_writes(&mut self, bus: &mut Bus) {
        while let Some(offset) = bus.store.take_changed_code() {
            self.forget_word(offset);
        }
    }

    #[cold]
    fn forget_word(&mut self, offset: u32) {
        let starts = [offset.saturating_sub(PAGE_SIZE - 1), offset + 1];
        let [first, end] = starts.map(|start| (start, Address::new(0)));
        let mirrors = self.sources.range(first..end).map(|&(start, page)| page + (offset - start));
        for at in mirrors.collect::<Vec<_>>() {
            // An instruction's landing depends on the word after it.
            [0, -2, -4].into_iter().for_each(|bytes| self.forget(beside(at, bytes)));
        }
    }

    /// Forgets everything if any code has moved, or changed its timing.
    pub(crate) fn follow_map(&mut self, bus: &mut Bus) {
        if self.pages.iter().any(|(&at, &page)| bus.map.page(at, Access::Code) != page) {
            self.clear(bus);
        }
    }

    fn clear(&mut self, bus: &mut Bus) {
        for entry in self.entries.drain(..) {
            self.slots[word(entry.at)] = NO_SLOT;
        }
        for (start, _) in std::mem::take(&mut self.sources) {
            let words = (start..start + PAGE_SIZE).step_by(2);
            words.for_each(|offset| bus.store.set_marks(offset, Marks::CODE, false));
        }
        self.pages.clear();
        self.bookmarks = Bookmarks::default();
        self.ops.clear();
        self.push_goto(NOWHERE);
    }
}
