//! The main loop: at each boundary, which step comes next.

use super::step::Step;
use super::{Actor, BOOTSTRAP_START, Fault, Input, Limit, Machine, Mode, Reset, Stop};
use crate::cpu::{Effects, TrapFlag};
use crate::peripherals::{Request, Signal};

/// A state count that no run reaches, with room above it to add to.
pub(super) const NEVER: u64 = 1 << 62;

enum Next {
    Instruction,
    /// An instruction, while a sequence holds off an interrupt or trap.
    LockedInstruction,
    Trap(TrapFlag),
    Interrupt(Request),
    Pec(u8, Request),
    Reset(Reset),
    Sleep,
}

impl Machine {
    /// Runs until the limit or an earlier reason to stop.
    pub fn run(&mut self, limit: Limit) -> Stop {
        let limit = Limit { states: limit.states.min(NEVER), ..limit };
        let stop = loop {
            if let Err(stop) = self.advance(limit) {
                break stop;
            }
        };
        self.waiting.interrupt();
        stop
    }

    /// Whether the next step is something other than the start of the instruction at the pc:
    /// sleep, an entry, a PEC transfer, or a further repetition.
    pub fn is_between_instructions(&self) -> bool {
        !matches!(self.next_step(), Next::Instruction | Next::LockedInstruction)
            || self.state.cpu.previous().contains(Effects::REPEAT)
    }

    #[inline]
    fn advance(&mut self, limit: Limit) -> Result<(), Stop> {
        self.catch_up();
        if let Some(stop) = self.observer.stop.take() {
            return Err(stop);
        }
        let state = &self.state;
        if state.mode == Mode::PoweredDown
            && !(state.peripherals.may_wake() && state.peripherals.next_event() < NEVER)
        {
            return Err(Stop::PowerDown);
        }
        if self.states() >= limit.states || state.counters.instructions >= limit.instructions {
            return Err(Stop::Limit);
        }
        match self.next_step() {
            Next::Instruction if self.run_direct(limit) => return Ok(()),
            Next::Instruction | Next::LockedInstruction => return self.run_instruction(limit),
            Next::Trap(flag) => Step::trap(self, flag),
            Next::Interrupt(request) => Step::interrupt(self, request),
            Next::Pec(channel, request) => Step::pec(self, channel, request),
            Next::Reset(cause) => Step::reset(self, cause),
            Next::Sleep => self.sleep(limit)?,
        }
        self.waiting.interrupt();
        Ok(())
    }

    #[inline(always)]
    fn next_step(&self) -> Next {
        let cpu = &self.state.cpu;
        match self.state.mode {
            Mode::Running | Mode::Idle => {}
            Mode::PoweredDown | Mode::Bootstrap => return Next::Sleep,
            Mode::Resetting(cause) => return Next::Reset(cause),
        }
        if let Some(flag) = cpu.due_trap() {
            return Next::Trap(flag);
        }
        let request = self.state.peripherals.request().filter(|it| it.level > cpu.threshold());
        match request {
            _ if cpu.sequence().left > 0 && (request.is_some() || cpu.traps.tfr() != 0) => {
                Next::LockedInstruction
            }
            Some(request) => match cpu.channel_for(request) {
                Some(channel) => Next::Pec(channel, request),
                None => Next::Interrupt(request),
            },
            None if self.state.mode == Mode::Idle => Next::Sleep,
            None => Next::Instruction,
        }
    }

    /// Lets the peripherals reach the present, and acts on what they have to say.
    #[inline(always)]
    pub(super) fn catch_up(&mut self) {
        let state = &self.state;
        if self.next_event() <= self.states()
            || state.peripherals.has_news()
            || state.mode == Mode::Idle
        {
            self.attend_to_peripherals();
        }
    }

    fn attend_to_peripherals(&mut self) {
        while self.next_event() <= self.states() {
            let due = self.next_event();
            self.state.peripherals.advance(due);
            self.poll_peripherals(due, Actor::Peripheral);
            self.waiting.interrupt();
        }
        if self.state.peripherals.has_news() {
            self.take_news();
        }
        // Any request ends IDLE, but for one that the PEC serves.
        if self.state.mode == Mode::Idle
            && (self.state.peripherals.request().is_some() || self.state.cpu.due_trap().is_some())
            && !matches!(self.next_step(), Next::Pec(..))
        {
            self.state.mode = Mode::Running;
        }
    }

    /// When a peripheral next acts, or changes a watched register.
    #[inline]
    pub(super) fn next_event(&self) -> u64 {
        self.state.peripherals.next_event().min(self.watching.next_change)
    }

    fn take_news(&mut self) {
        for output in self.state.peripherals.drain_outputs() {
            self.observer.output(output);
        }
        while let Some(signal) = self.state.peripherals.take_signal() {
            match signal {
                Signal::Nmi => {
                    self.fault(Fault { flag: TrapFlag::Nmi, by: Actor::Peripheral, address: None });
                    self.poll_cpu(self.states(), Actor::Peripheral);
                }
                Signal::Watchdog => self.state.mode = Mode::Resetting(Reset::Watchdog),
                Signal::Wake => self.state.mode = Mode::Running,
                Signal::Bootstrap(bytes) => {
                    self.state.mode = Mode::Running;
                    let stored = self.apply(&Input::Write(BOOTSTRAP_START, bytes.into()));
                    debug_assert!(stored.is_ok(), "every chip has RAM there");
                }
            }
        }
    }

    #[inline]
    fn run_instruction(&mut self, limit: Limit) -> Result<(), Stop> {
        let pc = self.pc().aligned();
        let (flagged, may_spin) =
            self.decoded(pc).map_or((true, false), |it| (it.flagged, it.may_spin(pc)));
        if flagged
            && self.observer.taps.breakpoints.contains(&pc)
            && self.observer.passed != Some(self.states())
            && !self.state.cpu.previous().contains(Effects::REPEAT)
        {
            return Err(Stop::Breakpoint);
        }
        let may_wait = flagged || may_spin || self.states() >= self.waiting.next_probe();
        if !(may_wait && self.skip_wait(pc, may_spin, limit)?) {
            Step::instruction(self, pc);
        }
        Ok(())
    }
}
