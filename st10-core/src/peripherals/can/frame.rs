//! CAN frames: their text form, and how long they occupy the bus.

use std::str::FromStr;
use std::{fmt, iter};

use crc::{CRC_15_CAN, Crc};
use serde::{Deserialize, Serialize};

const STANDARD_IDS: u32 = 1 << 11;
const EXTENDED_IDS: u32 = 1 << 29;

/// A CAN 2.0B frame. As text it is what `cansend` takes and `candump -L` prints: `123#DEADBEEF`,
/// `1F334455#11.22`, `123#R2`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CanFrame {
    /// The identifier: 11 bits, or 29 if `extended`.
    pub id: u32,
    /// Whether the identifier has 29 bits.
    pub extended: bool,
    /// Whether the frame asks for data instead of carrying it.
    pub remote: bool,
    /// The data length code.
    pub length: u8,
    /// The data, padded with zeros.
    pub bytes: [u8; 8],
}

impl CanFrame {
    /// The data that the frame carries.
    pub fn data(&self) -> &[u8] {
        if self.remote { &[] } else { &self.bytes[..usize::from(self.length.min(8))] }
    }

    /// The 32 bits after the start bit of an extended frame, or as many of a standard one as
    /// decide arbitration. The lowest wins the bus.
    pub(super) fn arbitration(&self) -> u32 {
        let remote = u32::from(self.remote);
        if self.extended {
            (self.id >> 18) << 21 | 0b11 << 19 | (self.id & 0x3FFFF) << 1 | remote
        } else {
            self.id << 21 | remote << 20
        }
    }

    /// The bit times from the start bit to the last bit of the end of frame, with stuff bits.
    pub(super) fn bits(&self) -> u64 {
        const DELIMITERS_ACKNOWLEDGE_AND_END: u32 = 10;
        static CRC: Crc<u16> = Crc::<u16>::new(&CRC_15_CAN);
        let mut wire = Wire::default();
        wire.send(0, 1);
        let arbitration_bits = if self.extended { 32 } else { 12 };
        wire.send(self.arbitration() >> (32 - arbitration_bits), arbitration_bits);
        wire.send(u32::from(self.length & 0xF), 6);
        self.data().iter().for_each(|&byte| wire.send(byte.into(), 8));
        // Leading zeros leave this CRC as it is.
        wire.send(CRC.checksum(&wire.bits.to_be_bytes()).into(), 15);
        u64::from(wire.length + wire.stuff_bits() + DELIMITERS_ACKNOWLEDGE_AND_END)
    }
}

/// The bits of a frame, with the last one lowest.
#[derive(Clone, Copy, Default)]
struct Wire {
    bits: u128,
    length: u32,
}

impl Wire {
    fn send(&mut self, field: u32, width: u32) {
        self.bits = self.bits << width | u128::from(field);
        self.length += width;
    }

    /// A transmitter follows five equal bits with one of the other level, which begins the next run.
    fn stuff_bits(self) -> u32 {
        let after_first_run = |&Self { bits, length }: &Self| {
            let repeats = !(bits ^ bits >> 1);
            let fifths = repeats & repeats >> 1 & repeats >> 2 & repeats >> 3;
            let fifth = (fifths % (1 << length.checked_sub(4)?)).checked_ilog2()?;
            Some(Self { bits: bits ^ 1 << fifth, length: fifth + 1 })
        };
        iter::successors(after_first_run(&self), after_first_run).count() as u32
    }
}

impl fmt::Display for CanFrame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:0digits$X}#", self.id, digits = if self.extended { 8 } else { 3 })?;
        match (self.remote, self.length) {
            (true, 0) => write!(f, "R"),
            (true, length) => write!(f, "R{}", length.min(8)),
            (false, _) => self.data().iter().try_for_each(|byte| write!(f, "{byte:02X}")),
        }
    }
}

/// Why a text is not a CAN frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadCanFrame {
    /// There is no `#`.
    #[error("a CAN frame is written ID#DATA in hexadecimal, like 123#DEADBEEF, or ID#R")]
    Form,
    /// The part before the `#` is wrong.
    #[error("a CAN identifier is up to 3 hex digits (at most 7FF) or up to 8 (at most 1FFFFFFF)")]
    Id,
    /// The part after the `#` is wrong.
    #[error("CAN data is up to 8 pairs of hex digits, or R and a length for a remote frame")]
    Data,
}

impl FromStr for CanFrame {
    type Err = BadCanFrame;

    fn from_str(text: &str) -> Result<Self, BadCanFrame> {
        let (id, data) = text.split_once('#').ok_or(BadCanFrame::Form)?;
        let id = id.strip_prefix("0x").or_else(|| id.strip_prefix("0X")).unwrap_or(id);
        if !id.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err(BadCanFrame::Id);
        }
        let extended = id.len() > 3;
        let ids = if extended { EXTENDED_IDS } else { STANDARD_IDS };
        let id = u32::from_str_radix(id, 16).ok().filter(|&id| id < ids).ok_or(BadCanFrame::Id)?;
        let mut frame = Self { id, extended, ..Self::default() };

        if let Some(length) = data.strip_prefix(['R', 'r']) {
            let length = if length.is_empty() { Some(0) } else { length.parse().ok() };
            frame.length = length.filter(|&length| length <= 8).ok_or(BadCanFrame::Data)?;
            frame.remote = true;
            return Ok(frame);
        }
        let mut digits = data.chars().filter(|&c| c != '.').map(|c| c.to_digit(16));
        while let Some(high) = digits.next() {
            let (high, low) = high.zip(digits.next().flatten()).ok_or(BadCanFrame::Data)?;
            let byte = frame.bytes.get_mut(usize::from(frame.length)).ok_or(BadCanFrame::Data)?;
            *byte = (high << 4 | low) as u8;
            frame.length += 1;
        }
        Ok(frame)
    }
}
