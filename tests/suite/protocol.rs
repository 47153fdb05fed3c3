//! `control` and `--exec`.

use rstest::rstest;
use std::process::Command;

use regret_sim::PlantSpec;
use serde_json::Value;

use crate::harness::*;
use crate::lower_bound::assert_beaten;

/// `control`, as the program of an `--exec`.
pub(crate) fn control(options: &str) -> String {
    format!("--exec '{PROGRAM}' control --states $STATE_DIM --inputs $CONTROL_DIM {options}")
}

/// The exit code, the replies and the error of `control` on a scalar plant's lines.
fn serve(options: &str, input: &str) -> (i32, Vec<Value>, String) {
    let scratch = Scratch::new();
    let input = std::fs::File::open(scratch.write("in", input).path("in")).unwrap();
    let output = scratch
        .command(&format!("control --states 1 --inputs 1 --horizon 300 {options}"))
        .stdin(input)
        .output()
        .unwrap();
    let replies = String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    (output.status.code().unwrap(), replies, String::from_utf8(output.stderr).unwrap())
}

#[test]
fn control_in_another_process_equals_the_certified_start_up_in_this_one() {
    let scratch = Scratch::new();
    let inside = scratch.json("run --plant scalar --horizon 300 --startup certified --trace t.csv");
    let outside = scratch.json(&format!(
        "run --plant scalar --horizon 300 {}",
        control("--noise-bound 1 --horizon 300")
    ));
    assert_eq!((&inside["phases"], &inside["tail"]), (&outside["phases"], &outside["tail"]));

    let lines: String = scratch
        .read("t.csv")
        .lines()
        .skip(1)
        .map(|row| format!("{{\"x\": [{}]}}\r\n\n", row.split(',').nth(4).unwrap()))
        .collect();
    let (code, replies, _) = serve("--noise-bound 1", &lines);
    assert_eq!((code, replies.len()), (0, 300));
    let with = |key: &str| {
        replies
            .iter()
            .enumerate()
            .filter(|(_, reply)| reply.get(key).is_some())
            .map(|(at, _)| at)
            .collect::<Vec<_>>()
    };
    assert_eq!(with("gain"), [number(&inside, "/identification/rounds") as usize]);
    assert_certified(&replies[with("gain")[0]], &PlantSpec::load("scalar").unwrap().system);
    assert_eq!(replies[with("refined_gain")[0]]["refined_gain"], inside["gain"]);
}

fn states(values: &[f64]) -> String {
    values.iter().map(|x| format!("{{\"x\": [{x:e}]}}\n")).collect()
}

#[rstest]
#[case::no_input("--noise-bound 1", String::new(), 0, 0..1, "")]
#[case::too_long("--noise-bound 1", "{\"x\": [1]}\n\n{\"x\": [1, 2]}\n".into(), 2, 1..2, "line 3")]
#[case::not_a_number("--noise-bound 1", "{\"x\": [NaN]}\n".into(), 2, 0..1, "line 1")]
#[case::no_state("--noise-bound 1", "{\"y\": [1]}\n".into(), 2, 0..1, "has no \"x\"")]
#[case::no_bound("--noise-bound 0", states(&[1.0]), 2, 0..1, "noise bound")]
#[case::limit("--noise-bound 1 --max-control 0.5", states(&[1.0]), 1, 0..1, "above the maximum")]
#[case::false_bound(
            "--noise-bound 0.001",
            states(&[1.0, 0.3, -0.8, 5.0, 0.1, -3.0, 2.0]),
            1,
            3..6,
            "contradict the noise bound",
        )]
#[case::runaway("--noise-bound 1", states(&Vec::from_iter((0..200).map(|t| 2f64.powi(t)))), 1, 4..70, "cannot be certified")]
fn control_stops_with_its_cause_and_no_further_reply(
    #[case] options: &str,
    #[case] input: String,
    #[case] code: i32,
    #[case] replies: std::ops::Range<usize>,
    #[case] cause: &str,
) {
    let found = serve(options, &input);
    assert!(
        found.0 == code && replies.contains(&found.1.len()) && found.2.contains(cause),
        "{options}: {found:?}"
    );
}

#[test]
fn outside_programs_are_beaten_too() {
    assert_beaten(16, &control("--noise-bound 1 --horizon 16 --seed 3"));
    assert_beaten(4, r#"--exec while read x; do echo '{"u": [1e308, -1e308, 1e308, 0]}'; done"#);
}

#[rstest]
#[case::ended_with_exit_status("exit 3", "ended with exit status: 3")]
#[case::no_answer_in("wait", "no answer in")]
#[case::hello_is_not_json("echo hello; wait", "\"hello\" is not JSON")]
#[case::has("echo '{\"u\": [1, 2]}'; wait", "has 2")]
#[case::longer_than("cat /dev/zero", "longer than")]
fn a_faulty_program_gets_a_clear_error_and_is_not_left_running(
    #[case] program: &str,
    #[case] cause: &str,
) {
    let scratch = Scratch::new();
    let line = format!(
        "run --plant scalar --exec-timeout 2 --exec sleep 600 >&- 2>&- & echo $! > pid; {program}"
    );
    scratch.fails(&line, 1, cause);
    let pid = scratch.read("pid");
    let is_gone = (0..500).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        !is_running(pid.trim())
    });
    assert!(is_gone, "{program}");
}

/// A killed process that nobody has reaped yet still takes signals, and Linux marks it Z.
fn is_running(pid: &str) -> bool {
    let is_zombie =
        std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z"));
    !is_zombie
        && Command::new("sh")
            .args(["-c", &format!("kill -0 {pid}")])
            .output()
            .unwrap()
            .status
            .success()
}
