//! ASC0, the asynchronous serial port.
//!
//! The receiver has three senders. The host's bytes come in the firmware's own format and wait
//! until it is ready for them. The transmitter's frames come back on a K-line and in loop-back
//! mode. And whatever happens on the RxD pin is sampled in the middle of each bit.

mod bootstrap;
mod frame;
mod host;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::clock::{HORIZON, NEVER};
use super::interrupts::Sources;
use super::unit::{Edges, Hub, RequestFlags, Unit, flag};
use super::{OutputKind, Warning};
use crate::{Pin, Pins};
use bootstrap::Loader;
use frame::{Format, Frame};
use host::HostInput;

pub(super) const S0TBUF: u16 = 0xFEB0;
pub(super) const S0RBUF: u16 = 0xFEB2;
pub(super) const S0BG: u16 = 0xFEB4;
pub(super) const S0CON: u16 = 0xFFB0;

const S0M: u16 = 0b111;
const S0REN: u16 = 1 << 4;
const S0PEN: u16 = 1 << 5;
const S0FEN: u16 = 1 << 6;
const S0OEN: u16 = 1 << 7;
/// Each error flag lies this far above the bit that enables its check.
const ERROR_SHIFT: u16 = 3;
const S0BRS: u16 = 1 << 13;
const S0LB: u16 = 1 << 14;
const S0R: u16 = 1 << 15;

const S0TIR: Sources = Sources::trap(0x2A);
const S0RIR: Sources = Sources::trap(0x2B);
const S0EIR: Sources = Sources::trap(0x2C);
const S0TBIR: Sources = Sources::trap(0x47);
/// The host holds its next byte back while S0RIR is set, whoever has set it.
pub(super) const FLAGS: RequestFlags = RequestFlags {
    heeded: S0RIR,
    ..RequestFlags::of(S0TIR.union(S0RIR).union(S0EIR).union(S0TBIR))
};

pub(super) const TXD: Pin = Pin::at(3, 10);
pub(super) const RXD: Pin = Pin::at(3, 11);

const DEFAULT_HOST_BAUD: u32 = 9600;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Sender {
    Host,
    Transmitter,
    Pin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Reception {
    frame: Frame,
    sender: Sender,
    /// The bit that is sampled next. Only frames from the pin need any before the last.
    bit: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Transmission {
    frame: Frame,
    /// The byte for the host, until the last stop bit begins.
    unsent: Option<u8>,
}

/// What lies outside the chip, and so outlasts a reset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Line {
    input: HostInput,
    k_line: bool,
    clock: u32,
    host_baud: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Asc {
    control: u16,
    reload: u16,
    transmit_buffer: u16,
    buffered: bool,
    transmission: Option<Transmission>,
    receive_buffer: u16,
    /// Who sent what is in S0RBUF, until it is read.
    unread: Option<Sender>,
    reception: Option<Reception>,
    /// When the last frame that was received ended.
    line_free: u64,
    /// A second after input began to wait for nothing but a read of S0RBUF.
    warn_of_hold_up_at: Option<u64>,
    loader: Option<Loader>,
    line: Line,
}

impl Asc {
    pub(super) fn new(clock: u32, k_line: bool) -> Self {
        let line = Line { k_line, clock, host_baud: DEFAULT_HOST_BAUD, ..Line::default() };
        Self { line, ..Self::default() }
    }

    pub(super) fn queue(&mut self, bytes: Arc<[u8]>) {
        self.line.input.push(bytes);
    }

    pub(super) fn queued(&self) -> usize {
        self.line.input.len()
    }

    /// Whether a byte is still on its way to the host.
    pub(super) fn is_sending(&self) -> bool {
        self.transmission.is_some_and(|sending| sending.unsent.is_some() || self.buffered)
    }

    /// Hands the host what PWRDN would cut off, because a lost last line only puzzles.
    pub(super) fn flush(&mut self, hub: &mut Hub) {
        if self.is_sending() {
            hub.warn(Warning::PowerDownWhileSending);
            self.finish_sending(hub);
            self.transmission = None;
            self.start_sending(hub);
            self.finish_sending(hub);
        }
    }

    /// Whether a frame from the host holds RxD low at `now`.
    pub(super) fn host_pulls_low(&self, now: u64) -> bool {
        self.host_frame().is_some_and(|frame| !frame.level(now))
    }

    fn host_frame(&self) -> Option<Frame> {
        self.reception.filter(|reception| reception.sender == Sender::Host).map(|r| r.frame)
    }

    fn has(&self, bits: u16) -> bool {
        self.control & bits == bits
    }

    fn bit_time(&self) -> u64 {
        16 * (2 + u64::from(self.has(S0BRS))) * (u64::from(self.reload) + 1)
    }

    fn receiving_format(&self) -> Option<Format> {
        Format::of(self.control).filter(|_| self.has(S0R | S0REN))
    }

    /// Says why S0CON selects no format.
    fn warn_of_mode(&self, hub: &mut Hub) {
        match self.control & S0M {
            0 => hub.warn(Warning::SynchronousSerial),
            _ => hub.warn_of_reserved_mode(S0CON),
        }
    }

    fn start_sending(&mut self, hub: &mut Hub) {
        if !self.buffered || self.transmission.is_some() || !self.has(S0R) {
            return;
        }
        self.buffered = false;
        let Some(format) = Format::of(self.control) else {
            return self.warn_of_mode(hub);
        };
        let frame = format.frame(format.encode(self.transmit_buffer), hub.now, self.bit_time());
        self.transmission =
            Some(Transmission { frame, unsent: Some(format.data(frame.bits()) as u8) });
        hub.raise(S0TBIR);

        // A host byte that this runs into stays in the queue, and is sent again.
        if (self.line.k_line || self.has(S0LB)) && self.has(S0REN) {
            self.reception =
                Some(Reception { frame, sender: Sender::Transmitter, bit: frame.last_bit() });
        }
    }

    fn finish_sending(&mut self, hub: &mut Hub) {
        let Some(byte) = self.transmission.as_mut().and_then(|sending| sending.unsent.take())
        else {
            return;
        };
        hub.raise(S0TIR);
        if !(hub.ports.latches & hub.ports.outputs).contains(TXD) {
            // Loop-back with the pin off is a self-test, which nobody outside is meant to hear.
            if self.has(S0LB) {
                return;
            }
            hub.warn(Warning::TxdNotConnected);
        }
        hub.emit(OutputKind::Serial(byte));
    }

    fn start_host_byte(&mut self, hub: &Hub) {
        let listening = !self.has(S0LB) && !hub.requested(S0RIR);
        let next = self.line.input.front().zip(self.receiving_format()).filter(|_| listening);
        let held_up = self.unread == Some(Sender::Host);
        self.warn_of_hold_up_at = (next.is_some() && held_up)
            .then(|| self.warn_of_hold_up_at.unwrap_or(hub.now + u64::from(self.line.clock)));

        let line_busy = self.reception.is_some()
            || self.line.k_line && self.transmission.is_some()
            || !hub.ports.levels().contains(RXD) && !hub.ports.outputs.contains(RXD);
        if let Some((byte, format)) = next.filter(|_| !held_up && !line_busy) {
            let start = hub.now.max(self.line_free);
            let frame = format.frame(format.encode_host(byte), start, self.bit_time());
            self.reception = Some(Reception { frame, sender: Sender::Host, bit: frame.last_bit() });
        }
    }

    fn sample(&mut self, mut reception: Reception, hub: &mut Hub) {
        if reception.sender == Sender::Pin {
            let level = hub.ports.levels().contains(RXD);
            if reception.bit == 0 && level {
                return; // A spike, not a start bit.
            }
            reception.frame.set_level(reception.bit, level);
        }
        if reception.bit < reception.frame.last_bit() {
            self.reception = Some(Reception { bit: reception.bit + 1, ..reception });
        } else {
            self.receive(reception, hub);
        }
    }

    fn receive(&mut self, Reception { frame, sender, .. }: Reception, hub: &mut Hub) {
        self.line_free = frame.end();
        if sender == Sender::Host
            && let Some(byte) = self.line.input.pop()
            && self.line.k_line
        {
            hub.emit(OutputKind::Serial(byte));
        }
        let bits = frame.bits();
        if self.loader.is_some() {
            if sender != Sender::Transmitter {
                self.load(bits as u8, hub);
            }
        } else if let Some(format) = Format::of(self.control).filter(|format| format.accepts(bits))
        {
            let faults = flag(format.encode(bits) != bits, S0PEN)
                | flag(!frame.has_stop_bits(), S0FEN)
                | flag(self.unread.is_some(), S0OEN);
            let errors = faults & self.control;
            self.control |= errors << ERROR_SHIFT;
            (self.receive_buffer, self.unread) = (bits, Some(sender));
            hub.raise(S0RIR | S0EIR.when(errors != 0));
        }
    }

    fn next_transmitter_event(&self) -> u64 {
        self.transmission.map_or(NEVER, |Transmission { frame, unsent }| match unsent {
            Some(_) => frame.start_of(frame.last_bit()),
            None => frame.end(),
        })
    }

    fn next_sample(&self) -> u64 {
        self.reception.map_or(NEVER, |reception| reception.frame.middle_of(reception.bit))
    }
}

impl Unit for Asc {
    fn reset(&mut self) {
        *self = Self { line: std::mem::take(&mut self.line), ..Self::default() };
    }

    fn is_sound(&self, now: u64) -> bool {
        self.line_free < now + HORIZON
            && self.transmission.is_none_or(|sending| sending.frame.is_sound(now))
            && self.reception.is_none_or(|Reception { frame, bit, .. }| {
                frame.is_sound(now) && bit <= frame.last_bit()
            })
    }

    fn catch_up(&mut self, hub: &mut Hub) {
        if hub.now >= self.next_transmitter_event() {
            self.finish_sending(hub);
            self.transmission.take_if(|sending| hub.now >= sending.frame.end());
        }
        if hub.now >= self.next_sample()
            && let Some(reception) = self.reception.take()
        {
            self.sample(reception, hub);
        }
        if self.warn_of_hold_up_at.is_some_and(|time| hub.now >= time) {
            self.warn_of_hold_up_at = Some(NEVER);
            hub.warn(Warning::SerialInputHeldUp);
        }
    }

    fn book(&mut self, hub: &mut Hub) -> u64 {
        self.start_sending(hub);
        self.start_host_byte(hub);
        self.next_transmitter_event()
            .min(self.next_sample())
            .min(self.warn_of_hold_up_at.unwrap_or(NEVER))
    }

    fn peek(&self, register: u16, _: u64) -> u16 {
        match register {
            S0TBUF => self.transmit_buffer,
            S0RBUF => self.receive_buffer,
            S0BG => self.reload,
            _ => self.control,
        }
    }

    fn read_has_effect(&self, register: u16) -> bool {
        register == S0RBUF && self.unread.is_some()
    }

    fn read(&mut self, _: u16, _: &mut Hub) {
        self.unread = None;
    }

    fn write(&mut self, register: u16, value: u16, hub: &mut Hub) {
        const ERROR_FLAGS: u16 = (S0PEN | S0FEN | S0OEN) << ERROR_SHIFT;
        let setup = (self.control & !ERROR_FLAGS, self.reload);
        match register {
            S0TBUF => (self.transmit_buffer, self.buffered) = (value & 0x1FF, true),
            S0BG => self.reload = value & 0x1FFF,
            S0CON => self.control = value & !(1 << 11),
            _ => {}
        }
        if self.has(S0R | S0REN) && Format::of(self.control).is_none() {
            self.warn_of_mode(hub);
        }
        // The host starts its byte again when the firmware changes the set-up under it.
        if setup != (self.control & !ERROR_FLAGS, self.reload) {
            let stopped = !self.has(S0R);
            self.reception.take_if(|reception| reception.sender == Sender::Host || stopped);
        }
    }

    fn inputs(&self) -> Pins {
        RXD.into()
    }

    fn sense(&mut self, edges: Edges, hub: &mut Hub) {
        if let Some(format) = self.receiving_format()
            && !edges.levels.contains(RXD)
            && !self.has(S0LB)
            && self.reception.is_none_or(|reception| reception.sender == Sender::Host)
        {
            let frame = format.frame(0, hub.now, self.bit_time());
            self.reception = Some(Reception { frame, sender: Sender::Pin, bit: 0 });
        }
    }

    fn drive(&self, mut latches: Pins, now: u64) -> Pins {
        if self.transmission.is_some_and(|sending| !sending.frame.level(now)) {
            latches.set(TXD, false);
        }
        latches
    }

    fn next_edge(&self, pins: Pins, now: u64) -> u64 {
        let own_shown = pins.contains(TXD) || pins.contains(RXD) && self.line.k_line;
        let own = self.transmission.map(|sending| sending.frame).filter(|_| own_shown);
        let hosts = self.host_frame().filter(|_| pins.contains(RXD));
        own.iter().chain(&hosts).map(|frame| frame.next_boundary(now)).min().unwrap_or(NEVER)
    }
}
