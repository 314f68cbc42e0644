//! Other people's schemes. Only a flag names one, so opening a file runs nothing.

mod command;
mod document;

use std::{path::PathBuf, sync::Arc};

use twinpath_model::{InputError, Network, OutsideScheme, Scheme, text::printable};

use self::command::Program;
use crate::text;

/// Where a scheme's rules come from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Source {
    /// A file in the shape of `plan --format json`.
    Rules(PathBuf),
    /// A shell command that writes the same, for each plan.
    Command(String),
}

impl Source {
    /// The flags that name it.
    pub fn flags(&self, name: Option<&str>) -> Vec<String> {
        let source = match self {
            Self::Rules(path) => format!("--rules={}", path.display()),
            Self::Command(command) => format!("--scheme-command={command}"),
        };
        [source].into_iter().chain(name.map(|name| format!("--scheme-name={name}"))).collect()
    }

    /// Without a `name`, the scheme goes by its file or its command.
    pub fn load(&self, name: Option<&str>, network: &Network) -> Result<OutsideScheme, InputError> {
        let (usual_name, intact, replanner) = match self {
            Self::Rules(path) => {
                let plan = text::read(path).and_then(|text| document::read(&text, network));
                let file = path.display().to_string();
                let plan = plan.map_err(|error| error.in_file(&file))?;
                (file, plan, None)
            }
            Self::Command(command) => {
                let (program, plan) = Program::start(command, network)?;
                (command.clone(), plan, Some(Arc::new(program) as _))
            }
        };
        let name = printable(name.unwrap_or(&usual_name)).to_string();
        if name.parse::<Scheme>().is_ok() {
            let error = InputError::new(format!("{name} is the name of a built-in scheme"));
            return Err(error.help("give yours another with --scheme-name"));
        }
        Ok(OutsideScheme::new(name, intact, replanner))
    }
}
