//! The direct loop: runs instructions until the machine has something to see to.
//!
//! An instruction that needs the machine gives up, having done nothing that it would not do again.
//! The machine then runs that one instruction its own way, from the same [`meaning`](super::meaning).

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

/// What the machine wants to see for itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reserved {
    pub(crate) calls: bool,
    pub(crate) retis: bool,
    pub(crate) hazards: bool,
    pub(crate) mac: bool,
    /// The level of the interrupt request that waits, which the PSW must go on holding off.
    pub(crate) request_level: u8,
}

/// What lies beyond the CPU and plain memory. No peripheral has an event while the loop runs.
pub(crate) trait Outside {
    /// What a register holds at a state, unless reading it is more than a look.
    fn look(&mut self, at: Address, now: u64) -> Option<u16>;
    /// Writes a register for the instruction at `site`.
    fn write(&mut self, at: Address, value: u16, mask: u16, site: Address, now: u64) -> Written;
    fn serve_watchdog(&mut self, site: Address, now: u64) -> Written;
    /// Whether it is no news that the instruction at `site` selects this bank.
    fn knows_bank(&self, cp: u16, site: Address) -> bool;
}

/// How a write to the [`Outside`] went.
pub(crate) enum Written {
    Quietly,
    /// The loop must end after this instruction.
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
}

struct GiveUp;

#[inline(always)]
fn require(condition: bool) -> Result<(), GiveUp> {
    if condition {
        Ok(())
    } else {
        std::hint::cold_path();
        Err(GiveUp)
    }
}

/// Whether the direct loop can take over from this state.
#[inline]
pub(crate) fn can_run(cpu: &Cpu, bus: &Bus, code: &Code, reserved: Reserved) -> bool {
    code.ops().is_instruction(code.current_slot(cpu.pc()))
        && cpu.coming_threshold() >= reserved.request_level
        && cpu.ip.is_multiple_of(2)
        && !cpu.previous.contains(Effects::SP)
        && bus.store.can_lend_bank(cpu.cp)
}

/// How far the loop has come.
pub(crate) struct Progress {
    pub(crate) now: u64,
    pub(crate) instructions: u64,
    /// Whether the next instruction is for the machine to run.
    pub(crate) gave_up: bool,
}

/// Runs instructions from state `now`, but none that would begin at the `deadline` or later.
#[inline]
pub(crate) fn run(cpu: &mut Cpu, parts: Parts, now: u64, deadline: u64) -> Progress {
    let Parts { cells, code, calls, outside, reserved } = parts;
    let (bank, ops, sp, segment) =
        (cells.lend_bank(cpu.cp), code.ops().all(), cpu.sp.into(), cpu.pc().segment());
    let states = deadline.min(now + u64::from(Clock::RANGE));
    let count = if let left @ 1.. = cpu.sequence().left { left.into() } else { Clock::RANGE };
    let instructions = count.into();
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
        states,
        instructions,
    };
    let clock = Clock::new((states - now) as u16, count);
    let clock = handlers::resume(&mut world, &ops[code.current_slot(cpu.pc()) as usize..], clock);

    *cpu = world.cpu;
    world.cells.return_bank(cpu.cp, &world.bank);
    cpu.sp = world.sp as u16;
    if cpu.segmented {
        cpu.csp = world.segment;
    }
    cpu.shorten_sequence(clock.instructions_left() as u8);
    let instructions = world.instructions - clock.instructions_left();
    Progress { now: world.now(clock), instructions, gave_up: !clock.is_spent() }
}
