//! Reads and checks the PEM files of one channel.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use httpdate::fmt_http_date;
use tokio_rustls::rustls::{
    RootCertStore, ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, UnixTime, pem::PemObject},
    server::WebPkiClientVerifier,
};
use tonic::transport::{Certificate, ClientTlsConfig, Identity};
use webpki::{EndEntityCert, KeyUsage};

#[derive(Debug, Clone)]
pub struct Files {
    /// With an authority, the other side must have a certificate from it.
    pub authority: Option<PathBuf>,
    pub certificate: PathBuf,
    pub key: PathBuf,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}: {why}", file.display())]
pub struct Unusable {
    pub file: PathBuf,
    pub why: String,
}

/// What the files held at one time.
pub struct Loaded {
    /// The authority's, the certificate's and the key's.
    texts: [Vec<u8>; 3],
    pub client: ClientTlsConfig,
    pub server: Arc<ServerConfig>,
    /// When the certificate ends, and then the authority's.
    pub ends: [Option<SystemTime>; 2],
}

fn unusable(file: &Path, why: impl Display) -> Unusable {
    Unusable { file: file.into(), why: why.to_string() }
}

fn parse<T: PemObject>(file: &Path, text: &[u8], what: &str) -> Result<Vec<T>, Unusable> {
    match T::pem_slice_iter(text).collect::<Result<Vec<_>, _>>() {
        Ok(found) if found.is_empty() => {
            Err(unusable(file, format!("it holds no {what} in PEM format")))
        }
        Ok(found) => Ok(found),
        Err(_) => Err(unusable(file, format!("its {what} is half written, or damaged"))),
    }
}

/// webpki has no accessor for a certificate's end, but names it when it refuses one that is past it.
fn end_of(certificate: &CertificateDer<'_>) -> Option<SystemTime> {
    let (parsed, never) =
        (EndEntityCert::try_from(certificate).ok()?, UnixTime::since_unix_epoch(Duration::MAX));
    match parsed.verify_for_usage(&[], &[], &[], never, KeyUsage::server_auth(), None, None) {
        Err(webpki::Error::CertExpired { not_after, .. }) => {
            Some(UNIX_EPOCH + Duration::from_secs(not_after.as_secs()))
        }
        _ => None,
    }
}

impl Files {
    /// Gives `in_use` back if the files have not changed.
    pub(crate) fn load(&self, in_use: Option<Arc<Loaded>>) -> Result<Arc<Loaded>, Unusable> {
        let read = |file: &Path| {
            std::fs::read(file).map_err(|error| unusable(file, format!("cannot read it: {error}")))
        };
        let authority = self.authority.as_deref().map(read).transpose()?.unwrap_or_default();
        let texts = [authority, read(&self.certificate)?, read(&self.key)?];
        let loaded = match in_use.filter(|in_use| in_use.texts == texts) {
            Some(same) => same,
            None => Arc::new(self.parse(texts)?),
        };
        self.check_end(&loaded).map(|()| loaded)
    }

    pub(crate) fn check_end(&self, loaded: &Loaded) -> Result<(), Unusable> {
        match loaded.ends[0].filter(|&end| end < SystemTime::now()) {
            Some(end) => Err(unusable(
                &self.certificate,
                format!("the certificate expired on {}", fmt_http_date(end)),
            )),
            None => Ok(()),
        }
    }

    fn parse(&self, texts: [Vec<u8>; 3]) -> Result<Loaded, Unusable> {
        let [authority, certificate, key] = &texts;
        #[allow(
            deprecated,
            reason = "tonic's client uses ring too, and the other provider is a long C build"
        )]
        let provider = Arc::new(tokio_rustls::rustls::crypto::ring::default_provider());
        let mut client = ClientTlsConfig::new().identity(Identity::from_pem(certificate, key));
        let (mut verifier, mut authority_ends) = (WebPkiClientVerifier::no_client_auth(), None);
        if let Some(file) = &self.authority {
            let (trusted, mut roots) =
                (parse(file, authority, "certificate")?, RootCertStore::empty());
            // While an authority is being replaced, the file has the old one and the new.
            authority_ends = trusted.iter().filter_map(end_of).max();
            roots.add_parsable_certificates(trusted);
            let built =
                WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone()).build();
            verifier = built.map_err(|error| unusable(file, error))?;
            client = client.ca_certificate(Certificate::from_pem(authority));
        }
        let chain = parse(&self.certificate, certificate, "certificate")?;
        let ends = [chain.iter().filter_map(end_of).min(), authority_ends];
        let key: PrivateKeyDer<'_> = parse(&self.key, key, "private key")?.swap_remove(0);
        let server = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .expect("ring has every version")
            .with_client_cert_verifier(verifier);
        let mut server = server.with_single_cert(chain, key).map_err(|error| {
            let why = format!("it cannot be used with the key {}: {error}", self.key.display());
            unusable(&self.certificate, why)
        })?;
        server.alpn_protocols = vec![b"h2".into()];
        Ok(Loaded { texts, client, server: Arc::new(server), ends })
    }
}
