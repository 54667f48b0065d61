//! The list of units, and which of them a register or an interrupt belongs to.

use serde::{Deserialize, Serialize};

use super::adc::{self, Adc};
use super::asc::{self, Asc};
use super::can::{self, Can};
use super::capcom::{Block, Capcom};
use super::external::{self, External};
use super::gpt::gpt1::{self, Gpt1};
use super::gpt::gpt2::{self, Gpt2};
use super::interrupts::{Source, Sources};
use super::ports::PortRegister;
use super::pwm::{self, Pwm};
use super::ssc::{self, Ssc};
use super::unit::{Hub, Unit};
use super::watchdog::{self, Watchdog};
use crate::Address;
use crate::chip::{Board, Model};

/// Events of the same state happen in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

    /// The interrupts that the unit raises.
    pub(super) const fn sources(self) -> Sources {
        match self {
            Self::Gpt1 => gpt1::SOURCES,
            Self::Gpt2 => gpt2::SOURCES,
            Self::Capcom1 => Block::Capcom1.sources(),
            Self::Capcom2 => Block::Capcom2.sources(),
            Self::Pwm => pwm::PWMIR,
            Self::Asc => asc::SOURCES,
            Self::Ssc => ssc::SOURCES,
            Self::Adc => adc::SOURCES,
            Self::Can1 => can::REQUESTS[0],
            Self::Can2 => can::REQUESTS[1],
            Self::External => external::SOURCES,
            Self::Watchdog => Sources::NONE,
        }
    }

    /// The interrupts of all units that are `chosen`.
    pub(super) fn sources_of(chosen: impl Fn(Self) -> bool) -> Sources {
        Self::ALL.into_iter().fold(Sources::NONE, |all, id| all | id.sources().when(chosen(id)))
    }

    /// The unit that must hear of a change to the flag of `source`, given the flags that are
    /// `requested` before it. Most units only need waking, having slept while their flag was set.
    #[inline]
    pub(super) fn minding(source: Source, requested: Sources) -> Option<Self> {
        let needed = match source.alone() {
            asc::S0RIR => Sources::NONE,
            // The converter goes on while a further result would raise its overrun error.
            flag if adc::SOURCES.contains(flag) => adc::SOURCES,
            flag => flag,
        };
        if !requested.contains(needed) {
            return None;
        }
        Self::ALL.into_iter().find(|unit| unit.sources().contains(source.alone()))
    }
}

/// Who answers at an address.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Target {
    Control(Source),
    Port(PortRegister),
    Unit(UnitId),
    Unmodelled,
}

/// The first address of the CAN modules. No unit has a register below.
const FIRST_REGISTER: u32 = 0xEE00;
const WORDS: usize = (0x1_0000 - FIRST_REGISTER as usize) / 2;

static TARGETS: [Target; WORDS] = {
    let (mut targets, mut n) = ([Target::Unmodelled; WORDS], 0);
    while n < WORDS {
        targets[n] = Target::of_register(FIRST_REGISTER as u16 + 2 * n as u16);
        n += 1;
    }
    targets
};

impl Target {
    /// On a chip that has all units.
    #[inline(always)]
    pub(super) fn at(address: Address) -> Self {
        let word = address.get().wrapping_sub(FIRST_REGISTER) as usize / 2;
        *TARGETS.get(word).unwrap_or(&Self::Unmodelled)
    }

    const fn of_register(address: u16) -> Self {
        if let Some(source) = Source::of_register(address) {
            return Self::Control(source);
        }
        if let Some(register) = PortRegister::at(address) {
            return Self::Port(register);
        }
        if let Some(block) = Block::of(address) {
            return Self::Unit(UnitId::CAPCOM[block as usize]);
        }
        Self::Unit(match address {
            gpt1::T2..=gpt1::T4 | gpt1::T2CON..=gpt1::T4CON => UnitId::Gpt1,
            gpt2::T5..=gpt2::CAPREL | gpt2::T5CON | gpt2::T6CON => UnitId::Gpt2,
            pwm::PT0..=pwm::PP3 | pwm::PW0..=pwm::PW3 | pwm::PWMCON0 | pwm::PWMCON1 => UnitId::Pwm,
            asc::S0TBUF..=asc::S0BG | asc::S0CON => UnitId::Asc,
            ssc::SSCTB..=ssc::SSCBR | ssc::SSCCON => UnitId::Ssc,
            adc::ADCON | adc::ADDAT | adc::ADDAT2 => UnitId::Adc,
            external::EXICON | external::EXISEL => UnitId::External,
            watchdog::WDT | watchdog::WDTCON => UnitId::Watchdog,
            0xEF00..=0xEFFF => UnitId::Can1,
            0xEE00..=0xEEFF => UnitId::Can2,
            _ => return Self::Unmodelled,
        })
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
    /// How many of `can` the chip has.
    pub(super) can_modules: u8,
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
    Read(u16),
    Write(u16, u16),
}

#[inline(always)]
fn update(unit: &mut impl Unit, access: Access, hub: &mut Hub) -> u64 {
    unit.catch_up(hub);
    match access {
        Access::None => {}
        Access::Read(register) => unit.read(register, hub),
        Access::Write(register, value) => unit.write(register, value, hub),
    }
    unit.book(hub)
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
            can_modules: match board.chip.model {
                Model::St10f276 => 0,
                Model::C167cs | Model::St10f269 => 2,
                Model::Generic | Model::C167cr | Model::St10f168 => 1,
            },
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

    #[inline(always)]
    pub(super) fn has(&self, id: UnitId) -> bool {
        self.can_modules >= u8::from(id == UnitId::Can1) + 2 * u8::from(id == UnitId::Can2)
    }
}
