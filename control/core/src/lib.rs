//! The control loop: it keeps every switch's tables equal to what the network needs now.
//!
//! [`Controller`] is a state machine without I/O or a clock, and so is [`session::Setup`]. The
//! daemon runs them against real switches, and the lab runs the same ones in virtual time.
//!
//! Each folder has one job, and imports only those above it.
//!
//! | Folder | Job |
//! | --- | --- |
//! | `timer` | Keeps a period for a loop that is told the time |
//! | `alarms` | Logs each alarm once when it begins, and once when it ends |
//! | [`probing`] | Judges one switch's ports, for the controller or for the switch's agent |
//! | [`session`] | Prepares a switch that has just been connected, and says what is wrong with one |
//! | `numbering` | Gives switches and ports their numbers, and makes the entries that never change |
//! | `switches` | Knows each switch's desired and installed entries, and writes the difference |
//! | `links` | Knows which links work, from the agents' word or from its own probes |
//! | `mtu` | Finds what each link carries, and limits the packets that switches take from hosts |
//! | [`survey`] | Finds the links between switches that no controller leads |
//! | `hosts` | Learns the hosts' MAC addresses and the LANs' neighbours, and answers them as a router does |
//! | `planning` | Computes routes, and moves the switches to them |
//! | `owners` | Knows which owners of shared prefixes are plugged in |
//! | `elimination` | Keeps a restarted switch from delivering a packet twice |
//! | `discovery` | Runs rounds of one-shot discovery |
//! | `on_demand` | Installs the paths that packets ask for |
//! | `copies` | Judges the paths of duplicated traffic by the copies that they deliver |
//! | `config` | Checks a network against its targets |
//! | `control` | Passes each event to the job that it concerns |

mod alarms;
mod config;
mod control;
mod copies;
mod discovery;
mod elimination;
mod hosts;
mod links;
mod mtu;
mod numbering;
mod on_demand;
mod owners;
mod planning;
pub mod probing;
pub mod session;
pub mod survey;
mod switches;
mod timer;

pub use alarms::Alarms;
pub use config::{CheckedConfig, Prechecked, Tally, are_rules_of, cut_off_by_drains};
pub use control::{Command, Controller, Event, Statistics, View};
pub use copies::{Count, PairCopies, PathCopies};
pub use hosts::{ADVERTISEMENT_INTERVAL, Neighbour, advertisement};
pub use links::{AgentHealth, Doubts, Health, LinkView};
pub use planning::{Plan, PlanJob};
pub use switches::{PacketOut, Request, SwitchView};
pub use timer::Timer;
