use std::{cell::RefCell, fs, io, path::PathBuf, sync::Once};

use twinpath_formats::{ReadOptions, load_beside};
use twinpath_model::{InputError, Network};

thread_local!(static LOG: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

struct ThreadLog;

impl io::Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn samples() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "data"].iter().collect()
}

pub fn sample(name: &str) -> String {
    fs::read_to_string(samples().join(name)).unwrap()
}

/// A network, and what was logged while it was read.
pub struct Read {
    pub network: Network,
    pub log: String,
}

pub fn read_with(content: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Read, InputError> {
    static LOGGING: Once = Once::new();
    LOGGING
        .call_once(|| tracing_subscriber::fmt().with_ansi(false).with_writer(|| ThreadLog).init());
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), content).unwrap();
    let result = load_beside(folder.path(), "file", 0, options);
    let log = String::from_utf8(LOG.take()).unwrap();
    result.map(|network| Read { network, log })
}

#[track_caller]
pub fn read(text: &str) -> Read {
    match read_with(text, &ReadOptions::default()) {
        Ok(read) => read,
        Err(error) => panic!("{error}\n{text}"),
    }
}

#[track_caller]
pub fn assert_refused(content: impl AsRef<[u8]>, cause: &str) {
    match read_with(content, &ReadOptions::default()) {
        Ok(read) => panic!("not refused for {cause}: {}", read.links()),
        Err(error) => assert!(error.to_string().contains(cause), "{cause}: {error}"),
    }
}

fn joined(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}

impl Read {
    /// As `x-y 5, y-z 1`.
    pub fn links(&self) -> String {
        joined(self.network.links.iter().map(|link| {
            format!("{} {}", link.switches().map(|end| self.network.name(end)).join("-"), link.cost)
        }))
    }

    /// As `s1:2-s2:1`.
    pub fn ports(&self) -> String {
        joined(self.network.links.iter().map(|link| {
            link.ends.map(|end| format!("{}:{}", self.network.name(end.switch), end.port)).join("-")
        }))
    }

    /// As `h1 s1:1 10.0.1.1/24`, and then the MAC address unless it is learned.
    pub fn hosts(&self) -> String {
        joined(self.network.hosts.iter().map(|host| {
            let mac = if host.learns_mac { String::new() } else { format!(" {}", host.mac) };
            let switch = self.network.name(host.at.switch);
            format!("{} {switch}:{} {}{mac}", host.name, host.at.port, host.ip)
        }))
    }

    /// Each switch's name, gRPC port, device ID and CPU port.
    pub fn switches(&self) -> String {
        joined(self.network.switches.iter().map(|switch| {
            let port = switch.address.trim_start_matches("127.0.0.1:");
            format!("{} {port} {} {}", switch.name, switch.device_id, switch.cpu_port)
        }))
    }

    #[track_caller]
    pub fn assert_says(&self, words: &str) {
        assert!(self.log.contains(words), "{words}: {}", self.log);
    }

    #[track_caller]
    pub fn assert_no_warning(&self) {
        assert!(!self.log.contains("WARN"), "{}", self.log);
    }
}
