//! Time: running what is due in order, and passing news from one unit to the next.

use super::clock::NEVER;
use super::unit::{Hub, Links, Moment};
use super::units::{Access, UnitId, Units};
use super::{Peripherals, Signal, Stirred};
use crate::hint::{likely, unlikely};

/// The units' time stops here, some thousands of years on, so that their sums cannot overflow.
const END_OF_TIME: u64 = 1 << 62;
/// The CPU is never further ahead of an event than this.
const LONGEST_STEP: u64 = 1 << 16;

/// The first event, and for how long its unit has the field to itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Next {
    pub(super) state: u64,
    /// `None` for the world.
    unit: Option<UnitId>,
    /// The first state at which anything else is due.
    others: u64,
}

impl Peripherals {
    /// The state at which [`advance`](Self::advance) next has something to do; `u64::MAX` if never.
    #[inline]
    pub fn next_event(&self) -> u64 {
        self.next.state.min(self.trace.next_edge)
    }

    /// Does all that is due up to and including `now`, each thing at its own state. How often this
    /// is called, and when, makes no difference to the outcome.
    #[inline]
    pub fn advance(&mut self, now: u64) {
        if unlikely(now >= self.next_event()) {
            self.run_events(now);
        }
    }

    /// Whether peripherals that were read from a file are safe to run on from the state `now`.
    pub fn is_sound(&self, now: u64) -> bool {
        let Hub { now: time, state, .. } = self.hub;
        let parts_are_sound = now < END_OF_TIME
            && state <= now
            && self
                .epoch
                .checked_add(time)
                .is_some_and(|awake| awake == state || awake < state && self.power_down.is_some())
            && self.hub.interrupts.is_sound()
            && self.hub.t6_wraps.is_sound(time)
            && self.world.is_sound()
            && UnitId::ALL.into_iter().all(|id| self.units.get(id).is_sound(time));
        let is_booked = |id: UnitId| {
            let due = self.due[id as usize];
            time < due && due <= self.units.clone().get_mut(id).book(&mut self.hub.clone())
        };
        parts_are_sound
            && UnitId::ALL.into_iter().all(is_booked)
            && self.next.state.saturating_add(LONGEST_STEP) >= now
    }

    pub(super) fn find_next(&self) -> Next {
        let (mut first, mut unit, mut second) = (NEVER, None, NEVER);
        for (id, due) in UnitId::ALL.into_iter().zip(self.due) {
            second = second.min(due.max(first));
            if due < first {
                (first, unit) = (due, Some(id));
            }
        }
        // Units go first, so that what the world does in the same state finds them up to date.
        match (self.state_at(first), self.world.next_event()) {
            (state, world) if state <= world => {
                Next { state, unit, others: world.min(self.state_at(second)) }
            }
            (others, state) => Next { state, unit: None, others },
        }
    }

    /// The same as [`advance`](Self::advance), for when something is due.
    pub(super) fn run_events(&mut self, now: u64) {
        loop {
            let Next { state, unit, .. } = self.next;
            match unit {
                Some(id) if likely(state <= self.trace.next_edge.min(END_OF_TIME)) => {
                    let state = state.max(self.hub.state);
                    self.hub.go_to(Moment { state, time: state - self.epoch });
                    self.reach(id, Access::None);
                    self.settle_if_needed();
                }
                _ if self.next_event() > END_OF_TIME => return,
                _ => self.run_outside(),
            }
            if likely(now < self.next_event()) {
                return;
            }
        }
    }

    /// Runs the next event, which is a traced edge or the world's.
    #[inline(never)]
    fn run_outside(&mut self) {
        if self.trace.next_edge < self.next.state {
            return self.report_edges(self.trace.next_edge);
        }
        self.hub.go_to(self.moment(self.next.state));
        self.run_world();
        self.settle_if_needed();
    }

    /// The moment at `state`, or the last one if that has passed.
    #[inline]
    pub(super) fn moment(&self, state: u64) -> Moment {
        let state = state.min(END_OF_TIME).max(self.hub.state);
        let time = if self.power_down.is_some() { self.hub.now } else { state - self.epoch };
        Moment { state, time }
    }

    /// The state at which the units' time will be `time`.
    #[inline]
    pub(super) fn state_at(&self, time: u64) -> u64 {
        if unlikely(self.power_down.is_some()) { NEVER } else { time.saturating_add(self.epoch) }
    }

    /// Ends power-down, if any: the units' time goes on from where it stopped.
    pub(super) fn restart_clock(&mut self) {
        self.power_down = None;
        self.hub.links |= Links::REBOOKED;
        self.stirred = Stirred::ALL;
        self.epoch = self.hub.state - self.hub.now;
    }

    /// Does something at `now`, after all that is due and with all that follows from it.
    #[inline]
    pub(super) fn act(&mut self, now: u64, action: impl FnOnce(&mut Self)) {
        self.access(now, |this| {
            action(this);
            this.hub.links |= Links::REBOOKED;
        });
    }

    /// The same for an action that can move the next event only by a unit's booking or by a link.
    #[inline]
    pub(super) fn access(&mut self, now: u64, action: impl FnOnce(&mut Self)) {
        self.advance(now);
        self.hub.go_to(self.moment(now));
        action(self);
        self.settle_if_needed();
    }

    /// Changes a unit, or something that it depends on.
    #[inline(never)]
    pub(super) fn update(&mut self, id: UnitId, change: impl FnOnce(&mut Units, &mut Hub)) {
        self.units.get_mut(id).catch_up(&mut self.hub);
        change(&mut self.units, &mut self.hub);
        let due = self.units.get_mut(id).book(&mut self.hub);
        self.rebook(id, due);
    }

    /// The same for the usual changes.
    #[inline(always)]
    pub(super) fn reach(&mut self, id: UnitId, access: Access) {
        let due = self.units.update(id, access, &mut self.hub);
        self.rebook(id, due);
    }

    #[inline(always)]
    pub(super) fn rebook(&mut self, id: UnitId, due: u64) {
        self.stirred.add(id);
        let old = std::mem::replace(&mut self.due[id as usize], due);
        if old == due {
            return;
        }
        let state = self.state_at(due);
        if self.next.unit == Some(id) && state < self.next.others {
            self.next.state = state;
        } else if self.state_at(old.min(due)) <= self.next.others {
            self.hub.links |= Links::REBOOKED;
        }
    }

    #[inline(always)]
    pub(super) fn settle_if_needed(&mut self) {
        if unlikely(!self.hub.links.is_empty()) || unlikely(self.trace.is_on) {
            self.settle();
        }
    }

    #[inline(never)]
    fn settle(&mut self) {
        while self.hub.links.intersects(!Links::REBOOKED) {
            self.pass_on_news();
        }
        if !std::mem::take(&mut self.hub.links).is_empty() {
            self.next = self.find_next();
        }
        if self.trace.is_on {
            self.report_edges(self.hub.state);
        }
    }

    #[inline(never)]
    fn pass_on_news(&mut self) {
        let links = self.hub.links;
        self.hub.links &= Links::REBOOKED;
        if links.intersects(Links::T6_RETIMED | Links::T6_WRAPPED) {
            for (n, id) in UnitId::CAPCOM.into_iter().enumerate() {
                if !self.units.capcom[n].follows_t6() {
                    continue;
                }
                self.update(id, |units, hub| {
                    units.capcom[n].retime(hub);
                    if links.contains(Links::T6_WRAPPED) {
                        units.capcom[n].count_t6_wrap(hub);
                    }
                });
            }
        }
        if links.contains(Links::CC31) {
            self.update(UnitId::Adc, |units, _| units.adc.request_injection());
        }
        if links.contains(Links::PINS) {
            self.pass_on_edges();
        }
    }

    #[inline(never)]
    fn pass_on_edges(&mut self) {
        let pulls = self.hub.ports.take_new_pulls();
        if !pulls.is_empty() {
            self.world.notice_pull(pulls, self.hub.state);
            self.hub.links |= Links::REBOOKED;
        }
        let edges = self.hub.ports.settle();
        if edges.changed.is_empty() {
            return;
        }
        if let Some(power_down) = self.power_down {
            if !power_down.interruptible || self.units.external.triggered(edges).is_empty() {
                return;
            }
            self.restart_clock();
            self.hub.signals.push(Signal::Wake);
        }
        for id in UnitId::ALL {
            if self.units.get(id).inputs().intersects(edges.changed) {
                self.update(id, |units, hub| units.get_mut(id).sense(edges, hub));
            }
        }
    }
}
