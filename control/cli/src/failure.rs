//! How a command fails, and with which exit status.

use std::{io, process::ExitCode};

use twinpath_model::InputError;
use twinpath_scenario::LabError;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Input(#[from] InputError),
    /// Bad input, as a controller has described it.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Run(String),
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The output has already said what failed.
    #[error("a check failed")]
    Check,
    /// By Ctrl-C. The output has what was measured until then.
    #[error("interrupted")]
    Interrupted,
}

pub type Result<T = ()> = std::result::Result<T, Failure>;

impl From<LabError> for Failure {
    fn from(error: LabError) -> Self {
        match error {
            LabError::Input(error) => Self::Input(error),
            LabError::Interrupted => Self::Interrupted,
            other => Self::Run(other.to_string()),
        }
    }
}

impl Failure {
    pub fn unless(passed: bool) -> Result {
        if passed { Ok(()) } else { Err(Self::Check) }
    }

    /// The exit status, and what is left to say.
    pub fn report(self) -> (ExitCode, Option<String>) {
        match &self {
            // Whoever was reading has seen enough, as `head` does.
            Self::Io(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                (ExitCode::SUCCESS, None)
            }
            Self::Check => (ExitCode::FAILURE, None),
            // This is what a shell gives for a program that SIGINT has ended.
            Self::Interrupted => (ExitCode::from(130), None),
            Self::Input(_) | Self::Refused(_) => (ExitCode::from(2), Some(self.to_string())),
            Self::Run(_) | Self::Io(_) => (ExitCode::FAILURE, Some(self.to_string())),
        }
    }
}
