//! The control register of a channel of the Peripheral Event Controller.

use serde::{Deserialize, Serialize};

use super::{Cpu, Effects, Tally};
use crate::Address;
use crate::isa::Width;
use crate::peripherals::Request;

/// PECCx.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Channel(pub(super) u16);

const CONTINUOUS: u8 = 0xFF;
const BWT: u16 = 1 << 8;
const INCREMENT_DESTINATION: u16 = 1 << 9;
const INCREMENT_SOURCE: u16 = 1 << 10;

impl Channel {
    pub(super) fn new(value: u16) -> Self {
        // INC = 11 is reserved, and becomes 10.
        let unused = if value & INCREMENT_SOURCE != 0 { INCREMENT_DESTINATION } else { 0 };
        Self(value & 0x07FF & !unused)
    }

    /// The addresses of SRCPx and DSTPx.
    pub(crate) fn pointers(number: u8) -> [Address; 2] {
        [0xFCE0, 0xFCE2].map(|first| Address::new(first) + 4 * u32::from(number))
    }

    pub(crate) fn count(self) -> u8 {
        self.0 as u8
    }

    pub(crate) fn width(self) -> Width {
        if self.0 & BWT != 0 { Width::Byte } else { Width::Word }
    }

    /// The pointer that steps after a transfer between these addresses, and its new value.
    #[inline]
    pub(crate) fn step(self, number: u8, from: Address, to: Address) -> Option<(Address, u16)> {
        let [source, destination] = Self::pointers(number);
        let (pointer, old) = match self.0 & (INCREMENT_SOURCE | INCREMENT_DESTINATION) {
            0 => return None,
            INCREMENT_DESTINATION => (destination, to),
            _ => (source, from),
        };
        Some((pointer, old.offset().wrapping_add(self.width().bytes())))
    }

    /// Returns whether the transfer serves its request. After the last one the request stays, and
    /// becomes the end-of-transfer interrupt.
    pub(crate) fn count_transfer(&mut self) -> bool {
        if !matches!(self.count(), 0 | CONTINUOUS) {
            self.0 -= 1;
        }
        self.count() != 0
    }

    /// The account of a transfer before its accesses. The program does not notice one, so a MAC
    /// repeat goes on.
    pub(crate) fn tally(previous: Effects) -> Tally {
        let leaves = previous & (Effects::REPEAT | Effects::RETI);
        Tally { leaves, ..Tally::INJECTED }
    }
}

impl Cpu {
    /// The channel that serves a request in place of an interrupt.
    #[inline]
    pub(crate) fn channel_for(&self, Request { level, group, .. }: Request) -> Option<u8> {
        let number = level % 2 * 4 + group % 4;
        (level >= 14 && self.pec[usize::from(number)].count() > 0).then_some(number)
    }
}
