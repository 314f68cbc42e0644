//! Asks a program for each plan.

use std::{
    collections::VecDeque,
    io::{self, Read, Write},
    process::{Child, Command, Stdio},
    sync::{Mutex, PoisonError},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use serde_json::json;
use twinpath_model::{GivenPlan, InputError, LinkId, Network, PlanCheck, Replanner};

use super::document;
use crate::{text, write};

const TIME_LIMIT: Duration = Duration::from_secs(30);
const OUTPUT_LIMIT: u64 = 256 << 20;
/// So many bytes from the end of its standard error are shown.
const ERRORS_SHOWN: usize = 1000;
/// The plans for this many sets of failures are kept.
const KEPT_PLANS: usize = 16;
const ALARM: &str = "scheme_failed";

#[derive(Debug)]
pub struct Program {
    command: String,
    network: Network,
    /// The good plans, each with its links that are down. The one last used comes last.
    plans: Mutex<VecDeque<(Vec<LinkId>, GivenPlan)>>,
}

impl Program {
    /// Also gives the plan for the intact network.
    pub fn start(command: &str, network: &Network) -> Result<(Self, GivenPlan), InputError> {
        let drained: Vec<_> =
            network.link_ids().filter(|&link| network.link(link).drained).collect();
        let mut this =
            Self { command: command.into(), network: network.clone(), plans: Mutex::default() };
        let intact = this.ask(&drained, &|_| Ok(())).map_err(InputError::new)?;
        this.plans = Mutex::new([(drained, intact.clone())].into());
        Ok((this, intact))
    }

    fn ask(&self, down: &[LinkId], check: PlanCheck<'_>) -> Result<GivenPlan, String> {
        let switches = self.network.switches.iter();
        let question = json!({
            "switches": Vec::from_iter(switches.clone().map(|switch| &switch.name)),
            "links": write::json(&self.network)["links"],
            "down": down,
            "drained": Vec::from_iter(switches.filter(|it| it.drained).map(|it| &it.name)),
        });
        let (output, errors) = run(&self.command, question.to_string(), TIME_LIMIT);
        let plan = output.and_then(|output| {
            let plan = text::decode(&output).and_then(|text| document::read(&text, &self.network));
            let plan = plan.map_err(|error| format!("gave no usable rules: {}", error.message))?;
            check(&plan).map(|()| plan).map_err(|fault| format!("gave no usable rules: {fault}"))
        });
        plan.map_err(|fault| match errors.split_whitespace().collect::<Vec<_>>().join(" ") {
            errors if errors.is_empty() => format!("the scheme `{}` {fault}", self.command),
            errors => {
                format!("the scheme `{}` {fault}; its standard error: {errors}", self.command)
            }
        })
    }
}

impl Replanner for Program {
    fn plan(&self, down: &[LinkId], check: PlanCheck<'_>) -> GivenPlan {
        let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        let known = plans.iter().position(|(other, _)| other == down);
        match known.and_then(|place| plans.remove(place)) {
            Some(known) => plans.push_back(known),
            None => match self.ask(down, check) {
                Ok(plan) => plans.push_back((down.to_vec(), plan)),
                Err(fault) => {
                    tracing::warn!(alarm = ALARM, "{fault}; its last good plan stays in use")
                }
            },
        }
        if plans.len() > KEPT_PLANS {
            plans.pop_front();
        }
        plans[plans.len() - 1].1.clone()
    }
}

/// Gives the standard output or what went wrong, and the end of the standard error.
fn run(command: &str, input: String, limit: Duration) -> (Result<Vec<u8>, String>, String) {
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut shell, 0);
    let mut child = match shell.spawn() {
        Ok(child) => child,
        Err(error) => return (Err(format!("cannot be started: {error}")), String::new()),
    };
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    // A program need not read its input.
    thread::spawn(move || stdin.map(|mut stdin| stdin.write_all(input.as_bytes())));
    let output = thread::spawn(move || {
        let mut bytes = Vec::new();
        let _ = stdout.map(|stdout| stdout.take(OUTPUT_LIMIT + 1).read_to_end(&mut bytes));
        bytes
    });
    let errors = thread::spawn(move || stderr.map(tail).unwrap_or_default());
    let deadline = Instant::now() + limit;
    let status = loop {
        match child.try_wait() {
            Ok(None) if Instant::now() < deadline => thread::sleep(Duration::from_millis(2)),
            status => break status.ok().flatten(),
        }
    };
    end(&mut child);
    let (output, errors) = (result_of(output), result_of(errors));
    let output = match status {
        _ if output.len() as u64 > OUTPUT_LIMIT => {
            Err(format!("wrote over {} MiB", OUTPUT_LIMIT >> 20))
        }
        None => Err(format!("did not end within {limit:?}")),
        Some(status) if !status.success() => Err(format!("failed with {status}")),
        Some(_) => Ok(output),
    };
    (output, String::from_utf8_lossy(&errors).into())
}

/// Ends the shell, and whatever it has started.
fn end(child: &mut Child) {
    #[cfg(unix)]
    let _ = nix::sys::signal::killpg(
        nix::unistd::Pid::from_raw(child.id() as i32),
        nix::sys::signal::SIGKILL,
    );
    let _ = child.kill().and_then(|()| child.wait());
}

/// A process that has left the shell's group may hold a pipe open, and is not waited for.
fn result_of(reader: JoinHandle<Vec<u8>>) -> Vec<u8> {
    let deadline = Instant::now() + Duration::from_secs(5);
    while !reader.is_finished() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(1));
    }
    if reader.is_finished() { reader.join().unwrap_or_default() } else { Vec::new() }
}

fn tail(mut from: impl Read) -> Vec<u8> {
    let mut kept = Vec::new();
    while io::copy(&mut from.by_ref().take(1 << 16), &mut kept).is_ok_and(|bytes| bytes > 0) {
        kept.drain(..kept.len().saturating_sub(ERRORS_SHOWN));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_that_hangs_is_ended_with_its_children_and_its_last_words_are_kept() {
        let (output, errors) =
            run("echo thinking >&2; sleep 1000 | cat", String::new(), Duration::from_secs(2));
        assert_eq!((output, errors), (Err("did not end within 2s".into()), "thinking\n".into()));
    }

    #[test]
    fn endless_output_is_cut_off() {
        let (output, errors) =
            run("yes | head -c 99999 >&2; cat /dev/zero", String::new(), TIME_LIMIT);
        assert_eq!((output, errors.len()), (Err("wrote over 256 MiB".into()), ERRORS_SHOWN));
    }
}
