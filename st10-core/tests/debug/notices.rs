//! What the engine says while the machine goes on.

use super::*;

fn notices_of(mut debugger: Debugger, states: u64) -> Vec<String> {
    debugger.run(&Motion::RunFor(states));
    debugger.said().1
}

const HAZARDOUS: &str = "
writer: mov   CP, #0xFC00
user:   add   r1, #1
        mov   DPP0, #0
        mov   r2, 0x100
        jmp   start";

#[test]
fn each_hazard_is_told_once_with_both_instructions_and_the_remedy() {
    assert_eq!(notices_of(debugger(HAZARDOUS), 1000), [""; 0]);
    let mut debugger = debugger(HAZARDOUS);
    debugger.settings.hazards = true;
    let notices = notices_of(debugger, 1000);
    assert_eq!(notices.len(), 2);
    assert_says(&notices[0], &["writes CP", "0x000200", "`add r1, #", "<user>", "uses no GPR"]);
    assert_says(&notices[1], &["writes DPP0"]);
}

#[test]
fn only_the_first_watchdog_reset_is_explained() {
    let mut debugger =
        debugger_with(&Config::default(), "sub counter, ONES\n hang: add r1, #1\n jmp hang");
    debugger.run(&Motion::RunFor(300_000));
    let notices = debugger.said().1;
    assert_eq!((notices.len(), debugger.value("counter")), (1, 3));
    assert_says(&notices[0], &["watchdog reset", "<hang", "SRVWDT", "DISWDT", "--no-watchdog"]);
}

#[test]
fn an_unmodelled_feature_is_named_once_with_its_instruction() {
    let code = "nop\n here: mov SSCCON, #0x8007\n add r1, #1\n mov SSCCON, #0\n jmp start";
    let mut debugger = debugger(code);
    debugger.run(&Motion::RunFor(100));
    debugger.go_back();
    let notices = notices_of(debugger, 200);
    assert_eq!(notices.len(), 1);
    assert_says(&notices[0], &["slave mode", "not modelled", "<here>"]);
}

#[test]
fn a_warning_about_the_outside_blames_no_instruction() {
    let mut debugger = debugger("bset DP2.3\n busy: add r1, #1\n jmp busy");
    debugger.run(&Motion::RunFor(100));
    debugger.stimulate(Stimulus::Pin("P2.3".parse().unwrap(), Some(true)));
    let notices = notices_of(debugger, 100);
    assert_says(&notices[0], &["P2.3 is an output"]);
    assert!(!notices[0].contains("(at "), "{}", notices[0]);
}

#[test]
fn a_polling_loop_is_said_to_wait_for_its_bit_or_word() {
    for (code, story) in [
        ("jnb ADCIR, start", "ADCIC.ADCIR to become 1"),
        ("jnb P2.3, start", "P2.3 to become 1"),
        ("mov r1, counter\n jmp cc_z, start", "0x00f600 <counter> to change from 0x0000"),
        ("idle", "waiting for an interrupt"),
    ] {
        assert_says(&notices_of(debugger(code), 10_000)[0], &[story]);
        assert_says(debugger(code).go(), &["Nothing more can happen", story]);
    }
}
