//! Why a scenario could not be run.

#[derive(Debug, thiserror::Error)]
pub enum LabError {
    #[error(transparent)]
    Input(#[from] twinpath_model::InputError),
    #[error("the controller did not become ready")]
    NeverReady,
    #[error("interrupted before the network was ready")]
    Interrupted,
    #[error(transparent)]
    Crashed(#[from] twinpath_controller::daemon::Crash),
    #[error("{0}: {1}")]
    Io(&'static str, std::io::Error),
}
