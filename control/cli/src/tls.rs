//! Certificates for mutual TLS, from PEM files.

use std::path::{Path, PathBuf};

use twinpath_model::InputError;
pub use twinpath_serve::Credentials;
use twinpath_serve::{Files, Unusable};

pub fn read(
    authority: Option<&Path>,
    certificate: &Path,
    key: &Path,
) -> Result<Credentials, InputError> {
    let files = Files {
        authority: authority.map(Into::into),
        certificate: certificate.into(),
        key: key.into(),
    };
    Credentials::read(files)
        .map_err(|Unusable { file, why }| InputError::new(why).in_file(&file.display().to_string()))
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
                files.map(|(certificate, key)| read(self.authority.as_deref(), certificate, key)).transpose()
            }
        }
    )*};
}

tls_flags! {
    SwitchTls "switch-ca" "switch-cert" "switch-key" "the switches";
    ApiTls "api-ca" "api-cert" "api-key" "the API";
    NodeTls "ca" "cert" "key" "the controllers";
    EtcdTls "etcd-ca" "etcd-cert" "etcd-key" "etcd";
}
