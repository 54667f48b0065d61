//! The CAN module of the C167s, ST10F168 and ST10F269, at frame level. Its bus has one other
//! node, which acknowledges every frame and sends those that the user gives it.

mod frame;
mod object;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub use frame::{BadCanFrame, CanFrame};

use super::OutputKind;
use super::clock::NEVER;
use super::interrupts::Sources;
use super::unit::{Hub, Unit, flag};
use crate::chip::{Chip, Model};
use crate::hint::unlikely;
use object::{Control, Object, identifier};

pub(super) const REQUESTS: [Sources; 2] = [Sources::trap(0x40), Sources::trap(0x41)];

const INIT: u16 = 1 << 0;
const IE: u16 = 1 << 1;
const SIE: u16 = 1 << 2;
const CCE: u16 = 1 << 6;
const LEC: u16 = 7 << 8;
const TXOK: u16 = 1 << 11;
const RXOK: u16 = 1 << 12;
const CSR_WRITABLE: u16 = 0x1F4F;

/// The index of object 15, which only receives and has two buffers.
const LAST: usize = 14;
const INTERMISSION_BITS: u64 = 3;

/// How many modules of this kind a chip has.
pub(super) fn modules(chip: &Chip) -> u8 {
    match chip.model {
        Model::St10f276 => 0,
        Model::Generic | Model::C167cr | Model::St10f168 => 1,
        Model::C167cs | Model::St10f269 => 2,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Transfer {
    frame: CanFrame,
    /// The object that sends it, unless the other node does.
    object: Option<u8>,
    end: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Can {
    module: u8,
    control: u16,
    bit_timing: u16,
    short_mask: u16,
    long_mask: [u16; 2],
    last_mask: [u16; 2],
    objects: [Object; 15],
    /// The second buffer of object 15, and whether a frame in it was overwritten.
    waiting: Option<(CanFrame, bool)>,
    status_changed: bool,
    interrupt_line: bool,
    transfer: Option<Transfer>,
    bus_free: u64,
    /// What the other node has yet to send.
    incoming: VecDeque<CanFrame>,
}

impl Can {
    pub(super) fn new(module: u8) -> Self {
        Self { module, control: INIT, ..Self::default() }
    }

    pub(super) fn queue(&mut self, frame: CanFrame) {
        self.incoming.push_back(frame);
    }

    /// Whether a frame is on the bus or about to be.
    pub(super) fn is_busy(&self) -> bool {
        self.transfer.is_some() || self.contender().is_some()
    }

    fn has(&self, bit: u16) -> bool {
        self.control & bit != 0
    }

    fn bit_time(&self) -> u64 {
        let field = |shift: u16, mask: u16| u64::from(self.bit_timing >> shift & mask);
        2 * (field(0, 0x3F) + 1) * (field(8, 0xF) + field(12, 7) + 3)
    }

    fn interrupt_id(&self) -> u16 {
        let pending = |object: &Object| object.control.contains(Control::INTPND);
        if self.status_changed {
            1
        } else if pending(&self.objects[LAST]) {
            2
        } else {
            self.objects.iter().position(pending).map_or(0, |index| index as u16 + 3)
        }
    }

    /// The frame that would win the bus, and the object that it comes from.
    fn contender(&self) -> Option<(CanFrame, Option<u8>)> {
        if self.has(INIT) {
            return None;
        }
        let own = self.objects[..LAST].iter().position(Object::wants_to_send);
        let own = own.map(|index| (self.objects[index].frame(), Some(index as u8)));
        match (own, self.incoming.front()) {
            (Some((own, _)), Some(&other)) if other.arbitration() < own.arbitration() => {
                Some((other, None))
            }
            (own, other) => own.or(other.map(|&frame| (frame, None))),
        }
    }

    /// Puts the contender on the bus if that is free, and returns the time of the next event.
    #[inline(never)]
    fn start_transfer(&mut self, now: u64) -> u64 {
        let Some((frame, object)) = self.contender() else { return NEVER };
        if now < self.bus_free {
            return self.bus_free;
        }
        if let Some(index) = object {
            self.objects[usize::from(index)].start_sending();
        }
        let end = now + frame.bits() * self.bit_time();
        self.transfer = Some(Transfer { frame, object, end });
        end
    }

    #[inline(never)]
    fn finish(&mut self, Transfer { frame, object, end }: Transfer, hub: &mut Hub) {
        if let Some(index) = object {
            self.objects[usize::from(index)].finish_sending();
        } else {
            self.incoming.pop_front();
            self.receive(&frame);
        }
        self.control = self.control & !LEC | if object.is_some() { TXOK } else { RXOK };
        self.status_changed |= self.has(SIE);
        self.bus_free = end + INTERMISSION_BITS * self.bit_time();
        hub.emit(OutputKind::Can { module: self.module, frame, sent: object.is_some() });
    }

    fn receive(&mut self, frame: &CanFrame) {
        let mask = identifier(if frame.extended { self.long_mask } else { [self.short_mask, 0] });
        let (objects, last) = self.objects.split_at_mut(LAST);
        if let Some(object) = objects.iter_mut().find(|object| object.accepts(frame, mask)) {
            object.receive(frame);
        } else if last[0].accepts(frame, mask & identifier(self.last_mask)) {
            self.waiting = Some((*frame, self.waiting.is_some()));
        }
    }

    /// Shows the second buffer of object 15 once the firmware has released the first.
    fn swap_buffers(&mut self) {
        let last = &mut self.objects[LAST];
        if !last.control.intersects(Control::NEWDAT | Control::RMTPND)
            && let Some((frame, lost)) = self.waiting.take()
        {
            last.store(&frame);
            if lost {
                last.control.insert(Control::MSGLST);
            }
        }
    }
}

/// The object number (0 for the general registers) and the word within it.
fn decode(register: u16) -> (usize, usize) {
    (usize::from(register >> 4 & 0xF), usize::from(register & 0xF) / 2)
}

impl Unit for Can {
    fn reset(&mut self) {
        *self = Self { incoming: std::mem::take(&mut self.incoming), ..Self::new(self.module) };
    }

    fn is_sound(&self, _: u64) -> bool {
        let sender = self.transfer.and_then(|transfer| transfer.object);
        usize::from(self.module) < REQUESTS.len()
            && sender.is_none_or(|index| usize::from(index) < LAST)
    }

    #[inline(always)]
    fn catch_up(&mut self, hub: &mut Hub) {
        if let Some(transfer) = self.transfer.take_if(|it| unlikely(it.end <= hub.now)) {
            self.finish(transfer, hub);
        }
    }

    #[inline]
    fn book(&mut self, hub: &mut Hub) -> u64 {
        if unlikely(self.waiting.is_some()) {
            self.swap_buffers();
        }
        let line = self.has(IE) && self.interrupt_id() != 0;
        if unlikely(line && !self.interrupt_line) {
            hub.raise(REQUESTS[usize::from(self.module)]);
        }
        self.interrupt_line = line;
        match &self.transfer {
            Some(transfer) => transfer.end,
            None => self.start_transfer(hub.now),
        }
    }

    fn peek(&self, register: u16, _: u64) -> u16 {
        match decode(register) {
            (0, 0) => self.control,
            (0, 1) => self.interrupt_id(),
            (0, 2) => self.bit_timing,
            (0, 3) => self.short_mask | 0x1F00,
            (0, word @ (4 | 5)) => self.long_mask[word - 4],
            (0, word) => self.last_mask[word - 6],
            (object, word) => self.objects[object - 1].word(word),
        }
    }

    fn read_has_effect(&self, register: u16) -> bool {
        decode(register) == (0, 0) && self.status_changed
    }

    fn read(&mut self, _: u16, _: &mut Hub) {
        self.status_changed = false;
    }

    #[inline(always)]
    fn write(&mut self, register: u16, value: u16, _: &mut Hub) {
        let unused = |word: usize| flag(word % 2 == 1, 0x0700);
        match decode(register) {
            (0, 0) => self.control = value & CSR_WRITABLE,
            (0, 2) if self.has(CCE) => self.bit_timing = value & 0x7FFF,
            (0, 1 | 2) => {}
            (0, 3) => self.short_mask = value,
            (0, word @ (4 | 5)) => self.long_mask[word - 4] = value & !unused(word),
            (0, word) => self.last_mask[word - 6] = value & !unused(word),
            (object, word) => self.objects[object - 1].set_word(word, value),
        }
    }

    fn write_bits(&mut self, register: u16, value: u16, mask: u16, hub: &mut Hub) {
        let kept = if mask == 0xFFFF { 0 } else { self.peek(register, hub.now) & !mask };
        self.write(register, kept | value & mask, hub);
    }
}
