//! The peripherals as the direct loop uses them.

use std::ops::Deref;

use super::Peripherals;
use super::targets::Register;
use super::unit::Moment;

/// Peripherals whose clocks run. The caller's time never goes back, and it calls [`Self::advance`]
/// as soon as an event is due, which spares each access the checks for all that.
pub(crate) struct Running<'p>(&'p mut Peripherals);

impl Deref for Running<'_> {
    type Target = Peripherals;

    #[inline(always)]
    fn deref(&self) -> &Peripherals {
        self.0
    }
}

impl<'p> Running<'p> {
    #[inline]
    pub(crate) fn new(peripherals: &'p mut Peripherals) -> Option<Self> {
        peripherals.power_down.is_none().then_some(Self(peripherals))
    }

    #[inline(always)]
    fn moment(&self, now: u64) -> Moment {
        debug_assert!((self.hub.state..self.next_event()).contains(&now));
        Moment { state: now, time: now - self.epoch }
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self, now: u64) {
        if now >= self.next_event() {
            self.0.run_events(now);
        }
    }

    /// What the CPU would read, if that is no more than a look.
    #[inline(always)]
    pub(crate) fn look(&self, register: Register, now: u64) -> Option<u16> {
        let (value, has_effect) = self.value(register, self.moment(now));
        (!has_effect).then_some(value)
    }

    #[inline(always)]
    pub(crate) fn read(&mut self, register: Register, now: u64) -> u16 {
        self.0.read_at(register, self.moment(now)).0
    }

    #[inline(always)]
    pub(crate) fn write(&mut self, register: Register, value: u16, mask: u16, now: u64) {
        self.0.write_at(register, value, mask, self.moment(now));
    }

    #[inline(always)]
    pub(crate) fn acknowledge(&mut self, trap: u8, now: u64) {
        self.0.acknowledge_at(trap, self.moment(now));
    }

    pub(crate) fn service_watchdog(&mut self, now: u64) {
        self.0.service_watchdog(now);
    }
}
