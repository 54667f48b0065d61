//! Arbitration, the watchdog, the power-saving modes, and what is not modelled.

use st10_core::Address;
use st10_core::chip::{Board, C167CR, ST10F269, ST10F276};
use st10_core::machine::{Config, Limit, Stop};
use st10_core::peripherals::{Stimulus, Warning};

use crate::bench::{Bench, ON, pin};

#[test]
fn the_level_decides_and_then_the_group() {
    let request = |level: u16, group: u16| 0xC0 | level << 2 | group;
    let mut bench = Bench::new();
    bench.run("BCLR IEN");
    bench.launch(&format!(
        "MOV T2IC, #{} \n MOV T3IC, #{} \n MOV T4IC, #{} \n MOV T5IC, #{} \n MOV T6IC, #{} \n BSET IEN",
        request(3, 3), request(4, 0), request(4, 1), request(0, 3), request(9, 0) & !0x40,
    ));
    assert_eq!(bench.until(1000).served(), ["T4INT", "T3INT", "T2INT"]);
    assert_eq!((bench.get("T2IC.IR"), bench.get("T5IC.IR"), bench.get("T6IC.IR")), (0, 1, 1));
}

#[test]
fn every_source_can_be_raised_from_outside() {
    let mut bench = Bench::new();
    let vectors = bench.machine.chip().vectors().iter().filter(|vector| vector.trap >= 0x10);
    for vector in vectors.clone() {
        bench.set(&[(vector.control.unwrap().name, ON)]);
        bench.apply(Stimulus::Interrupt(vector.trap));
        bench.until(bench.now() + 50);
    }
    assert_eq!(bench.served(), vectors.map(|vector| vector.name).collect::<Vec<_>>());
}

/// Whether the watchdog's reset has come by `time`.
fn has_bitten(bench: &mut Bench, time: u64) -> bool {
    bench.until(time).machine.counters().resets > 0
}

#[test]
fn the_watchdog_bites_131072_states_after_reset() {
    let mut bench = Bench::with(Config::default());
    assert_eq!((bench.until(1000).get("WDT"), bench.get("WDTCON.WDTR")), (500, 0));
    assert!(!has_bitten(&mut bench, 131_071) && has_bitten(&mut bench, 131_073));
    assert_eq!(bench.get("WDTCON"), 0x06);
    bench.run("SRVWDT");
    assert_eq!(bench.get("WDTCON.WDTR"), 0);
}

#[test]
fn wdtr_outlasts_a_software_reset() {
    let mut bench = Bench::with(Config::default());
    bench.until(140_000).launch("SRST");
    assert_eq!(bench.until(150_000).machine.counters().resets, 2);
    assert_eq!(bench.get("WDTCON.WDTR"), 1);
}

#[test]
fn srvwdt_starts_the_programmed_time() {
    for (control, time) in [(0x0000, 256 * 256 * 2), (0xFF00, 256 * 2), (0x6D01, 147 * 256 * 128)] {
        let mut bench = Bench::with(Config::default());
        bench.set(&[("WDTCON", control)]);
        bench.start_with("SRVWDT");
        assert!(!has_bitten(&mut bench, time - 1) && has_bitten(&mut bench, time + 1));
    }
}

#[test]
fn diswdt_works_only_at_first() {
    for (code, bites) in
        [("DISWDT \n SRVWDT", false), ("EINIT \n DISWDT", true), ("SRVWDT \n DISWDT", true)]
    {
        let mut bench = Bench::with(Config::default());
        bench.run(code);
        assert_eq!(has_bitten(&mut bench, 200_000), bites, "{code}");
    }
}

#[test]
fn wdtcon_tells_the_cause_of_a_reset_until_einit() {
    let mut bench = Bench::on(Board::bare(&ST10F269));
    assert_eq!(bench.get("WDTCON"), 0x3C);
    bench.launch("MOV T3CON, #40h \n SRST");
    assert_eq!(
        (bench.until(5000).get("WDTCON"), bench.get("T3CON"), bench.get("T3")),
        (0x04, 0, 0)
    );
    bench.run("EINIT");
    assert_eq!(bench.get("WDTCON"), 0);
}

#[test]
fn an_enabled_request_ends_idle_mode_even_if_it_is_not_served() {
    let mut bench = Bench::new();
    bench.run("BCLR IEN \n MOV T3, #-100 \n MOV T2, #-10 \n MOV T2CON, #40h \n MOV T3IC, #44h");
    bench.start_with("MOV T3CON, #40h \n IDLE \n MOV R1, #1");
    assert_eq!(bench.until(800).gpr(1), 0);
    assert_eq!((bench.until(820).gpr(1), bench.served().len()), (1, 0));
}

#[test]
fn idle_firmware_is_stalled_only_when_nothing_can_wake_it() {
    let mut bench = Bench::new();
    let limit = Limit { states: 5_000_000, ..Limit::NONE };
    bench.set(&[("T3CON", 0x40), ("T2IC", ON), ("CCM0", 5), ("T01CON", 0x40)]);
    assert!(matches!(bench.machine.run(limit), Stop::Stalled(_)));
    bench.set(&[("T3IC", ON)]);
    assert_eq!(bench.machine.run(limit), Stop::Limit);
}

#[test]
fn pwrdn_is_ignored_while_nmi_is_high() {
    for (level, stop) in [(None, Stop::PowerDown), (Some(true), Stop::Limit)] {
        let mut bench = Bench::new();
        bench.apply(Stimulus::Pin(pin("NMI"), level));
        bench.launch("PWRDN");
        assert_eq!(bench.machine.run(Limit::states(1000)), stop);
    }
}

#[test]
fn an_external_interrupt_ends_interruptible_power_down() {
    let mut bench = Bench::on(Board::bare(&ST10F269));
    bench.run("BSET SYSCON.5");
    bench.start(&[("EXICON", 1), ("CC8IC", ON), ("T3CON", 0x43)]);
    bench.until(650).launch("PWRDN \n MOV R1, #1");
    assert_eq!((bench.until(50_000).get("T3"), bench.gpr(1)), (10, 0));
    bench.apply(Stimulus::Pin(pin("P2.8"), Some(true)));
    assert_eq!((bench.until(bench.now() + 640).get("T3"), bench.gpr(1)), (20, 1));
    assert_eq!(bench.served(), ["CC8INT"]);
}

#[test]
fn what_is_not_modelled_warns_once() {
    let mut bench = Bench::on(Board::bare(&ST10F276));
    bench.run("BSET SYSCON.2");
    for _ in 0..2 {
        bench.set(&[
            ("CAN1BTR", 0x1234),
            ("0FEE0h", 1),
            ("PICON", 1),
            ("EXISEL", 1),
            ("T3CON", 0x38),
        ]);
        bench.set(&[("S0CON", 0x8000), ("S0TBUF", 1), ("0FEE2h", 1)]);
    }
    let expected = [
        Warning::UnmodelledRegister("CAN1BTR".into()),
        Warning::NoRegister(Address::new(0xFEE0)),
        Warning::ExternalInterruptSource,
        Warning::ReservedMode(Address::new(0xFF42)),
        Warning::SynchronousSerial,
    ];
    assert_eq!(bench.warnings(), expected);
    assert_eq!((bench.get("CAN1BTR"), bench.memory(0xFEE0, 2)), (0x1234, vec![0, 0]));
}

#[test]
fn a_byte_leaves_the_rest_of_an_unmodelled_x_register_and_clears_that_of_an_sfr() {
    let mut bench = Bench::on(Board::bare(&ST10F276));
    bench.run("BSET SYSCON.2");
    bench.set(&[("CAN1BTR", 0x1234), ("PICON", 0x0003)]);
    bench.run("MOV R1, #56h \n MOVB CAN1BTR+1, RL1 \n MOVB PICON+1, RL1");
    assert_eq!((bench.get("CAN1BTR"), bench.get("PICON")), (0x5634, 0x5600));
}

#[test]
fn odp4_and_exisel_exist_only_on_the_later_chips() {
    for (chip, kept) in [(&C167CR, 0), (&ST10F269, 0xC0)] {
        for address in [0xF1CA, 0xF1DA] {
            let mut bench = Bench::on(Board::bare(chip));
            bench.set(&[(&address.to_string(), 0xC0)]);
            assert_eq!(bench.memory(address, 1), [kept]);
        }
    }
}
