//! Turns accesses into events for the watches that they overlap.
//!
//! Watched memory is marked in the store, and so is seen through any mirror.

use std::mem;
use std::ops::Range;

use super::polling::Polled;
use super::{Access, Actor, Happening, Machine, Trigger, Watch};
use crate::Address;
use crate::bus::Marks;
use crate::bus::map::{Backing, PAGE_SIZE};
use crate::cpu::{Flags, sfr};
use crate::isa::Width;

pub(super) struct Watching {
    spans: Vec<Span>,
    /// The watched registers of the CPU and its bus, and all others, by address.
    pub(super) of_cpu: Vec<Polled>,
    pub(super) of_peripherals: Vec<Polled>,
    /// When one of the latter next changes by itself.
    pub(super) next_change: u64,
    /// Whether a register is watched that the direct loop changes unseen.
    pub(super) needs_every_step: bool,
    /// Whether a watch lies where nothing answers, and so has no mark.
    pub(super) of_open_bus: bool,
}

/// A part of a watch that is contiguous in the store.
struct Span {
    watch: Watch,
    offsets: Range<u32>,
    start: Address,
}

/// An access, before it is known which watches it hits.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub(super) width: Width,
    pub(super) write: bool,
    pub(super) old: u16,
    pub(super) new: u16,
    pub(super) by: Actor,
    pub(super) state: u64,
}

impl Default for Watching {
    fn default() -> Self {
        let (spans, of_cpu, of_peripherals, needs_every_step, of_open_bus) = Default::default();
        Self { spans, of_cpu, of_peripherals, needs_every_step, of_open_bus, next_change: u64::MAX }
    }
}

impl Watch {
    fn range(&self) -> Range<u32> {
        self.start.get()..self.start.get().saturating_add(self.length).min(Address::SPACE)
    }

    fn marks(&self) -> Marks {
        match self.trigger {
            Trigger::Change | Trigger::Write => Marks::WATCH_WRITE,
            Trigger::Read => Marks::WATCH_READ,
            Trigger::Access => Marks::WATCH_READ | Marks::WATCH_WRITE,
        }
    }

    /// The event for a touch at `address`, if it hits.
    fn hit(&self, address: Address, touch: Touch) -> Option<Happening> {
        let Touch { width, write, old, new, by, .. } = touch;
        let covered = |n: &u32| self.range().contains(&(address.get() + n));
        let bits: u16 = (0..width.bytes().into())
            .filter(covered)
            .map(|n| 0xFF << (8 * n))
            .fold(0, |a, b| a | b);
        let hits = match self.trigger {
            Trigger::Change => (old ^ new) & bits & width.part_of(self.mask, address) != 0,
            Trigger::Write => write && bits != 0,
            Trigger::Read => !write && bits != 0,
            Trigger::Access => bits != 0,
        };
        let access = Access { watch: self.id, address, width, write, old, new, by };
        hits.then_some(Happening::Access(access))
    }

    /// Whether the direct loop would change the watched register at `address` unseen.
    fn needs_every_step(&self, address: Address) -> bool {
        match address.get() {
            _ if self.trigger == Trigger::Read => false,
            sfr::PSW => self.trigger != Trigger::Change || self.mask & Flags::MASK != 0,
            sfr::SP | sfr::CSP | sfr::MDH | sfr::MDL | sfr::MDC => true,
            _ => false,
        }
    }
}

impl Span {
    fn address_of(&self, offset: u32) -> Address {
        self.start + offset - self.offsets.start
    }

    fn words(&self) -> impl Iterator<Item = u32> {
        (self.offsets.start & !1..self.offsets.end).step_by(2)
    }
}

impl Machine {
    /// Finds out where the watches lie under the present address map.
    pub(super) fn place_watches(&mut self) {
        let old = mem::take(&mut self.watching);
        let registers = old.of_cpu.iter().chain(&old.of_peripherals).map(|it| it.address.get());
        for word in old.spans.iter().flat_map(Span::words).chain(registers) {
            self.bus.store.set_marks(word, Marks::WATCH_READ | Marks::WATCH_WRITE, false);
        }
        for watch in self.observer.taps.watches.clone() {
            let Range { mut start, end } = watch.range();
            while start < end {
                let page_end = end.min((start + 1).next_multiple_of(PAGE_SIZE));
                self.place_in_page(watch, start..page_end, &old);
                start = page_end;
            }
        }
        for span in &self.watching.spans {
            span.words().for_each(|word| self.bus.store.set_marks(word, span.watch.marks(), true));
        }
        self.settle_polled(&old);
    }

    fn place_in_page(&mut self, watch: Watch, addresses: Range<u32>, old: &Watching) {
        let start = Address::new(addresses.start);
        let watching = &mut self.watching;
        let offset = match self.bus.page(start).backing {
            Backing::Ram(page) | Backing::Rom(page) => page + addresses.start % PAGE_SIZE,
            // Flash that takes a command stays where it was, and may be about to change.
            Backing::Device => {
                let within = |span: &Span| {
                    let offset =
                        span.offsets.start + addresses.start.checked_sub(span.start.get())?;
                    span.offsets.contains(&offset).then_some(offset)
                };
                let Some(offset) = old.spans.iter().find_map(within) else { return };
                offset
            }
            Backing::Registers => {
                for word in (addresses.start & !1..addresses.end).step_by(2).map(Address::new) {
                    watching.needs_every_step |= watch.needs_every_step(word);
                    // The store has no memory at a register's address, but can hold its marks.
                    self.bus.store.set_marks(word.get(), watch.marks(), true);
                    let polled = Polled::new(word, self.state.peripherals.owner(word));
                    match self.state.cpu.peek(word).or_else(|| self.bus.map.register(word)) {
                        Some(_) => watching.of_cpu.push(polled),
                        None => watching.of_peripherals.push(polled),
                    }
                }
                return;
            }
            Backing::Open => {
                watching.of_open_bus = true;
                return;
            }
            Backing::Illegal => return,
        };
        let offsets = offset..offset + addresses.len() as u32;
        match watching.spans.last_mut() {
            Some(last)
                if last.watch == watch
                    && last.offsets.end == offset
                    && last.address_of(offset) == start =>
            {
                last.offsets.end = offsets.end;
            }
            _ => watching.spans.push(Span { watch, offsets, start }),
        }
    }

    /// Reports a touch of a marked word of the store.
    #[cold]
    pub(super) fn touch_memory(&mut self, offset: u32, touch: Touch) {
        let end = offset + u32::from(touch.width.bytes());
        for span in &self.watching.spans {
            if offset < span.offsets.end
                && span.offsets.start < end
                && let Some(hit) = span.watch.hit(span.address_of(offset), touch)
            {
                self.observer.report(touch.state, hit);
            }
        }
    }

    /// Reports a touch of what is not in the store.
    pub(super) fn touch_address(&mut self, address: Address, touch: Touch) {
        for index in 0..self.observer.taps.watches.len() {
            if let Some(hit) = self.observer.taps.watches[index].hit(address, touch) {
                self.observer.report(touch.state, hit);
            }
        }
    }

    /// Reports the watched words that a device has changed.
    pub(super) fn touch_changed_words(&mut self, state: u64, by: Actor) {
        let changes = mem::take(&mut self.bus.store.changes);
        for word in changes.chunk_by(|a, b| a.offset / 2 == b.offset / 2) {
            let offset = word[0].offset & !1;
            let new = self.bus.store.get(offset, Width::Word);
            let mut old = new.to_le_bytes();
            word.iter().rev().for_each(|byte| old[byte.offset as usize % 2] = byte.old);
            let old = u16::from_le_bytes(old);
            self.touch_memory(
                offset,
                Touch { width: Width::Word, write: true, old, new, by, state },
            );
        }
    }
}
