//! Who answers at each address.

use std::fmt;
use std::sync::Arc;

use super::capcom::Block;
use super::gpt::{gpt1, gpt2};
use super::interrupts::Source;
use super::ports::{ODP4, PortRegister};
use super::units::UnitId;
use super::{adc, asc, can, external, pwm, ssc, watchdog};
use crate::Address;
use crate::chip::Chip;
use crate::hint::likely;

/// The first address of the CAN modules. No unit has a register below.
const FIRST_REGISTER: u16 = 0xEE00;
const WORDS: usize = (0x1_0000 - FIRST_REGISTER as usize) / 2;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8, align(4))]
pub(super) enum Target {
    Control(Source),
    Port(PortRegister),
    Unit(UnitId),
    Unmodelled,
}

impl Target {
    fn of(address: u16, chip: &Chip) -> Self {
        let is_missing = || chip.register_at(Address::in_segment(0, address)).is_none();
        if matches!(address, ODP4 | external::EXISEL) && is_missing() {
            return Self::Unmodelled;
        }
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
            0xEF00..=0xEFFF if can::modules(chip) >= 1 => UnitId::Can1,
            0xEE00..=0xEEFF if can::modules(chip) >= 2 => UnitId::Can2,
            _ => return Self::Unmodelled,
        })
    }
}

/// A word, and who answers there.
#[derive(Clone, Copy)]
pub(crate) struct Register {
    pub(super) address: Address,
    pub(super) target: Target,
}

impl Register {
    /// Whether it belongs to a unit, a port or the interrupt controller.
    #[inline(always)]
    pub(crate) fn is_modelled(self) -> bool {
        !matches!(self.target, Target::Unmodelled)
    }
}

/// The targets of one chip.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Targets(Arc<[Target; WORDS]>);

impl Targets {
    pub(super) fn of(chip: &Chip) -> Self {
        Self(Arc::new(std::array::from_fn(|n| Target::of(FIRST_REGISTER + 2 * n as u16, chip))))
    }

    #[inline(always)]
    pub(super) fn register(&self, address: Address) -> Register {
        let word = address.get().wrapping_sub(FIRST_REGISTER.into()) as usize / 2;
        let is_listed = likely(word < WORDS);
        let target = if is_listed { self.0[word] } else { Target::Unmodelled };
        Register { address: address.aligned(), target }
    }
}

impl Default for Targets {
    fn default() -> Self {
        Self(Arc::new([Target::Unmodelled; WORDS]))
    }
}

impl fmt::Debug for Targets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Targets").finish_non_exhaustive()
    }
}
