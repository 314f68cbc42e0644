//! One module for each command.

#[cfg(target_os = "linux")]
pub mod agent;
pub mod compare;
pub mod convert;
pub mod discover;
pub mod draw;
pub mod experiment;
pub mod generate;
pub mod lab;
pub mod load;
#[cfg(target_os = "linux")]
pub mod node;
pub mod own_p4;
pub mod plan;
pub mod remote;
pub mod run;
pub mod survey;
#[cfg(target_os = "linux")]
pub mod switch;
pub mod verify;

/// Ends on Ctrl-C or, on Unix, on SIGTERM.
async fn interrupted() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        let mut terminate =
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
        tokio::select! {
            result = tokio::signal::ctrl_c() => result,
            _ = terminate.recv() => Ok(()),
        }
    }
    #[cfg(not(unix))]
    tokio::signal::ctrl_c().await
}
