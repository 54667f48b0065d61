//! Address decoding: which memory answers at an address, where the store keeps it, and how
//! long an access takes.
//!
//! On-chip memories lie in the lower half of the store, at their addresses after reset. The
//! board's memories lie in the upper half, one after the other.

mod controller;
mod decode;
mod devices;
mod flash;
mod load;
mod regions;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use super::Store;
use crate::Address;
use crate::chip::{Board, Chip, Ea, Memory, MemoryKind, ResetPins};
use controller::Controller;
use decode::Target;
pub(crate) use devices::{Effect, Moment};
use flash::Flash;
pub use load::NoMemory;
pub(super) use load::SYSTEM_AREA;
pub use regions::Region;

/// The map is uniform within a page of this many bytes.
pub(crate) const PAGE_SIZE: u32 = 256;

/// Where external memory starts in the store.
const EXTERNAL: u32 = Address::SPACE;

const ERASED: u8 = 0xFF;

/// Why the CPU puts out an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Data,
    Code,
}

/// What answers in one page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Page {
    pub(crate) backing: Backing,
    pub(crate) timing: Timing,
}

/// How to reach the contents of a page. An offset is that of its first byte in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backing {
    /// Read and written in the store.
    Ram(u32),
    /// Read in the store; writes go to [`Map::write_device`].
    Rom(u32),
    /// Every access, fetches too, goes through the map.
    Device,
    /// SFRs, ESFRs or the registers of an X-peripheral.
    Registers,
    /// Nothing drives the bus: reads give all ones, and writes are lost.
    Open,
    /// No bus is enabled for the address, so an access raises ILLBUS.
    Illegal,
}

/// How long an access takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// As the internal ROM.
    Rom,
    /// As the internal RAM.
    InternalRam,
    /// Over the external bus or the XBUS.
    Bus {
        /// The states of one bus cycle, wait states included.
        cycle: u8,
        /// Whether a word takes two cycles.
        eight_bit: bool,
    },
}

/// A memory of the board, and its place in the store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Fitted {
    memory: Memory,
    base: u32,
    flash: Option<Flash>,
}

/// The address map of one chip on one board.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Map {
    chip: &'static Chip,
    clock: u32,
    pins: ResetPins,
    ea_high: bool,
    console_byte: Option<Address>,
    exit_word: Option<Address>,
    memories: Vec<Fitted>,
    on_chip_flash: Option<Flash>,
    controller: Controller,
    /// Whether the boot ROM stands in for the program memory.
    bootstrap: bool,
}

impl Map {
    /// The map after power-on. Fills the board's ROM and flash with their erased value.
    pub(crate) fn new(board: &Board, store: &mut Store) -> Self {
        for range in board.chip.program_ranges() {
            store.fill(range, ERASED);
        }
        let mut next = EXTERNAL;
        let fit = |memory: &Memory| {
            let base = next;
            next += memory.size;
            if memory.kind != MemoryKind::Ram {
                store.fill(base..next, ERASED);
            }
            Fitted { memory: memory.clone(), base, flash: Flash::external(memory.kind, base) }
        };
        let mut map = Self {
            chip: board.chip,
            clock: board.clock,
            pins: board.reset,
            ea_high: board.ea_is_high(),
            console_byte: board.console_byte,
            exit_word: board.exit_word,
            memories: board.memories.iter().map(fit).collect(),
            on_chip_flash: Flash::on_chip(board.chip),
            controller: Controller::default(),
            bootstrap: false,
        };
        map.reset(false);
        map
    }

    /// Any reset, into the bootstrap loader or not. Every page may change.
    pub(crate) fn reset(&mut self, bootstrap: bool) {
        self.bootstrap = bootstrap;
        self.controller = Controller::after_reset(self.chip, self.ea_high, self.pins.p0);
        if bootstrap {
            self.controller.enter_bootstrap_loader(self.chip);
        }
        let external = self.memories.iter_mut().filter_map(|fitted| fitted.flash.as_mut());
        external.chain(&mut self.on_chip_flash).for_each(Flash::reset);
    }

    /// The value of the register at the even `address`, if it is one of the map's.
    #[inline]
    pub(crate) fn register(&self, address: Address) -> Option<u16> {
        const ID_REGISTERS: std::ops::Range<u32> = 0xF078..0xF080;
        if ID_REGISTERS.contains(&address.get()) {
            // A chip without them reads 0 there, which is how firmware tells.
            return Some(self.chip.register_at(address).and_then(|id| id.reset).unwrap_or(0));
        }
        self.controller.register(address)
    }

    /// Writes a register for which [`Self::register`] has a value. True if pages may have changed.
    pub(crate) fn set_register(&mut self, address: Address, value: u16) -> bool {
        let before = self.controller.clone();
        self.controller.set_register(address, value);
        // Firmware that turns off the ROM it started from was written for a board with EA low,
        // where the reset would have turned on the bus.
        let rom_turned_off = before.rom_enabled() && !self.controller.rom_enabled();
        if rom_turned_off && self.is_bare() && self.pins.ea == Ea::Auto {
            self.controller.start_bus();
        }
        self.controller != before && !self.chip.is_generic()
    }

    /// The page that holds `address`. It stays valid until the map reports a change.
    pub(crate) fn page(&self, address: Address, access: Access) -> Page {
        let start = page_start(address);
        let (target, timing) = self.decode(start, access);
        let mut ports = [self.console_byte, self.exit_word].into_iter().flatten();
        let backing = match target {
            _ if ports.any(|port| page_start(port) == start) => Backing::Device,
            Target::Ram(offset) => Backing::Ram(offset),
            Target::Rom(offset) => Backing::Rom(offset),
            Target::Flash(which, offset) if self.flash(which).reads_as_memory(offset) => {
                Backing::Rom(offset)
            }
            Target::Flash(..) => Backing::Device,
            Target::Registers => Backing::Registers,
            Target::Open => Backing::Open,
            Target::Illegal => Backing::Illegal,
        };
        Page { backing, timing }
    }

    /// Whether one read from a file is safe to use.
    pub(crate) fn is_sound(&self) -> bool {
        let is_like = |saved: &Option<Flash>, new: Option<Flash>| match (saved, new) {
            (Some(saved), Some(new)) => saved.is_sound_state_of(&new),
            (saved, new) => saved.is_none() && new.is_none(),
        };
        let mut next = EXTERNAL;
        Memory::all_fit(self.memories.iter().map(|fitted| &fitted.memory))
            && is_like(&self.on_chip_flash, Flash::on_chip(self.chip))
            && self.memories.iter().all(|Fitted { memory, base, flash }| {
                let expected = next;
                next += memory.size;
                *base == expected && is_like(flash, Flash::external(memory.kind, expected))
            })
    }

    /// Whether the chip has no board, and so has RAM at every external address.
    fn is_bare(&self) -> bool {
        self.memories.is_empty()
    }
}

pub(crate) fn page_start(address: Address) -> Address {
    Address::new(address.get() & !(PAGE_SIZE - 1))
}
