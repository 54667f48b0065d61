//! Lets time pass quickly while the CPU only waits.
//!
//! IDLE jumps to the next event. So does a polling loop: now and then a *probe* watches the CPU
//! go round, and if one round leaves everything as it was, the rounds up to the next event are
//! counted instead of run. The result is exactly that of running them.

use std::mem;

use super::run::NEVER;
use super::{Awaited, CallKind, Counters, Kinds, Limit, Machine, Mode, Stop, Wait};
use crate::Address;
use crate::cpu::Cpu;
use crate::isa::Width;

/// The states between probes: they double from the first to the last while none succeeds.
const FIRST_INTERVAL: u64 = 1 << 9;
const INTERVAL_AFTER_SUCCESS: u64 = 1 << 16;
const LAST_INTERVAL: u64 = 1 << 24;
/// For so many states after its end, a wait is still reported.
const STILL_WAITING: u64 = 1 << 22;
/// The most instructions that a probe watches.
const PROBE_LENGTH: usize = 256;
/// The jump cache and the pipeline take this many rounds to settle.
const SETTLING_ROUNDS: usize = 2;
/// A loop is probed whenever it is reached, until that has failed so many times in a row.
const CREDIT: u8 = 3;
/// A probe takes as long as this many instructions. If a timer leaves fewer to skip, it has failed.
const PROBE_COST: u64 = 48;

const S0RIC: Address = Address::new(0xFF6E);

pub(super) struct Waiting {
    pub(super) probe: Option<Probe>,
    round: Round,
    next_probe: u64,
    interval: u64,
    found: Option<Found>,
    /// The instructions of the loop in `found`.
    found_path: Vec<Address>,
    states_waited: u64,
}

/// The last wait that was seen.
struct Found {
    wait: Wait,
    start: Address,
    until: u64,
    credit: u8,
}

pub(super) struct Probe {
    steps_left: usize,
    restarts_left: usize,
    cpu: Cpu,
    counters: Counters,
    backlog: usize,
    /// Whether the round did anything that cannot be skipped.
    pub(super) disturbed: bool,
    /// Whether it did anything of which only the last time counts: a call, or SRVWDT.
    pub(super) leaves_a_stamp: bool,
    pub(super) serves_watchdog: bool,
    /// When a register that it read next changes.
    next_change: u64,
    /// The lowest level that a request had to exceed: a loop may shut out interrupts for a while.
    threshold: u8,
    awaited: Option<(Address, Awaited)>,
    reads_peripheral: bool,
    reads_s0ric: bool,
}

/// The lists of a probe's round, kept from probe to probe for their capacity.
#[derive(Default)]
struct Round {
    path: Vec<Address>,
    /// The words of the store that it changed, as they were before.
    changed: Vec<(u32, u16)>,
}

impl Default for Waiting {
    fn default() -> Self {
        Self {
            probe: None,
            round: Round::default(),
            next_probe: FIRST_INTERVAL,
            interval: FIRST_INTERVAL,
            found: None,
            found_path: Vec::new(),
            states_waited: 0,
        }
    }
}

impl Waiting {
    /// Until when the direct loop may run.
    #[inline]
    pub(super) fn next_probe(&self) -> u64 {
        if self.probe.is_some() { 0 } else { self.next_probe }
    }

    /// Something other than the loop has acted, so the round proves nothing.
    #[inline]
    pub(super) fn interrupt(&mut self) {
        self.probe = None;
    }

    pub(super) fn forget(&mut self, now: u64) {
        let next_probe = now + FIRST_INTERVAL;
        *self = Self { next_probe, states_waited: self.states_waited, ..Self::default() };
    }

    pub(super) fn starts_known_loop(&self, at: Address) -> bool {
        self.found.as_ref().is_some_and(|found| found.start == at && found.credit > 0)
    }

    #[inline]
    pub(super) fn note_change(&mut self, offset: u32, old_word: u16) {
        let changed = &mut self.round.changed;
        if self.probe.is_some() && changed.iter().all(|&(word, _)| word != offset & !1) {
            changed.push((offset & !1, old_word));
        }
    }
}

impl Probe {
    /// Notes that the instruction at `site` read an operand. A register is the likelier to be
    /// waited for.
    pub(super) fn note_read(&mut self, site: Address, what: Awaited, is_peripheral: bool) {
        if is_peripheral || !self.reads_peripheral {
            self.awaited = Some((site, what));
        }
        self.reads_peripheral |= is_peripheral;
    }

    pub(super) fn note_peripheral(&mut self, address: Address, next_change: u64) {
        self.reads_s0ric |= address == S0RIC;
        self.next_change = self.next_change.min(next_change);
    }
}

impl Machine {
    /// What the CPU, or the code that it has interrupted, was last found waiting for, if it is
    /// still there.
    pub fn wait(&self) -> Option<Wait> {
        if matches!(self.state.mode, Mode::Idle | Mode::Bootstrap) {
            return Some(self.sleeping_wait());
        }
        let found = self.waiting.found.as_ref()?;
        let interrupted = self.calls().filter(|call| matches!(call.kind, CallKind::Interrupt(_)));
        let mut places = interrupted.map(|call| call.site).chain([self.pc()]);
        let there = places.any(|place| self.waiting.found_path.contains(&place));
        (there && self.states() < found.until + STILL_WAITING).then_some(found.wait)
    }

    /// How many states have been slept or skipped, not executed: a measure of idleness.
    pub fn states_waited(&self) -> u64 {
        self.waiting.states_waited
    }

    fn sleeping_wait(&self) -> Wait {
        if self.state.mode == Mode::Bootstrap {
            let on = Awaited::Word(S0RIC, Some(7));
            return Wait { at: self.pc(), on, for_serial: true };
        }
        let at = Address::in_segment(self.pc().segment(), self.pc().offset().wrapping_sub(4));
        Wait { at, on: Awaited::Idle, for_serial: self.serial_level().is_some() }
    }

    /// The level of ASC0's receive interrupt, if it is enabled.
    fn serial_level(&self) -> Option<u8> {
        let control = self.state.peripherals.peek(S0RIC, self.states());
        (control & 0x40 != 0).then_some(control as u8 >> 2 & 0xF)
    }

    /// Whether anything booked can reach a CPU that hears interrupts from `level` up.
    fn may_be_roused(&self, level: u8, serves_watchdog: bool) -> bool {
        let peripherals = &self.state.peripherals;
        peripherals.may_interrupt(level)
            || peripherals.watchdog_is_running() && !serves_watchdog
            || peripherals.is_sending()
            || peripherals.has_scheduled_stimulus()
    }

    pub(super) fn sleep(&mut self, limit: Limit) -> Result<(), Stop> {
        let end = self.next_event().min(limit.states);
        let stalled = || {
            self.state.peripherals.next_event() >= NEVER
                || self.state.mode == Mode::Idle && !self.may_be_roused(0, false)
        };
        if end >= NEVER || limit.stop_when_stalled && stalled() {
            return Err(Stop::Stalled(self.sleeping_wait()));
        }
        if self.state.mode == Mode::Idle {
            self.waiting.found_path.clear();
            self.waiting.found_path.push(self.pc());
            self.remember(self.sleeping_wait(), self.pc(), end, 0);
        }
        self.waiting.states_waited += end - self.states();
        self.state.counters.states = end;
        self.waiting.next_probe = end + INTERVAL_AFTER_SUCCESS;
        Ok(())
    }

    /// Starts, follows or ends a probe before the instruction at `pc`. True if time was skipped.
    pub(super) fn skip_wait(
        &mut self,
        pc: Address,
        may_spin: bool,
        limit: Limit,
    ) -> Result<bool, Stop> {
        let rounds = SETTLING_ROUNDS + 1;
        let now = self.states();
        let waiting = &mut self.waiting;
        match &waiting.probe {
            Some(probe) if probe.cpu.pc().aligned() == pc => {
                let (steps, restarts) = (probe.steps_left, probe.restarts_left);
                if self.round_changed_nothing() {
                    if self.skip_rounds(limit)? {
                        return Ok(true);
                    }
                } else if restarts > 0 {
                    self.begin_round(steps, restarts - 1);
                }
            }
            Some(_) => {}
            None if may_spin => self.begin_round(rounds + 1, SETTLING_ROUNDS),
            None if now >= waiting.next_probe => {
                waiting.interval = LAST_INTERVAL.min(2 * waiting.interval);
                waiting.next_probe = now + waiting.interval;
                self.begin_round(PROBE_LENGTH, SETTLING_ROUNDS);
            }
            None if waiting.starts_known_loop(pc) => {
                let steps = rounds * waiting.found_path.len() + 1;
                self.begin_round(steps, SETTLING_ROUNDS);
            }
            None => {}
        }
        let Some(probe) = &mut self.waiting.probe else { return Ok(false) };
        self.waiting.round.path.push(pc);
        probe.threshold = probe.threshold.min(self.state.cpu.threshold());
        probe.steps_left -= 1;
        if probe.steps_left == 0 {
            let start = probe.cpu.pc();
            self.waiting.probe = None;
            if let Some(found) = self.waiting.found.as_mut().filter(|found| found.start == start) {
                found.credit = found.credit.saturating_sub(1);
                if found.credit == 0 && !may_spin {
                    self.code.forget(start);
                }
            }
        }
        Ok(false)
    }

    fn begin_round(&mut self, steps_left: usize, restarts_left: usize) {
        self.waiting.round.path.clear();
        self.waiting.round.changed.clear();
        self.waiting.probe = Some(Probe {
            steps_left,
            restarts_left,
            cpu: self.state.cpu,
            counters: self.state.counters,
            backlog: self.observer.backlog(),
            disturbed: false,
            leaves_a_stamp: false,
            serves_watchdog: false,
            next_change: NEVER,
            threshold: self.state.cpu.threshold(),
            awaited: None,
            reads_peripheral: false,
            reads_s0ric: false,
        });
    }

    fn round_changed_nothing(&self) -> bool {
        let unchanged = |&(offset, old)| self.bus.store.get(offset, Width::Word) == old;
        self.waiting.probe.as_ref().is_some_and(|probe| {
            !probe.disturbed
                && probe.cpu == self.state.cpu
                && self.waiting.round.changed.iter().all(unchanged)
        })
    }

    /// Ends a probe that has found a loop, and skips as many rounds as nothing would notice.
    fn skip_rounds(&mut self, limit: Limit) -> Result<bool, Stop> {
        let Some(probe) = self.waiting.probe.take() else { return Ok(false) };
        let (pc, now, threshold) = (self.pc(), self.state.counters, probe.threshold);
        let (at, on) = probe.awaited.unwrap_or((pc, Awaited::Nothing));
        let for_serial = probe.reads_s0ric || self.serial_level() > Some(threshold);
        let wait = Wait { at, on, for_serial };

        let states = now.states - probe.counters.states;
        let instructions = (now.instructions - probe.counters.instructions).max(1);
        let end = self.next_event().min(probe.next_change).min(limit.states);
        let rounds = (end.saturating_sub(now.states) / states)
            .min((limit.instructions - now.instructions) / instructions);
        let endless = end >= NEVER && limit.instructions >= NEVER;
        let seen = probe.backlog != self.observer.backlog() || self.observer.wants(Kinds::EXECUTED);
        let rounds = if seen { 0 } else { rounds.saturating_sub(probe.leaves_a_stamp.into()) };

        mem::swap(&mut self.waiting.found_path, &mut self.waiting.round.path);
        let credit = match &self.waiting.found {
            _ if end < probe.next_change || rounds * instructions >= PROBE_COST => CREDIT,
            Some(found) if found.start == pc => found.credit.saturating_sub(1),
            _ => CREDIT,
        };
        self.remember(wait, pc, now.states + rounds * states, credit);
        let stalled = || {
            self.state.peripherals.next_event().min(probe.next_change) >= NEVER
                || !probe.reads_peripheral
                    && !self.may_be_roused(threshold + 1, probe.serves_watchdog)
        };
        if endless || limit.stop_when_stalled && stalled() {
            return Err(Stop::Stalled(wait));
        }
        self.state.counters.states += rounds * states;
        self.state.counters.instructions += rounds * instructions;
        self.waiting.states_waited += rounds * states;
        self.waiting.interval = INTERVAL_AFTER_SUCCESS;
        self.waiting.next_probe = self.states() + INTERVAL_AFTER_SUCCESS;
        Ok(rounds > 0)
    }

    /// Keeps a wait, and has the direct loop stop at its `start` while it has credit.
    fn remember(&mut self, wait: Wait, start: Address, until: u64, credit: u8) {
        let old = self.waiting.found.replace(Found { wait, start, until, credit });
        let flagged = |found: &Found| (found.credit > 0).then_some(found.start);
        let (old, new) = (old.as_ref().and_then(flagged), (credit > 0).then_some(start));
        if old != new {
            old.into_iter().chain(new).for_each(|at| self.code.forget(at));
        }
    }
}
