//! Puts an image, or a debugger's write, into memory: flash and ROM included, and before the
//! firmware has set up the windows that the image was linked for. And takes an image out again.

use std::ops::Range;

use super::decode::{Area, Target};
use super::{Access, ERASED, EXTERNAL, Fitted, Map, PAGE_SIZE};
use crate::Address;
use crate::bus::Store;
use crate::chip::{MemoryKind, ProgramMemory, XbusKind};
use crate::image::Image;
use crate::isa::Width;

/// Internal RAM and both register areas. No linker places one run of bytes across all of them,
/// so such a run is a dump of a memory that they hide.
pub(in crate::bus) const SYSTEM_AREA: Range<u32> = 0xF000..0x1_0000;

/// The addresses between the two parts of the on-chip program memory.
const PROGRAM_HOLE: Range<u32> = ProgramMemory::LOW.end..ProgramMemory::LOW_IN_SEGMENT_1.end;

/// Bytes were meant for an address at which the machine has no memory.
#[derive(Debug, thiserror::Error)]
#[error("there is no memory at {0}")]
pub struct NoMemory(pub Address);

impl Map {
    /// Writes `bytes` from `address` on, or nothing at all if one of them has no place.
    /// Bytes that fall on registers are left out.
    pub(crate) fn load(
        &mut self,
        store: &mut Store,
        address: Address,
        bytes: &[u8],
    ) -> Result<(), NoMemory> {
        let end = u64::from(address.get()) + bytes.len() as u64;
        let is_dump = address.get() < SYSTEM_AREA.start && end >= u64::from(SYSTEM_AREA.end);
        let mut writes = Vec::new();
        for (at, piece) in page_pieces(address, bytes) {
            let targets = self.homes(at, is_dump);
            if targets.is_empty() && !(is_dump && PROGRAM_HOLE.contains(&at.get())) {
                return Err(NoMemory(at));
            }
            writes.extend(targets.into_iter().map(|target| (target, piece)));
        }
        for (target, piece) in writes {
            if let Target::Flash(which, _) = target {
                self.flash_mut(which).settle(store);
            }
            if let Target::Ram(offset) | Target::Rom(offset) | Target::Flash(_, offset) = target {
                store.write(offset, piece);
            }
        }
        Ok(())
    }

    /// What the firmware's ROM or flash holds, whatever the bus registers say: the memory that
    /// the chip starts from or, if that is a mask ROM, the board's.
    pub(crate) fn firmware(&self, store: &Store, now: u64) -> Option<Image> {
        let external = self.memories.iter().find(|it| it.memory.kind != MemoryKind::Ram);
        let on_chip = self.on_chip_flash.as_ref().filter(|_| self.ea_high || external.is_none());
        let (flash, parts): (_, Vec<_>) = match (on_chip, external) {
            (Some(flash), _) => {
                (Some(flash), self.chip.program_ranges().map(|it| (it.start, it)).collect())
            }
            (None, Some(Fitted { memory, base, flash })) => (
                flash.as_ref(),
                vec![(memory.address.map_or(0, u32::from), *base..base + memory.size)],
            ),
            (None, None) => return None,
        };
        let erased = flash.map(|flash| flash.unsettled(now)).unwrap_or_default();
        let mut image = Image::default();
        for (address, range) in parts {
            let mut bytes: Vec<_> =
                range.clone().map(|at| store.get(at, Width::Byte) as u8).collect();
            for block in erased.iter().filter(|block| range.contains(&block.start)) {
                bytes[(block.start - range.start) as usize..][..block.len()].fill(ERASED);
            }
            image.insert(Address::new(address), &bytes).ok()?;
        }
        Some(image)
    }

    /// The memories that take a byte meant for `address`.
    fn homes(&self, address: Address, is_dump: bool) -> Vec<Target> {
        let hidden = is_dump && self.chip.hides_in_segment_0(address);
        let on_chip = if hidden { None } else { self.on_chip_home(address) };
        if self.chip.is_generic() {
            return on_chip.into_iter().collect();
        }
        if self.is_bare() {
            // Whether the firmware will run from inside the chip or outside is not known yet.
            let in_rom = self.chip.program_memory.as_ref().is_some_and(|it| it.contains(address));
            let rom =
                (in_rom && !self.controller.rom_enabled()).then_some(Target::Rom(address.get()));
            let external = Target::Ram(EXTERNAL + address.get());
            return [on_chip, rom, Some(external)].into_iter().flatten().collect();
        }
        on_chip.or_else(|| self.board_home(address)).into_iter().collect()
    }

    /// The on-chip memory that answers at `address`, or will once XPEN is set.
    fn on_chip_home(&self, address: Address) -> Option<Target> {
        match self.area(address, Access::Data) {
            Area::Reserved => None,
            Area::External(window) if window.chip_select != 0 => None,
            Area::External(_) | Area::NoBus => {
                let area = self.chip.xbus_area(address)?;
                matches!(area.kind, XbusKind::Ram | XbusKind::Flash)
                    .then(|| Target::Ram(address.get()))
            }
            _ => Some(self.decode(address, Access::Data).0),
        }
    }

    /// The board's memory for `address`: that of an open window, else the one that the board
    /// file expects there, else the one on CS0.
    fn board_home(&self, address: Address) -> Option<Target> {
        let window = self.controller.window(address).filter(|window| window.chip_select != 0);
        let expected = || {
            let mut memories = self.memories.iter().enumerate();
            memories.find_map(|(index, it)| Some((index, it.memory.offset_of(address.get())?)))
        };
        let (index, offset) = match window {
            Some(window) => self.selected(window.chip_select, address),
            None => expected().or_else(|| self.selected(0, address)),
        }?;
        Some(self.in_memory(index, offset))
    }
}

/// `bytes`, cut at the page boundaries.
fn page_pieces(mut address: Address, mut bytes: &[u8]) -> impl Iterator<Item = (Address, &[u8])> {
    std::iter::from_fn(move || {
        let length = bytes.len().min((PAGE_SIZE - address.get() % PAGE_SIZE) as usize);
        let piece = (address, bytes.split_off(..length).filter(|piece| !piece.is_empty())?);
        address = address + length as u32;
        Some(piece)
    })
}
