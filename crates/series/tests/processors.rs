//! A trace knows how many CPUs it came from.

mod common;

use common::{complaints, options, reading};
use loadlab_series::{Purpose, Quantity, read_bytes};

const BANNER: &str = "Linux 6.1.0 (lab1) \t03/14/2026 \t_x86_64_\t(64 CPU)\n\n";
const QUEUE: &str = "09:00:00 runq-sz plist-sz ldavg-1\n09:00:01 3 900 4.00\n09:00:02 5 900 4.00\n";
const USE: &str = "09:00:00 CPU %user %idle\n09:00:01 all 10.00 90.00\n09:00:01 0 20.00 80.00\n";

#[track_caller]
fn counts(content: &str, flags: &str) -> Vec<Option<u32>> {
    reading(content, flags).processors
}

#[test]
fn each_tool_that_states_it_is_believed() {
    let files = [
        format!("{BANNER}{QUEUE}"),
        format!("{BANNER}{USE}"),
        format!("{BANNER}avg-cpu: %user %idle\n1.00 99.00\n\navg-cpu: %user %idle\n5.00 95.00\n"),
        format!("AIX lab1 2 7 00F6 03/14/26\n\nSystem configuration: lcpu=64 mode=Capped\n\n{QUEUE}"),
        "AIX lab1 2 7 00F6 03/14/26\n\nSystem configuration: lcpu=64 mode=Capped\n\n\
         09:00:00 %usr %sys %wio %idle physc\n09:00:01 45 5 0 50 8.00\n"
            .to_owned(),
        "lab1;-1;2026-03-14 08:59:00 UTC;LINUX-RESTART\t(64 CPU)\n\
         # hostname;interval;timestamp;runq-sz;plist-sz\nlab1;1;2026-03-14 09:00:00 UTC;3;900\n"
            .to_owned(),
        "AAA,progname,nmon\nAAA,host,lab1\nAAA,cpus,128,64\nPROC,Processes,Runnable,Blocked\n\
         ZZZZ,T0001,09:00:00,14-MAR-2026\nPROC,T0001,3.0,0.0\n"
            .to_owned(),
        "System configuration: lcpu=64 mem=8192MB\n r b avm fre cs us sy id wa\n 3 0 9 9 9 5 1 94 0\n"
            .to_owned(),
        "t_s,value,quantity\n0,3.5,run queue of 64 CPUs\n1,4.5,run queue of 64 CPUs\n".to_owned(),
    ];
    for file in files {
        assert_eq!(counts(&file, ""), [Some(64)], "{file}");
        assert_eq!(counts(&file, "--processors 8"), [Some(8)], "{file}");
    }
}

#[test]
fn a_recording_is_a_run_queue_and_draws_no_warning() {
    let quantity = loadlab_series::run_queue_of(1);
    let file = format!("t_s,value,quantity\n0,0.5,{quantity}\n1,0.25,{quantity}\n");
    let found = reading(&file, "");
    assert_eq!(found.quantities, [Quantity::RunQueue]);
    assert_eq!((found.processors, found.warnings), (vec![Some(1)], vec![]));
}

#[test]
fn the_flag_applies_to_any_load() {
    assert_eq!(counts("1\n2\n", ""), [None]);
    assert_eq!(counts("1\n2\n", "--processors 4"), [Some(4)]);
    assert_eq!(complaints("1\n2\n", "--processors 4"), [""; 0]);
}

#[test]
fn the_count_is_only_of_the_whole_machines_load() {
    let file = format!("{BANNER}{USE}");
    assert_eq!(counts(&file, "--group-by CPU"), [Some(64), None]);
    assert_eq!(counts(&file, "--scale 0.01"), [Some(64)]);
    assert_eq!(counts(&file, "--scale 0.64"), [None]);
    assert_eq!(
        counts(&format!("{BANNER}{QUEUE}"), "--column plist-sz"),
        [None]
    );
}

#[test]
fn each_host_has_its_own_count() {
    let other = BANNER.replace("lab1", "lab2").replace("64 CPU", "4 CPU");
    let file = format!("{BANNER}{QUEUE}{other}{QUEUE}");
    assert_eq!(counts(&file, "--group-by hostname"), [Some(64), Some(4)]);
}

#[test]
fn a_count_that_changes_is_not_used() {
    let later = QUEUE.replace("09:", "10:");
    let file = format!("{BANNER}{QUEUE}\n09:30:00 LINUX RESTART\t(8 CPU)\n\n{later}");
    let mut options = options("");
    options.purpose = Purpose::Load;
    let found = read_bytes("f", file.as_bytes(), &options).unwrap();
    assert_eq!(found.processors, [None]);
    assert!(found.warnings[0].contains("had 64 and then 8 CPUs"));
}
