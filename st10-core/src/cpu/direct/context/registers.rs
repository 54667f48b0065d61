//! The registers that an instruction can read and write in the direct loop.

use std::hint::cold_path;

use super::Direct;
use crate::Address;
use crate::bus::Marks;
use crate::cpu::direct::{GiveUp, Written, give_up, granted, require};
use crate::cpu::registers::{context_pointer, threshold};
use crate::cpu::{Effects, mac, sfr};
use crate::hint::unlikely;

impl<const REGISTERS: bool> Direct<'_, '_, REGISTERS> {
    #[inline(always)]
    pub(super) fn read_register(&mut self, at: Address) -> Result<u16, GiveUp> {
        require(!self.world.cells.marks(at.get()).contains(Marks::WATCH_READ))?;
        if at.get() >= sfr::AREAS {
            self.tally.meets |= Effects::SFR;
        }
        if sfr::is_in_cpu(at) {
            // The CPU does not have these two while the loop runs.
            require(!matches!(at.get(), sfr::SP | sfr::CSP))?;
            if at.get() == sfr::PSW {
                self.tally.meets |= Effects::FLAGS;
            }
            self.has_read_mdl |= at.get() == sfr::MDL;
            return granted(self.world.cpu.read(at));
        }
        granted(self.look(at))
    }

    #[inline(always)]
    pub(super) fn look(&mut self, at: Address) -> Option<u16> {
        let now = self.now();
        self.world.outside.look(at, now)
    }

    /// Lets only those registers be written that the machine need not follow.
    #[inline(always)]
    pub(super) fn write_register(
        &mut self,
        at: Address,
        value: u16,
        mask: u16,
    ) -> Result<(), GiveUp> {
        let (world, site) = (&*self.world, self.site());
        require(!world.cells.marks(at.get()).contains(Marks::WATCH_WRITE))?;
        if !sfr::is_in_cpu(at) {
            return self.write_outside(at, value, mask);
        }
        match at.get() {
            sfr::DPP0..=sfr::DPP3 => require(!world.reserved.hazards)?,
            sfr::PSW => {
                // A lower level can end the service of a trap, and let in another.
                require(world.cpu.traps.tfr() == 0)?;
                self.follow_psw(value);
                self.flags = value.into();
            }
            sfr::CP => {
                let cp = context_pointer(value);
                require(
                    !world.reserved.hazards
                        && (self.has_popped || world.outside.knows_bank(cp, site)),
                )?;
                self.world.switch_bank(cp)?;
            }
            sfr::MDH | sfr::MDL | sfr::MDC | sfr::ZEROS | sfr::ONES | sfr::PECC0..=sfr::PECC7 => {}
            _ => require(!world.reserved.mac && mac::is_pointer(at))?,
        }
        self.tally.leaves |= granted(self.world.cpu.write(at, value))?;
        Ok(())
    }

    #[inline(always)]
    fn write_outside(&mut self, at: Address, value: u16, mask: u16) -> Result<(), GiveUp> {
        let (site, now) = (self.site(), self.now());
        let written = self.world.outside.write(at, value, mask, site, now);
        self.follow(written)?;
        if at.get() >= sfr::AREAS {
            self.tally.leaves |= Effects::SFR;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn serve_watchdog(&mut self) -> Result<(), GiveUp> {
        let (site, now) = (self.site(), self.now());
        let written = self.world.outside.serve_watchdog(site, now);
        self.follow(written)
    }

    #[inline(always)]
    fn follow(&mut self, written: Written) -> Result<(), GiveUp> {
        match written {
            Written::Quietly => {}
            Written::Noticed => {
                cold_path();
                self.clock = self.world.end(self.clock);
            }
            Written::Refused => return give_up(),
        }
        Ok(())
    }

    /// Ends the chain if a new PSW lets in the request that waits.
    #[inline(always)]
    pub(super) fn follow_psw(&mut self, psw: u16) {
        if unlikely(threshold(psw) < self.world.reserved.request_level) {
            self.clock = self.world.end(self.clock);
        }
    }
}
