//! `twinpath p4` and `twinpath counters`, for a pipeline with controls of one's own.

use std::{fs, io::Write, path::PathBuf};

use serde_json::Value;
use twinpath_controller::session;
use twinpath_model::{InputError, text::printable};
use twinpath_pipeline::target;

use crate::{
    args::{Format, NetworkArgs},
    failure::{Failure, Result},
    output,
    report::cannot_write,
    tls::SwitchTls,
};

#[derive(Debug, clap::Args)]
pub struct SourcesArgs {
    /// A new or empty folder, to give to p4c with -I
    folder: PathBuf,
}

pub fn sources(SourcesArgs { folder }: SourcesArgs) -> Result {
    if fs::read_dir(&folder).is_ok_and(|mut files| files.next().is_some()) {
        let error = InputError::new("the folder is not empty").help("name a new one");
        return Err(error.in_file(&folder.display().to_string()).into());
    }
    for (name, text) in twinpath_p4::SOURCES {
        let path = folder.join(name);
        let written = fs::create_dir_all(path.parent().unwrap_or(&folder))
            .and_then(|()| fs::write(&path, text));
        written.map_err(|error| cannot_write(&path, error))?;
    }
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct CountersArgs {
    /// The switch to read
    #[arg(long, value_name = "NAME")]
    switch: String,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    tls: SwitchTls,
}

pub fn counters(args: CountersArgs) -> Result {
    let (network, tls) = (args.network.load()?, args.tls.read()?);
    let id = network.find(&args.switch, 0)?;
    let codec =
        &target::codecs(&network).map_err(|error| error.in_file(&args.network.name))?[id.index()];
    if codec.own_state().is_empty() {
        let error = InputError::new(format!(
            "switch {:?} has no tables or counters of your own",
            args.switch
        ));
        return Err(error.help("`twinpath status` shows twinpath's counters").into());
    }
    let reading = session::read_own(network.switch(id), codec, tls.as_ref());
    let found = tokio::runtime::Runtime::new()?.block_on(reading);
    let found = found
        .map_err(|error| Failure::Run(error.describe(network.switch(id), network.target(id))))?;
    let (report, mut out) = (codec.describe_own(&found), output::stdout());
    if args.format == Format::Json {
        output::json(&mut out, &report)?;
        return Ok(out.flush()?);
    }
    let sections: [(_, &[_]); 2] = [
        (
            "table_entries",
            &["table", "match", "priority", "action_name", "action_params", "packets", "bytes"],
        ),
        ("counters", &["counter", "index", "packets", "bytes"]),
    ];
    for (section, columns) in
        sections.into_iter().filter(|(it, _)| *it != "counters" || report[it][0].is_object())
    {
        let cell = |value: &Value| printable(&value.to_string().replace('"', "")).to_string();
        let rows = report[section].as_array().into_iter().flatten();
        let rows: Vec<_> =
            rows.map(|row| columns.iter().map(|key| cell(&row[key])).collect()).collect();
        output::table(&mut out, columns, &rows)?;
    }
    Ok(out.flush()?)
}
