//! Imports go one way: each module uses only those above it in its crate's table in `lib.rs`.

use std::{fs, path::Path, process::Command};

fn sources(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(folder) => folder.map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path)
            .or_else(|_| fs::read_to_string(path.with_extension("rs")))
            .unwrap(),
    }
}

/// The first name of each path that starts at `crate::`, also inside braces.
fn imports(source: &str) -> Vec<&str> {
    let mut found = Vec::new();
    for rest in source.split("crate::").skip(1) {
        let (mut depth, mut starts) = (0, vec![0]);
        for (at, character) in rest.char_indices().take_while(|_| rest.starts_with('{')) {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match (depth, character) {
                (0, _) => break,
                (1, '{' | ',') => starts.push(at + 1),
                _ => {}
            }
        }
        let name = |&at: &usize| {
            rest[at..].trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next()
        };
        found.extend(starts.iter().filter_map(name).filter(|name| !name.is_empty()));
    }
    found
}

#[test]
fn no_module_imports_one_below_it() {
    for name in ["pipeline", "core", "controller"] {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../{name}/src"));
        let lib = fs::read_to_string(root.join("lib.rs")).unwrap();
        let rows = lib.lines().filter(|line| line.starts_with("//! |"));
        let order: Vec<_> = rows.filter_map(|row| row.split('`').nth(1)).collect();
        assert_eq!(order.len(), lib.lines().filter(|line| line.contains("mod ")).count(), "{name}");
        for (place, module) in order.iter().enumerate() {
            for import in imports(&sources(&root.join(module))) {
                assert!(order[..=place].contains(&import), "{name}: {module} imports {import}");
            }
        }
    }
}

#[test]
fn the_logic_depends_on_neither_tokio_nor_tonic() {
    for name in ["twinpath-pipeline", "twinpath-core", "twinpath-analysis"] {
        let mut tree = Command::new(env!("CARGO"));
        let output =
            tree.args(["tree", "--offline", "--prefix=none", "--package", name]).output().unwrap();
        let tree = String::from_utf8(output.stdout).unwrap();
        assert!(tree.contains("\nprost "), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(!tree.contains("\ntokio") && !tree.contains("\ntonic"), "{tree}");
    }
}
