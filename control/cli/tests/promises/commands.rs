//! Commands, flags, their values, and exit statuses.

use crate::binary::{entries, run};

/// Arguments are checked in their order, so a `--help` at the end is reached only past valid ones.
fn is_accepted(arguments: &str) -> bool {
    run(&format!("{arguments} --help")).status.success()
}

/// Spells out every combination of the alternatives in `arguments`.
fn spellings(arguments: &str) -> Vec<String> {
    arguments.split_whitespace().fold(vec![String::new()], |starts, word| {
        let extend = |choice| starts.iter().map(move |start| format!("{start} {choice}"));
        word.split('|').flat_map(extend).collect()
    })
}

#[test]
fn every_command_flag_and_value_is_still_accepted() {
    for unknown in ["nothing", "plan n --nothing", "plan n --scheme nothing", "plan n extra"] {
        assert!(!is_accepted(unknown), "this test would miss a removal such as `{unknown}`");
    }
    let mut refused = Vec::new();
    for line in entries(include_str!("data/commands.txt")) {
        let (commands, arguments) = line.split_once(':').unwrap();
        let commands = commands.split(',').map(str::trim);
        for command in commands.filter(|c| {
            cfg!(target_os = "linux") || !c.starts_with("switch") && !c.starts_with("agent")
        }) {
            let all =
                arguments.split(',').flat_map(spellings).map(|rest| format!("{command}{rest}"));
            refused.extend(all.filter(|arguments| !is_accepted(arguments)));
        }
    }
    assert!(refused.is_empty(), "no longer accepted: {refused:#?}");
}

#[test]
fn the_exit_status_tells_success_a_failed_check_and_bad_input_apart() {
    // This stands in for a controller that is gone: it hangs up on whoever connects.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let unanswered = format!("status --api {}", listener.local_addr().unwrap());
    std::thread::spawn(move || listener.incoming().for_each(drop));
    for (arguments, status) in [
        ("verify triangle", 0),
        ("lab exceeded.yaml --virtual-time", 1),
        (&unanswered, 1),
        ("plan", 2),
        ("plan triangle --scheme nothing", 2),
        ("plan triangle --to nowhere", 2),
        ("plan no-such-file", 2),
        ("run exceeded.yaml", 2),
        ("lab network.yaml", 2),
    ] {
        let output = run(arguments);
        assert_eq!(output.status.code(), Some(status), "{arguments}");
        let only_complains = output.stdout.is_empty() && !output.stderr.is_empty();
        assert!(status != 2 || only_complains, "{arguments}");
    }
}
