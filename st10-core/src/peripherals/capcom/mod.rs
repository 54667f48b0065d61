//! A capture/compare unit: two timers and 16 registers. CAPCOM1 has T0, T1 and CC0 to CC15,
//! CAPCOM2 has T7, T8 and CC16 to CC31.

mod layout;

use serde::{Deserialize, Serialize};

pub(super) use layout::Block;

use super::clock::{Clock, NEVER};
use super::unit::{Edges, Hub, Links, Unit};
use crate::Pins;
use layout::Register;

// The fields of one timer's byte in T01CON or T78CON.
const INPUT: u16 = 0b111;
const COUNTER: u16 = 1 << 3;
const RUN: u16 = 1 << 6;
const CONTROL_BITS: u16 = 0x4F4F;

/// At its fastest a timer counts once in 8 states.
const FASTEST: u8 = 3;

// The values of CCMODx.
const CAPTURE: std::ops::RangeInclusive<u16> = 1..=3;
const COMPARE_0: u16 = 4;
const COMPARE_1: u16 = 5;
const COMPARE_2: u16 = 6;
const COMPARE_3: u16 = 7;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Timer {
    value: u16,
    reload: u16,
    clock: Clock,
    /// The channels that are in a compare mode and allocated to this timer.
    compared: u16,
}

impl Timer {
    fn until_overflow(self) -> u64 {
        u64::from(!self.value) + 1
    }

    fn value_after(self, ticks: u64) -> u16 {
        match ticks.checked_sub(self.until_overflow()) {
            None => self.value + ticks as u16,
            Some(left) => self.reload + (left % (u64::from(!self.reload) + 1)) as u16,
        }
    }

    /// The counts until the timer steps to `target` after its next overflow, if it does.
    fn until_match_in_next_period(self, target: u16) -> Option<u64> {
        Some(self.until_overflow() + u64::from(target.checked_sub(self.reload)?))
    }

    fn until_match(self, target: u16) -> Option<u64> {
        if target > self.value {
            Some((target - self.value).into())
        } else {
            self.until_match_in_next_period(target)
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Capcom {
    block: Block,
    control: u16,
    modes: [u16; 4],
    registers: [u16; 16],
    timers: [Timer; 2],
    /// The channels in compare mode 2 or 3 that have had their one match of this timer period.
    spent: u16,
    since: u64,
}

fn channels(mut set: u16) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let channel = (set != 0).then_some(set.trailing_zeros() as u8)?;
        set &= set - 1;
        Some(channel)
    })
}

impl Capcom {
    pub(super) fn new(block: Block) -> Self {
        Self { block, ..Self::default() }
    }

    /// Works out the timers' clocks.
    pub(super) fn retime(&mut self, hub: &Hub) {
        for t in 0..2 {
            let control = self.timer_control(t);
            self.timers[t].clock = if self.counts_t6(t) {
                hub.t6_wraps
            } else if control & (RUN | COUNTER) == RUN {
                Clock::Prescaled(FASTEST + (control & INPUT) as u8)
            } else {
                Clock::Stopped
            };
        }
    }

    pub(super) fn follows_t6(&self) -> bool {
        self.counts_t6(0) || self.counts_t6(1)
    }

    /// Counts a wrap of T6 that could not be foreseen.
    pub(super) fn count_t6_wrap(&mut self, hub: &mut Hub) {
        for t in 0..2 {
            if self.counts_t6(t) {
                self.step(t, hub);
            }
        }
    }

    fn timer_control(&self, t: usize) -> u16 {
        self.control >> (8 * t)
    }

    fn counts_t6(&self, t: usize) -> bool {
        self.timer_control(t) & (RUN | COUNTER | 0b11) == RUN | COUNTER
    }

    /// CCMODx with ACCx above it.
    fn setting(&self, channel: u8) -> u16 {
        self.modes[usize::from(channel / 4)] >> (channel % 4 * 4) & 0xF
    }

    fn mode(&self, channel: u8) -> u16 {
        self.setting(channel) & 7
    }

    fn allocation(&self, channel: u8) -> usize {
        usize::from(self.setting(channel) >> 3)
    }

    fn register(&self, channel: u8) -> u16 {
        self.registers[usize::from(channel)]
    }

    /// The channel whose pin a match toggles: its own in mode 1, its partner's in double-register mode.
    fn toggled_by(&self, channel: u8) -> Option<u8> {
        match self.mode(channel) {
            COMPARE_1 => Some(channel),
            COMPARE_0 => channel.checked_sub(8).filter(|&partner| self.mode(partner) == COMPARE_1),
            _ => None,
        }
    }

    fn triggers_injection(&self, channel: u8) -> bool {
        (self.block, channel) == (Block::Capcom2, 15)
    }

    /// Counts through a stretch in which, as `book` saw to, no match or overflow has an effect.
    fn skip(&mut self, t: usize, ticks: u64) {
        let timer = self.timers[t];
        let value = timer.value_after(ticks);
        let first = if ticks >= timer.until_overflow() {
            self.spent &= !timer.compared;
            u32::from(timer.reload)
        } else {
            u32::from(timer.value) + 1
        };
        for channel in channels(timer.compared) {
            let passed = (first..=value.into()).contains(&self.register(channel).into());
            self.spent |= u16::from(passed && self.mode(channel) >= COMPARE_2) << channel;
        }
        self.timers[t].value = value;
    }

    /// Counts once.
    fn step(&mut self, t: usize, hub: &mut Hub) {
        let timer = &mut self.timers[t];
        let overflowed = timer.value == 0xFFFF;
        timer.value = timer.value_after(1);
        if overflowed {
            self.spent &= !timer.compared;
            hub.raise(self.block.timer_request(t));
        }
        self.compare(t, overflowed, hub);
    }

    /// Compares the registers with a timer that has just taken a new value.
    fn compare(&mut self, t: usize, overflowed: bool, hub: &mut Hub) {
        let timer = self.timers[t];
        let (mut set, mut cleared, mut toggled) = (0, 0, 0);
        for channel in channels(timer.compared & !self.spent) {
            let matched = self.register(channel) == timer.value;
            if matched {
                self.signal(channel, hub);
                self.spent |= u16::from(self.mode(channel) >= COMPARE_2) << channel;
                toggled |= self.toggled_by(channel).map_or(0, |pin| 1 << pin);
            }
            // A match at the reload value would both set and clear the pin, and does neither.
            if self.mode(channel) == COMPARE_3 && matched != overflowed {
                *(if matched { &mut set } else { &mut cleared }) |= 1 << channel;
            }
        }
        if set | cleared | toggled != 0 {
            let [set, cleared, toggled] = [set, cleared, toggled].map(|c| self.block.outputs(c));
            let ports = hub.change_ports();
            ports.latches = ((ports.latches | set) & !cleared) ^ toggled;
        }
    }

    fn signal(&self, channel: u8, hub: &mut Hub) {
        hub.raise(self.block.request(channel));
        if self.triggers_injection(channel) {
            hub.links |= Links::CC31;
        }
    }

    /// The counts until a timer next does something that must be seen at once.
    fn until_event(&self, t: usize, hub: &Hub) -> Option<u64> {
        let timer = self.timers[t];
        let mut overflow_matters = !hub.requested(self.block.timer_request(t));
        let matches = channels(timer.compared).filter_map(|channel| {
            let sets_pin = self.mode(channel) == COMPARE_3;
            overflow_matters |= sets_pin;
            let matters = !hub.requested(self.block.request(channel))
                || sets_pin
                || self.toggled_by(channel).is_some()
                || self.triggers_injection(channel);
            match (matters, self.spent >> channel & 1) {
                (false, _) => None,
                (true, 0) => timer.until_match(self.register(channel)),
                (true, _) => timer.until_match_in_next_period(self.register(channel)),
            }
        });
        matches.min().into_iter().chain(overflow_matters.then(|| timer.until_overflow())).min()
    }

    fn write_modes(&mut self, n: usize, value: u16) {
        self.modes[n] = value;
        let mut once_a_period = 0;
        self.timers.iter_mut().for_each(|timer| timer.compared = 0);
        for channel in 0..16 {
            let mode = self.mode(channel);
            self.timers[self.allocation(channel)].compared |=
                u16::from(mode >= COMPARE_0) << channel;
            once_a_period |= u16::from(mode >= COMPARE_2) << channel;
        }
        self.spent &= once_a_period;
    }
}

impl Unit for Capcom {
    fn reset(&mut self) {
        *self = Self::new(self.block);
    }

    fn is_sound(&self, now: u64) -> bool {
        self.since <= now && self.timers.iter().all(|timer| timer.clock.is_sound(now))
    }

    fn catch_up(&mut self, hub: &mut Hub) {
        let since = std::mem::replace(&mut self.since, hub.now);
        for t in 0..2 {
            if let Some(skipped) = self.timers[t].clock.ticks(since, hub.now).checked_sub(1) {
                self.skip(t, skipped);
                self.step(t, hub);
            }
        }
    }

    fn book(&mut self, hub: &mut Hub) -> u64 {
        let running = (0..2).filter(|&t| self.timers[t].clock != Clock::Stopped);
        let events = running
            .filter_map(|t| Some(self.timers[t].clock.tick(self.since, self.until_event(t, hub)?)));
        events.min().unwrap_or(NEVER)
    }

    fn peek(&self, register: u16, now: u64) -> u16 {
        match Register::at(register) {
            Register::Timer(t) => {
                self.timers[t].value_after(self.timers[t].clock.ticks(self.since, now))
            }
            Register::Reload(t) => self.timers[t].reload,
            Register::Control => self.control,
            Register::Modes(n) => self.modes[n],
            Register::Channel(channel) => self.register(channel),
        }
    }

    fn write(&mut self, register: u16, value: u16, hub: &mut Hub) {
        match Register::at(register) {
            Register::Timer(t) => {
                self.timers[t].value = value;
                self.compare(t, false, hub);
            }
            Register::Reload(t) => self.timers[t].reload = value,
            Register::Control => {
                self.control = value & CONTROL_BITS;
                self.retime(hub);
            }
            Register::Modes(n) => self.write_modes(n, value),
            Register::Channel(channel) => self.registers[usize::from(channel)] = value,
        }
    }

    fn next_change(&self, register: u16, now: u64) -> u64 {
        match Register::at(register) {
            Register::Timer(t) => self.timers[t].clock.tick(now, 1),
            _ => NEVER,
        }
    }

    fn inputs(&self) -> Pins {
        let inputs_only = Pins::in_port(1, if self.block == Block::Capcom2 { 0xF000 } else { 0 });
        self.block.outputs(0xFFFF) | inputs_only | self.block.count_input().into()
    }

    fn sense(&mut self, edges: Edges, hub: &mut Hub) {
        let counts_edges = self.control & (RUN | COUNTER) == RUN | COUNTER;
        if counts_edges && edges.selected(self.block.count_input(), self.control) {
            self.step(0, hub);
        }
        for channel in 0..16 {
            let mode = self.mode(channel);
            if CAPTURE.contains(&mode) && edges.selected(self.block.pin(channel), mode) {
                self.registers[usize::from(channel)] = self.timers[self.allocation(channel)].value;
                self.signal(channel, hub);
            }
        }
    }
}
