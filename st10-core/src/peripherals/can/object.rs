//! A message object of the CAN module.

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

use super::CanFrame;
use crate::hint::unlikely;

const XTD: u8 = 1 << 2;
const DIR: u8 = 1 << 3;
/// How far a standard identifier lies above the lowest bit of an extended one.
const STANDARD_SHIFT: u32 = 18;

bitflags! {
    /// The fields of the message control register, where each takes two bits.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub(super) struct Control: u8 {
        const INTPND = 1 << 0;
        const RXIE = 1 << 1;
        const TXIE = 1 << 2;
        const MSGVAL = 1 << 3;
        const NEWDAT = 1 << 4;
        /// In an object that transmits.
        const CPUUPD = 1 << 5;
        /// In an object that receives.
        const MSGLST = 1 << 5;
        const TXRQ = 1 << 6;
        const RMTPND = 1 << 7;
    }
}

/// The 29 bits of an upper and a lower arbitration or mask register.
pub(super) fn identifier([upper, lower]: [u16; 2]) -> u32 {
    (u32::from(upper.swap_bytes()) << 16 | u32::from(lower.swap_bytes())) >> 3
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Object {
    pub(super) control: Control,
    arbitration: [u16; 2],
    /// The configuration register, eight data bytes and a reserved one.
    bytes: [u8; 10],
}

impl Object {
    #[inline(always)]
    pub(super) fn word(&self, n: usize) -> u16 {
        match n {
            0 => (0..8).fold(0, |word, field| {
                word | 1 << (2 * field + (self.control.bits() >> field & 1))
            }),
            1 | 2 => self.arbitration[n - 1],
            _ => u16::from_le_bytes([self.bytes[2 * n - 6], self.bytes[2 * n - 5]]),
        }
    }

    #[inline(always)]
    pub(super) fn set_word(&mut self, n: usize, value: u16) {
        match n {
            0 => {
                for field in 0..8 {
                    if let pair @ (0b01 | 0b10) = value >> (2 * field) & 3 {
                        self.control.set(Control::from_bits_retain(1 << field), pair == 0b10);
                    }
                }
            }
            1 | 2 => self.arbitration[n - 1] = value,
            _ => self.bytes[2 * n - 6..][..2].copy_from_slice(&value.to_le_bytes()),
        }
    }

    fn transmits(&self) -> bool {
        self.bytes[0] & DIR != 0
    }

    fn is_extended(&self) -> bool {
        self.bytes[0] & XTD != 0
    }

    pub(super) fn wants_to_send(&self) -> bool {
        unlikely(self.control.contains(Control::MSGVAL | Control::TXRQ))
            && !(self.transmits() && self.control.contains(Control::CPUUPD))
    }

    /// What the object sends: its data, or a remote frame if it is one that receives.
    pub(super) fn frame(&self) -> CanFrame {
        let extended = self.is_extended();
        let id = identifier(self.arbitration) >> if extended { 0 } else { STANDARD_SHIFT };
        let mut frame = CanFrame {
            id,
            extended,
            remote: !self.transmits(),
            length: self.bytes[0] >> 4,
            bytes: [0; 8],
        };
        let length = frame.data().len();
        frame.bytes[..length].copy_from_slice(&self.bytes[1..=length]);
        frame
    }

    pub(super) fn start_sending(&mut self) {
        if self.transmits() {
            self.control.remove(Control::NEWDAT);
        }
    }

    /// Data that was renewed meanwhile keeps its request, and is sent too.
    pub(super) fn finish_sending(&mut self) {
        if !(self.transmits() && self.control.contains(Control::NEWDAT)) {
            self.control.remove(Control::TXRQ | Control::RMTPND);
        }
        self.interrupt_if(Control::TXIE);
    }

    /// Whether the object takes `frame`, comparing the identifier bits that are set in `mask`.
    pub(super) fn accepts(&self, frame: &CanFrame, mask: u32) -> bool {
        let shift = if frame.extended { 0 } else { STANDARD_SHIFT };
        self.control.contains(Control::MSGVAL)
            && (self.is_extended(), self.transmits()) == (frame.extended, frame.remote)
            && (identifier(self.arbitration) >> shift ^ frame.id) & mask >> shift == 0
    }

    /// Takes a data frame, or a request for its own data, of which only the length is stored.
    pub(super) fn receive(&mut self, frame: &CanFrame) {
        if frame.remote {
            self.set_length(frame);
            self.control.insert(Control::TXRQ | Control::RMTPND);
            self.interrupt_if(Control::RXIE);
        } else {
            self.store(frame);
        }
    }

    pub(super) fn store(&mut self, frame: &CanFrame) {
        self.set_identifier(frame);
        self.set_length(frame);
        self.bytes[1..=frame.data().len()].copy_from_slice(frame.data());
        if self.control.contains(Control::NEWDAT) {
            self.control.insert(Control::MSGLST);
        }
        self.control.insert(Control::NEWDAT);
        self.control.remove(Control::TXRQ);
        self.control.set(Control::RMTPND, frame.remote);
        self.interrupt_if(Control::RXIE);
    }

    fn set_length(&mut self, frame: &CanFrame) {
        self.bytes[0] = self.bytes[0] & 0xF | frame.length << 4;
    }

    fn set_identifier(&mut self, frame: &CanFrame) {
        let bits = frame.id << if frame.extended { 3 } else { 3 + STANDARD_SHIFT };
        self.arbitration = [(bits >> 16) as u16, bits as u16].map(u16::swap_bytes);
    }

    fn interrupt_if(&mut self, enable: Control) {
        if self.control.contains(enable) {
            self.control.insert(Control::INTPND);
        }
    }
}
