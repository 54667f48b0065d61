//! The analogue-to-digital converter: 10 bits, 16 channels on port 5.

use std::hint::cold_path;

use serde::{Deserialize, Serialize};

use super::clock::NEVER;
use super::interrupts::Sources;
use super::unit::{Hub, RequestFlags, Unit, flag};
use crate::chip::{Board, Model};
use crate::hint::{likely, unlikely};

pub(super) const ADCON: u16 = 0xFFA0;
pub(super) const ADDAT: u16 = 0xFEA0;
pub(super) const ADDAT2: u16 = 0xF0A0;

const ADCH: u16 = 0xF;
const CONTINUOUS: u16 = 1 << 4;
const SCAN: u16 = 1 << 5;
const ADOFF: u16 = 1 << 6;
const ADST: u16 = 1 << 7;
const ADBSY: u16 = 1 << 8;
const ADWR: u16 = 1 << 9;
const ADCIN: u16 = 1 << 10;
const ADCRQ: u16 = 1 << 11;

const ADCIR: Sources = Sources::trap(0x28);
const ADEIR: Sources = Sources::trap(0x29);
/// The converter goes on while a further result would raise its overrun error.
pub(super) const FLAGS: RequestFlags =
    RequestFlags { joint: true, ..RequestFlags::of(ADCIR.union(ADEIR)) };

const REFERENCE_MICROVOLTS: u32 = 5_000_000;
const FULL_SCALE: u16 = 0x3FF;

/// The states of a conversion for each ADCTC and ADSTC: on an ST10, and on a C167.
const CONVERSION_TIMES: [[u16; 16]; 2] = {
    let (mut times, mut n) = ([[0; 16]; 2], 0);
    while n < 16 {
        let (adctc, adstc) = (n / 4, n % 4);
        let (conversion_clock, basic_clock) = ([12, 6, 48, 24][adctc], [4, 2, 16, 8][adctc]);
        times[0][n] = 14 * conversion_clock + 2 * (conversion_clock << adstc) + 2;
        times[1][n] = (8 << adstc) * basic_clock + 40 * basic_clock + 2;
        n += 1;
    }
    times
};

/// Whether a voltage on port 5 reads as 1.
pub(super) fn reads_high(microvolts: u32) -> bool {
    microvolts >= REFERENCE_MICROVOLTS / 2
}

/// The microvolts of a logic level on port 5.
pub(super) fn voltage_of(high: bool) -> u32 {
    u32::from(high) * REFERENCE_MICROVOLTS
}

/// The microvolts on each input that nothing drives: the board's level for the pin, if it has one.
pub(super) fn resting_voltages(board: &Board) -> [u32; 16] {
    let mut voltages = board.analog;
    for &(pin, high) in &board.pins {
        if let Some((5, channel)) = pin.port_and_bit() {
            voltages[usize::from(channel)] = voltage_of(high);
        }
    }
    voltages
}

/// An ideal converter's result: the nearest step.
fn quantize(microvolts: u32) -> u16 {
    let reference = u64::from(REFERENCE_MICROVOLTS);
    ((u64::from(microvolts) * 1024 + reference / 2) / reference).min(FULL_SCALE.into()) as u16
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Conversion {
    /// The channel number above the result; the input is sampled at the start.
    data: u16,
    injected: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct ResultRegister {
    data: u16,
    unread: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Adc {
    model: Model,
    inputs: [u16; 16],
    control: u16,
    /// ADDAT and ADDAT2.
    results: [ResultRegister; 2],
    conversion: Option<Conversion>,
    /// When that ends. `NEVER` also once it is complete and waits for its result register to be read.
    end: u64,
    /// The channel with which the ordinary conversions go on.
    next_channel: Option<u16>,
}

impl Adc {
    pub(super) fn new(board: &Board) -> Self {
        Self::idle(board.chip.model, resting_voltages(board).map(quantize))
    }

    fn idle(model: Model, inputs: [u16; 16]) -> Self {
        let results = Default::default();
        Self {
            model,
            inputs,
            control: 0,
            results,
            conversion: None,
            end: NEVER,
            next_channel: None,
        }
    }

    pub(super) fn set_input(&mut self, channel: u8, microvolts: u32) {
        self.inputs[usize::from(channel)] = quantize(microvolts);
    }

    /// A CC31 event.
    pub(super) fn request_injection(&mut self) {
        self.control |= flag(self.has(ADCIN), ADCRQ);
    }

    fn has(&self, bits: u16) -> bool {
        self.control & bits == bits
    }

    fn has_c167_timing(&self) -> bool {
        matches!(self.model, Model::Generic | Model::C167cr | Model::C167cs)
    }

    #[inline(always)]
    fn conversion_time(&self) -> u64 {
        CONVERSION_TIMES[usize::from(self.has_c167_timing())][usize::from(self.control >> 12)]
            .into()
    }

    #[inline(always)]
    fn convert(&mut self, channel: u16, injected: bool, start: u64) {
        let data = channel << 12 | self.inputs[usize::from(channel & ADCH)];
        self.conversion = Some(Conversion { data, injected });
        self.end = start + self.conversion_time();
    }

    #[inline(always)]
    fn start_next(&mut self, now: u64) {
        if unlikely(self.conversion.is_some())
            || unlikely(self.has(ADOFF)) && self.model == Model::St10f276
        {
            return;
        }
        if unlikely(self.has(ADCRQ | ADCIN | ADWR)) {
            self.control &= !ADCRQ;
            self.convert(self.results[1].data >> 12, true, now);
        } else if let Some(channel) = self.next_channel.take() {
            self.convert(channel, false, now);
        }
    }

    /// Stores a complete conversion, or holds it back in wait-for-read mode.
    #[inline(always)]
    fn store(&mut self, conversion: Conversion) -> Sources {
        let waits = self.has(ADWR);
        let result = &mut self.results[usize::from(conversion.injected)];
        let overrun = result.unread;
        self.end = NEVER;
        if unlikely(overrun & waits) {
            return Sources::NONE;
        }
        self.conversion = None;
        if unlikely(conversion.injected) {
            // The channel number is the firmware's, which may have chosen the next one already.
            *result = ResultRegister {
                data: result.data & 0xF000 | conversion.data & FULL_SCALE,
                unread: true,
            };
            return ADEIR;
        }
        *result = ResultRegister { data: conversion.data, unread: true };
        let channel = conversion.data >> 12;
        if likely(channel > 0 && self.has(SCAN)) {
            self.next_channel = Some(channel - 1);
        } else {
            self.next_channel = self.has(CONTINUOUS | ADST).then_some(self.control & ADCH);
            self.control &= !flag(self.next_channel.is_none(), ADST);
        }
        ADCIR | ADEIR.when(overrun)
    }

    /// Stores a result that was held back, and starts what waits.
    #[inline(never)]
    fn restart(&mut self, hub: &mut Hub) {
        if let Some(held) = self.conversion {
            let raised = self.store(held);
            hub.raise(raised);
        }
        self.start_next(hub.now);
    }

    /// Whether conversions follow each other for ever, read or not.
    fn runs_freely(&self) -> bool {
        self.control & (CONTINUOUS | ADST | ADWR) == CONTINUOUS | ADST
    }

    #[cold]
    fn at(mut self, now: u64) -> Self {
        self.run_to(now);
        self
    }

    /// Stores the conversion that has ended, and starts the next.
    #[inline(always)]
    fn complete(&mut self) -> Sources {
        let Some(conversion) = self.conversion else {
            cold_path();
            return Sources::NONE;
        };
        let (end, raised) = (self.end, self.store(conversion));
        self.start_next(end);
        raised
    }

    #[cold]
    fn run_to(&mut self, now: u64) -> Sources {
        let mut raised = Sources::NONE;
        while self.end <= now && self.conversion.is_some() {
            raised |= self.complete();
            let first = self.control & ADCH;
            let begins_round = |next: Conversion| !next.injected && next.data >> 12 == first;
            if self.runs_freely() && self.conversion.is_some_and(begins_round) {
                // Whole rounds leave nothing behind that the last one does not.
                let channels = if self.has(SCAN) { first + 1 } else { 1 };
                let round = u64::from(channels) * self.conversion_time();
                self.end += (now.saturating_sub(self.end) / round).saturating_sub(1) * round;
            }
        }
        raised
    }
}

impl Unit for Adc {
    fn reset(&mut self) {
        *self = Self::idle(self.model, self.inputs);
    }

    fn is_sound(&self, _: u64) -> bool {
        self.inputs.iter().all(|&input| input <= FULL_SCALE)
            && self.next_channel.is_none_or(|channel| channel <= ADCH)
            && (self.conversion.is_some() || self.end == NEVER)
    }

    #[inline(always)]
    fn catch_up(&mut self, hub: &mut Hub) {
        if self.end <= hub.now {
            let raised = if self.end == hub.now { self.complete() } else { self.run_to(hub.now) };
            hub.raise(raised);
        }
    }

    #[inline(always)]
    fn book(&mut self, hub: &mut Hub) -> u64 {
        if unlikely(self.end == NEVER) {
            self.restart(hub);
        }
        if unlikely(hub.requested(FLAGS.all)) && self.runs_freely() { NEVER } else { self.end }
    }

    #[inline(always)]
    fn peek(&self, register: u16, now: u64) -> u16 {
        if unlikely(register == ADCON) {
            return self.control | flag(self.conversion.is_some(), ADBSY);
        }
        let result = |adc: &Self| adc.results[usize::from(register == ADDAT2)].data;
        if likely(now < self.end) { result(self) } else { result(&self.at(now)) }
    }

    fn read_has_effect(&self, register: u16) -> bool {
        let unread = self.results[usize::from(register == ADDAT2)].unread;
        register != ADCON && (likely(unread) || self.runs_freely())
    }

    fn read(&mut self, register: u16, _: &mut Hub) {
        self.results[usize::from(register == ADDAT2)].unread = false;
    }

    fn write(&mut self, register: u16, value: u16, hub: &mut Hub) {
        if register != ADCON {
            self.results[usize::from(register == ADDAT2)].data = value & 0xF3FF;
            return;
        }
        let started = value & !self.control & ADST != 0;
        self.control = value & !ADBSY;
        if started {
            if self.conversion.take_if(|conversion| !conversion.injected).is_some() {
                self.end = NEVER;
            }
            self.next_channel = Some(value & ADCH);
            if value >> 14 == 1 && !self.has_c167_timing() {
                hub.warn_of_reserved_mode(ADCON);
            }
        }
    }

    fn next_change(&self, register: u16, now: u64) -> u64 {
        if register == ADCON { NEVER } else { self.at(now).end }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_that_would_spill_into_the_channel_number_is_unsound() {
        assert!(Adc::idle(Model::Generic, [FULL_SCALE; 16]).is_sound(0));
        assert!(!Adc::idle(Model::Generic, [0x1000; 16]).is_sound(0));
    }
}
