//! A file that a command writes: whole, or not at all.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use twinpath_model::InputError;

use crate::failure::Result;

/// The extensions that promise a format. Any other name gets the command's usual one.
const FORMATS: [&str; 26] = [
    "csv", "doc", "docx", "dot", "eps", "gexf", "gif", "gml", "graphml", "gv", "gz", "html",
    "jpeg", "jpg", "json", "ods", "pdf", "png", "pptx", "svg", "webp", "xls", "xlsx", "yaml",
    "yml", "zip",
];

pub enum Report {
    /// Standard output, a pipe or a device.
    Stream(Box<dyn Write>),
    /// A file, which stays as it is until the report is finished.
    File(PathBuf),
}

pub fn cannot_write(path: &Path, error: io::Error) -> InputError {
    InputError::new(format!("cannot write it: {error}")).in_file(&path.display().to_string())
}

/// Where the report is written before it takes the file's place.
fn draft_of(path: &Path) -> PathBuf {
    path.with_file_name(format!(".twinpath-{}.tmp", std::process::id()))
}

impl Report {
    /// Refuses a path before the work begins. `formats` are the extensions that the command can honour.
    pub fn to(path: Option<&Path>, formats: &[&str]) -> Result<Self> {
        let Some(path) = path else { return Ok(Self::Stream(Box::new(io::stdout()))) };
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if FORMATS.contains(&&*extension) && !formats.contains(&&*extension) {
            let error = InputError::new(format!("this command cannot write {extension}"))
                .help(format!("name the file .{}", formats.join(", .")));
            return Err(error.in_file(&path.display().to_string()).into());
        }
        Ok(Self::open(path).map_err(|error| cannot_write(path, error))?)
    }

    fn open(path: &Path) -> io::Result<Self> {
        // `/dev/stdout` may lead to a file, which the shell has open.
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|start| path.starts_with(start));
        if is_descriptor || fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            return Ok(Self::Stream(Box::new(File::create(path)?)));
        }
        if path.exists() {
            File::options().write(true).open(path)?;
        }
        // A symbolic link stays, and its file is replaced.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        File::create_new(draft_of(&path)).and_then(|_| fs::remove_file(draft_of(&path)))?;
        Ok(Self::File(path))
    }

    pub fn finish(self, content: &[u8]) -> Result {
        match self {
            Self::Stream(mut out) => Ok(out.write_all(content).and_then(|()| out.flush())?),
            Self::File(path) => replace(&path, content).map_err(|error| {
                let _ = fs::remove_file(draft_of(&path));
                io::Error::other(cannot_write(&path, error)).into()
            }),
        }
    }
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut draft = File::create_new(draft_of(path))?;
    if let Ok(old) = fs::metadata(path) {
        draft.set_permissions(old.permissions())?;
    }
    draft.write_all(content)?;
    draft.sync_all()?;
    fs::rename(draft_of(path), path)
}
