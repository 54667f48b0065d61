//! The high-speed synchronous serial port (SPI) as master, and the devices on it.

mod eeprom;

use serde::{Deserialize, Serialize};

use super::Warning;
use super::clock::{HORIZON, NEVER};
use super::interrupts::Sources;
use super::unit::{Edges, Hub, Unit, flag};
use crate::chip::Board;
use crate::{Pin, Pins};
use eeprom::Eeprom;

pub(super) const SSCTB: u16 = 0xF0B0;
pub(super) const SSCRB: u16 = 0xF0B2;
pub(super) const SSCBR: u16 = 0xF0B4;
pub(super) const SSCCON: u16 = 0xFFB2;

// SSCCON while SSCEN = 0.
const SSCBM: u16 = 0xF;
const SSCHB: u16 = 1 << 4;
const SSCPH: u16 = 1 << 5;
const SSCPO: u16 = 1 << 6;
const SSCREN: u16 = 1 << 9;
const SETUP: u16 = 0x1F7F;
// SSCCON while SSCEN = 1.
const SSCRE: u16 = 1 << 9;
const ERRORS: u16 = 0x0F00;
const SSCBSY: u16 = 1 << 12;
// Both.
const SSCMS: u16 = 1 << 14;
const SSCEN: u16 = 1 << 15;

const SSCTIR: Sources = Sources::trap(0x2D);
const SSCRIR: Sources = Sources::trap(0x2E);
const SSCEIR: Sources = Sources::trap(0x2F);
pub(super) const SOURCES: Sources = SSCTIR.union(SSCRIR).union(SSCEIR);

pub(super) const MRST: Pin = Pin::at(3, 8);
const MTSR: Pin = Pin::at(3, 9);
const SCLK: Pin = Pin::at(3, 13);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Transfer {
    data: u16,
    start: u64,
    half_bit: u64,
}

impl Transfer {
    fn halves(&self, now: u64) -> u64 {
        (now - self.start) / self.half_bit
    }

    fn after(&self, halves: u64) -> u64 {
        self.start + halves * self.half_bit
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Ssc {
    /// The set-up face of SSCCON, with SSCMS and SSCEN.
    control: u16,
    errors: u16,
    reload: u16,
    transmit_buffer: u16,
    buffered: bool,
    receive_buffer: u16,
    unread: bool,
    transfer: Option<Transfer>,
    /// MTSR keeps the last bit that was sent.
    rests_low: bool,
    devices: Vec<Eeprom>,
}

impl Ssc {
    pub(super) fn new(board: &Board) -> Self {
        let devices = board.spi.iter().map(|device| Eeprom::new(device, board.clock)).collect();
        Self { devices, ..Self::default() }
    }

    pub(super) fn eeprom(&self, device: usize) -> Option<&[u8]> {
        self.devices.get(device).map(Eeprom::contents)
    }

    pub(super) fn load_eeprom(&mut self, device: usize, bytes: &[u8]) {
        if let Some(eeprom) = self.devices.get_mut(device) {
            eeprom.load(bytes);
        }
    }

    fn has(&self, bits: u16) -> bool {
        self.control & bits == bits
    }

    fn width(&self) -> u64 {
        u64::from(self.control & SSCBM) + 1
    }

    /// Where in the word the `n`th bit on the line belongs.
    fn position(&self, n: u64) -> u64 {
        if self.has(SSCHB) { self.width() - 1 - n } else { n }
    }

    fn end(&self) -> u64 {
        self.transfer.map_or(NEVER, |transfer| transfer.after(2 * self.width()))
    }

    fn exchange(&mut self, data: u16, hub: &Hub) -> u16 {
        let resting = hub.ports.levels().contains(MRST);
        (0..self.width()).fold(0, |received, n| {
            let position = self.position(n);
            let bit = data >> position & 1 == 1;
            self.rests_low = !bit;
            let answers = self.devices.iter_mut().filter_map(|device| device.shift(bit, hub.now));
            received | u16::from(answers.reduce(|a, b| a & b).unwrap_or(resting)) << position
        })
    }

    fn status(&self, now: u64) -> u16 {
        let progress =
            self.transfer.map_or(0, |transfer| SSCBSY | (transfer.halves(now) / 2) as u16);
        self.control & (SSCEN | SSCMS) | self.errors | progress
    }
}

impl Unit for Ssc {
    fn reset(&mut self) {
        self.devices.iter_mut().for_each(Eeprom::restart_time);
        *self = Self { devices: std::mem::take(&mut self.devices), ..Self::default() };
    }

    fn is_sound(&self, now: u64) -> bool {
        self.transfer.is_none_or(|it| it.start <= now && (1..HORIZON).contains(&it.half_bit))
            && self.devices.iter().all(Eeprom::is_sound)
    }

    fn catch_up(&mut self, hub: &mut Hub) {
        if hub.now >= self.end()
            && let Some(transfer) = self.transfer.take()
        {
            let overrun = self.unread;
            self.errors |= flag(overrun, SSCRE);
            (self.receive_buffer, self.unread) = (self.exchange(transfer.data, hub), true);
            hub.raise(SSCRIR | SSCEIR.when(overrun && self.has(SSCREN)));
        }
    }

    fn book(&mut self, hub: &mut Hub) -> u64 {
        if self.buffered && self.transfer.is_none() && self.has(SSCEN | SSCMS) {
            let half_bit = u64::from(self.reload) + 1;
            self.transfer = Some(Transfer { data: self.transmit_buffer, start: hub.now, half_bit });
            self.buffered = false;
            hub.raise(SSCTIR);
            if self.control & SSCBM == 0 {
                hub.warn_of_reserved_mode(SSCCON);
            }
        }
        self.end()
    }

    fn peek(&self, register: u16, now: u64) -> u16 {
        match register {
            SSCTB => self.transmit_buffer,
            SSCRB => self.receive_buffer,
            SSCBR => self.reload,
            _ if self.has(SSCEN) => self.status(now),
            _ => self.control,
        }
    }

    fn read_has_effect(&self, register: u16) -> bool {
        register == SSCRB && self.unread
    }

    fn read(&mut self, _: u16, _: &mut Hub) {
        self.unread = false;
    }

    fn write(&mut self, register: u16, value: u16, hub: &mut Hub) {
        match register {
            SSCTB => (self.transmit_buffer, self.buffered) = (value, true),
            SSCBR => self.reload = value,
            SSCCON => {
                let setup = if self.has(SSCEN) {
                    self.errors = value & ERRORS;
                    self.control
                } else {
                    value
                };
                self.control = setup & SETUP | value & (SSCEN | SSCMS);
                if !self.has(SSCEN | SSCMS) {
                    self.transfer = None;
                }
                if self.control & (SSCEN | SSCMS) == SSCEN {
                    hub.warn(Warning::SscSlave);
                }
            }
            _ => {}
        }
    }

    fn next_change(&self, register: u16, now: u64) -> u64 {
        let transfer = self.transfer.filter(|_| register == SSCCON);
        transfer.map_or(NEVER, |transfer| transfer.after((transfer.halves(now) | 1) + 1))
    }

    fn inputs(&self) -> Pins {
        self.devices.iter().map(|device| device.select).collect()
    }

    fn sense(&mut self, edges: Edges, hub: &mut Hub) {
        for device in &mut self.devices {
            device.set_selected(!edges.levels.contains(device.select), hub.now);
        }
    }

    fn drive(&self, latches: Pins, now: u64) -> Pins {
        if !self.has(SSCEN | SSCMS) {
            return latches;
        }
        // With SSCPH = 1 the leading clock edge is in the middle of a bit, otherwise at its start.
        let (clock_active, data) = self.transfer.map_or((false, !self.rests_low), |transfer| {
            let halves = transfer.halves(now);
            (
                (halves % 2 == 1) == self.has(SSCPH),
                transfer.data >> self.position(halves / 2) & 1 == 1,
            )
        });
        let mut low = Pins::NONE;
        low.set(SCLK, clock_active == self.has(SSCPO));
        low.set(MTSR, !data);
        latches & !low
    }

    fn next_edge(&self, pins: Pins, now: u64) -> u64 {
        let transfer = self.transfer.filter(|_| pins.intersects(Pins::of(&[SCLK, MTSR])));
        transfer.map_or(NEVER, |transfer| transfer.after(transfer.halves(now) + 1))
    }
}
