//! Embeds every file of `networks/` and `scenarios/` under its stem.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    for folder in ["networks", "scenarios"] {
        println!("cargo::rerun-if-changed={folder}");
        let mut rows = Vec::new();
        for file in fs::read_dir(folder)? {
            let path = file?.path().canonicalize()?;
            let stem = path.file_stem().ok_or("a file has no name")?;
            rows.push(format!("({stem:?}, include_str!({path:?}))"));
        }
        rows.sort();
        let out = PathBuf::from(env::var("OUT_DIR")?).join(format!("{folder}.rs"));
        fs::write(out, format!("&[{}]", rows.join(",")))?;
    }
    Ok(())
}
