//! `twinpath run`.

use tokio::sync::watch;
use twinpath_controller::{
    Blueprint,
    daemon::{self, Progress},
};

use crate::{args::NetworkArgs, failure::Result, output};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
}

pub fn run(args: Args) -> Result {
    let blueprint =
        Blueprint::new(args.network.load()?).map_err(|error| error.in_file(&args.network.name))?;
    let (progress, mut watcher) = watch::channel(Progress::default());
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(async {
        let announce = async {
            if watcher.wait_for(|progress| progress.is_ready).await.is_ok() {
                // No one reading is no reason to stop controlling.
                let _ = output::emit(None, "ready\n");
            }
            std::future::pending().await
        };
        tokio::select! {
            result = super::interrupted() => result,
            never = daemon::run(blueprint, progress) => match never {},
            result = announce => result,
        }
    });
    runtime.shutdown_background();
    Ok(result?)
}
