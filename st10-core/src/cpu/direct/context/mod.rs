//! What an instruction can do in the direct loop, and where it gives up.

mod registers;

use super::handlers::Handler;
use super::ops::Op;
use super::world::Target;
use super::{Clock, GiveUp, World, granted, require};
use crate::Address;
use crate::bus::Marks;
use crate::cpu::pipeline::JumpCache;
use crate::cpu::{Branch, CallKind, Context, Cpu, Effects, Flags, Sequence, Tally, mac, sfr};
use crate::hint::likely;
use crate::isa::{Instruction, Operation, Width};

/// The effects that instructions of the direct loop leave, and so can run into.
const EFFECTS: Effects =
    Effects::AUTO_STEP.union(Effects::SFR).union(Effects::FLAGS).union(Effects::PSW);

/// An instruction under way. Its changes wait for [`Self::commit`], but for those that it would make
/// again and those after which it cannot give up.
///
/// Without `REGISTERS` it gives up if a long address leads to no memory, which keeps the common
/// case short.
pub(super) struct Direct<'a, 'w, const REGISTERS: bool> {
    world: &'a mut World<'w>,
    op: &'a Op,
    /// What runs if the instruction repeats, and how many of those ops are its own. Sliced only at
    /// the end, they keep no second host register busy.
    ops: &'w [Op],
    own: usize,
    /// Whether a branch can only go where it went the last time.
    linked: bool,
    extended: bool,
    /// Where a branch that is taken leads, and in which segment.
    taken: Option<(u8, Target<'w>)>,
    has_popped: bool,
    has_read_mdl: bool,
    /// Where in the store an operand came from.
    source: Option<u32>,
    clock: Clock,
    flags: Flags,
    operands_are_stored: bool,
    tally: Tally,
    // Most instructions leave these alone, and then do not even load them.
    jump_cache: Option<JumpCache>,
    sp: Option<u16>,
}

/// An instruction that has run.
pub(super) struct Ended<'w> {
    pub(super) clock: Clock,
    /// What runs next.
    pub(super) ops: &'w [Op],
}

impl<'a, 'w, const REGISTERS: bool> Direct<'a, 'w, REGISTERS> {
    #[inline(always)]
    pub(super) fn new(
        world: &'a mut World<'w>,
        ops: &'w [Op],
        clock: Clock,
        linked: bool,
        extended: bool,
    ) -> Self {
        Self { linked, extended, own: 1, ..Self::injected(world, &ops[0], ops, clock) }
    }

    /// A step that is none of the `ops` but comes before them, with an `op` to stand for it.
    #[inline(always)]
    pub(super) fn injected(
        world: &'a mut World<'w>,
        op: &'a Op,
        ops: &'w [Op],
        clock: Clock,
    ) -> Self {
        let flags = world.cpu.status.flags();
        Self {
            world,
            op,
            ops,
            own: 0,
            linked: false,
            extended: false,
            taken: None,
            has_popped: false,
            has_read_mdl: false,
            source: None,
            clock,
            flags,
            operands_are_stored: false,
            tally: Tally::default(),
            jump_cache: None,
            sp: None,
        }
    }

    #[inline(always)]
    pub(super) fn execute(
        &mut self,
        execute: fn(&mut Self, &Instruction) -> Result<(), GiveUp>,
        instruction: &Instruction,
    ) -> Result<(), GiveUp> {
        let mdc = self.world.cpu.mdc;
        if execute(self, instruction).is_err() {
            if self.has_read_mdl {
                self.world.cpu.mdc = mdc;
            }
            return Err(GiveUp);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn handler_of_target(&self) -> Option<Handler> {
        self.taken.map(|(_, target)| target.handler)
    }

    #[inline(always)]
    pub(super) fn commit(self) -> Ended<'w> {
        let (cpu, tally) = (&mut self.world.cpu, self.tally);
        let states = tally.total(cpu.previous() & EFFECTS);
        if !tally.leaves.intersects(Effects::FLAGS | Effects::PSW) {
            cpu.status.set_previous(tally.leaves);
        } else {
            cpu.status.set_result(self.flags, tally.leaves);
            if !self.operands_are_stored {
                cpu.status.set_operands(self.flags);
            }
        }
        if let Some(jump_cache) = self.jump_cache {
            cpu.jump_cache = jump_cache;
        }
        if let Some(sp) = self.sp {
            self.world.sp = sp.into();
            if self.has_popped {
                self.world.calls.unwind(sp);
            }
        }
        if let Some((segment, _)) = self.taken {
            self.world.segment = segment;
        }
        let clock = self.clock.after(self.op.cost).after_states(states);
        if tally.leaves.contains(Effects::REPEAT) {
            return Ended { clock: clock.before_instruction(), ops: self.ops };
        }
        Ended { clock, ops: self.next_ops() }
    }

    #[inline(always)]
    fn next_ops(&self) -> &'w [Op] {
        match self.taken {
            Some((_, target)) => target.ops,
            None => &self.ops[self.own..],
        }
    }

    #[inline(always)]
    fn now(&self) -> u64 {
        self.world.now(self.clock) + u64::from(self.world.rebate(self.op))
    }

    #[inline(always)]
    fn sp(&self) -> u16 {
        self.sp.unwrap_or(self.world.sp as u16)
    }

    #[inline(always)]
    fn site(&self) -> Address {
        Address::in_segment(self.world.segment, self.op.ip)
    }

    /// Where SP points in the store, if that is a word with no marks.
    #[inline(always)]
    fn top_of_stack(&self, sp: u16) -> Result<u32, GiveUp> {
        let offset = self.world.cpu.stack_address(sp).get();
        require(self.world.cells.marks(offset).is_empty())?;
        Ok(offset)
    }
}

impl<const REGISTERS: bool> Context for Direct<'_, '_, REGISTERS> {
    type Abort = GiveUp;

    #[inline(always)]
    fn cpu(&mut self) -> &mut Cpu {
        &mut self.world.cpu
    }

    #[inline(always)]
    fn tally(&mut self) -> &mut Tally {
        &mut self.tally
    }

    #[inline(always)]
    fn flags(&self) -> Flags {
        self.flags
    }

    #[inline(always)]
    fn put_flags(&mut self, flags: Flags) {
        self.flags = flags;
    }

    #[inline(always)]
    fn next(&self) -> Address {
        Address::in_segment(
            self.taken.map_or(self.world.segment, |(segment, _)| segment),
            self.next_ops()[0].ip,
        )
    }

    #[inline(always)]
    fn extended(&self) -> bool {
        self.extended
    }

    #[inline(always)]
    fn long_address(&mut self, long: u16) -> Address {
        self.world.cpu.translate(long)
    }

    #[inline(always)]
    fn gpr(&mut self, width: Width, number: u8) -> u16 {
        let (bank, number) = (&self.world.bank, self.op.small.gpr(number));
        match width {
            Width::Byte => bank[number].into(),
            Width::Word => u16::from_le_bytes(bank.as_chunks().0[number]),
        }
    }

    #[inline(always)]
    fn set_gpr(&mut self, width: Width, number: u8, value: u16) {
        let (bank, number) = (&mut self.world.bank, self.op.small.gpr(number));
        match width {
            Width::Byte => bank[number] = value as u8,
            Width::Word => bank.as_chunks_mut().0[number] = value.to_le_bytes(),
        }
    }

    #[inline(always)]
    fn read(&mut self, at: Address, width: Width, indirect: bool) -> Result<u16, GiveUp> {
        require(width == Width::Byte || at == at.aligned())?;
        let route = self.world.cells.route(at);
        self.tally.states += route.read_states(width);
        if REGISTERS && likely(route.is_registers()) {
            return self.read_sfr(at, width);
        }
        if REGISTERS && route.is_open() {
            require(!self.world.reserved.open_bus)?;
            return Ok(width.part_of(0xFFFF, at));
        }
        let offset = route.offset(at);
        require(!self.world.cells.marks(offset).intersects(Marks::ON_READ))?;
        if indirect && route.is_internal_ram() {
            self.tally.meets |= Effects::AUTO_STEP;
        }
        self.source = Some(offset);
        Ok(self.world.cells.get(offset, width))
    }

    #[inline(always)]
    fn write(&mut self, at: Address, width: Width, value: u16, mask: u16) -> Result<(), GiveUp> {
        require(width == Width::Byte || at == at.aligned())?;
        let route = self.world.cells.route(at);
        self.tally.states += route.write_states(width);
        if REGISTERS && likely(route.is_registers()) {
            return self.write_sfr(at, width, value, mask);
        }
        if REGISTERS && route.is_open() {
            return require(!self.world.reserved.open_bus);
        }
        let offset = granted(route.writable(at))?;
        require(!self.world.cells.marks(offset).intersects(Marks::ON_WRITE))?;
        // Nothing gives up after a write. In this order, the flags that stay cost nothing.
        self.world.cpu.status.set_operands(self.flags);
        self.operands_are_stored = true;
        self.world.cells.set_routed(at, width, value);
        Ok(())
    }

    #[inline(always)]
    fn read_bit_ram(&mut self, at: Address) -> Result<u16, GiveUp> {
        require(!self.world.cells.marks(at.get()).intersects(Marks::ON_READ))?;
        Ok(self.world.cells.get(at.get(), Width::Word))
    }

    #[inline(always)]
    fn write_bit_ram(&mut self, at: Address, value: u16) -> Result<(), GiveUp> {
        require(!self.world.cells.marks(at.get()).intersects(Marks::ON_WRITE))?;
        self.world.cells.set_internal(at.get(), Width::Word, value);
        Ok(())
    }

    #[inline(always)]
    fn read_sfr(&mut self, at: Address, width: Width) -> Result<u16, GiveUp> {
        Ok(width.part_of(self.read_register(at.aligned())?, at))
    }

    #[inline(always)]
    fn write_sfr(
        &mut self,
        at: Address,
        width: Width,
        value: u16,
        mask: u16,
    ) -> Result<(), GiveUp> {
        let (value, mask) = sfr::whole_word(at, width, value, mask);
        self.write_register(at.aligned(), value, mask)
    }

    #[inline(always)]
    fn push(&mut self, value: u16) -> Result<(), GiveUp> {
        let sp = *self.sp.insert(self.sp().wrapping_sub(2));
        require(sp >= self.world.stack_floor)?;
        let offset = self.top_of_stack(sp)?;
        // Should the instruction give up later, it must find its operand again.
        require(self.source != Some(offset))?;
        self.world.cells.set_internal(offset, Width::Word, value);
        Ok(())
    }

    #[inline(always)]
    fn pop(&mut self) -> Result<u16, GiveUp> {
        let sp = self.sp();
        require(sp < self.world.cpu.stkun)?;
        let value = self.world.cells.get(self.top_of_stack(sp)?, Width::Word);
        (self.sp, self.has_popped) = (Some(sp + 2), true);
        Ok(value)
    }

    #[inline(always)]
    fn branch(&mut self, branch: Branch, target: Address) -> Result<(), GiveUp> {
        require(branch != Branch::Far || self.world.cpu.segmented)?;
        let op = self.op;
        let Target { ops, handler } = if self.linked {
            self.world.follow(op)?
        } else if self.has_popped {
            self.world.return_to(self.world.sp as u16, target)?
        } else {
            // The machine can skip a loop of one instruction.
            require(target != self.site())?;
            self.world.link(op, target)?
        };
        self.taken = Some((target.segment(), Target { ops, handler }));
        let cache = self.jump_cache.insert(self.world.cpu.jump_cache);
        self.tally.branch(cache, op.ip, branch, &ops[0].landing);
        Ok(())
    }

    #[inline(always)]
    fn called(&mut self, kind: CallKind, resume: Address) -> Result<(), GiveUp> {
        require(!self.world.reserved.calls)?;
        let (site, target, sp, state) = (self.site(), self.next(), self.sp(), self.now());
        let world = &mut *self.world;
        world.code.bookmarks.set_return(sp, resume, world.slot_of(&self.ops[self.own..]));
        // Field by field, the host needs few registers for this.
        let call = world.calls.push(sp);
        (call.kind, call.site, call.target, call.resume, call.state) =
            (kind, site, target, resume, state);
        call.cp = world.cpu.cp;
        call.dpp = world.cpu.dpp;
        call.registers = std::array::from_fn(|n| u16::from_le_bytes(world.bank.as_chunks().0[n]));
        Ok(())
    }

    #[inline(always)]
    fn returned(&mut self) -> Result<(), GiveUp> {
        require(!self.world.reserved.calls)
    }

    #[inline(always)]
    fn end_service(&mut self) -> Result<(), GiveUp> {
        require(self.world.cpu.traps.are_quiet())
    }

    #[inline(always)]
    fn resumed(&mut self, psw: u16) -> Result<(), GiveUp> {
        let watched = self.world.cells.marks(sfr::PSW).contains(Marks::WATCH_WRITE);
        require(!self.world.reserved.retis && !watched)?;
        self.follow_psw(psw);
        self.world.cpu.set_psw(psw);
        Ok(())
    }

    #[inline(always)]
    fn begin_sequence(&mut self, sequence: Sequence) -> Result<(), GiveUp> {
        self.world.cpu.begin_sequence(sequence);
        self.clock = self.world.allow(self.clock, self.world.cpu.sequence().left.into());
        Ok(())
    }

    #[inline(always)]
    fn system(&mut self, instruction: &Instruction) -> Result<(), GiveUp> {
        let (function, repeat) = match instruction.operation {
            Operation::Mac(function, repeat) => (function, repeat),
            Operation::Srvwdt => return self.serve_watchdog(),
            _ => return Err(GiveUp),
        };
        require(!self.world.reserved.mac)?;
        if !mac::execute(self, function, repeat, instruction.operands)? {
            self.tally.leaves |= Effects::REPEAT;
        }
        Ok(())
    }
}
