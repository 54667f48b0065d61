//! Changes from outside.

use serde::{Deserialize, Serialize};

use super::{Machine, Mode, Reset};
use crate::Address;
use crate::bus::map::Backing;
use crate::cpu::{Effects, TrapFlag, sfr};
use crate::peripherals::Stimulus;

/// A change from outside. None takes time, and the taps see only what a stimulus causes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Input {
    /// Bytes for RAM, ROM, flash or registers. A byte in a register leaves the other byte alone.
    /// CSP can be written, and SYSCON after EINIT.
    Write(Address, Vec<u8>),
    /// Sets CSP and IP, and ends IDLE, power-down and any sequence.
    Jump(Address),
    /// A hardware reset. Memory and the counters are kept.
    Reset,
    /// Something done to the chip's pins.
    Stimulus(Stimulus),
    /// The same, at a later state count.
    Scheduled(Stimulus, u64),
}

impl Machine {
    /// Applies a change from outside, now. Fails with the first address that takes no write.
    pub fn apply(&mut self, input: &Input) -> Result<(), Address> {
        let now = self.states();
        match input {
            Input::Write(address, bytes) => self.edit(*address, bytes)?,
            Input::Jump(target) => self.jump(*target),
            Input::Reset => self.reset(Reset::Hardware),
            Input::Stimulus(stimulus) => self.state.peripherals.apply(stimulus.clone(), now),
            Input::Scheduled(stimulus, at) => {
                self.state.peripherals.schedule(stimulus.clone(), now.max(*at));
            }
        }
        if matches!(input, Input::Stimulus(_) | Input::Scheduled(..)) {
            self.poll_peripherals(now, super::Actor::Peripheral);
        } else {
            self.accept_register_values();
            self.waiting.forget(now);
        }
        self.catch_up();
        Ok(())
    }

    fn jump(&mut self, target: Address) {
        if target != self.pc() {
            let cpu = &mut self.state.cpu;
            (cpu.csp, cpu.ip) = (target.segment(), target.offset());
            cpu.status.set_previous(Effects::empty());
            cpu.end_sequence();
            if self.state.mode == Mode::PoweredDown {
                self.state.peripherals.wake(self.states());
            }
            self.state.mode = Mode::Running;
        }
    }

    fn edit(&mut self, start: Address, bytes: &[u8]) -> Result<(), Address> {
        let bus = &mut self.bus;
        bus.map.load(&mut bus.store, start, bytes).map_err(|error| error.0)?;
        bus.store.changes.clear();
        self.code.follow_writes(bus);

        let flagged = self.state.cpu.traps.tfr();
        let end = (start.get() as usize + bytes.len()).min(0x1_0000) as u32;
        for word in (start.aligned().get()..end).step_by(2).map(Address::new) {
            if self.bus.page(word).backing != Backing::Registers {
                continue;
            }
            let given = |half| bytes.get((word + half).get().wrapping_sub(start.get()) as usize);
            let mask = u16::from_le_bytes([0, 1].map(|half| given(half).map_or(0, |_| 0xFF)));
            let new = u16::from_le_bytes([0, 1].map(|half| given(half).copied().unwrap_or(0)));
            let value = self.peek_register(word, self.states()) & !mask | new;
            if word.get() == sfr::CSP {
                self.state.cpu.csp = value as u8;
            }
            self.write_register(word, value, mask);
        }
        let (cpu, faults) = (&mut self.state.cpu, &mut self.state.faults);
        if cpu.mac_requests_trap() {
            cpu.traps.set_tfr(cpu.traps.tfr() | TrapFlag::Mactrp.mask());
        }
        // A flag that was set here has no cause, whatever set it the last time.
        faults.retain(|fault| flagged & fault.flag.mask() != 0);
        Ok(())
    }
}
