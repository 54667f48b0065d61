//! GPT1: the core timer T3, and T2 and T4, which can also reload it, capture it or extend it.

use serde::{Deserialize, Serialize};

use super::{Inputs, Mode, OUTPUT_ENABLE, TOGGLE_LATCH, Timer};
use crate::peripherals::clock::NEVER;
use crate::peripherals::interrupts::Sources;
use crate::peripherals::unit::{Edges, Hub, Unit};
use crate::{Pin, Pins};

pub(in crate::peripherals) const T2: u16 = 0xFE40;
pub(in crate::peripherals) const T4: u16 = 0xFE44;
pub(in crate::peripherals) const T2CON: u16 = 0xFF40;
pub(in crate::peripherals) const T4CON: u16 = 0xFF44;
pub(in crate::peripherals) const SOURCES: Sources = Sources::traps(0x22, 0x24);

const CORE: usize = 1;
/// T4 comes last, because it wins when both reload T3.
const AUXILIARY: [usize; 2] = [0, 2];
const REQUESTS: [Sources; 3] = [Sources::trap(0x22), Sources::trap(0x23), Sources::trap(0x24)];
const CONTROL_BITS: [u16; 3] = [0x01FF, 0x07FF, 0x01FF];

const T3OUT: Pin = Pin::at(3, 3);
pub(super) const T3_INPUTS: Inputs = Inputs { count: Pin::at(3, 6), direction: Pin::at(3, 4) };
const INPUTS: [Inputs; 3] = [
    Inputs { count: Pin::at(3, 7), direction: Pin::at(5, 15) },
    T3_INPUTS,
    Inputs { count: Pin::at(3, 5), direction: Pin::at(5, 14) },
];

/// At its fastest a timer counts once in 8 states.
const FASTEST: u8 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::peripherals) struct Gpt1 {
    timers: [Timer; 3],
    since: u64,
}

impl Gpt1 {
    fn at(mut self, now: u64) -> Self {
        self.run_to(now);
        self
    }

    fn run_to(&mut self, now: u64) -> Sources {
        let since = std::mem::replace(&mut self.since, now);
        let mut raised = Sources::NONE;
        if now > since {
            for n in AUXILIARY {
                raised |= self.count_auxiliary(n, self.timers[n].clock.ticks(since, now));
            }
            raised |= self.count_core(self.timers[CORE].clock.ticks(since, now));
        }
        raised
    }

    fn count_auxiliary(&mut self, n: usize, ticks: u64) -> Sources {
        REQUESTS[n].when(self.timers[n].count(ticks))
    }

    fn count_core(&mut self, mut ticks: u64) -> Sources {
        let mut raised = Sources::NONE;
        while let Some(left) = ticks.checked_sub(self.timers[CORE].span()) {
            raised |= self.wrap_core();
            ticks = left;
            if ticks >= self.timers[CORE].span() {
                // From here on all repeats with every second wrap. The last round is not skipped,
                // so that it raises what the others would have.
                let span = |rising| self.timers[CORE].span_from(self.value_after_wrap(rising));
                let round = span(true) + span(false);
                let skipped = (ticks / round).saturating_sub(1);
                ticks -= skipped * round;
                for n in AUXILIARY {
                    raised |= self.count_auxiliary(n, self.timers[n].latch_ticks(skipped, skipped));
                }
            }
        }
        self.timers[CORE].count(ticks);
        raised
    }

    fn wrap_core(&mut self) -> Sources {
        self.timers[CORE].control ^= TOGGLE_LATCH;
        let rising = self.timers[CORE].has(TOGGLE_LATCH);
        self.timers[CORE].value = self.value_after_wrap(rising);
        AUXILIARY.into_iter().fold(REQUESTS[CORE], |raised, n| {
            let ticks = self.timers[n].latch_ticks(rising.into(), (!rising).into());
            raised | self.count_auxiliary(n, ticks) | REQUESTS[n].when(self.reloads(n, rising))
        })
    }

    fn reloads(&self, n: usize, rising: bool) -> bool {
        self.timers[n].mode() == Mode::Reload && self.timers[n].triggered_by_latch(rising)
    }

    fn value_after_wrap(&self, rising: bool) -> u16 {
        let reloading = AUXILIARY.into_iter().rfind(|&n| self.reloads(n, rising));
        reloading.map_or(self.timers[CORE].wrapped_value(), |n| self.timers[n].value)
    }

    fn follows_core(&self, n: usize) -> bool {
        self.reloads(n, true) || self.reloads(n, false) || self.timers[n].latch_ticks(1, 1) > 0
    }

    fn next_core_wrap(&self, now: u64) -> u64 {
        self.at(now).timers[CORE].next_wrap(now)
    }

    fn retime(&mut self, levels: Pins) {
        for (timer, inputs) in self.timers.iter_mut().zip(INPUTS) {
            timer.retime(inputs, levels, FASTEST);
        }
    }
}

/// Which timer a register belongs to, and whether it is the control register.
fn decode(register: u16) -> (usize, bool) {
    (usize::from(register & 7) / 2, register >= T2CON)
}

impl Unit for Gpt1 {
    fn reset(&mut self) {
        *self = Self::default();
    }

    fn is_sound(&self, now: u64) -> bool {
        self.since <= now && self.timers.iter().all(|timer| timer.clock.is_sound(now))
    }

    fn catch_up(&mut self, hub: &mut Hub) {
        let raised = self.run_to(hub.now);
        hub.raise(raised);
    }

    fn book(&mut self, hub: &mut Hub) -> u64 {
        let next_request = |n: usize| {
            let clocking = if n != CORE && self.follows_core(n) { CORE } else { n };
            self.timers[clocking].next_wrap(self.since)
        };
        (0..3).filter(|&n| !hub.requested(REQUESTS[n])).map(next_request).min().unwrap_or(NEVER)
    }

    fn peek(&self, register: u16, now: u64) -> u16 {
        let (n, control) = decode(register);
        let mut timer = self.timers[n];
        let ticks = timer.clock.ticks(self.since, now);
        // Delay loops read a timer all the time, and mostly the others have no say in it.
        let is_alone = if n == CORE { ticks < timer.span() } else { !timer.is_counter() };
        if is_alone {
            timer.count(ticks);
        } else {
            timer = self.at(now).timers[n];
        }
        if control { timer.control } else { timer.value }
    }

    fn write(&mut self, register: u16, value: u16, hub: &mut Hub) {
        let (n, control) = decode(register);
        if !control {
            self.timers[n].value = value;
            return;
        }
        self.timers[n].control = value & CONTROL_BITS[n];
        self.retime(hub.ports.levels());
        if let (CORE, Mode::Reload | Mode::Capture) | (_, Mode::Reserved) =
            (n, self.timers[n].mode())
        {
            hub.warn_of_reserved_mode(register);
        }
    }

    fn next_change(&self, register: u16, now: u64) -> u64 {
        match decode(register) {
            (CORE, true) => self.next_core_wrap(now),
            (_, true) => NEVER,
            (n, false) if self.timers[n].latch_ticks(1, 1) > 0 => self.next_core_wrap(now),
            (n, false) => self.timers[n].clock.tick(now, 1),
        }
    }

    fn inputs(&self) -> Pins {
        INPUTS[0].pins() | INPUTS[1].pins() | INPUTS[2].pins()
    }

    fn sense(&mut self, edges: Edges, hub: &mut Hub) {
        self.retime(edges.levels);
        let ticks = self.timers[CORE].pin_ticks(T3_INPUTS, edges);
        let mut raised = self.count_core(ticks);
        for n in AUXILIARY {
            let ticks = self.timers[n].pin_ticks(INPUTS[n], edges);
            raised |= self.count_auxiliary(n, ticks);
            let timer = self.timers[n];
            match timer.mode() {
                Mode::Reload if timer.triggered_by_pin(INPUTS[n], edges) => {
                    self.timers[CORE].value = timer.value;
                }
                Mode::Capture if edges.selected(INPUTS[n].count, timer.control) => {
                    self.timers[n].value = self.timers[CORE].value;
                }
                _ => continue,
            }
            raised |= REQUESTS[n];
        }
        hub.raise(raised);
    }

    fn drive(&self, latches: Pins, now: u64) -> Pins {
        self.at(now).timers[CORE].drive(T3OUT, latches)
    }

    fn next_edge(&self, pins: Pins, now: u64) -> u64 {
        let shown = pins.contains(T3OUT) && self.timers[CORE].has(OUTPUT_ENABLE);
        if shown { self.next_core_wrap(now) } else { NEVER }
    }
}
