//! Chooses among the ways to one switch, and notices when the one in use falls silent.
//!
//! The test of an address is to read the switch's identity through it. An answer shows that the way
//! works, and the same identity shows that it leads to the same device.

use std::{collections::BTreeSet, pin::pin, time::Duration};

use futures_util::{StreamExt, future::select_ok, stream::FuturesUnordered};
use tokio::time::{sleep, timeout};
use twinpath_core::session::SessionError;
use twinpath_p4runtime::Client;
use twinpath_pipeline::tables::{Lookup, Table, Tables, identity};

use super::{
    Session,
    calls::{self, within},
};

/// The address in use is tested this often.
const INTERVAL: Duration = Duration::from_millis(200);
/// After this long without an answer from it, the others are tried too.
const PATIENCE: Duration = Duration::from_millis(300);
/// While the address in use works, the others are tested once in this many intervals.
const SPARE_INTERVALS: u32 = 25;
/// An address that takes longer over a test is silent.
const TEST_TIMEOUT: Duration = Duration::from_secs(1);

/// A device without twinpath's pipeline, or one that is yet to be programmed, has none.
pub(super) type Identity = Option<identity::Action>;

/// The addresses of a switch that were found to lead to another device.
pub(super) type Foreign = BTreeSet<String>;

/// A connection, and the address that it was made to.
pub(super) type Way = (String, Client);

impl Session {
    pub(super) async fn connect(&self, foreign: &Foreign) -> Result<Way, SessionError> {
        let is_own = |address: &&String| !foreign.contains(*address);
        calls::connect_any(
            self.switch(),
            self.switch().addresses().filter(is_own),
            self.tls.as_ref(),
        )
        .await
    }

    async fn read_identity(&self, client: &Client) -> Result<Identity, SessionError> {
        let wanted = self.codec().entries_of(Table::Identity);
        match within(TEST_TIMEOUT, client.read(wanted)).await {
            Ok(found) => Ok(self.codec().decode_tables(&found).action(identity::ONLY)),
            Err(SessionError::Status { .. } | SessionError::NoSuchDevice(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    async fn test(&self, address: &str) -> Result<(Way, Identity), SessionError> {
        let client =
            calls::connect(self.switch(), address, self.tls.as_ref(), TEST_TIMEOUT).await?;
        let identity = self.read_identity(&client).await?;
        Ok(((address.into(), client), identity))
    }

    /// Notes the identity that the switch is known to have, and gives its entries back.
    pub(super) fn identified(&self, installed: Tables) -> Tables {
        self.identity.send_replace(installed.action(identity::ONLY));
        installed
    }

    fn others<'a>(&'a self, in_use: &'a str) -> impl Iterator<Item = &'a String> {
        self.switch().addresses().filter(move |&address| address != in_use)
    }

    /// The first of the other addresses that shows the same device.
    pub(super) async fn spare(&self, in_use: &str) -> Option<Way> {
        let expected =
            (*self.identity.borrow()).filter(|_| self.others(in_use).next().is_some())?;
        let same = async |address: &String| match self.test(address).await {
            Ok((way, identity)) if identity == Some(expected) => Ok(way),
            _ => Err(()),
        };
        Some(select_ok(self.others(in_use).map(|address| Box::pin(same(address)))).await.ok()?.0)
    }

    /// Ends when the address in use is silent and another is not. A switch that is slow on all stays.
    pub(super) async fn watch_addresses(
        &self,
        (in_use, client): &Way,
        foreign: &mut Foreign,
    ) -> Way {
        if self.switch().spare_addresses.is_empty() {
            return std::future::pending().await;
        }
        let (mut tests, mut rounds) = (FuturesUnordered::new(), 0u32);
        loop {
            let mut asked = pin!(self.read_identity(client));
            let answer = match timeout(PATIENCE, &mut asked).await {
                Ok(answer) => answer,
                Err(_) => tokio::select! {
                    biased;
                    answer = asked => answer,
                    Some(way) = self.spare(in_use) => return way,
                },
            };
            match answer {
                Ok(identity @ Some(_)) if identity == *self.identity.borrow() => {
                    if rounds.is_multiple_of(SPARE_INTERVALS) {
                        self.note(in_use, in_use, Ok(true), foreign);
                        let test =
                            |address| async move { (address, identity, self.test(address).await) };
                        tests.extend(self.others(in_use).map(String::as_str).map(test));
                    }
                    rounds = rounds.wrapping_add(1);
                }
                Ok(_) => rounds = 0,
                Err(_) => {
                    if let Some(way) = self.spare(in_use).await {
                        return way;
                    }
                }
            }
            let mut pause = pin!(sleep(INTERVAL));
            while let Some((address, own, result)) =
                tests.by_ref().take_until(&mut pause).next().await
            {
                // A test says nothing if the identity has changed under it.
                if own == *self.identity.borrow() {
                    self.note(in_use, address, result.map(|(_, found)| found == own), foreign);
                }
            }
            pause.await;
        }
    }

    fn note(
        &self,
        in_use: &str,
        address: &str,
        is_same: Result<bool, SessionError>,
        foreign: &mut Foreign,
    ) {
        let (name, alarms) = (&self.switch().name, &self.alarms);
        let subject = format!("switch {name:?} at {address}");
        match is_same {
            Ok(true) => {
                foreign.remove(address);
                for alarm in ["address_silent", "address_mismatch"] {
                    alarms.clear(
                        alarm,
                        &subject,
                        format_args!("switch {name:?} answers at {address} again"),
                    );
                }
            }
            Ok(false) => {
                foreign.insert(address.into());
                let text = format!(
                    "the addresses {in_use} and {address} of switch {name:?} lead to different devices, so {address} is not used"
                );
                alarms.raise("address_mismatch", &subject, text);
            }
            Err(_) if foreign.contains(address) => {}
            Err(error) => {
                let text = format!("switch {name:?} does not answer at {address}: {error}");
                alarms.raise("address_silent", &subject, text);
            }
        }
    }
}
