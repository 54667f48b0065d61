//! The list of units, and which of them an interrupt belongs to.

use serde::{Deserialize, Serialize};

use super::adc::{self, Adc};
use super::asc::{self, Asc};
use super::can::{self, Can};
use super::capcom::{Block, Capcom};
use super::external::{self, External};
use super::gpt::gpt1::{self, Gpt1};
use super::gpt::gpt2::{self, Gpt2};
use super::interrupts::{COUNT, Source, Sources};
use super::pwm::{self, Pwm};
use super::ssc::{self, Ssc};
use super::unit::{Hub, Moment, RequestFlags, Unit};
use super::watchdog::Watchdog;
use crate::chip::Board;
use crate::hint::unlikely;

/// Events of the same state happen in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum UnitId {
    Gpt1,
    Gpt2,
    Capcom1,
    Capcom2,
    Pwm,
    Asc,
    Ssc,
    Adc,
    Can1,
    Can2,
    External,
    Watchdog,
}

impl UnitId {
    pub(super) const ALL: [Self; 12] = [
        Self::Gpt1,
        Self::Gpt2,
        Self::Capcom1,
        Self::Capcom2,
        Self::Pwm,
        Self::Asc,
        Self::Ssc,
        Self::Adc,
        Self::Can1,
        Self::Can2,
        Self::External,
        Self::Watchdog,
    ];
    pub(super) const CAPCOM: [Self; 2] = [Self::Capcom1, Self::Capcom2];
    pub(super) const CAN: [Self; 2] = [Self::Can1, Self::Can2];

    const fn flags(self) -> RequestFlags {
        match self {
            Self::Gpt1 => RequestFlags::of(gpt1::SOURCES),
            Self::Gpt2 => RequestFlags::of(gpt2::SOURCES),
            Self::Capcom1 => RequestFlags::of(Block::Capcom1.sources()),
            Self::Capcom2 => RequestFlags::of(Block::Capcom2.sources()),
            Self::Pwm => RequestFlags::of(pwm::PWMIR),
            Self::Asc => asc::FLAGS,
            Self::Ssc => RequestFlags::of(ssc::SOURCES),
            Self::Adc => adc::FLAGS,
            Self::Can1 => RequestFlags::of(can::REQUESTS[0]),
            Self::Can2 => RequestFlags::of(can::REQUESTS[1]),
            Self::External => RequestFlags::of(external::SOURCES),
            Self::Watchdog => RequestFlags::of(Sources::NONE),
        }
    }

    /// The interrupts of all units that are `chosen`.
    pub(super) fn sources_of(chosen: impl Fn(Self) -> bool) -> Sources {
        Self::ALL.into_iter().fold(Sources::NONE, |all, id| all | id.flags().all.when(chosen(id)))
    }

    /// The unit that must hear of a change to the flag of `source`, given the flags that are
    /// `requested` before it.
    #[inline(always)]
    pub(super) fn minding(source: Source, requested: Sources) -> Option<Self> {
        static MINDERS: [(Option<UnitId>, Sources); COUNT as usize] = {
            let (mut minders, mut n) = ([(None, Sources::NONE); COUNT as usize], 0);
            while n < COUNT {
                minders[n as usize] = UnitId::minder(Source::numbered(n).alone());
                n += 1;
            }
            minders
        };
        let (unit, needed) = MINDERS[source.index()];
        if unlikely(requested.contains(needed)) { unit } else { None }
    }

    /// The unit that has `flag`, and the flags that must be set for it to mind a change.
    const fn minder(flag: Sources) -> (Option<Self>, Sources) {
        // The external interrupts share their flags with CAPCOM1, which comes first.
        let mut units = Self::ALL.as_slice();
        while let [unit, rest @ ..] = units {
            if unit.flags().all.contains(flag) {
                return (Some(*unit), unit.flags().needed(flag));
            }
            units = rest;
        }
        (None, Sources::NONE)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Units {
    pub(super) gpt1: Gpt1,
    pub(super) gpt2: Gpt2,
    pub(super) capcom: [Capcom; 2],
    pub(super) pwm: Pwm,
    pub(super) asc: Asc,
    pub(super) ssc: Ssc,
    pub(super) adc: Adc,
    pub(super) can: [Can; 2],
    pub(super) external: External,
    pub(super) watchdog: Watchdog,
}

/// Evaluates `$body` with `$unit` as the field of a [`UnitId`], borrowed as the last tokens say.
macro_rules! with_unit {
    ($id:expr, |$unit:ident| $body:expr, $($units:tt)+) => {
        match $id {
            UnitId::Gpt1 => { let $unit = $($units)+.gpt1; $body }
            UnitId::Gpt2 => { let $unit = $($units)+.gpt2; $body }
            UnitId::Capcom1 => { let $unit = $($units)+.capcom[0]; $body }
            UnitId::Capcom2 => { let $unit = $($units)+.capcom[1]; $body }
            UnitId::Pwm => { let $unit = $($units)+.pwm; $body }
            UnitId::Asc => { let $unit = $($units)+.asc; $body }
            UnitId::Ssc => { let $unit = $($units)+.ssc; $body }
            UnitId::Adc => { let $unit = $($units)+.adc; $body }
            UnitId::Can1 => { let $unit = $($units)+.can[0]; $body }
            UnitId::Can2 => { let $unit = $($units)+.can[1]; $body }
            UnitId::External => { let $unit = $($units)+.external; $body }
            UnitId::Watchdog => { let $unit = $($units)+.watchdog; $body }
        }
    };
}

/// What is done to a unit between catching up and booking.
#[derive(Clone, Copy)]
pub(super) enum Access {
    None,
    Write { register: u16, value: u16, mask: u16 },
}

#[inline(always)]
fn update(unit: &mut impl Unit, access: Access, hub: &mut Hub) -> u64 {
    unit.catch_up(hub);
    match access {
        Access::None => {}
        Access::Write { register, value, mask } => unit.write_bits(register, value, mask, hub),
    }
    unit.book(hub)
}

#[inline(always)]
fn read(unit: &mut impl Unit, register: u16, at: Moment, hub: &mut Hub) -> (u16, Option<u64>) {
    let value = unit.peek(register, at.time);
    if !unit.read_has_effect(register) {
        return (value, None);
    }
    hub.go_to(at);
    unit.catch_up(hub);
    unit.read(register, hub);
    (value, Some(unit.book(hub)))
}

impl Units {
    pub(super) fn new(board: &Board, k_line: bool) -> Self {
        Self {
            gpt1: Gpt1::default(),
            gpt2: Gpt2::default(),
            capcom: [Block::Capcom1, Block::Capcom2].map(Capcom::new),
            pwm: Pwm::default(),
            asc: Asc::new(board.clock, k_line),
            ssc: Ssc::new(board),
            adc: Adc::new(board),
            can: [0, 1].map(Can::new),
            external: External::default(),
            watchdog: Watchdog::default(),
        }
    }

    #[inline]
    pub(super) fn get(&self, id: UnitId) -> &dyn Unit {
        with_unit!(id, |unit| unit, &self)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: UnitId) -> &mut dyn Unit {
        with_unit!(id, |unit| unit, &mut self)
    }

    /// The usual updates, with one jump to the unit's own code. Returns its next event.
    #[inline(always)]
    pub(super) fn update(&mut self, id: UnitId, access: Access, hub: &mut Hub) -> u64 {
        with_unit!(id, |unit| update(unit, access, hub), &mut self)
    }

    /// The value of a register, and whether a read of it would change anything.
    #[inline(always)]
    pub(super) fn look(&self, id: UnitId, register: u16, now: u64) -> (u16, bool) {
        with_unit!(id, |unit| (unit.peek(register, now), unit.read_has_effect(register)), &self)
    }

    /// Reads a register. If that is more than a look, the unit's next event comes with the value.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        id: UnitId,
        register: u16,
        at: Moment,
        hub: &mut Hub,
    ) -> (u16, Option<u64>) {
        with_unit!(id, |unit| read(unit, register, at, hub), &mut self)
    }
}
