//! The peripherals as seen from outside the chip: stimulus goes in, and pins can be traced.

use super::adc::{reads_high, voltage_of};
use super::asc::RXD;
use super::clock::NEVER;
use super::interrupts::Source;
use super::unit::Links;
use super::units::UnitId;
use super::world::Happening;
use super::{Output, OutputKind, Peripherals, Signal, Stimulus, Warning};
use crate::{Pin, Pins};

/// The pins whose edges are reported. This is an observer and no part of the machine's state.
#[derive(Clone, Debug)]
pub(super) struct Trace {
    /// Whether there are any. Each access asks.
    pub(super) is_on: bool,
    pins: Pins,
    levels: Pins,
    pub(super) next_edge: u64,
}

impl Default for Trace {
    fn default() -> Self {
        Self { is_on: false, pins: Pins::NONE, levels: Pins::NONE, next_edge: NEVER }
    }
}

impl PartialEq for Trace {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Trace {}

impl Peripherals {
    /// Does something to the chip now.
    pub fn apply(&mut self, stimulus: Stimulus, now: u64) {
        self.act(now, |this| this.stimulate(stimulus));
        self.advance(now);
    }

    /// Does something to the chip at the state `at`, or as soon as possible if that has passed.
    pub fn schedule(&mut self, stimulus: Stimulus, at: u64) {
        self.world.schedule(stimulus, at);
        self.next = self.find_next();
    }

    /// The levels of all pins at `now`, with the peripherals' alternate outputs.
    pub fn pins(&self, now: u64) -> Pins {
        if now >= self.next.state {
            return self.advanced_copy(now).levels_with(&UnitId::ALL, now);
        }
        self.levels_with(&UnitId::ALL, now)
    }

    /// From `now` on reports the edges of `pins`, and of no others, as [`OutputKind::Pin`].
    /// This is not saved, and does not count when machines are compared.
    pub fn trace_pins(&mut self, pins: Pins, now: u64) {
        self.advance(now);
        self.trace =
            Trace { is_on: !pins.is_empty(), pins, levels: self.pins(now), next_edge: NEVER };
        self.report_edges(now);
    }

    /// The content of the board's SPI device number `device`.
    pub fn eeprom(&self, device: usize) -> Option<&[u8]> {
        self.units.ssc.eeprom(device)
    }

    /// How many CAN modules are modelled on this chip.
    pub fn can_modules(&self) -> u8 {
        super::can::modules(self.chip)
    }

    /// The levels of all pins with the alternate outputs of `drivers`.
    pub(super) fn levels_with(&self, drivers: &[UnitId], now: u64) -> Pins {
        let (ports, time) = (&self.hub.ports, self.moment(now).time);
        let data =
            drivers.iter().fold(ports.latches, |data, &id| self.units.get(id).drive(data, time));
        let mut levels = ports.levels_with(data);
        if self.units.asc.host_pulls_low(time) {
            levels.set(RXD, false);
        }
        levels
    }

    pub(super) fn report_edges(&mut self, now: u64) {
        if now >= self.next.state {
            return; // More happens in this state, and the levels after that are what counts.
        }
        let (pins, levels) = (self.trace.pins, self.levels_with(&UnitId::ALL, now));
        let changed = (std::mem::replace(&mut self.trace.levels, levels) ^ levels) & pins;
        let edge = |pin| Output { at: now, kind: OutputKind::Pin(pin, levels.contains(pin)) };
        self.hub.outputs.extend(changed.iter().map(edge));
        let next_edges =
            UnitId::ALL.map(|id| self.units.get(id).next_edge(pins, self.moment(now).time));
        self.trace.next_edge = self.state_at(next_edges.into_iter().fold(NEVER, u64::min));
    }

    pub(super) fn run_world(&mut self) {
        self.hub.links |= Links::REBOOKED;
        match self.world.take(self.hub.state) {
            Some(Happening::Edge(pin, level)) => self.drive(pin, level),
            Some(Happening::Stimulus(stimulus)) => self.stimulate(stimulus),
            None => {}
        }
    }

    fn stimulate(&mut self, stimulus: Stimulus) {
        if let Stimulus::Pin(pin, Some(_)) | Stimulus::Pulses(pin, _) = stimulus
            && self.hub.ports.is_push_pull(pin)
        {
            self.hub.warn(Warning::PinIsOutput(pin));
        }
        match stimulus {
            Stimulus::Serial(bytes) => self.update(UnitId::Asc, |units, _| units.asc.queue(bytes)),
            Stimulus::SerialFrame { data, bits, bit_time } => {
                self.world.send_frame(data, bits, bit_time, self.hub.state);
            }
            Stimulus::SerialBreak(states) => self.world.send_break(states, self.hub.state),
            Stimulus::HostBaud(baud) => {
                self.update(UnitId::Asc, |units, _| units.asc.set_host_baud(baud));
            }
            Stimulus::Pin(pin, level) => {
                self.world.stop_pulses(pin);
                self.drive(pin, level);
            }
            Stimulus::Pulses(pin, train) => self.world.start_pulses(pin, train, self.hub.state),
            Stimulus::Analog { channel, microvolts } => {
                if let Some(pin) = Pin::new(5, channel) {
                    self.world.stop_pulses(pin);
                    self.update(UnitId::Adc, |units, _| units.adc.set_input(channel, microvolts));
                    self.hub.change_ports().drive(pin, Some(reads_high(microvolts)));
                }
            }
            Stimulus::Can { module, frame } if module < self.can_modules() => {
                let n = usize::from(module);
                self.update(UnitId::CAN[n], |units, _| units.can[n].queue(frame));
            }
            Stimulus::Can { module, .. } => self.hub.warn(Warning::NoCanModule(module)),
            Stimulus::Interrupt(trap) => {
                if let Some(source) = Source::of_trap(trap) {
                    self.change_request(source, |hub| hub.raise(source.alone()));
                }
            }
            Stimulus::Nmi => self.hub.signals.push(Signal::Nmi),
            Stimulus::Eeprom { device, bytes } => self.units.ssc.load_eeprom(device.into(), &bytes),
        }
    }

    /// A level on port 5 is a voltage for the converter too.
    fn drive(&mut self, pin: Pin, level: Option<bool>) {
        self.hub.change_ports().drive(pin, level);
        if let Some((5, channel)) = pin.port_and_bit() {
            let microvolts = level.map_or(self.world.resting_voltage(channel), voltage_of);
            self.update(UnitId::Adc, |units, _| units.adc.set_input(channel, microvolts));
        }
    }
}
