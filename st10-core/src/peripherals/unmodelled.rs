//! Registers with no model behind them: they keep what is written, and warn on first use.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Warning;
use super::unit::{Hub, flag};
use crate::Address;
use crate::chip::Chip;
use crate::cpu::sfr;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Unmodelled {
    chip: &'static Chip,
    /// The registers that have been used since reset.
    values: BTreeMap<Address, u16>,
    /// Whether an address with no register has been used since power-on.
    missed_one: bool,
}

impl Unmodelled {
    pub(super) fn new(chip: &'static Chip) -> Self {
        Self { chip, values: BTreeMap::new(), missed_one: false }
    }

    pub(super) fn reset(&mut self) {
        self.values.clear();
    }

    pub(super) fn is_new(&self, address: Address) -> bool {
        !self.values.contains_key(&address)
    }

    pub(super) fn peek(&self, address: Address) -> u16 {
        let reset = || self.chip.register_at(address)?.reset;
        self.values.get(&address).copied().or_else(reset).unwrap_or(0)
    }

    pub(super) fn read(&mut self, address: Address, hub: &mut Hub) {
        self.access(address, None, hub);
    }

    pub(super) fn write(&mut self, address: Address, value: u16, mask: u16, hub: &mut Hub) {
        let kept = flag(address.get() < sfr::AREAS, !mask);
        self.access(address, Some(self.peek(address) & kept | value & !kept), hub);
    }

    fn access(&mut self, address: Address, written: Option<u16>, hub: &mut Hub) {
        let register = self.chip.register_at(address);
        if self.is_new(address) {
            match register {
                // Thresholds and driver strengths have no bearing on logic levels.
                Some(register) if register.unit == "ports" => {}
                Some(register) => hub.warn(Warning::UnmodelledRegister(register.name.to_owned())),
                // Firmware for a related chip uses dozens, and one warning says it all.
                None if self.missed_one => tracing::info!("no register at {address}"),
                None => hub.warn(Warning::NoRegister(address)),
            }
        }
        self.missed_one |= register.is_none();
        self.values.insert(address, register.and(written).unwrap_or(self.peek(address)));
    }
}
