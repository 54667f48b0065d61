//! A PEC transfer that needs no step of the machine.

use crate::Address;
use crate::bus::{Cells, Marks};
use crate::cpu::{Channel, Cpu, Effects, sfr};
use crate::hint::likely;
use crate::isa::Width;
use crate::peripherals::{Register, Running};

enum Source {
    Store(u32),
    Peripheral(Register),
}

#[inline(always)]
fn require(condition: bool) -> Option<()> {
    likely(condition).then_some(())
}

/// Makes the next transfer of a channel, and returns the state at which it ends. Does nothing
/// unless it leads from memory or a peripheral's SFR into RAM, with no fault or watch on the way.
#[inline(never)]
pub(super) fn transfer(
    number: u8,
    trap: u8,
    cpu: &mut Cpu,
    cells: &mut Cells,
    peripherals: &mut Running,
    now: u64,
) -> Option<u64> {
    let (channel, pointers) = (&mut cpu.pec[usize::from(number)], Channel::pointers(number));
    require(pointers.iter().all(|pointer| cells.marks(pointer.get()).is_empty()))?;
    let [from, to] =
        pointers.map(|pointer| Address::in_segment(0, cells.get(pointer.get(), Width::Word)));
    let (width, reading, writing) = (channel.width(), cells.route(from), cells.route(to));
    require(likely((from.get() | to.get()) % 2 == 0) || width == Width::Byte)?;
    let destination = writing.writable(to)?;
    require(cells.marks(destination).is_empty())?;
    let previous = cpu.status.previous();
    let mut tally = Channel::tally(previous);
    let source = if likely(reading.is_registers()) {
        let register = peripherals.register(from);
        require(from.get() >= sfr::AREAS && register.is_modelled())?;
        require(!cells.marks(from.get()).contains(Marks::WATCH_READ))?;
        tally.meets |= Effects::SFR;
        Source::Peripheral(register)
    } else {
        let offset = reading.readable(from)?;
        require(!cells.marks(offset).intersects(Marks::ON_READ))?;
        Source::Store(offset)
    };

    tally.states += reading.read_states(width) + writing.write_states(width);
    let end = now + u64::from(tally.total(previous));
    cpu.status.set_previous(tally.leaves);
    let step = channel.step(number, from, to);
    if likely(channel.count_transfer()) {
        peripherals.acknowledge(trap, now);
    }
    let value = match source {
        Source::Store(offset) => cells.get(offset, width),
        Source::Peripheral(register) => width.part_of(peripherals.read(register, now), from),
    };
    cells.set_routed(to, width, value);
    if let Some((pointer, value)) = step {
        cells.set_internal(pointer.get(), Width::Word, value);
    }
    Some(end)
}
