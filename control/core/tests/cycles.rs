//! No files import each other in a circle.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

type Module = Vec<String>;

/// The paths of a `use` tree, in which spaces remain only around `as`.
fn paths(tree: &str) -> Vec<Module> {
    let (mut found, mut path, mut scopes) = (Vec::new(), Module::new(), vec![0]);
    for piece in tree.replace("::", ":").split_inclusive([':', '{', '}', ',', ';']) {
        let (name, sign) = piece.split_at(piece.len() - 1);
        let name = name.split_whitespace().next();
        path.extend(name.map(String::from));
        match sign {
            ":" => continue,
            "{" => scopes.push(path.len()),
            _ => found.extend(name.map(|_| path.clone())),
        }
        scopes.truncate(scopes.len() - usize::from(sign == "}"));
        path.truncate(scopes[scopes.len() - 1]);
    }
    found
}

/// What each module below a folder imports from its own crate. Tests may import anything.
fn read(folder: &Path, module: &Module, all: &mut BTreeMap<Module, Vec<Module>>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let (name, mut module) = (path.file_stem().unwrap().to_str().unwrap(), module.clone());
        module.extend((!["mod", "lib"].contains(&name)).then(|| name.to_owned()));
        if path.is_dir() && name != "tests" {
            read(&path, &module, all);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text =
                fs::read_to_string(&path).unwrap().replace("pub(crate) ", "").replace("pub ", "");
            let trees = text.split("\nuse ").skip(1).map(|rest| &rest[..=rest.find(';').unwrap()]);
            let absolute = |path: Module| match path[0].as_str() {
                "crate" => path[1..].to_vec(),
                "super" => [&module[..module.len() - 1], &path[1..]].concat(),
                "self" => [&module, &path[1..]].concat(),
                _ => [&module[..], &path].concat(),
            };
            let imports = trees.flat_map(paths).map(absolute).collect();
            all.insert(module, imports);
        }
    }
}

/// The module that defines an item, behind any re-exports.
fn home<'a>(all: &'a BTreeMap<Module, Vec<Module>>, item: &[String]) -> &'a Module {
    let (module, imports) =
        (0..=item.len()).rev().find_map(|n| all.get_key_value(&item[..n])).unwrap();
    let name = item.get(module.len());
    let is_its_source = |path: &&Module| path.last() == name && path[..] != *item;
    imports.iter().find(is_its_source).map_or(module, |path| home(all, path))
}

#[test]
fn the_model_the_formats_the_lab_and_the_switch_have_no_circle_of_imports() {
    for folder in ["model", "formats", "../lab/scenario", "../switch/device", "../switch/node"] {
        let mut all = BTreeMap::new();
        read(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../{folder}/src")),
            &vec![],
            &mut all,
        );
        let needs = |(module, imports): (_, &Vec<Module>)| {
            let homes = imports.iter().map(|item| home(&all, item));
            (module, homes.filter(|&home| home != module).collect::<BTreeSet<_>>())
        };
        let mut left: BTreeMap<_, _> = all.iter().map(needs).collect();
        assert!(left.values().map(BTreeSet::len).sum::<usize>() > all.len(), "{folder}");
        for _ in 0..all.len() {
            let before = left.clone();
            left.retain(|module, needs| {
                needs.iter().any(|other| before.contains_key(other))
                    && before.values().any(|needs| needs.contains(module))
            });
        }
        assert!(left.is_empty(), "{folder}: {:?}", left.keys());
    }
}
