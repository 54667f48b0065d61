//! Random programs that keep running: whatever they break, a trap or the timer sets right again.

use proptest::prelude::*;
use proptest::sample::select;
use st10_core::Address;
use st10_core::asm::{self, Options};
use st10_core::image::Image;
use st10_core::isa::{self, Bitoff, Instruction, Operand, Operation, Reg};

pub(crate) const BODY: u16 = 0x400;
const BODY_SIZE: u16 = 0x100;

/// Variables, GPRs, the stack, the program itself, and registers with all kinds of side effects.
pub(crate) const ADDRESSES: [u16; 37] = [
    0xF600, 0xF602, 0xF603, 0xFD00, 0xFC04, 0xFBFE, 0x4000, 0x0410, 0x0446, 0xFE00, 0xFE0C, 0xFE0E,
    0xFE10, 0xFE12, 0xFE42, 0xFF10, 0xFF1C, 0xFF42, 0xFF62, 0xFFDE, 0xFFDC, 0xFFDA, 0xFF12, 0xFFAC,
    0xFF0E, 0xFF1E, 0xFEC0, 0xFEA0, 0xFFA0, 0xFEB0, 0xFFC4, 0xFF64, 0xF050, 0xEF00, 0xEF17, 0xF640,
    0xF200,
];

/// Ways of waiting, which random bytes would hardly ever form.
const WAITS: [&str; 7] = [
    "jmpr cc_UC, $",
    "jnb T3OTL, $",
    "jnb T4IR, $",
    "idle",
    "w: srvwdt\n cmp r9, 0F6F0h\n jmpr cc_NZ, w",
    "w: mov r9, T4\n and r9, #4\n jmpr cc_Z, w",
    "w: callr f\n jnb T3OTL, w\n f: mov r9, 0F6F0h\n ret",
];

/// Nor would they form these, each of which takes its own way through the direct loop.
const IDIOMS: [&str; 14] = [
    "scxt CP, #0F640h\n nop\n add r0, 0FC00h\n add r1, 0F640h\n pop CP",
    "mov CP, #0FBE0h\n nop\n push r15\n mov CP, #0FC00h",
    "mov T4IC, #0C4h\n nop",
    "mov T4IC, #0C8h\n push PSW\n push CSP\n callr f\n jmpr cc_UC, e\n f: reti\n e: nop",
    "bclr IEN\n mov T4IC, #0C4h\n mov r9, #0800h\n push r9\n push CSP\n callr f\n jmpr cc_UC, e\n f: reti\n e: nop",
    "mov ADCON, #00B3h",
    "mov WDTCON, #0FF00h\n srvwdt\n mov r9, WDT",
    "mov r9, T4\n mov r9, T4\n mov T4, #7\n mov r9, T4",
    "mov S0CON, #8011h\n mov S0TBUF, #55h",
    "extr #2\n mov T7, #0FFF0h\n mov r9, T7",
    "atomic #4\n mov T3, #0\n add r9, T3\n mov T3IC, #0C4h\n nop",
    "mov DPP3, #0\n nop\n mov r9, 0FE0Eh\n mov DPP3, #3",
    "mov r9, #3\n w: mov r10, T4\n sub r9, #1\n jmpr cc_NZ, w",
    "mov IDX0, #0F602h\n repeat #9 times CoMACM [IDX0+], [r0+]\n CoSTORE r9, MAH",
];

const FRAME: &str = "
        org     0
        jmps    start
        org     8
        jmps    recover
        org     10h
        jmps    recover
        org     18h
        jmps    recover
        org     28h
        jmps    recover
        org     8Ch
        jmps    tick
        reti
        org     0A0h
        reti
        org     100h
start:  mov     BUSCON0, #04AEh
        mov     T2, #PERIOD
        mov     T3, #PERIOD
        mov     T2CON, #27h
        mov     T3CON, #0C0h
        mov     T4CON, #43h
        mov     0FCE0h, ONES
        mov     r0, #0FE44h
        mov     0FCE0h, r0
        mov     r0, #0F610h
        mov     0FCE2h, r0
        mov     PECC0, #0205h
recover:
        mov     SP, #0FBF0h
        mov     CP, #0FC00h
        mov     DPP0, #0
        mov     DPP3, #3
        mov     TFR, #0
        mov     T3IC, #78h
        bset    T3R
        mov     r0, #0F620h
        mov     r1, #0FD00h
        mov     r2, #0420h
        mov     r3, #4000h
        mov     r4, 0F6F2h
        add     r4, #22
        and     r4, #0FEh
        mov     0F6F2h, r4
        add     r4, #400h
        mov     PSW, #0800h
        jmpi    cc_UC, [r4]
tick:   extp    #3, #3
        sub     0F6F0h, ONES
        bmovn   0FD80h.0, 0FD80h.0
        jb      0FD80h.0, recover
        reti
        org     500h
        jmpa    cc_UC, 400h
";

pub(crate) fn assemble(source: &str) -> Image {
    asm::assemble(source, &Options::default()).unwrap_or_else(|error| panic!("{error}")).image
}

/// Bends an operand towards what exists, so that the instruction does more than trap.
fn tame(operand: Operand, dice: u16) -> Operand {
    let address = ADDRESSES[usize::from(dice) % ADDRESSES.len()];
    let short = if address >= 0xFE00 { Some((address / 2) as u8) } else { None };
    let bitoff = Bitoff(short.filter(|&short| short >= 0x80).unwrap_or(dice as u8 & 0xF3 | 0x70));
    match operand {
        Operand::Mem(_) => Operand::Mem(address),
        Operand::Reg(_) => short.map_or(Operand::Gpr(dice as u8 % 16), |it| Operand::Reg(Reg(it))),
        Operand::Bit(_, bit) => Operand::Bit(bitoff, bit),
        Operand::Bitoff(_) => Operand::Bitoff(bitoff),
        Operand::Indirect(n) => Operand::Indirect(n % 4),
        Operand::PostIncrement(n) => Operand::PostIncrement(n % 4),
        Operand::PreDecrement(n) => Operand::PreDecrement(n % 4),
        Operand::Indexed(n, offset) => Operand::Indexed(n % 4, offset & 0xE),
        Operand::MacPointer(n, modify) => Operand::MacPointer(n % 4, modify),
        Operand::Rel(words) => Operand::Rel(words / 16),
        Operand::Caddr(ip) => Operand::Caddr(BODY + ((ip % BODY_SIZE) & !1)),
        Operand::Seg(_) => Operand::Seg(0),
        _ => operand,
    }
}

/// Has the converter ask the PEC for a transfer every 98 states.
pub(crate) fn transfers() -> impl Strategy<Value = String> {
    let address = |usual| prop_oneof![Just(usual), select(ADDRESSES.to_vec())];
    let (mode, count) = (0..8_u16, select(vec![1, 2, 9, 0xFF]));
    (address(0xFEA0), address(0xF680), mode, count).prop_map(|(from, to, mode, count)| {
        format!(
            "mov r9, #{from}\n mov 0FCE4h, r9\n mov r9, #{to}\n mov 0FCE6h, r9
             mov PECC1, #{}\n mov ADCIC, #79h\n mov ADCON, #40B3h",
            mode << 8 | count
        )
    })
}

fn piece() -> impl Strategy<Value = Vec<u8>> {
    let tamed = |(bytes, dice): ([u8; 4], [u16; 3])| {
        let wild = isa::decode(bytes, true).ok().filter(|it| it.operation != Operation::Trap)?;
        let operands = std::array::from_fn(|n| tame(wild.operands[n], dice[n]));
        Some(Instruction { operands, ..wild }.encode()?.to_vec())
    };
    let bytes = |source: &str| assemble(source).bytes_from(Address::new(0)).to_vec();
    prop_oneof![
        60 => any::<([u8; 4], [u16; 3])>().prop_filter_map("no instruction", tamed),
        1 => select(WAITS.map(bytes).to_vec()),
        1 => transfers().prop_map(move |source| bytes(&source)),
        6 => select(IDIOMS.map(bytes).to_vec()),
    ]
}

pub(crate) fn program() -> impl Strategy<Value = Image> {
    (20..200_u16, prop::collection::vec(piece(), 128)).prop_map(|(period, pieces)| {
        let mut image = assemble(&format!("PERIOD equ {period}\n{FRAME}"));
        image.insert(Address::new(BODY.into()), &pieces.concat()[..BODY_SIZE.into()]).unwrap();
        image
    })
}
