//! The step that runs an instruction.

use super::{Aborted, Step};
use crate::Address;
use crate::bus::map::{Access, Backing, PAGE_SIZE};
use crate::cpu::{
    self, Branch, Call, CallKind, Context, Cpu, Decoded, Effects, Flags, Landing, Sequence, Tally,
    TrapFlag, sfr, stack_pointer,
};
use crate::isa::{Instruction, Invalid, Operand, Operation, Width};
use crate::machine::{Actor, Cause, Happening, Hazard, Kinds, Machine, Mode, Reset};
use crate::peripherals::Warning;

/// SYSCON.PWDCFG: an external interrupt, not NMI, governs power-down.
const PWDCFG: u16 = 1 << 5;

const HAZARDS: [(Effects, Hazard); 6] = [
    (Effects::CP, Hazard::Cp),
    (Effects::DPP0, Hazard::Dpp(0)),
    (Effects::DPP1, Hazard::Dpp(1)),
    (Effects::DPP2, Hazard::Dpp(2)),
    (Effects::DPP3, Hazard::Dpp(3)),
    (Effects::SP_FOR_POP, Hazard::Sp),
];

impl Machine {
    /// The instruction at an even address, unless fetching it is more than reading memory.
    #[inline]
    pub(in crate::machine) fn decoded(&mut self, at: Address) -> Option<&Decoded> {
        if self.code.get(at).is_none() {
            self.decode(at);
        }
        self.code.get(at)
    }

    #[cold]
    fn decode(&mut self, at: Address) {
        let flagged =
            |at| self.observer.taps.breakpoints.contains(&at) || self.waiting.starts_known_loop(at);
        self.code.decode(&mut self.bus, at, self.config.board.chip.mac, flagged);
    }
}

impl Step<'_> {
    #[inline]
    pub(in crate::machine) fn instruction(machine: &mut Machine, at: Address) {
        let mut step = Step::begin(machine, Actor::Instruction(at), Tally::of(2));
        step.site = at;
        let mut bytes = [0xFF; 4];
        let (previous, fetched) = (step.machine.state.cpu.previous(), step.fetch_if_needed());
        if let Some(decoded) = step.machine.code.get(at).or(fetched.as_deref()) {
            bytes = decoded.bytes;
            step.tally.states = decoded.states(previous).into();
            match decoded.instruction {
                Ok(instruction) => step.execute(&instruction),
                Err(Invalid::Undefined) => _ = step.fault(TrapFlag::Undopc, Some(at)),
                Err(Invalid::Malformed) => _ = step.fault(TrapFlag::Prtflt, Some(at)),
            }
        }
        let state = &mut step.machine.state;
        if !step.tally.leaves.contains(Effects::REPEAT) {
            state.counters.instructions += 1;
            state.cpu.count_in_sequence();
        }
        if step.machine.observer.wants(Kinds::HAZARD) {
            step.report_hazards();
        }
        step.machine.observer.last_instruction = Some((at, step.machine.states()));
        let states = step.settle();
        let (taken, sp) = (step.branched, step.machine.state.cpu.sp);
        step.report(Happening::Executed { at, bytes, states, taken, sp });
        step.pass_time(states);
    }

    #[inline]
    fn fetch_if_needed(&mut self) -> Option<Box<Decoded>> {
        if self.machine.decoded(self.site).is_some() {
            None
        } else {
            self.fetch().ok().map(Box::new)
        }
    }

    /// Fetches from where the cache of decoded code does not reach.
    #[cold]
    fn fetch(&mut self) -> Result<Decoded, Aborted> {
        let (site, has_mac) = (self.site, self.machine.chip().mac);
        let page = self.machine.bus.map.page(site, Access::Code);
        if matches!(page.backing, Backing::Open | Backing::Registers) {
            self.machine.warn(Warning::NoCode);
        }
        let mut failed = Ok(());
        let decoded = Decoded::new(site, page.timing, has_mac, |at| {
            let word = match self.machine.bus.map.page(at, Access::Code).backing {
                Backing::Device | Backing::Illegal => self.read_device(at),
                Backing::Registers => {
                    self.disturb();
                    Ok(self.machine.peek_register(at, self.machine.states()))
                }
                Backing::Open => Ok(0xFFFF),
                Backing::Ram(page) | Backing::Rom(page) => {
                    Ok(self.machine.bus.store.get(page + at.get() % PAGE_SIZE, Width::Word))
                }
            };
            word.unwrap_or_else(|aborted| {
                failed = Err(aborted);
                0
            })
        });
        failed.map(|()| decoded)
    }

    #[inline]
    fn execute(&mut self, instruction: &Instruction) {
        let cpu = &mut self.machine.state.cpu;
        let flags = cpu.status.flags();
        cpu.ip = self.site.offset().wrapping_add(instruction.size.into());
        self.instruction = Some(*instruction);
        if cpu::meaning(instruction.operation)(self, instruction).is_err() {
            self.machine.state.cpu.status.set_flags(flags);
        }
    }

    fn report_hazards(&mut self) {
        let met = self.tally.meets & self.machine.state.cpu.previous();
        let Some((writer, _)) = self.machine.observer.last_instruction else { return };
        for (_, hazard) in HAZARDS.into_iter().filter(|&(effect, _)| met.contains(effect)) {
            self.report(Happening::Hazard { hazard, writer, user: self.site });
        }
    }

    /// Runs a protected instruction.
    fn control(&mut self, operation: Operation) {
        let (now, machine) = (self.machine.states(), &mut *self.machine);
        let (state, syscon) = (&mut machine.state, Address::new(sfr::SYSCON));
        match operation {
            Operation::Idle => state.mode = Mode::Idle,
            Operation::Srst => state.mode = Mode::Resetting(Reset::Software),
            Operation::Diswdt => state.peripherals.disable_watchdog(now),
            Operation::Srvwdt => state.peripherals.service_watchdog(now),
            Operation::Einit => {
                state.initialised = true;
                state.peripherals.end_init(now);
            }
            _ => {
                let interruptible = machine.bus.map.register(syscon).unwrap_or(0) & PWDCFG != 0;
                if state.peripherals.power_down(interruptible, now) {
                    state.mode = Mode::PoweredDown;
                }
            }
        }
        self.stirred = true;
        match &mut machine.waiting.probe {
            Some(probe) if operation == Operation::Srvwdt => {
                (probe.serves_watchdog, probe.leaves_a_stamp) = (true, true);
            }
            _ => self.disturb(),
        }
    }
}

impl Context for Step<'_> {
    type Abort = Aborted;

    fn cpu(&mut self) -> &mut Cpu {
        &mut self.machine.state.cpu
    }

    fn tally(&mut self) -> &mut Tally {
        &mut self.tally
    }

    fn flags(&self) -> Flags {
        self.machine.state.cpu.status.flags()
    }

    #[inline(always)]
    fn put_flags(&mut self, flags: Flags) {
        self.cpu().status.set_flags(flags);
    }

    fn next(&self) -> Address {
        self.machine.pc()
    }

    fn extended(&self) -> bool {
        self.machine.state.cpu.sequence().extended
    }

    fn long_address(&mut self, long: u16) -> Address {
        if self.cpu().sequence().data.is_none() {
            self.tally.meets |= Effects::dpp(long >> 14);
        }
        self.cpu().translate(long)
    }

    fn gpr(&mut self, width: Width, number: u8) -> u16 {
        self.tally.meets |= Effects::CP;
        let address = self.cpu().gpr_address(width, number);
        self.read_memory(address.get(), width)
    }

    fn set_gpr(&mut self, width: Width, number: u8, value: u16) {
        self.tally.meets |= Effects::CP;
        let address = self.cpu().gpr_address(width, number);
        self.write_memory(address.get(), width, value);
    }

    fn read(&mut self, at: Address, width: Width, indirect: bool) -> Result<u16, Aborted> {
        self.read_data(at, width, indirect)
    }

    fn write(&mut self, at: Address, width: Width, value: u16, mask: u16) -> Result<(), Aborted> {
        self.write_data(at, width, value, mask)
    }

    fn push(&mut self, value: u16) -> Result<(), Aborted> {
        self.tally.meets |= Effects::SP;
        let cpu = self.cpu();
        cpu.sp = stack_pointer(cpu.sp.wrapping_sub(2));
        let address = cpu.stack_address(cpu.sp);
        self.write_data(address, Width::Word, value, 0xFFFF)?;
        self.stack_has_grown();
        Ok(())
    }

    fn pop(&mut self) -> Result<u16, Aborted> {
        self.tally.meets |= Effects::SP | Effects::SP_FOR_POP;
        let cpu = self.cpu();
        let address = cpu.stack_address(cpu.sp);
        cpu.sp = stack_pointer(cpu.sp.wrapping_add(2));
        let value = self.read_data(address, Width::Word, false)?;
        self.stack_has_shrunk();
        Ok(value)
    }

    fn branch(&mut self, branch: Branch, target: Address) -> Result<(), Aborted> {
        let cpu = self.cpu();
        cpu.ip = target.offset();
        if branch == Branch::Far {
            cpu.csp = target.segment();
        }
        let target = cpu.pc();
        let landing = if target == target.aligned() {
            self.machine.decoded(target).map(|decoded| decoded.landing)
        } else {
            self.fault(TrapFlag::Illina, Some(target));
            None
        };
        let cache = &mut self.machine.state.cpu.jump_cache;
        self.tally.branch(cache, self.site.offset(), branch, &landing.unwrap_or(Landing::PLAIN));
        self.branched = true;
        Ok(())
    }

    fn called(&mut self, kind: CallKind, resume: Address) -> Result<(), Aborted> {
        let (machine, site) = (&mut *self.machine, self.site);
        let Cpu { sp, cp, dpp, .. } = machine.state.cpu;
        let (target, registers, state) = (machine.pc(), machine.bank(), machine.states());
        *machine.calls.push(sp) =
            Call { kind, site, target, resume, sp, cp, dpp, registers, state };
        if let Some(probe) = &mut machine.waiting.probe {
            probe.leaves_a_stamp = true;
        }
        if matches!(kind, CallKind::Near | CallKind::Far | CallKind::Pcall) {
            self.report(Happening::Called { site, target });
        }
        Ok(())
    }

    fn returned(&mut self) -> Result<(), Aborted> {
        let target = self.machine.pc();
        self.report(Happening::Returned { site: self.site, target, from_interrupt: false });
        Ok(())
    }

    fn end_service(&mut self) -> Result<(), Aborted> {
        let cpu = self.cpu();
        cpu.traps.end_service(cpu.sp);
        Ok(())
    }

    fn resumed(&mut self, psw: u16) -> Result<(), Aborted> {
        self.cpu().set_psw(psw);
        let target = self.machine.pc();
        self.report(Happening::Returned { site: self.site, target, from_interrupt: true });
        Ok(())
    }

    fn begin_sequence(&mut self, sequence: Sequence) -> Result<(), Aborted> {
        self.cpu().begin_sequence(sequence);
        Ok(())
    }

    fn system(&mut self, instruction: &Instruction) -> Result<(), Aborted> {
        match (instruction.operation, instruction.operands[0]) {
            (Operation::Trap, Operand::Immediate(trap)) => {
                self.enter(trap as u8, CallKind::Software(trap as u8), Cause::Software)?;
            }
            (Operation::Mac(function, repeat), _) => {
                if !cpu::mac::execute(self, function, repeat, instruction.operands)? {
                    self.cpu().ip = self.site.offset();
                    self.tally.leaves |= Effects::REPEAT;
                }
            }
            (operation, _) => self.control(operation),
        }
        Ok(())
    }
}
