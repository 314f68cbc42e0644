//! The flag `--web`.

use std::{
    ffi::OsString,
    net::{SocketAddr, TcpListener},
};

use twinpath_controller::web::{Journal, Site};

use crate::failure::{Failure, Result};

const DEFAULT_ADDRESS: &str = "127.0.0.1:9552";

#[derive(Debug, clap::Args)]
pub struct WebArgs {
    /// Serve the live page, at 127.0.0.1:9552 unless an address is given
    #[arg(long, value_name = "IP:PORT", num_args = 0..=1, default_missing_value = DEFAULT_ADDRESS)]
    pub web: Option<SocketAddr>,
    #[arg(skip)]
    journal: Journal,
}

impl WebArgs {
    /// The page's timeline, which the log must feed, if there is to be a page.
    pub fn journal(&self) -> Option<Journal> {
        self.web.map(|_| self.journal.clone())
    }

    pub fn open(&self) -> Result<Option<Site>> {
        let Some(address) = self.web else { return Ok(None) };
        let listener = TcpListener::bind(address).map_err(|error| {
            Failure::Run(format!("cannot serve the page on {address}: {error}\n help: give another address, as in --web 127.0.0.1:0"))
        })?;
        tracing::info!("the live page is at http://{}", listener.local_addr()?);
        Ok(Some(Site { listener, journal: self.journal.clone() }))
    }
}

/// Keeps a bare `--web` from taking the file's name for its address, which has a colon.
pub fn with_address_spelled_out(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments: Vec<_> = arguments.collect();
    for index in 1..arguments.len() {
        if arguments[index - 1] == "--web" && !arguments[index].to_string_lossy().contains(':') {
            arguments[index - 1] = format!("--web={DEFAULT_ADDRESS}").into();
        }
    }
    arguments
}
