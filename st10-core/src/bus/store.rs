//! The [`Cells`] with what follows their changes: notes for watches and decoded code, and copies.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Route;
use super::cells::{BLOCK, Cells, Marks, SIZE, index};
use crate::Address;
use crate::isa::Width;

const BLOCKS: usize = SIZE / BLOCK;
/// Register banks and the stack are written without a note.
const ALWAYS_DIRTY: Range<usize> = 0xF000 / BLOCK..0x1_0000 / BLOCK;
/// Snapshots share memory by blocks, and their list of blocks in groups of this many.
const GROUP: usize = 64;

/// A watched byte that [`Store::write`] or [`Store::fill`] changed.
pub(crate) struct Change {
    pub(crate) offset: u32,
    pub(crate) old: u8,
}

pub(crate) struct Store {
    cells: Box<Cells>,
    /// An address in each page whose route has been looked up.
    routed: Vec<Address>,
    saved: Contents,
    changed_code: Vec<u32>,
    pub(crate) changes: Vec<Change>,
}

impl Deref for Store {
    type Target = Cells;

    #[inline(always)]
    fn deref(&self) -> &Cells {
        &self.cells
    }
}

impl DerefMut for Store {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Cells {
        &mut self.cells
    }
}

impl Store {
    pub(crate) fn new() -> Self {
        Self {
            cells: Cells::new(),
            routed: Vec::new(),
            saved: Contents::default(),
            changed_code: Vec::new(),
            changes: Vec::new(),
        }
    }

    pub(super) fn add_route(&mut self, at: Address, route: Route) {
        self.set_route(at, route);
        self.routed.push(at);
    }

    pub(crate) fn forget_routes(&mut self) {
        self.collect_writes();
        self.routed.drain(..).for_each(|at| self.cells.set_route(at, Route::unknown(at)));
    }

    fn collect_writes(&mut self) {
        self.routed.iter().for_each(|&at| self.cells.collect_write(at));
    }

    /// Writes bytes, and takes note of decoded code and watched bytes that change.
    pub(crate) fn write(&mut self, offset: u32, bytes: &[u8]) {
        let range = index(offset)..index(offset) + bytes.len();
        if self.is_unmarked(&range) {
            self.bytes[range.clone()].copy_from_slice(bytes);
            self.note_dirty(range);
        } else {
            (offset..).zip(bytes).for_each(|(offset, &byte)| self.replace(offset, byte));
        }
    }

    /// Like [`Self::write`], with one value for the whole range.
    pub(crate) fn fill(&mut self, range: Range<u32>, byte: u8) {
        for start in range.clone().step_by(BLOCK) {
            self.write(start, &[byte; BLOCK][..BLOCK.min((range.end - start) as usize)]);
        }
    }

    fn is_unmarked(&self, range: &Range<usize>) -> bool {
        let marks = || &self.marks[range.clone()];
        range.end <= SIZE && marks().iter().fold(0, |all, marks| all | marks) == 0
    }

    #[inline]
    fn replace(&mut self, offset: u32, new: u8) {
        let old = self.bytes[index(offset)];
        if old != new {
            let marks = self.marks(offset);
            if marks.contains(Marks::CODE) {
                self.set_marks(offset, Marks::CODE, false);
                self.changed_code.push(offset & !1);
            }
            if marks.contains(Marks::WATCH_WRITE) {
                self.changes.push(Change { offset, old });
            }
            self.set(offset, Width::Byte, new.into());
        }
    }

    /// A word of decoded code that has been overwritten.
    #[inline]
    pub(crate) fn take_changed_code(&mut self) -> Option<u32> {
        self.changed_code.pop()
    }

    /// The present contents, sharing all that has not changed with the last ones taken.
    pub(crate) fn save(&mut self) -> Contents {
        self.collect_writes();
        let Cells { bytes, dirty, .. } = &mut *self.cells;
        dirty[ALWAYS_DIRTY].fill(true);
        for (group, dirty) in dirty.chunks_exact_mut(GROUP).enumerate() {
            if dirty == [false; GROUP] {
                continue;
            }
            for block in (0..GROUP).filter(|&block| dirty[block]) {
                let block = group * GROUP + block;
                self.saved.put(block, &bytes[block * BLOCK..][..BLOCK]);
            }
            dirty.fill(false);
        }
        self.saved.clone()
    }

    pub(crate) fn restore(&mut self, contents: &Contents) {
        let present = self.save();
        for block in present.differences(contents) {
            self.write((block * BLOCK) as u32, contents.block(block));
        }
        self.changes.clear();
        self.dirty.fill(false);
        self.saved = contents.clone();
    }
}

type Group = BTreeMap<u8, Arc<[u8]>>;

/// A copy of the store. Blocks of zeros are left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contents(Arc<BTreeMap<u16, Arc<Group>>>);

impl Contents {
    fn block(&self, block: usize) -> &[u8] {
        let group = self.0.get(&((block / GROUP) as u16));
        group.and_then(|group| group.get(&((block % GROUP) as u8))).map_or(&[0; BLOCK], |b| b)
    }

    fn put(&mut self, block: usize, bytes: &[u8]) {
        if self.block(block) == bytes {
            return;
        }
        let (groups, number) = (Arc::make_mut(&mut self.0), (block / GROUP) as u16);
        let group = Arc::make_mut(groups.entry(number).or_default());
        if bytes == [0; BLOCK] {
            group.remove(&((block % GROUP) as u8));
        } else {
            group.insert((block % GROUP) as u8, bytes.into());
        }
        if group.is_empty() {
            groups.remove(&number);
        }
    }

    /// The blocks that are not shared with `other`.
    fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = usize> + 'a {
        let group = |of: &Self, number: usize| of.0.get(&(number as u16)).map(Arc::as_ptr);
        (0..BLOCKS / GROUP)
            .filter(move |&number| group(self, number) != group(other, number))
            .flat_map(|number| number * GROUP..(number + 1) * GROUP)
            .filter(|&block| self.block(block) != other.block(block))
    }

    /// About how many bytes this copy holds that `other` does not share.
    pub(crate) fn bytes_beyond(&self, other: Option<&Self>) -> usize {
        const ENTRY: usize = 40;
        let mut bytes = ENTRY * self.0.len();
        for (number, group) in self.0.iter() {
            let theirs = other.and_then(|other| other.0.get(number));
            if theirs.is_some_and(|theirs| Arc::ptr_eq(theirs, group)) {
                continue;
            }
            for (number, block) in group.iter() {
                let theirs = theirs.and_then(|theirs| theirs.get(number));
                let shared = theirs.is_some_and(|theirs| Arc::ptr_eq(theirs, block));
                bytes += if shared { ENTRY } else { ENTRY + BLOCK };
            }
        }
        bytes
    }

    /// Whether contents read from a file fit the store.
    pub(crate) fn is_sound(&self) -> bool {
        self.0.iter().all(|(&number, group)| {
            usize::from(number) < BLOCKS / GROUP
                && group.iter().all(|(&n, block)| usize::from(n) < GROUP && block.len() == BLOCK)
        })
    }
}
