//! Reads a channel's certificates again before each new connection, and keeps the last that were good.

use std::{
    convert::Infallible,
    path::Path,
    sync::Arc,
    time::{Duration, SystemTime},
};

use httpdate::fmt_http_date;
use tokio::{
    sync::{Mutex, watch},
    task::spawn_blocking,
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;
use tonic::transport::ClientTlsConfig;
use tracing::{info, warn};

use crate::certificates::{Files, Loaded, Unusable};

/// A connection waits no longer for the disk, and then takes the certificates in use.
const PATIENCE: Duration = Duration::from_millis(200);
/// Connections can last for months, so the files are also read this often.
const INTERVAL: Duration = Duration::from_secs(60);
const NOTICE: Duration = Duration::from_secs(14 * 24 * 3600);

#[derive(Clone)]
pub struct Credentials {
    files: Arc<Files>,
    in_use: watch::Sender<Arc<Loaded>>,
    /// Whoever reads the files holds this, so a disk that hangs takes only one thread.
    alarms: Arc<Mutex<Alarms>>,
}

#[derive(Default)]
struct Alarms {
    refused: Option<Unusable>,
    /// These are in the order of [`Loaded::ends`].
    is_expiring: [bool; 2],
}

impl Credentials {
    pub fn read(files: Files) -> Result<Self, Unusable> {
        let in_use = watch::Sender::new(files.load(None)?);
        Ok(Self { files: Arc::new(files), in_use, alarms: Arc::default() })
    }

    /// Reads the files again. If they cannot be used, this says why, and those in use stay.
    pub async fn renew(&self) -> Option<Unusable> {
        let this = self.clone();
        let reading = async move {
            let mut alarms = this.alarms.clone().lock_owned().await;
            spawn_blocking(move || this.read_again(&mut alarms)).await.ok()?
        };
        timeout(PATIENCE, reading).await.ok()?
    }

    fn read_again(&self, alarms: &mut Alarms) -> Option<Unusable> {
        let (in_use, name) = (self.in_use.borrow().clone(), self.files.certificate.display());
        match self.files.load(Some(in_use.clone())) {
            Ok(new) => {
                let cleared = alarms.refused.take().map(|_| "certificate_refused");
                if cleared.is_some() || !Arc::ptr_eq(&in_use, &new) {
                    info!(cleared, "new connections use the certificate in {name}");
                }
                self.in_use.send_replace(new);
            }
            Err(new) => match alarms.refused.replace(new.clone()) {
                None => warn!(alarm = "certificate_refused", "{new}; the certificate in use stays"),
                Some(old) if old != new => warn!("{new}; the certificate in use stays"),
                Some(_) => {}
            },
        }
        for ((file, end), stands) in self.ends().into_iter().zip(&mut alarms.is_expiring) {
            let (is_near, file, date) =
                (end < SystemTime::now() + NOTICE, file.display(), fmt_http_date(end));
            match (std::mem::replace(stands, is_near), is_near) {
                (false, true) => warn!(
                    alarm = "certificate_expiring",
                    "the certificate in {file} ends on {date}"
                ),
                (true, false) => info!(
                    cleared = "certificate_expiring",
                    "the certificate in {file} now lasts until {date}"
                ),
                _ => {}
            }
        }
        alarms.refused.clone()
    }

    /// Keeps the alarms and [`Self::ends`] up to date while no connection is made.
    pub async fn watch(self) -> Infallible {
        loop {
            self.renew().await;
            sleep(INTERVAL).await;
        }
    }

    /// When the certificate in use ends, and then the authority's.
    pub fn ends(&self) -> Vec<(&Path, SystemTime)> {
        let files = [Some(&*self.files.certificate), self.files.authority.as_deref()];
        let ends = self.in_use.borrow().ends;
        files.into_iter().zip(ends).map_while(|(file, end)| file.zip(end)).collect()
    }

    /// What a new connection is to be made with. This fails only once the certificate in use has expired.
    pub async fn client(&self) -> Result<ClientTlsConfig, Unusable> {
        self.renew().await;
        let in_use = self.in_use.borrow();
        self.files.check_end(&in_use).map(|()| in_use.client.clone())
    }

    /// A server shows an expired certificate too, so that its clients can name the fault.
    pub(crate) async fn acceptor(&self) -> TlsAcceptor {
        self.renew().await;
        self.in_use.borrow().server.clone().into()
    }
}

impl std::fmt::Debug for Credentials {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.files.fmt(f)
    }
}
