//! The direct loop: runs instructions until the machine has something to see to.
//!
//! An instruction that needs the machine gives up, having done nothing that it would not do again.
//! The machine then runs that one instruction its own way, from the same [`meaning`](super::meaning).

mod between;
mod clock;
mod context;
mod handlers;
mod numbers;
mod ops;
mod shapes;
mod world;

use clock::Clock;
pub(super) use ops::{Ops, Slot};
use world::World;

use super::{CallStack, Code, Cpu, Effects};
use crate::Address;
use crate::bus::{Bus, Cells};
use crate::hint::unlikely;
use crate::peripherals::Request;

/// What the machine wants to see for itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reserved {
    pub(crate) calls: bool,
    pub(crate) retis: bool,
    pub(crate) hazards: bool,
    pub(crate) mac: bool,
    /// Accesses to where nothing answers.
    pub(crate) open_bus: bool,
    /// The level of the interrupt request that waits. A PSW that lets it in ends the chain.
    pub(crate) request_level: u8,
}

/// What lies beyond the CPU and plain memory. No peripheral has an event while a chain runs.
pub(crate) trait Outside {
    /// Does what is due `now`: the peripherals' events, and PEC transfers, which move `now` on.
    fn attend(&mut self, cpu: &mut Cpu, cells: &mut Cells, now: &mut u64) -> Outlook;
    fn acknowledge(&mut self, trap: u8, now: u64);
    /// What a register holds at a state, unless reading it is more than a look.
    fn look(&mut self, at: Address, now: u64) -> Option<u16>;
    /// Writes a register for the instruction at `site`.
    fn write(&mut self, at: Address, value: u16, mask: u16, site: Address, now: u64) -> Written;
    fn serve_watchdog(&mut self, site: Address, now: u64) -> Written;
    /// Whether it is no news that the instruction at `site` selects this bank.
    fn knows_bank(&self, cp: u16, site: Address) -> bool;
}

/// What comes next, between two chains.
pub(crate) enum Outlook {
    /// A chain, while a request of this level waits.
    Chain {
        deadline: u64,
        request_level: u8,
    },
    Interrupt(Request),
    /// Something that the machine must see to.
    Machine,
}

/// How a write to the [`Outside`] went.
pub(crate) enum Written {
    Quietly,
    /// The chain must end after this instruction.
    Noticed,
    /// The instruction is for the machine.
    Refused,
}

/// What the loop uses of the machine, but for the CPU.
pub(crate) struct Parts<'w> {
    pub(crate) cells: &'w mut Cells,
    pub(crate) code: &'w Code,
    pub(crate) calls: &'w mut CallStack,
    pub(crate) outside: &'w mut dyn Outside,
    pub(crate) reserved: Reserved,
    pub(crate) vectors: Address,
}

struct GiveUp;

#[inline(always)]
fn give_up<T>() -> Result<T, GiveUp> {
    std::hint::cold_path();
    Err(GiveUp)
}

#[inline(always)]
fn require(condition: bool) -> Result<(), GiveUp> {
    if condition { Ok(()) } else { give_up() }
}

#[inline(always)]
fn granted<T>(option: Option<T>) -> Result<T, GiveUp> {
    let Some(value) = option else { return give_up() };
    Ok(value)
}

/// Whether the direct loop can take over from this state.
#[inline]
pub(crate) fn can_run(cpu: &Cpu, bus: &Bus, code: &Code, reserved: Reserved) -> bool {
    code.ops().is_instruction(code.current_slot(cpu.pc()))
        && cpu.coming_threshold() >= reserved.request_level
        && cpu.ip.is_multiple_of(2)
        && !cpu.previous().contains(Effects::SP)
        && bus.store.can_lend_bank(cpu.cp)
}

/// How far the loop has come.
pub(crate) struct Progress {
    pub(crate) now: u64,
    pub(crate) instructions: u64,
    pub(crate) interrupts: u64,
    /// Whether the next instruction is for the machine to run.
    pub(crate) gave_up: bool,
}

/// Runs chains of instructions from state `now`. None begins an instruction at its deadline or
/// later: the first has this one, and [`Outside::attend`] gives the others.
#[inline]
pub(crate) fn run(cpu: &mut Cpu, parts: Parts, mut now: u64, mut deadline: u64) -> Progress {
    let Parts { cells, code, calls, outside, reserved, vectors } = parts;
    let (bank, ops, sp, segment) =
        (cells.lend_bank(cpu.cp), code.ops().all(), cpu.sp.into(), cpu.pc().segment());
    let mut world = World {
        bank,
        cells,
        ops,
        sp,
        segment,
        stack_floor: cpu.stkov.max(cpu.lowest_sp),
        cpu: *cpu,
        code,
        calls,
        outside,
        reserved,
        states: 0,
        instructions: 0,
        interrupts: 0,
        vectors,
        stop: code.current_slot(cpu.pc()),
    };
    let gave_up = loop {
        let clock = world.wind_clock(now, deadline);
        let rest = &ops[world.stop as usize..];
        let clock = handlers::resume(&mut world, rest, clock);
        world.cpu.shorten_sequence(clock.instructions_left() as u8);
        world.instructions -= clock.instructions_left();
        now = world.now(clock);
        if unlikely(!clock.is_spent()) {
            break true;
        }
        match world.see_to_events(&mut now) {
            Ok(next) => deadline = next,
            Err(GiveUp) => break false,
        }
    };

    *cpu = world.cpu;
    world.cells.return_bank(cpu.cp, &world.bank);
    cpu.sp = world.sp as u16;
    cpu.ip = ops[world.stop as usize].ip;
    if cpu.segmented {
        cpu.csp = world.segment;
    }
    code.bookmarks.set_stop(cpu.pc(), world.stop);
    Progress { now, instructions: world.instructions, interrupts: world.interrupts, gave_up }
}
