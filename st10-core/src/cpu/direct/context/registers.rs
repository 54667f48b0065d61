//! The registers that an instruction can read and write in the direct loop.

use std::hint::cold_path;

use super::Direct;
use crate::Address;
use crate::bus::Marks;
use crate::cpu::Effects;
use crate::cpu::direct::{GiveUp, Written, give_up, granted, require};
use crate::cpu::registers::{context_pointer, threshold};
use crate::cpu::sfr::{self, Register};
use crate::hint::unlikely;

impl<const REGISTERS: bool> Direct<'_, '_, REGISTERS> {
    #[inline(always)]
    pub(super) fn read_register(&mut self, at: Address) -> Result<u16, GiveUp> {
        require(!self.world.cells.marks(at.get()).contains(Marks::WATCH_READ))?;
        if at.get() >= sfr::AREAS {
            self.tally.meets |= Effects::SFR;
        }
        let Some(register) = Register::at(at) else {
            let now = self.now();
            return granted(self.world.outside.look(at, now));
        };
        match register {
            // The CPU does not have these two while the loop runs.
            Register::Sp | Register::Csp => return give_up(),
            Register::Psw => self.tally.meets |= Effects::FLAGS,
            Register::Mdl => self.has_read_mdl = true,
            _ => {}
        }
        granted(self.world.cpu.read(at))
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
        let Some(register) = Register::at(at) else { return self.write_outside(at, value, mask) };
        match register {
            Register::Dpp => require(!world.reserved.hazards)?,
            Register::Psw => {
                // A lower level can end the service of a trap, and let in another.
                require(world.cpu.traps.tfr() == 0)?;
                self.follow_psw(value);
                self.flags = value.into();
            }
            Register::Cp => {
                let cp = context_pointer(value);
                require(
                    !world.reserved.hazards
                        && (self.has_popped || world.outside.knows_bank(cp, site)),
                )?;
                self.world.switch_bank(cp)?;
            }
            Register::Mdh | Register::Mdl | Register::Mdc => {}
            Register::Zeros | Register::Ones | Register::Pecc => {}
            Register::Mac(register) => require(!world.reserved.mac && register.is_pointer())?,
            Register::Csp | Register::Sp | Register::Stkov | Register::Stkun | Register::Tfr => {
                return give_up();
            }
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
