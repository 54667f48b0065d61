//! Speed changes nothing: the direct loop, the cache of decoded code and the skipping of waits give
//! the same machine as running every step the long way.

mod programs;

use programs::{ADDRESSES, BODY, assemble, program, transfers};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use st10_core::Address;
use st10_core::chip::{Board, Chip};
use st10_core::image::Image;
use st10_core::machine::{
    Awaited, Config, Event, Kinds, Limit, Machine, Snapshot, Stop, Taps, Trigger, Watch,
};

const STATES: u64 = 12_000;

fn config() -> impl Strategy<Value = Config> {
    let board = |name| Board::bare(Chip::named(name).unwrap());
    select(["generic", "c167cr", "st10f269"].map(board).to_vec())
        .prop_map(|board| Config { board, ..Config::default() })
}

fn taps() -> impl Strategy<Value = Taps> {
    let triggers = vec![Trigger::Change, Trigger::Write, Trigger::Read, Trigger::Access];
    let watch = (select(ADDRESSES.to_vec()), 1..4_u32, select(triggers)).prop_map(
        |(start, length, trigger)| Watch {
            id: length,
            start: Address::new(start.into()),
            length,
            mask: 0xFFFF,
            trigger,
        },
    );
    let breakpoint = (0..128_u32).prop_map(|word| Address::new(u32::from(BODY) + 2 * word));
    let (watches, breakpoints) =
        (prop::collection::vec(watch, 0..3), prop::collection::btree_set(breakpoint, 0..3));
    (watches, breakpoints, any::<u16>()).prop_map(|(watches, breakpoints, kinds)| {
        let log = (Kinds::from_bits_truncate(kinds) - Kinds::EXECUTED) | Kinds::ACCESS;
        Taps { watches, breakpoints, log, ..Taps::default() }
    })
}

#[derive(Debug, Default, PartialEq)]
struct Seen {
    events: Vec<Event>,
    breakpoints: Vec<u64>,
}

/// Runs to `STATES` in pieces of at most `stride` states.
fn run(machine: &mut Machine, stride: u64) -> (Snapshot, Seen) {
    let mut seen = Seen::default();
    while machine.states() < STATES {
        match machine.run(Limit::states(STATES.min(machine.states() + stride))) {
            Stop::Breakpoint => {
                seen.breakpoints.push(machine.states());
                machine.pass_breakpoint();
            }
            Stop::PowerDown => break,
            _ => {}
        }
        let events = machine.take_events().into_iter();
        seen.events.extend(events.filter(|event| event.what.kind() != Kinds::EXECUTED));
        machine.take_outputs();
    }
    (machine.snapshot(), seen)
}

fn assert_same_at_any_speed(config: &Config, image: &Image, taps: &Taps) {
    let mut machine = Machine::new(config, image).unwrap();
    let start = machine.snapshot();
    let (plain, _) = run(&mut machine, STATES);

    // The same machine again, with a warm cache.
    machine.restore(&start);
    machine.set_taps(taps.clone());
    let (fast, seen_fast) = run(&mut machine, STATES);

    // Logging each instruction turns off the direct loop and all skipping.
    let mut machine = Machine::new(config, image).unwrap();
    machine.set_taps(Taps { log: taps.log | Kinds::EXECUTED, ..taps.clone() });
    let (slow, seen_slow) = run(&mut machine, 1);

    // A snapshot holds all that the future depends on, whatever the machine did before.
    machine.set_taps(Taps::default());
    machine.restore(&start);
    machine.run(Limit::states(STATES / 3));
    let on_the_way = machine.snapshot();
    let mut machine = Machine::new(config, image).unwrap();
    machine.restore(&on_the_way);
    let (resumed, _) = run(&mut machine, 97);
    assert!(resumed == slow, "{resumed:x?}\n{slow:x?}");

    assert_eq!(plain.counters(), slow.counters());
    assert!(plain == slow && fast == slow, "{plain:x?}\n{fast:x?}\n{slow:x?}");
    let pairs = || seen_fast.events.iter().zip(&seen_slow.events);
    assert_eq!(pairs().find(|(fast, slow)| fast != slow), None);
    assert_eq!(seen_fast, seen_slow);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(166),
        failure_persistence: None,
        max_shrink_iters: 0,
        // Bytes that are no instruction add up over a long run.
        max_local_rejects: u32::MAX,
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_programs(config in config(), image in program(), taps in taps()) {
        assert_same_at_any_speed(&config, &image, &taps);
    }

    #[test]
    fn random_transfers(config in config(), start in transfers(), taps in taps()) {
        let image = assemble(&format!(
            "       jmps    start
                    org     0A0h
                    mov     PECC1, #3
                    reti
                    org     {BODY}
            start:  {start}
            again:  bset    IEN
                    mov     T3, r1
                    add     r1, 0F680h
                    exts    #0, #2
                    add     r1, 0FCE6h
                    mov     0F600h, r1
                    push    r1
                    pop     r2
                    bclr    IEN
                    jmpr    cc_UC, again"
        ));
        assert_same_at_any_speed(&config, &image, &taps);
    }

    #[test]
    fn random_bytes(config in config(), bytes in prop::collection::vec(any::<u8>(), 2048), taps in taps()) {
        let image = Image::from_bytes(Address::new(0), &bytes).unwrap();
        assert_same_at_any_speed(&config, &image, &taps);
    }
}

#[test]
fn a_polling_loop_is_skipped_up_to_its_event() {
    let image = assemble(
        "       diswdt
                mov     T3CON, #47h     ; a count every 1024 states
        poll:   jnb     T3IR, poll
                pwrdn",
    );
    let mut machine = Machine::new(&Config::default(), &image).unwrap();
    machine.run(Limit::states(1_000_000));
    let wait = machine.wait().unwrap();
    assert_eq!(wait.at, Address::new(8));
    assert_eq!(wait.on, Awaited::Word(Address::new(0xFF62), Some(7)));

    assert_eq!(machine.run(Limit::NONE), Stop::PowerDown);
    let overflow = 1024 << 16;
    assert!((overflow..overflow + 10).contains(&machine.states()), "{}", machine.states());
    assert!(machine.states_waited() > overflow - 100);
}

#[test]
fn a_loop_that_nothing_can_end_stalls() {
    let image = assemble("diswdt\n w: mov r1, 0F600h\n cmp r1, #1\n jmpr cc_NZ, w");
    let mut machine = Machine::new(&Config::default(), &image).unwrap();
    let Stop::Stalled(wait) = machine.run(Limit::NONE) else { panic!("not stalled") };
    assert_eq!((wait.on, wait.for_serial), (Awaited::Word(Address::new(0xF600), None), false));
}

#[test]
fn an_instruction_that_the_direct_loop_gives_up_is_not_half_done() {
    let image = assemble(
        "again: mov MDL, #1\n db 5, 7, 0Eh, 0FFh ; ADDB MDC, MDL\n add r1, MDC\n jmp again",
    );
    assert_same_at_any_speed(&Config::default(), &image, &Taps::default());
}

#[test]
fn nor_is_one_whose_push_covers_its_operand() {
    let image = assemble(
        "again: mov r0, #0F800h\n mov 0FBFEh, r0\n scxt STKOV, 0FBFEh\n add r1, STKOV\n pop STKOV\n jmp again",
    );
    assert_same_at_any_speed(&Config::default(), &image, &Taps::default());
}

#[test]
fn a_snapshot_has_what_the_direct_loop_wrote_before_the_map_changed() {
    let by_instruction = "mov 0E000h, r1";
    let by_pec = "mov 0F600h, r1\n bset T3IR\n nop";
    for write in [by_instruction, by_pec] {
        let image = assemble(&format!(
            "       bset    SYSCON.2
                    mov     r0, #0F600h
                    mov     0FCE0h, r0
                    mov     r0, #0E000h
                    mov     0FCE2h, r0
                    mov     PECC0, #0FFh
                    mov     T3IC, #78h
                    bset    IEN
            again:  {write}
                    cmpi1   r1, #15
                    jmpr    cc_NZ, again
                    mov     BUSCON1, #4BFh
                    pwrdn"
        ));
        let config =
            Config { board: Board::bare(Chip::named("c167cr").unwrap()), ..Config::default() };
        let mut machine = Machine::new(&config, &image).unwrap();
        // From here on, all ends before the machine first steps a loop to see if it waits.
        machine.run(Limit::states(100));
        machine.snapshot();
        assert_eq!(machine.run(Limit::NONE), Stop::PowerDown);

        let mut other = Machine::new(&config, &image).unwrap();
        other.restore(&machine.snapshot());
        assert_eq!(other.peek(Address::new(0xE000)), Some(15), "{write}");
    }
}

#[test]
fn a_watch_on_a_field_of_the_psw_reports_the_flags_as_they_were() {
    let image =
        assemble("again: mov r2, #0\n sub r2, #1\n bset IEN\n add r2, #1\n bclr IEN\n jmp again");
    let start = Address::new(0xFF10);
    let watches = vec![Watch { id: 1, start, length: 2, mask: 0x0800, trigger: Trigger::Change }];
    let taps = Taps { watches, log: Kinds::ACCESS, ..Taps::default() };
    assert_same_at_any_speed(&Config::default(), &image, &taps);
}

#[test]
fn a_loop_that_shuts_out_interrupts_for_a_while_does_not_stall() {
    // Each length has the loop recognised at another of its instructions.
    for length in 0..12 {
        let image = assemble(&format!(
            "       diswdt
                    mov     T3IC, #44h
                    mov     T3CON, #40h
            w:      bclr    IEN
                    {}
                    mov     r1, 0F600h
                    bset    IEN
                    jmpr    cc_Z, w
                    pwrdn
                    org     8Ch
                    mov     0F600h, ONES
                    reti",
            "nop\n".repeat(length)
        ));
        let mut machine = Machine::new(&Config::default(), &image).unwrap();
        assert_eq!(machine.run(Limit::NONE), Stop::PowerDown, "{length}");
    }
}
