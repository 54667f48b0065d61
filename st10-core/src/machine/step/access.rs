//! A step's reads and writes, wherever they lead.

use super::{Aborted, Step};
use crate::Address;
use crate::bus::Marks;
use crate::bus::map::{Backing, Effect, Moment};
use crate::cpu::{Effects, TrapFlag, sfr};
use crate::isa::{Operand, Operation, Width};
use crate::machine::watching::Touch;
use crate::machine::{Awaited, BankUse, CallKind, Fault, Machine, Stop};
use crate::peripherals::{OutputKind, Warning};

impl Step<'_> {
    fn touch(&self, width: Width, write: bool, old: u16, new: u16) -> Touch {
        Touch { width, write, old, new, by: self.by, state: self.machine.states() }
    }

    #[inline]
    pub(super) fn read_memory(&mut self, offset: u32, width: Width) -> u16 {
        let store = &self.machine.bus.store;
        let value = store.get(offset, width);
        if store.marks(offset).contains(Marks::WATCH_READ) {
            self.machine.touch_memory(offset, self.touch(width, false, value, value));
        }
        value
    }

    #[inline(always)]
    pub(super) fn write_memory(&mut self, offset: u32, width: Width, value: u16) {
        let store = &mut self.machine.bus.store;
        self.machine.waiting.note_change(offset, store.get(offset & !1, Width::Word));
        if store.marks(offset).is_empty() {
            return store.set(offset, width, value);
        }
        self.write_marked_memory(offset, width, value);
    }

    #[cold]
    fn write_marked_memory(&mut self, offset: u32, width: Width, value: u16) {
        let store = &mut self.machine.bus.store;
        let old = store.get(offset, width);
        store.write(offset, &value.to_le_bytes()[..width.bytes().into()]);
        store.changes.clear();
        let new = store.get(offset, width);
        self.machine.touch_memory(offset, self.touch(width, true, old, new));
    }

    fn check_alignment(&mut self, at: Address, width: Width) -> Result<(), Aborted> {
        if width == Width::Word && at != at.aligned() {
            return Err(self.fault(TrapFlag::Illopa, Some(at)));
        }
        Ok(())
    }

    pub(super) fn read_data(
        &mut self,
        at: Address,
        width: Width,
        indirect: bool,
    ) -> Result<u16, Aborted> {
        self.check_alignment(at, width)?;
        let route = self.machine.bus.route(at);
        self.tally.states += route.read_states(width);
        if let Some(offset) = route.readable(at) {
            if indirect && route.is_internal_ram() {
                self.tally.meets |= Effects::AUTO_STEP;
            }
            self.note_read(at, false);
            return Ok(self.read_memory(offset, width));
        }
        let (word, may_be_watched) = if route.is_registers() {
            (self.read_register(at.aligned()), self.machine.watches_register(at.aligned()))
        } else {
            (self.read_device(at)?, true)
        };
        let value = width.part_of(word, at);
        if may_be_watched {
            self.machine.touch_address(at, self.touch(width, false, value, value));
        }
        Ok(value)
    }

    /// Tells a probe what the loop looks at.
    #[inline]
    fn note_read(&mut self, at: Address, is_peripheral: bool) {
        use Operation::{Pop, Ret, Reti, Retp, Rets};
        if let (Some(probe), Some(instruction)) =
            (&mut self.machine.waiting.probe, self.instruction)
            && !matches!(instruction.operation, Pop | Ret | Reti | Retp | Rets)
        {
            let bit = match instruction.operands {
                [Operand::Bit(_, bit), Operand::Rel(_), _] => Some(bit),
                _ => None,
            };
            probe.note_read(self.site, Awaited::Word(at, bit), is_peripheral);
        }
    }

    fn read_register(&mut self, at: Address) -> u16 {
        if at.get() >= sfr::AREAS {
            self.tally.meets |= Effects::SFR;
        }
        let (now, machine) = (self.machine.states(), &mut *self.machine);
        let cpu = &mut machine.state.cpu;
        match at.get() {
            sfr::PSW => self.tally.meets |= Effects::FLAGS,
            sfr::SP => machine.calls.park(cpu.sp),
            _ => {}
        }
        if let Some(value) = cpu.read(at).or_else(|| machine.bus.map.register(at)) {
            return value;
        }
        let peripherals = &mut machine.state.peripherals;
        let (value, has_effect) = peripherals.read_noting_effect(at, now);
        self.stirred |= has_effect;
        if let Some(probe) = &mut machine.waiting.probe {
            probe.disturbed |= has_effect;
            probe.note_peripheral(at, peripherals.next_change(at, now));
            self.note_read(at, true);
        }
        value
    }

    /// Reads the word around `at`, which is neither memory nor a register.
    pub(super) fn read_device(&mut self, at: Address) -> Result<u16, Aborted> {
        let (now, machine) = (self.machine.states(), &mut *self.machine);
        match machine.bus.page(at).backing {
            Backing::Illegal => Err(self.fault(TrapFlag::Illbus, Some(at))),
            Backing::Open => {
                self.note_read(at, false);
                Ok(0xFFFF)
            }
            _ => {
                let read = machine.bus.map.read_device(&mut machine.bus.store, at, now);
                self.after_device(read.remapped);
                Ok(read.word)
            }
        }
    }

    fn after_device(&mut self, remapped: bool) {
        self.disturb();
        self.machine.touch_changed_words(self.machine.states(), self.by);
        if remapped {
            self.machine.follow_map();
        }
    }

    pub(super) fn write_data(
        &mut self,
        at: Address,
        width: Width,
        value: u16,
        mask: u16,
    ) -> Result<(), Aborted> {
        self.check_alignment(at, width)?;
        let route = self.machine.bus.route(at);
        self.tally.states += route.write_states(width);
        match route.writable(at) {
            Some(offset) => self.write_memory(offset, width, value),
            None if route.is_registers() => self.write_register(at, width, value, mask),
            None => self.write_device(at, width, value)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn write_device(&mut self, at: Address, width: Width, value: u16) -> Result<(), Aborted> {
        let moment = Moment { now: self.machine.states(), cp: self.machine.state.cpu.cp };
        let bus = &mut self.machine.bus;
        if bus.page(at).backing == Backing::Illegal {
            return Err(self.fault(TrapFlag::Illbus, Some(at)));
        }
        let before = bus.map.peek_device(&bus.store, at, moment.now);
        let written = bus.map.write_device(&mut bus.store, at, value, width, moment);
        if bus.store.changes.is_empty() {
            // No marked word has changed, but the write itself may be watched.
            let after = bus.map.peek_device(&bus.store, at, moment.now);
            let [old, new] = [before, after].map(|word| width.part_of(word, at));
            let new = if written.remapped { old } else { new };
            self.machine.touch_address(at, self.touch(width, true, old, new));
        }
        self.after_device(written.remapped);
        match written.effect {
            Some(Effect::Console(byte)) => self.machine.emit(OutputKind::Serial(byte)),
            Some(Effect::Exit(status)) => self.machine.observer.stop = Some(Stop::Exit(status)),
            Some(Effect::Unmodelled(name)) => self.machine.warn(Warning::Unmodelled(name.into())),
            None => {}
        }
        Ok(())
    }

    #[inline(never)]
    fn write_register(&mut self, at: Address, width: Width, value: u16, mask: u16) {
        let (word, now) = (at.aligned(), self.machine.states());
        let (value, mask) = sfr::whole_word(at, width, value, mask);
        if at.get() >= sfr::AREAS {
            self.tally.leaves |= Effects::SFR;
        }
        match word.get() {
            sfr::SYSCON if self.machine.state.initialised => {}
            sfr::SP if self.does_arithmetic() => self.adjust_sp(value),
            sfr::TFR => self.write_tfr(value),
            _ => match self.machine.write_register(word, value, mask) {
                Some(effects) => self.tally.leaves |= effects,
                None => {
                    self.stirred = true;
                    self.disturb();
                }
            },
        }
        if word.get() == sfr::CP {
            self.note_bank_use();
        }
        if self.machine.watches_register(word) {
            self.machine.poll(word, true, now, self.by);
        }
    }

    fn does_arithmetic(&self) -> bool {
        use Operation::{Add, Addc, Sub, Subc};
        self.instruction.is_some_and(|i| matches!(i.operation, Add | Addc | Sub | Subc))
    }

    /// Unlike a move to SP, an addition stays on the same stack and is checked against its limits.
    fn adjust_sp(&mut self, value: u16) {
        let cpu = &mut self.machine.state.cpu;
        let old = cpu.sp;
        self.tally.leaves |= cpu.write(Address::new(sfr::SP), value).unwrap_or_default();
        if cpu.sp < old { self.stack_has_grown() } else { self.stack_has_shrunk() }
    }

    pub(super) fn stack_has_grown(&mut self) {
        let cpu = &mut self.machine.state.cpu;
        cpu.lowest_sp = cpu.lowest_sp.min(cpu.sp);
        if let sp = cpu.sp
            && sp < cpu.stkov
        {
            self.fault(TrapFlag::Stkof, Some(Address::in_segment(0, sp)));
        }
    }

    pub(super) fn stack_has_shrunk(&mut self) {
        let cpu = self.machine.state.cpu;
        self.machine.calls.unwind(cpu.sp);
        if cpu.sp > cpu.stkun {
            self.fault(TrapFlag::Stkuf, Some(Address::in_segment(0, cpu.sp)));
        }
    }

    fn write_tfr(&mut self, value: u16) {
        let traps = &mut self.machine.state.cpu.traps;
        let raised = value & !traps.tfr();
        traps.set_tfr(value);
        for flag in TrapFlag::ALL.into_iter().filter(|flag| raised & flag.mask() != 0) {
            self.machine.note_fault(Fault { flag, by: self.by, address: None });
        }
    }

    fn note_bank_use(&mut self) {
        let restores =
            |i: crate::isa::Instruction| matches!(i.operation, Operation::Pop | Operation::Retp);
        let (state, site) = (&mut self.machine.state, self.site);
        let (cp, uses) = (state.cpu.cp, &mut state.bank_uses);
        if self.instruction.is_none_or(restores) || !BankUse::is_new(uses, cp, site) {
            return;
        }
        let handler = self.machine.calls.iter().find_map(|call| match call.kind {
            CallKind::Interrupt(trap) | CallKind::Software(trap) => Some(trap),
            CallKind::Trap(flag) => Some(flag.trap()),
            CallKind::Near | CallKind::Far | CallKind::Pcall => None,
        });
        uses.push(BankUse { cp, site, handler });
    }
}

impl Machine {
    /// Hands a word to the register's owner. If that is the CPU, returns the effects.
    pub(in crate::machine) fn write_register(
        &mut self,
        at: Address,
        value: u16,
        mask: u16,
    ) -> Option<Effects> {
        let old_sp = self.state.cpu.sp;
        let effects = self.state.cpu.write(at, value);
        if at.get() == sfr::SP {
            let (cpu, store) = (&self.state.cpu, &self.bus.store);
            let pushed = |sp| store.get(cpu.stack_address(sp).get(), Width::Word);
            self.calls.switch(old_sp, cpu.sp, |call| pushed(call.sp) == call.resume.offset());
        } else if effects.is_none() && self.bus.map.register(at).is_some() {
            if self.bus.map.set_register(at, value) {
                self.follow_map();
            }
            self.follow_syscon();
        } else if effects.is_none() {
            self.state.peripherals.write(at, value, mask, self.states());
        }
        effects
    }
}
