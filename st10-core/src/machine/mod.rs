//! The deterministic machine: CPU, bus and peripherals put together.
//!
//! It advances in *steps*: an instruction, one repetition of a MAC instruction, the entry into a
//! handler, a PEC transfer, a reset, or a stretch of sleep. Each takes time, so the state count
//! names a boundary between steps. The future depends only on a [`Snapshot`] and on the
//! [`Input`]s, each applied at its state count; never on taps or on how a run is cut into pieces.

mod control;
mod direct;
mod events;
mod input;
mod look;
mod observer;
mod polling;
mod run;
mod snapshot;
mod step;
mod waiting;
mod watching;

pub use control::{Awaited, Config, Limit, Stop, Taps, Trigger, Wait, Watch};
pub use events::{Access, Actor, Cause, Event, Fault, Happening, Hazard, Kinds, Reset};
pub use input::Input;
pub use look::Registers;
use observer::Observer;
use serde::{Deserialize, Serialize};
pub use snapshot::Snapshot;
use waiting::Waiting;
use watching::Watching;

use crate::Address;
use crate::bus::map::Map;
pub use crate::bus::map::{NoMemory, Region, Timing};
use crate::bus::{Bus, Store};
pub use crate::cpu::{Call, CallKind, Override, Sequence, TrapFlag};
use crate::cpu::{CallStack, Code, Cpu, sfr};
use crate::image::Image;
use crate::peripherals::{Output, OutputKind, Peripherals, ResetCause, Warning, Wiring};

/// Where the bootstrap loader puts its 32 bytes, and starts them.
const BOOTSTRAP_START: Address = Address::new(0xFA40);

/// An ST10 on its board.
pub struct Machine {
    config: Config,
    state: State,
    bus: Bus,
    calls: CallStack,
    code: Code,
    observer: Observer,
    watching: Watching,
    waiting: Waiting,
}

/// The part of a machine that a snapshot copies as it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct State {
    cpu: Cpu,
    mode: Mode,
    counters: Counters,
    /// Whether EINIT has run.
    initialised: bool,
    /// Why each flag in TFR was last set.
    faults: Vec<Fault>,
    bank_uses: Vec<BankUse>,
    warned: Vec<Warning>,
    peripherals: Peripherals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Mode {
    Running,
    Idle,
    PoweredDown,
    /// The boot ROM waits for its bytes.
    Bootstrap,
    /// The next step is this reset.
    Resetting(Reset),
}

/// Totals since power-on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counters {
    /// CPU clocks.
    pub states: u64,
    /// Instructions; a repeated MAC instruction counts once.
    pub instructions: u64,
    /// Interrupts taken, without traps and PEC transfers.
    pub interrupts: u64,
    /// Software and watchdog resets.
    pub resets: u64,
}

/// An instruction that has selected a register bank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BankUse {
    /// The bank.
    pub cp: u16,
    /// The instruction that wrote CP. Writes that only restore a bank (POP) are left out.
    pub site: Address,
    /// The trap number of the handler in which it first did so.
    pub handler: Option<u8>,
}

impl BankUse {
    /// Whether the list is to take in this use.
    fn is_new(list: &[Self], cp: u16, site: Address) -> bool {
        /// More than any real program has.
        const MOST: usize = 256;
        list.len() < MOST && !list.iter().any(|known| (known.cp, known.site) == (cp, site))
    }
}

impl Machine {
    /// A machine just after power-on, with `image` in its memories.
    pub fn new(config: &Config, image: &Image) -> Result<Self, NoMemory> {
        let mut store = Store::new();
        let mut map = Map::new(&config.board, &mut store);
        for (address, bytes) in image.chunks() {
            map.load(&mut store, address, bytes)?;
        }
        let wiring = Wiring {
            k_line: config.k_line || config.board.k_line,
            watchdog: !config.no_watchdog,
            bootstrap: config.bootstrap,
        };
        let mut machine = Self {
            config: config.clone(),
            state: State {
                cpu: Cpu::new(Address::default(), false),
                mode: Mode::Running,
                counters: Counters::default(),
                initialised: false,
                faults: Vec::new(),
                bank_uses: Vec::new(),
                warned: Vec::new(),
                peripherals: Peripherals::new(&config.board, wiring),
            },
            bus: Bus::new(map, store),
            calls: CallStack::new(),
            code: Code::new(),
            observer: Observer::default(),
            watching: Watching::default(),
            waiting: Waiting::default(),
        };
        machine.restart(config.bootstrap);
        Ok(machine)
    }

    fn reset(&mut self, cause: Reset) {
        let peripherals = match cause {
            Reset::Hardware => ResetCause::Hardware,
            Reset::Software => ResetCause::Software,
            Reset::Watchdog => ResetCause::Watchdog,
        };
        self.state.peripherals.reset(peripherals, self.states());
        self.restart(self.config.bootstrap && cause == Reset::Hardware);
    }

    /// Resets all but the peripherals.
    fn restart(&mut self, bootstrap: bool) {
        let state = &mut self.state;
        let start = self.config.entry.unwrap_or(self.config.vectors);
        state.cpu = Cpu::new(start, self.config.board.chip.mac);
        state.mode = Mode::Running;
        if bootstrap {
            let cpu = &mut state.cpu;
            (cpu.csp, cpu.ip) = (BOOTSTRAP_START.segment(), BOOTSTRAP_START.offset());
            let limits = self.config.board.chip.bootstrap_stack_limits();
            (cpu.cp, cpu.sp, cpu.stkov, cpu.stkun) = (0xFA00, 0xFA40, limits.start, limits.end);
            state.mode = Mode::Bootstrap;
        }
        state.initialised = false;
        state.faults.clear();
        state.bank_uses.clear();
        self.calls.clear();
        self.bus.map.reset(bootstrap);
        self.follow_syscon();
        self.follow_map();
    }

    fn follow_syscon(&mut self) {
        let syscon = self.bus.map.register(Address::new(sfr::SYSCON));
        self.state.cpu.follow_syscon(syscon.unwrap_or(0));
    }

    /// Brings all that depends on the address map up to date.
    fn follow_map(&mut self) {
        self.bus.store.forget_routes();
        self.code.follow_map(&mut self.bus);
        self.place_watches();
    }

    fn emit(&mut self, kind: OutputKind) {
        self.observer.output(Output { at: self.states(), kind });
    }

    /// Gives a warning, unless it has been given.
    fn warn(&mut self, warning: Warning) {
        if !self.state.warned.contains(&warning) {
            self.state.warned.push(warning.clone());
            self.emit(OutputKind::Warning(warning));
        }
    }

    /// Sets a flag in TFR.
    fn fault(&mut self, fault: Fault) {
        let traps = &mut self.state.cpu.traps;
        if traps.tfr() & fault.flag.mask() == 0 {
            traps.set_tfr(traps.tfr() | fault.flag.mask());
            self.note_fault(fault);
        }
    }

    fn note_fault(&mut self, fault: Fault) {
        self.state.faults.retain(|earlier| earlier.flag != fault.flag);
        self.state.faults.push(fault);
        self.observer.report(self.states(), Happening::Fault(fault));
    }
}
