//! The on-chip peripherals, with the interrupt controller and the pins.
//!
//! None is ticked. Each works out its registers from the state count when asked, and books an
//! event only for what must be seen at once. The machine calls [`Peripherals::advance`] when the
//! state count reaches [`Peripherals::next_event`]; each of its methods that takes `now` and changes
//! something advances first, and may move the next event, change the winning request or leave news.

mod adc;
mod asc;
mod can;
mod capcom;
mod clock;
mod events;
mod external;
mod gpt;
mod interrupts;
mod output;
mod outside;
mod ports;
mod pwm;
mod registers;
mod responder;
mod running;
mod ssc;
mod stimulus;
mod stirred;
mod targets;
mod unit;
mod units;
mod unmodelled;
mod watchdog;
mod world;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use can::{BadCanFrame, CanFrame};
pub use interrupts::Request;
pub(crate) use output::Signal;
pub use output::{Output, OutputKind, Warning};
pub(crate) use running::Running;
pub use stimulus::{PulseTrain, Stimulus};
pub(crate) use stirred::Stirred;
pub(crate) use targets::Register;
pub use watchdog::ResetCause;

use crate::chip::{Board, Chip};
use crate::hint::unlikely;
use crate::{Pin, Pins};
use clock::NEVER;
use events::Next;
use interrupts::Source;
use outside::Trace;
use ports::Ports;
use targets::Targets;
use unit::{Hub, flag};
use units::{UnitId, Units};
use unmodelled::Unmodelled;
use world::World;

/// What the user chooses beyond the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wiring {
    /// ASC0 is on one wire, whatever the board says.
    pub k_line: bool,
    /// The watchdog runs after reset, as on the chip.
    pub watchdog: bool,
    /// Power-on and hardware resets enter the bootstrap loader.
    pub bootstrap: bool,
}

impl Default for Wiring {
    fn default() -> Self {
        Self { k_line: false, watchdog: true, bootstrap: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct PowerDown {
    interruptible: bool,
}

/// All the peripherals of one chip. Times are states since power-on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Peripherals {
    chip: &'static Chip,
    wiring: Wiring,
    /// The state at which the units' time was 0: the last reset, moved on by each power-down.
    epoch: u64,
    power_down: Option<PowerDown>,
    /// Each unit's next event, in the units' time.
    due: [u64; UnitId::ALL.len()],
    #[serde(skip)]
    next: Next,
    #[serde(skip)]
    targets: Targets,
    hub: Hub,
    units: Units,
    unmodelled: Unmodelled,
    world: World,
    #[serde(skip)]
    trace: Trace,
    #[serde(skip)]
    stirred: Stirred,
}

impl Serialize for Peripherals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

/// The inherent `deserialize`, which serde derives, does only half of this.
impl<'de> Deserialize<'de> for Peripherals {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut peripherals = Self::deserialize(deserializer)?;
        peripherals.derive();
        Ok(peripherals)
    }
}

impl Peripherals {
    /// The peripherals at power-on, in state 0.
    pub fn new(board: &Board, wiring: Wiring) -> Self {
        let k_line = wiring.k_line || board.k_line;
        let mut peripherals = Self {
            chip: board.chip,
            wiring,
            epoch: 0,
            power_down: None,
            due: [NEVER; UnitId::ALL.len()],
            next: Next::default(),
            targets: Targets::default(),
            hub: Hub::new(Ports::new(board, k_line)),
            units: Units::new(board, k_line),
            unmodelled: Unmodelled::new(board.chip),
            world: World::new(board),
            trace: Trace::default(),
            stirred: Stirred::ALL,
        };
        peripherals.derive();
        peripherals.reset(ResetCause::PowerOn, 0);
        peripherals
    }

    /// Works out the fields that follow from the others, and stay out of files.
    fn derive(&mut self) {
        self.targets = Targets::of(self.chip);
        self.next = self.find_next();
        self.hub.interrupts.arbitrate();
    }

    /// Resets the chip's side. Waiting input, pin levels, pulse trains and EEPROMs stay.
    pub fn reset(&mut self, cause: ResetCause, now: u64) {
        self.act(now, |this| {
            (this.epoch, this.power_down) = (this.hub.state, None);
            this.hub.reset();
            this.unmodelled.reset();
            UnitId::ALL.into_iter().for_each(|id| this.units.get_mut(id).reset());
            this.stirred = Stirred::ALL;

            let loads = this.wiring.bootstrap
                && matches!(cause, ResetCause::PowerOn | ResetCause::Hardware);
            if loads {
                this.units.asc.start_loader(this.chip.bootstrap_id);
            }
            this.units.watchdog.start(cause, this.chip.model, this.wiring.watchdog && !loads);
            UnitId::ALL.into_iter().for_each(|id| this.update(id, |_, _| {}));
        });
    }

    /// The enabled request of the highest priority. Any such request ends idle mode.
    #[inline]
    pub fn request(&self) -> Option<Request> {
        self.hub.interrupts.winner()
    }

    /// Its level, or 0.
    #[inline]
    pub(crate) fn request_level(&self) -> u8 {
        self.hub.interrupts.level()
    }

    /// Clears a request flag, as entering its interrupt or a PEC transfer does.
    pub(crate) fn acknowledge(&mut self, trap: u8, now: u64) {
        self.advance(now);
        self.acknowledge_at(trap, self.moment(now));
    }

    /// The state since which a source has been both requested and enabled.
    pub fn raised_at(&self, trap: u8) -> u64 {
        Source::of_trap(trap).map_or(0, |source| self.hub.interrupts.raised_at(source))
    }

    /// Whether a signal or an output is waiting to be taken.
    #[inline]
    pub(crate) fn has_news(&self) -> bool {
        unlikely(!(self.hub.signals.is_empty() && self.hub.outputs.is_empty()))
    }

    /// Takes the oldest signal for the CPU.
    #[inline]
    pub(crate) fn take_signal(&mut self) -> Option<Signal> {
        (!self.hub.signals.is_empty()).then(|| self.hub.signals.remove(0))
    }

    /// Takes what has left the chip, oldest first.
    pub fn drain_outputs(&mut self) -> impl Iterator<Item = Output> {
        self.hub.outputs.drain(..)
    }

    /// SRVWDT.
    pub(crate) fn service_watchdog(&mut self, now: u64) {
        self.access(now, |this| {
            this.update(UnitId::Watchdog, |units, hub| units.watchdog.service(hub.now));
        });
    }

    /// DISWDT, which does nothing after EINIT or SRVWDT.
    pub fn disable_watchdog(&mut self, now: u64) {
        self.act(now, |this| {
            this.update(UnitId::Watchdog, |units, hub| units.watchdog.disable(hub.now));
        });
    }

    /// EINIT.
    pub(crate) fn end_init(&mut self, now: u64) {
        self.act(now, |this| this.update(UnitId::Watchdog, |units, _| units.watchdog.end_init()));
    }

    /// PWRDN: stops all clocks, and says whether it did. If `interruptible` (SYSCON.PWDCFG), it
    /// needs the external interrupt inputs at rest, and an edge on one of them ends it.
    /// Otherwise it needs NMI not to be held high, and only a reset ends it.
    pub fn power_down(&mut self, interruptible: bool, now: u64) -> bool {
        self.act(now, |this| {
            let refused = match interruptible {
                true => this.units.external.any_active(this.hub.ports.levels()),
                false => this.hub.ports.is_held_high(Pin::NMI),
            };
            if !refused {
                this.update(UnitId::Asc, |units, hub| units.asc.flush(hub));
                this.power_down = Some(PowerDown { interruptible });
                this.stirred = Stirred::ALL;
            }
        });
        self.power_down.is_some()
    }

    /// Ends power-down without a cause, as a debugger does by moving the pc.
    pub(crate) fn wake(&mut self, now: u64) {
        self.act(now, Self::restart_clock);
    }

    /// Whether the chip is in a power-down mode that an external interrupt can end.
    pub(crate) fn may_wake(&self) -> bool {
        self.power_down.is_some_and(|mode| mode.interruptible) && self.units.external.any_enabled()
    }

    /// Whether an enabled interrupt of `level` or higher, or an NMI, is pending or may yet come
    /// with no more stimulus than the pulse trains and responders. In doubt the answer is yes.
    pub(crate) fn may_interrupt(&self, level: u8) -> bool {
        let booked = |id: UnitId| self.due[id as usize] != NEVER;
        let interrupts = &self.hub.interrupts;
        // The usual reason, and the cheapest to find.
        if interrupts.any_enabled(interrupts.requested() | UnitId::sources_of(booked), level) {
            return true;
        }
        let comparing = UnitId::CAPCOM.into_iter().any(booked);
        let moving = self.world.pulsed_pins() | Pins::in_port(2, flag(comparing, 0xFFFF));
        let awake = |id| booked(id) || self.units.get(id).inputs().intersects(moving);
        let driven = |id| match id {
            UnitId::Capcom1 | UnitId::Capcom2 => awake(id) || awake(UnitId::Gpt2),
            UnitId::Adc => awake(UnitId::Capcom2) || awake(UnitId::Gpt2),
            _ => awake(id),
        };
        moving.contains(Pin::NMI) || interrupts.any_enabled(UnitId::sources_of(driven), level)
    }

    /// Whether the watchdog will reset the chip unless it is served.
    pub(crate) fn watchdog_is_running(&self) -> bool {
        self.units.watchdog.is_running() && self.power_down.is_none()
    }

    /// Whether ASC0 or CAN has output under way that needs nothing more from the CPU.
    pub(crate) fn is_sending(&self) -> bool {
        self.power_down.is_none()
            && (self.units.asc.is_sending() || self.units.can.iter().any(can::Can::is_busy))
    }

    /// Whether stimulus is scheduled for a later state.
    pub(crate) fn has_scheduled_stimulus(&self) -> bool {
        self.world.has_scheduled()
    }

    /// How many of the host's bytes ASC0 has yet to receive.
    pub fn serial_input_pending(&self) -> usize {
        self.units.asc.queued()
    }
}
