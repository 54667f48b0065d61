//! ASC0. A bit takes 16 x (2 + S0BRS) x (S0BG + 1) states.

use st10_core::chip::{Board, C167CR, ST10F269};
use st10_core::machine::Config;
use st10_core::peripherals::{Stimulus, Warning};

use crate::bench::{Bench, ON, assemble};

const EIGHT: u16 = 1;
const SEVEN_AND_PARITY: u16 = 3;
const NINE: u16 = 4;
const WAKE_UP: u16 = 5;
const EIGHT_AND_PARITY: u16 = 7;
const TWO_STOP_BITS: u16 = 1 << 3;
const ALL_CHECKS: u16 = 7 << 5;
const ODD: u16 = 1 << 12;
const S0BRS: u16 = 1 << 13;
const LOOP_BACK: u16 = 1 << 14;
const RUNNING: u16 = 0x8010;

/// With S0BG = 4.
const BIT: u64 = 160;

fn set_up(mut bench: Bench, control: u16) -> Bench {
    bench.set(&[("P3", 0x400), ("DP3", 0x400), ("S0BG", 4), ("S0TIC", ON), ("S0TBIC", ON)]);
    bench.start(&[("S0EIC", ON), ("S0CON", RUNNING | control)]);
    bench.until(100);
    bench
}

fn port(control: u16) -> Bench {
    set_up(Bench::new(), control)
}

fn send(bench: &mut Bench, bytes: &[u8]) {
    bench.apply(Stimulus::Serial(bytes.into()));
}

fn send_frame(bench: &mut Bench, data: u16, bits: u8) {
    bench.apply(Stimulus::SerialFrame { data, bits, bit_time: BIT });
    bench.until(bench.now() + 13 * BIT);
}

#[test]
fn the_baud_rate_follows_the_formula() {
    for (reload, select, bit) in
        [(0, 0, 32), (64, 0, 2080), (64, S0BRS, 3120), (0xFFFF, 0, 262_144)]
    {
        let mut bench = port(EIGHT | select);
        bench.start(&[("S0BG", reload), ("S0TBUF", 0x41)]);
        assert_eq!(bench.until(12 * bit).requests("S0T"), [9 * bit]);
        assert_eq!(bench.serial(), b"A");
    }
}

#[test]
fn every_format_puts_its_bits_on_the_pin() {
    // 1A3h from its lowest bit, between the start bit and the stop bits.
    let formats = [
        (EIGHT, "0 11000101 1", 0xA3),
        (EIGHT | TWO_STOP_BITS, "0 11000101 11", 0xA3),
        (SEVEN_AND_PARITY, "0 1100010 1 1", 0x23),
        (SEVEN_AND_PARITY | ODD, "0 1100010 0 1", 0x23),
        (NINE, "0 110001011 1", 0xA3),
        (WAKE_UP, "0 11000101 1 1", 0xA3),
        (EIGHT_AND_PARITY, "0 11000101 0 1", 0xA3),
        (EIGHT_AND_PARITY | ODD | TWO_STOP_BITS, "0 11000101 1 11", 0xA3),
    ];
    for (format, levels, byte) in formats {
        let mut edges: Vec<_> =
            (0..).zip(levels.replace(' ', "").bytes()).map(|(n, b)| (n * BIT, b - b'0')).collect();
        let last_bit = edges.last().unwrap().0;
        edges.dedup_by_key(|&mut (_, level)| level);

        let mut bench = port(format);
        bench.trace(&["P3.10"]);
        bench.start(&[("S0TBUF", 0x1A3)]);
        assert_eq!(bench.until(15 * BIT).edges("P3.10"), edges, "{levels}");
        assert_eq!((bench.requests("S0T"), bench.serial()), (vec![last_bit], vec![byte]));
    }
}

#[test]
fn a_second_byte_waits_in_the_buffer() {
    let mut bench = port(EIGHT);
    bench.start(&[("S0TBUF", 1)]);
    bench.until(100).set(&[("S0TBUF", 2)]);
    assert_eq!(bench.until(30 * BIT).requests("S0TB"), [0, 10 * BIT]);
    assert_eq!((bench.requests("S0T"), bench.serial()), (vec![9 * BIT, 19 * BIT], vec![1, 2]));
}

#[test]
fn a_byte_arrives_in_the_middle_of_its_stop_bit() {
    let formats = [
        (EIGHT, 10, 0x43),
        (SEVEN_AND_PARITY, 10, 0xC3),
        (NINE, 11, 0x43),
        (WAKE_UP, 11, 0x143),
        (EIGHT_AND_PARITY | TWO_STOP_BITS, 12, 0x143),
    ];
    for (format, bits, buffer) in formats {
        let mut bench = port(format | ALL_CHECKS);
        send(&mut bench, b"C");
        assert_eq!(bench.changes("S0RIC.IR", 15 * BIT), [(100 + bits * BIT - BIT / 2, 1)]);
        assert_eq!((bench.get("S0RBUF"), bench.requests("S0E")), (buffer, vec![]));
    }
}

#[test]
fn input_waits_for_the_receiver_the_read_and_the_flag() {
    let mut bench = Bench::new();
    send(&mut bench, b"abc");
    let mut bench = set_up(bench, EIGHT);
    let next_after = |bench: &mut Bench, code| {
        bench.run(code);
        bench.until(bench.now() + 100 * BIT).get("S0RBUF") as u8
    };
    assert_eq!(next_after(&mut bench, "NOP"), b'a');
    assert_eq!(next_after(&mut bench, "MOV R1, S0RBUF"), b'a');
    assert_eq!(next_after(&mut bench, "BCLR S0RIR"), b'b');
    assert_eq!(next_after(&mut bench, "BCLR S0RIR"), b'b');
    assert_eq!(next_after(&mut bench, "BCLR S0REN \n MOV R1, S0RBUF"), b'b');
    assert_eq!(next_after(&mut bench, "BSET S0REN"), b'c');
}

#[test]
fn input_that_waits_a_second_for_a_read_gets_a_warning() {
    let mut bench = port(EIGHT);
    send(&mut bench, b"ab");
    assert_eq!(bench.until(30_000_000).warnings(), []);
    bench.start_with("BCLR S0RIR");
    assert_eq!(bench.until(19_999_999).warnings(), []);
    assert_eq!(bench.until(60_000_000).warnings(), [Warning::SerialInputHeldUp]);
}

#[test]
fn input_is_not_held_up_while_its_request_is_set_again() {
    let mut bench = port(EIGHT);
    send(&mut bench, b"ab");
    bench.until(1_000_000).start_with("BCLR S0RIR \n BSET S0RIR");
    assert_eq!(bench.until(30_000_000).warnings(), []);
}

#[test]
fn a_prompt_reader_gets_bytes_back_to_back() {
    let mut bench = port(EIGHT);
    bench.set(&[("DSTP0", 0xF600), ("SRCP0", 0xFEB2), ("PECC0", 0x0303), ("S0RIC", 0x78)]);
    send(bench.until(200), b"xyz");
    assert_eq!(bench.until(40 * BIT).requests("S0R"), [200 + 29 * BIT + BIT / 2]);
    assert_eq!(bench.memory(0xF600, 3), b"xyz");
}

#[test]
fn errors_are_flagged_only_if_their_check_is_on() {
    for checks in [0, ALL_CHECKS] {
        let errors_after = |frames: &[(u16, u8)]| {
            let mut bench = port(EIGHT_AND_PARITY | checks);
            frames.iter().for_each(|&(data, bits)| send_frame(&mut bench, data, bits));
            (
                ["S0CON.S0PE", "S0CON.S0FE", "S0CON.S0OE"].map(|flag| bench.get(flag)),
                bench.requests("S0E").len(),
            )
        };
        let (on, requests) = (u16::from(checks != 0), usize::from(checks != 0));
        assert_eq!(errors_after(&[(0x101, 9)]), ([0, 0, 0], 0));
        assert_eq!(errors_after(&[(0x001, 9)]), ([on, 0, 0], requests));
        assert_eq!(errors_after(&[(0x101, 10)]), ([0, on, 0], requests));
        assert_eq!(errors_after(&[(0x101, 9), (0x003, 9)]), ([0, 0, on], requests));
    }
}

#[test]
fn wake_up_mode_drops_data_frames() {
    let mut bench = port(WAKE_UP);
    send_frame(&mut bench, 0x055, 9);
    assert_eq!(bench.get("S0RIC.IR"), 0);
    send_frame(&mut bench, 0x155, 9);
    assert_eq!((bench.get("S0RIC.IR"), bench.get("S0RBUF")), (1, 0x155));
}

#[test]
fn frames_and_breaks_on_the_pin_follow_one_another() {
    let mut bench = port(EIGHT);
    bench.set(&[("DSTP0", 0xF600), ("SRCP0", 0xFEB2), ("PECC0", 0x0304), ("S0RIC", 0x78)]);
    let frame = |data| Stimulus::SerialFrame { data, bits: 8, bit_time: BIT };
    for stimulus in [frame(0x41), frame(0x42), Stimulus::SerialBreak(20 * BIT), frame(0x43)] {
        bench.until(200).apply(stimulus);
    }
    assert_eq!(bench.until(60 * BIT).memory(0xF600, 4), b"AB\0C");
}

#[test]
fn receiving_in_synchronous_mode_warns() {
    assert_eq!(port(0).warnings(), [Warning::SynchronousSerial]);
}

#[test]
fn a_break_is_a_zero_with_a_framing_error_and_a_spike_is_nothing() {
    let mut bench = port(EIGHT | ALL_CHECKS);
    bench.apply(Stimulus::SerialBreak(BIT / 4));
    bench.until(2000).apply(Stimulus::SerialBreak(50 * BIT));
    assert_eq!(bench.until(5000).get("P3") >> 11, 0);
    assert_eq!(bench.until(20_000).requests("S0E"), [2000 + 9 * BIT + BIT / 2]);
    assert_eq!((bench.get("S0RBUF"), bench.get("S0CON.S0FE"), bench.get("P3") >> 11), (0, 1, 1));
}

#[test]
fn loop_back_and_the_k_line_return_what_is_sent() {
    let k_line = Bench::with(Config { k_line: true, no_watchdog: true, ..Config::default() });
    for mut bench in [port(EIGHT | LOOP_BACK), set_up(k_line, EIGHT)] {
        bench.start(&[("S0RIC", ON), ("S0TBUF", 0x5A)]);
        assert_eq!(bench.until(20 * BIT).requests("S0R"), [9 * BIT + BIT / 2]);
        assert_eq!(bench.get("S0RBUF"), 0x5A);
    }
}

#[test]
fn on_a_k_line_the_host_waits_its_turn_and_hears_itself() {
    let k_line = Bench::with(Config { k_line: true, no_watchdog: true, ..Config::default() });
    let mut bench = set_up(k_line, EIGHT);
    bench.start(&[("S0RIC", ON), ("S0TBUF", 1)]);
    send(bench.until(100), &[2]);
    assert_eq!(bench.until(30 * BIT).requests("S0R"), [9 * BIT + BIT / 2, 19 * BIT + BIT / 2]);
    assert_eq!(bench.serial(), [1, 2]);
}

#[test]
fn what_a_real_chip_would_not_send_is_shown_with_a_warning() {
    let mut bench = Bench::new();
    bench.launch("MOV S0CON, #8011h \n MOV S0TBUF, #'o' \n MOV S0TBUF, #'k' \n PWRDN");
    assert_eq!(bench.until(1000).serial(), b"ok");
    assert_eq!(bench.warnings(), [Warning::PowerDownWhileSending, Warning::TxdNotConnected]);
}

#[test]
fn the_bootstrap_loader_answers_and_runs_32_bytes() {
    for (chip, identification, k_line) in [(&C167CR, 0xC5, false), (&ST10F269, 0xD5, true)] {
        let mut board = Board::bare(chip);
        board.clock = 20_000_000;
        let stub = assemble(
            "ORG 0FA40h \n MOV S0TBUF, #'!' \n JMPR cc_UC, $ \n REPT 13 \n NOP \n ENDM",
            chip,
        );
        let stub = stub.chunks().next().unwrap().1;

        let mut bench =
            Bench::running(&Config { board, bootstrap: true, k_line, ..Config::default() }, "");
        bench.apply(Stimulus::HostBaud(57_600));
        send(&mut bench, &[0]);
        bench.until(10_000);
        send(&mut bench, stub);
        bench.until(500_000);

        let echoed = |bytes| if k_line { bytes } else { &[][..] };
        assert_eq!(bench.serial(), [echoed(&[0]), &[identification], echoed(stub), b"!"].concat());
        // T6 = 9/4 x 20 MHz / 57600 = 781, and (781 - 36) / 72 = 10.
        assert_eq!((bench.get("S0BG"), bench.get("S0CON")), (10, 0x8011));
        assert_eq!((bench.warnings(), bench.machine.counters().resets), (vec![], 0));
    }
}
