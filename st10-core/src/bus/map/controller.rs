//! The registers that shape the address map: SYSCON, XPERCON and those of the external bus
//! controller, with the values that the reset pins give them.

use serde::{Deserialize, Serialize};

use super::Timing;
use crate::Address;
use crate::chip::{Chip, Model, XbusArea};

const XPERCON: u32 = 0xF024;
const RP0H: u32 = 0xF108;
const ADDRSEL1: u32 = 0xFE18;
const ADDRSEL4: u32 = 0xFE1E;
const BUSCON0: u32 = 0xFF0C;
const SYSCON: u32 = 0xFF12;
const BUSCON1: u32 = 0xFF14;
const BUSCON4: u32 = 0xFF1A;

const XPEN: u16 = 1 << 2;
const WRCFG: u16 = 1 << 7;
const BYTDIS: u16 = 1 << 9;
const ROMEN: u16 = 1 << 10;
const SGTDIS: u16 = 1 << 11;
const ROMS1: u16 = 1 << 12;

/// Where windows overlap, the first of these wins.
const WINDOWS_BY_PRIORITY: [u8; 4] = [4, 2, 3, 1];

/// The set-up of one window of the external bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Buscon(u16);

impl Buscon {
    const MTTC: u16 = 1 << 5;
    const MULTIPLEXED: u16 = 1 << 6;
    const SIXTEEN_BIT: u16 = 1 << 7;
    const BTYP: u16 = Self::MULTIPLEXED | Self::SIXTEEN_BIT;
    const ALECTL: u16 = 1 << 9;
    const BUSACT: u16 = 1 << 10;
    const RDYEN: u16 = 1 << 12;

    fn has(self, bit: u16) -> bool {
        self.0 & bit != 0
    }

    /// One ALE cycle. With RDYEN, the memory is taken to be ready as soon as the pin is sampled.
    fn timing(self) -> Timing {
        let mctc_bits = if self.has(Self::RDYEN) { 0x7 } else { 0xF };
        let waits = (!self.0 & mctc_bits) as u8;
        let extras = [self.has(Self::MULTIPLEXED), !self.has(Self::MTTC), self.has(Self::ALECTL)];
        let cycle = 2 + waits + extras.map(u8::from).iter().sum::<u8>();
        Timing::Bus { cycle, eight_bit: !self.has(Self::SIXTEEN_BIT) }
    }
}

/// The way an address goes out on the external bus.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) chip_select: u8,
    pub(super) timing: Timing,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Controller {
    syscon: u16,
    xpercon: Option<u16>,
    buscon: [Buscon; 5],
    addrsel: [u16; 4],
    /// Port 0 as latched at reset.
    p0: u16,
}

impl Controller {
    /// The registers after a reset with EA at the given level and `p0` on port 0.
    pub(super) fn after_reset(chip: &Chip, ea_high: bool, p0: u16) -> Self {
        let xpercon = chip.register("XPERCON").and_then(|register| register.reset);
        let mut controller = Self { xpercon, p0, ..Self::default() };
        if chip.is_generic() {
            return controller;
        }
        if ea_high {
            controller.syscon |= ROMEN;
        } else {
            controller.buscon[0].0 = Buscon::ALECTL;
            controller.start_bus();
        }
        if p0 & Buscon::SIXTEEN_BIT == 0 {
            controller.syscon |= BYTDIS;
        }
        if p0 & 0x0100 == 0 {
            controller.syscon |= WRCFG;
        }
        controller
    }

    /// What the boot ROM does to the registers before it waits for the host.
    pub(super) fn enter_bootstrap_loader(&mut self, chip: &Chip) {
        if chip.model == Model::St10f276 {
            self.syscon = ROMEN | XPEN;
            self.xpercon = Some(0x002D);
        } else {
            self.syscon = SGTDIS | ROMEN | BYTDIS;
        }
    }

    /// Turns BUSCON0 on, if it is off, with the bus type on port 0.
    pub(super) fn start_bus(&mut self) {
        if !self.buscon[0].has(Buscon::BUSACT) {
            self.buscon[0].0 |= Buscon::BUSACT | self.p0 & Buscon::BTYP;
        }
    }

    #[inline]
    pub(super) fn register(&self, address: Address) -> Option<u16> {
        match address.get() {
            SYSCON => Some(self.syscon),
            XPERCON => self.xpercon,
            RP0H => Some(self.p0 >> 8),
            BUSCON0 => Some(self.buscon[0].0),
            at @ BUSCON1..=BUSCON4 => Some(self.buscon[1 + word_index(at, BUSCON1)].0),
            at @ ADDRSEL1..=ADDRSEL4 => Some(self.addrsel[word_index(at, ADDRSEL1)]),
            _ => None,
        }
    }

    pub(super) fn set_register(&mut self, address: Address, value: u16) {
        match address.get() {
            SYSCON => self.syscon = value,
            XPERCON if self.syscon & XPEN == 0 => self.xpercon = self.xpercon.and(Some(value)),
            BUSCON0 => self.buscon[0].0 = value,
            at @ BUSCON1..=BUSCON4 => self.buscon[1 + word_index(at, BUSCON1)].0 = value,
            at @ ADDRSEL1..=ADDRSEL4 => self.addrsel[word_index(at, ADDRSEL1)] = value,
            _ => {}
        }
    }

    pub(super) fn rom_enabled(&self) -> bool {
        self.syscon & ROMEN != 0
    }

    pub(super) fn rom_in_segment_1(&self) -> bool {
        self.syscon & ROMS1 != 0
    }

    pub(super) fn enables(&self, area: &XbusArea) -> bool {
        let selected =
            area.xpercon_bit.zip(self.xpercon).is_none_or(|(bit, on)| on >> bit & 1 == 1);
        self.syscon & XPEN != 0 && selected
    }

    /// The window that takes `address`, unless no bus is enabled for it.
    pub(super) fn window(&self, address: Address) -> Option<Window> {
        let active = |&window: &u8| self.buscon[usize::from(window)].has(Buscon::BUSACT);
        let covers = |&window: &u8| {
            let addrsel = u32::from(self.addrsel[usize::from(window) - 1]);
            let size_bits = 12 + (addrsel & 0xF);
            address.get() >> size_bits == addrsel << 8 >> size_bits
        };
        let windows = WINDOWS_BY_PRIORITY.into_iter().filter(covers);
        let chip_select = windows.chain([0]).find(active)?;
        Some(Window { chip_select, timing: self.buscon[usize::from(chip_select)].timing() })
    }
}

fn word_index(address: u32, first: u32) -> usize {
    (address - first) as usize / 2
}
