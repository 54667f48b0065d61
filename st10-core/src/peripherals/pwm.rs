//! The pulse width modulation module: four channels on P7.0 to P7.3.

use serde::{Deserialize, Serialize};

use super::clock::{Clock, NEVER};
use super::interrupts::Sources;
use super::unit::{Hub, Unit};
use crate::Pins;
use crate::hint::likely;

pub(super) const PT0: u16 = 0xF030;
const PT3: u16 = 0xF036;
const PP0: u16 = 0xF038;
pub(super) const PP3: u16 = 0xF03E;
pub(super) const PW0: u16 = 0xFE30;
pub(super) const PW3: u16 = 0xFE36;
pub(super) const PWMCON0: u16 = 0xFF30;
pub(super) const PWMCON1: u16 = 0xFF32;

// The bits of channel 0; those of the others follow each.
const PTR: u16 = 1 << 0;
const PTI: u16 = 1 << 4;
const PIE: u16 = 1 << 8;
const PIR: u16 = 1 << 12;
const PM: u16 = 1 << 4;

const PEN_ALL: u16 = 0xF;
const PB01: u16 = 1 << 12;
const PWMCON1_BITS: u16 = 0xD0FF;
const SINGLE_SHOT: [u16; 4] = [0, 0, 1 << 14, 1 << 15];

pub(super) const PWMIR: Sources = Sources::trap(0x3F);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Shape {
    period: u16,
    width: u16,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Channel {
    count: u16,
    /// PPx and PWx.
    written: Shape,
    /// The copies that the comparators use.
    shadow: Shape,
    centred: bool,
    down: bool,
}

impl Channel {
    fn is_high(&self) -> bool {
        self.count >= self.shadow.width
    }

    /// The counts until the counter restarts or turns round. One that was put above the period
    /// runs through FFFFh first.
    fn until_turn(&self) -> u64 {
        u64::from(if self.down { self.count } else { self.shadow.period.wrapping_sub(self.count) })
            + 1
    }

    fn until_period_end(&self) -> u64 {
        let way_down =
            if self.centred && !self.down { u64::from(self.shadow.period) + 1 } else { 0 };
        self.until_turn() + way_down
    }

    /// The counts for which the output is sure to stay as it is.
    fn until_edge(&self) -> u64 {
        let to_width = match (self.down, self.is_high()) {
            (false, false) => u64::from(self.shadow.width - self.count),
            (false, true) => u64::from(!self.count) + 1,
            (true, true) => u64::from(self.count - self.shadow.width) + 1,
            (true, false) => NEVER,
        };
        to_width.min(self.until_turn())
    }

    /// Counts within one period.
    fn count(&mut self, mut ticks: u64) {
        if let Some(left) = ticks.checked_sub(self.until_turn()) {
            (self.count, self.down, ticks) = (self.shadow.period, true, left);
        }
        self.step(ticks);
    }

    /// Counts in one direction.
    fn step(&mut self, ticks: u64) {
        let step = if self.down { (ticks as u16).wrapping_neg() } else { ticks as u16 };
        self.count = self.count.wrapping_add(step);
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Pwm {
    control0: u16,
    control1: u16,
    channels: [Channel; 4],
    since: u64,
}

impl Pwm {
    fn has(&self, bit: u16, n: usize) -> bool {
        self.control0 & bit << n != 0
    }

    fn clock(&self, n: usize) -> Clock {
        let shift = if self.has(PTI, n) { 6 } else { 0 };
        if likely(self.has(PTR, n)) { Clock::Prescaled(shift) } else { Clock::Stopped }
    }

    fn at(mut self, now: u64) -> Self {
        self.run_to(now);
        self
    }

    fn run_to(&mut self, now: u64) -> Sources {
        let since = std::mem::replace(&mut self.since, now);
        let mut raised = Sources::NONE;
        for (n, single_shot) in SINGLE_SHOT.into_iter().enumerate() {
            let mut ticks = self.clock(n).ticks(since, now);
            let channel = &mut self.channels[n];
            if likely(ticks < channel.until_turn()) {
                channel.step(ticks);
                continue;
            }
            if let Some(left) = ticks.checked_sub(channel.until_period_end()) {
                (channel.count, channel.down, channel.shadow) = (0, false, channel.written);
                ticks = left % channel.until_period_end();
                if self.control1 & single_shot != 0 {
                    self.control0 &= !(PTR << n);
                    ticks = 0;
                }
                self.control0 |= PIR << n;
                raised |= PWMIR.when(self.has(PIE, n));
            }
            self.channels[n].count(ticks);
        }
        raised
    }

    /// The earliest time at which one of the `wanted` channels has counted `distance`.
    fn earliest(&self, wanted: impl Fn(usize) -> bool, distance: fn(&Channel) -> u64) -> u64 {
        let arrival = |n| self.clock(n).tick(self.since, distance(&self.channels[n]));
        (0..4).filter(|&n| wanted(n)).map(arrival).min().unwrap_or(NEVER)
    }
}

fn channel_of(register: u16) -> usize {
    usize::from(register & 7) / 2
}

impl Unit for Pwm {
    fn reset(&mut self) {
        *self = Self::default();
    }

    fn is_sound(&self, now: u64) -> bool {
        self.since <= now
    }

    fn catch_up(&mut self, hub: &mut Hub) {
        let raised = self.run_to(hub.now);
        hub.raise(raised);
    }

    fn book(&mut self, hub: &mut Hub) -> u64 {
        self.earliest(|n| self.has(PIE, n) && !hub.requested(PWMIR), Channel::until_period_end)
    }

    fn peek(&self, register: u16, now: u64) -> u16 {
        let n = channel_of(register);
        match register {
            PT0..=PT3 => self.at(now).channels[n].count,
            PP0..=PP3 => self.channels[n].written.period,
            PW0..=PW3 => self.channels[n].written.width,
            PWMCON0 => self.at(now).control0,
            _ => self.control1,
        }
    }

    fn write(&mut self, register: u16, value: u16, _: &mut Hub) {
        let n = channel_of(register);
        let stopped = !self.has(PTR, n);
        let channel = &mut self.channels[n];
        match register {
            PT0..=PT3 => channel.count = value,
            PP0..=PP3 if stopped => {
                (channel.written.period, channel.shadow.period) = (value, value);
            }
            PP0..=PP3 => channel.written.period = value,
            PW0..=PW3 if stopped => (channel.written.width, channel.shadow.width) = (value, value),
            PW0..=PW3 => channel.written.width = value,
            PWMCON0 => self.control0 = value,
            _ => {
                self.control1 = value & PWMCON1_BITS;
                for (n, channel) in self.channels.iter_mut().enumerate() {
                    channel.centred = value & PM << n != 0;
                    channel.down &= channel.centred;
                }
            }
        }
    }

    fn next_change(&self, register: u16, now: u64) -> u64 {
        let pwm = self.at(now);
        let will_change = |n| !pwm.has(PIR, n) || pwm.control1 & SINGLE_SHOT[n] != 0;
        match register {
            PT0..=PT3 => pwm.clock(channel_of(register)).tick(now, 1),
            PWMCON0 => pwm.earliest(will_change, Channel::until_period_end),
            _ => NEVER,
        }
    }

    fn drive(&self, latches: Pins, now: u64) -> Pins {
        let channels = self.at(now).channels;
        let mut signals = (0..4).fold(0, |all, n| all | u16::from(channels[n].is_high()) << n);
        if self.control1 & PB01 != 0 && !channels[1].is_high() {
            signals &= !1;
        }
        latches ^ Pins::in_port(7, signals & self.control1 & PEN_ALL)
    }

    fn next_edge(&self, pins: Pins, now: u64) -> u64 {
        let mut shown = pins.port(7) & self.control1 & PEN_ALL;
        if self.control1 & PB01 != 0 {
            shown |= (shown & 1) << 1;
        }
        self.at(now).earliest(|n| shown >> n & 1 == 1, Channel::until_edge)
    }
}
