//! Certificates for mutual TLS, from PEM files.

use std::path::{Path, PathBuf};

use tonic::transport::{Certificate, ClientTlsConfig, Identity, Server, ServerTlsConfig};
use twinpath_model::InputError;

pub struct Credentials {
    authority: Option<Certificate>,
    identity: Identity,
}

fn pem(path: &Path, holds: &str) -> Result<Vec<u8>, InputError> {
    let failed = |message| InputError::new(message).in_file(&path.display().to_string());
    let bytes = std::fs::read(path).map_err(|error| failed(format!("cannot read it: {error}")))?;
    match String::from_utf8_lossy(&bytes).contains(&format!("{holds}-----")) {
        true => Ok(bytes),
        false => Err(failed(format!("it holds no {} in PEM format", holds.to_lowercase()))),
    }
}

impl Credentials {
    /// With an `authority`, the other side must have a certificate from it.
    pub fn read(
        authority: Option<&Path>,
        certificate: &Path,
        key: &Path,
    ) -> Result<Self, InputError> {
        let credentials = Self {
            authority: authority
                .map(|path| pem(path, "CERTIFICATE").map(Certificate::from_pem))
                .transpose()?,
            identity: Identity::from_pem(
                pem(certificate, "CERTIFICATE")?,
                pem(key, "PRIVATE KEY")?,
            ),
        };
        match Server::builder().tls_config(credentials.server()) {
            Ok(_) => Ok(credentials),
            Err(error) => {
                let cause = twinpath_p4runtime::root_cause(&error);
                Err(InputError::new(format!(
                    "it cannot be used with the key {}: {cause}",
                    key.display()
                ))
                .in_file(&certificate.display().to_string()))
            }
        }
    }

    pub fn client(&self) -> ClientTlsConfig {
        ClientTlsConfig::new()
            .ca_certificates(self.authority.clone())
            .identity(self.identity.clone())
    }

    pub fn server(&self) -> ServerTlsConfig {
        let config = ServerTlsConfig::new().identity(self.identity.clone());
        self.authority.iter().cloned().fold(config, ServerTlsConfig::client_ca_root)
    }
}

macro_rules! tls_flags {
    ($($name:ident $ca:literal $cert:literal $key:literal $peer:literal;)*) => {$(
        #[derive(Debug, clap::Args)]
        #[command(next_help_heading = "TLS")]
        pub struct $name {
            #[arg(id = $ca, long = $ca, value_name = "FILE", requires_all = [$cert, $key], help = concat!("The authority to trust for ", $peer))]
            authority: Option<PathBuf>,
            #[arg(id = $cert, long = $cert, value_name = "FILE", requires = $ca, help = concat!("The certificate to show for ", $peer))]
            certificate: Option<PathBuf>,
            #[arg(id = $key, long = $key, value_name = "FILE", requires = $ca, help = "Its private key")]
            key: Option<PathBuf>,
        }

        impl $name {
            pub fn read(&self) -> Result<Option<Credentials>, InputError> {
                let files = self.certificate.as_deref().zip(self.key.as_deref());
                files.map(|(certificate, key)| Credentials::read(self.authority.as_deref(), certificate, key)).transpose()
            }
        }
    )*};
}

tls_flags! {
    SwitchTls "switch-ca" "switch-cert" "switch-key" "the switches";
    ApiTls "api-ca" "api-cert" "api-key" "the API";
    EtcdTls "etcd-ca" "etcd-cert" "etcd-key" "etcd";
}
