//! The handlers. Each runs one instruction, and then jumps to the next handler.

use std::num::NonZero;

use seq_macro::seq;

use super::context::{Direct, Ended};
use super::numbers::{self, Numbers};
use super::ops::{Op, Slot};
use super::shapes::{self, SHAPES};
use super::world::Target;
use super::{Clock, GiveUp, World};
use crate::Address;
use crate::cpu::{Decoded, meaning, sfr};
use crate::hint::unlikely;
use crate::isa::Operand;

/// Runs from the first of the ops to the end of the chain. The arguments stay in host registers.
pub(super) type Handler = for<'w> fn(&mut World<'w>, &'w [Op], Then, Clock) -> Clock;

/// The handler of the second op. In a large program the host cannot foresee the jump to it, and
/// the sooner it has the address, the sooner it finds that out.
#[derive(Clone, Copy)]
pub(super) struct Then(Handler);

static SHAPED: [[Handler; 2]; SHAPES.len()] = seq!(SHAPE in 0..320 { [#(of_shape::<SHAPE>(),)*] });

/// The handler that expects memory at a long address, and the one that does not.
const fn of_shape<const SHAPE: usize>() -> [Handler; 2] {
    let plain = if shapes::is_common(SHAPES[SHAPE]) { common::<SHAPE> } else { plain::<SHAPE> };
    match SHAPES[SHAPE] {
        shape if shapes::has_any_sfr(shape) => [with_registers::<SHAPE>; 2],
        shape if shapes::has_long_address(shape) => [plain, with_registers::<SHAPE>],
        _ => [plain; 2],
    }
}

/// The handler for an instruction, and the numbers that it needs.
pub(super) fn of(decoded: &Decoded) -> (Handler, Numbers) {
    let (Ok(instruction), false) = (decoded.instruction, decoded.flagged) else {
        return (end_chain, Numbers::default());
    };
    let Some((shape, numbers)) = shapes::of(instruction) else { return (any, Numbers::default()) };
    let is_sfr = |it: &Operand| matches!(*it, Operand::Mem(at) if sfr::SFRS.contains(&at.into()));
    (SHAPED[shape][usize::from(instruction.operands.iter().any(is_sfr))], numbers)
}

/// Goes on at any instruction, unless the chain has run its time.
#[inline(always)]
pub(super) fn resume<'w>(world: &mut World<'w>, ops: &'w [Op], clock: Clock) -> Clock {
    let [op, ..] = ops else { return clock };
    land(world, Target { ops, handler: op.handler }, clock)
}

#[inline(always)]
fn land<'w>(world: &mut World<'w>, Target { ops, handler }: Target<'w>, clock: Clock) -> Clock {
    let [op, next, ..] = ops else { return clock };
    if clock.is_spent() {
        std::hint::cold_path();
        return clock_is_spent(world, ops, Then(next.handler), clock);
    }
    handler(world, ops, Then(next.handler), clock.before(world.rebate(op)))
}

/// Ends the chain if the states have run out. If the instructions have, a sequence ends.
#[inline(never)]
fn clock_is_spent<'w>(world: &mut World<'w>, ops: &'w [Op], then: Then, clock: Clock) -> Clock {
    let [op, ..] = ops else { return clock };
    if unlikely(clock.states_left() <= 0) {
        world.stop = world.slot_of(ops);
        return clock;
    }
    world.cpu.end_sequence();
    let clock = world.allow(clock, Clock::RANGE).before(world.rebate(op));
    (op.handler)(world, ops, then, clock)
}

/// Leaves the instruction to the machine.
#[inline(never)]
fn end_chain<'w>(world: &mut World<'w>, ops: &'w [Op], _: Then, clock: Clock) -> Clock {
    let [op, ..] = ops else { return clock };
    world.stop = world.slot_of(ops);
    clock.after_states(world.rebate(op).into())
}

/// No op has this one.
pub(super) fn unlinked<'w>(_: &mut World<'w>, _: &'w [Op], _: Then, clock: Clock) -> Clock {
    clock
}

pub(super) fn goto<'w>(world: &mut World<'w>, ops: &'w [Op], then: Then, clock: Clock) -> Clock {
    let [op, ..] = ops else { return clock };
    let target = Address::in_segment(world.segment, op.ip);
    match world.follow(op).or_else(|GiveUp| world.link(op, target)) {
        Ok(Target { ops: ops @ [_, next, ..], handler }) => {
            handler(world, ops, Then(next.handler), clock)
        }
        _ => end_chain(world, ops, then, clock),
    }
}

/// With a name of their own, the handlers that run most lie together in the host's memory.
#[inline(never)]
fn common<'w, const SHAPE: usize>(
    world: &mut World<'w>,
    ops: &'w [Op],
    then: Then,
    clock: Clock,
) -> Clock {
    shaped::<SHAPE, false>(world, ops, then, clock)
}

#[inline(never)]
fn plain<'w, const SHAPE: usize>(
    world: &mut World<'w>,
    ops: &'w [Op],
    then: Then,
    clock: Clock,
) -> Clock {
    shaped::<SHAPE, false>(world, ops, then, clock)
}

#[inline(never)]
fn with_registers<'w, const SHAPE: usize>(
    world: &mut World<'w>,
    ops: &'w [Op],
    then: Then,
    clock: Clock,
) -> Clock {
    shaped::<SHAPE, true>(world, ops, then, clock)
}

/// The meaning of an instruction, with all but its numbers known to the compiler.
#[inline(always)]
fn shaped<'w, const SHAPE: usize, const REGISTERS: bool>(
    world: &mut World<'w>,
    ops: &'w [Op],
    then: Then,
    clock: Clock,
) -> Clock {
    let [op, _, after, ..] = ops else { return clock };
    let extended = world.cpu.sequence().extended;
    // Under EXTR, a register that a shape names is another.
    let any_sfr = const { shapes::has_any_sfr(SHAPES[SHAPE]) };
    if const { shapes::has_short_address(SHAPES[SHAPE]) } && !any_sfr && extended
        || const { shapes::needs_sfr_page(SHAPES[SHAPE]) } && !world.cpu.reaches_sfrs()
    {
        std::hint::cold_path();
        return any(world, ops, then, clock);
    }
    let instruction = numbers::put_into(const { SHAPES[SHAPE] }, &op.small, &op.words);
    let linked = const { shapes::has_target(SHAPES[SHAPE]) };
    let mut direct = Direct::<REGISTERS>::new(world, ops, clock, linked, any_sfr && extended);
    if direct.execute(const { meaning(SHAPES[SHAPE].operation) }, &instruction).is_err() {
        std::hint::cold_path();
        let fallback: Handler = const {
            match SHAPES[SHAPE] {
                shape if !REGISTERS && shapes::has_long_address(shape) => with_registers::<SHAPE>,
                // Only the whole instruction has the target for a new link.
                shape if shapes::has_target(shape) => any,
                _ => end_chain,
            }
        };
        return fallback(world, ops, then, clock);
    }
    if let Some(handler) = direct.handler_of_target() {
        let Ended { clock, ops } = direct.commit();
        return land(world, Target { ops, handler }, clock);
    }
    let after = Then(after.handler);
    let Ended { clock, ops } = direct.commit();
    if clock.is_spent() {
        std::hint::cold_path();
        return clock_is_spent(world, ops, after, clock);
    }
    (then.0)(world, ops, after, clock)
}

/// Runs an instruction that has no shape, or whose shape does not hold.
#[inline(never)]
fn any<'w>(world: &mut World<'w>, ops: &'w [Op], then: Then, clock: Clock) -> Clock {
    match shapeless(world, ops, clock) {
        Some((slot, clock)) => resume(world, &world.ops[slot.get() as usize..], clock),
        None => end_chain(world, ops, then, clock),
    }
}

/// Keeps its frame out of [`any`], and answers in registers, so that the last call there is a jump.
#[inline(never)]
fn shapeless<'w>(
    world: &mut World<'w>,
    ops: &'w [Op],
    clock: Clock,
) -> Option<(NonZero<Slot>, Clock)> {
    let instruction = world.code.in_slot(world.slot_of(ops))?.instruction.as_ref().ok()?;
    let extended = world.cpu.sequence().extended;
    let mut direct = Direct::<true>::new(world, ops, clock, false, extended);
    direct.execute(meaning(instruction.operation), instruction).ok()?;
    let Ended { clock, ops } = direct.commit();
    Some((NonZero::new(world.slot_of(ops))?, clock))
}
