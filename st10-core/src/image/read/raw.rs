//! Raw dumps, and the mistakes that can be seen in one.

use super::Contents;
use crate::Address;
use crate::image::{Fault, Image};

const JMPS: u8 = 0xFA;

/// Files that are sometimes saved under a dump's name.
const ARCHIVES: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "a ZIP archive: unpack it first"),
    (b"Rar!\x1a\x07", "a RAR archive: unpack it first"),
    (b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive: unpack it first"),
    (b"\x1f\x8b\x08", "compressed with gzip: unpack it first"),
    (b"\xfd7zXZ\0", "compressed with xz: unpack it first"),
    (b"!<arch>\n", "a library of unlinked objects: load the linker's output"),
    (b"<!DOCTYPE html", "a web page: download the raw file that it shows"),
    (b"<!doctype html", "a web page: download the raw file that it shows"),
    (b"version https://git-lfs", "a Git LFS pointer: fetch the file with `git lfs pull`"),
];

pub(super) fn read(bytes: &[u8], base: Address) -> Result<Contents, Fault> {
    if is_byte_swapped(bytes) {
        return Err(Fault::new(
            "the dump is byte-swapped, as some programmers read a 16-bit flash: \
             swap each pair of bytes, for example with `dd conv=swab`",
        ));
    }
    Image::from_bytes(base, bytes).map(Contents::from).map_err(Fault::new)
}

pub(super) fn refuse_archive(bytes: &[u8]) -> Result<(), Fault> {
    match ARCHIVES.iter().find(|(magic, _)| bytes.trim_ascii_start().starts_with(magic)) {
        Some((_, what)) => Err(Fault::new(format!("the file is {what}"))),
        None => Ok(()),
    }
}

/// Whether the marks of C166 code are plainly there with the bytes swapped, and not without.
fn is_byte_swapped(bytes: &[u8]) -> bool {
    /// SRVWDT, DISWDT, EINIT and SRST, which no data resembles by chance.
    const PROTECTED: [u8; 4] = [0xA7, 0xA5, 0xB5, 0xB7];
    const ENOUGH: usize = 8;
    let evidence = |first: usize| {
        let vectors = bytes.chunks_exact(4).take(128);
        // A table of constants can look like one vector over and over; real ones differ.
        let mut jumps: Vec<_> =
            vectors.filter(|it| it[first] == JMPS && it[2 + first] % 2 == 0).collect();
        jumps.dedup();
        let starts_with_jump = bytes.get(first) == Some(&JMPS);
        let protected = bytes.windows(4).step_by(2).filter(|it| {
            let opcode = it[first];
            it[1 - first] == !opcode && it[2..] == [opcode; 2] && PROTECTED.contains(&opcode)
        });
        usize::from(starts_with_jump) * jumps.len() + protected.count() * ENOUGH / 2
    };
    let swapped = evidence(1);
    swapped >= ENOUGH && swapped > 4 * evidence(0)
}
