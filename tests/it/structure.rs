//! Imports run one way: between the parts of `src/`, and between the files of each part.

use crate::support::harness::{files_in, project};
use regex::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Imports = BTreeMap<String, BTreeSet<String>>;

/// A file's code, without its comments and its unit tests.
fn code_of(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    // A public re-export gives an item its place in the API, and does not use it.
    let is_code = |line: &&str| !line.trim_start().starts_with("//") && !line.starts_with("pub use crate::");
    code.lines().filter(is_code).collect::<Vec<_>>().join("\n")
}

/// The names that follow `prefix` in paths, such as `a` and `c` in `super::{a::B, c}`.
fn names_after(prefix: &str, code: &str) -> Vec<String> {
    let paths = Regex::new(&format!(r"\b{prefix}(\w+|\{{[^;]*\}})")).unwrap();
    let inner_paths = Regex::new(r"::(\{[^{}]*\}|\w+)").unwrap();
    let mut names = Vec::new();
    for path in paths.captures_iter(code) {
        let heads = inner_paths.replace_all(&path[1], "");
        names.extend(heads.split(['{', '}', ',']).map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()));
    }
    names
}

/// The child from which a `mod.rs` or `lib.rs` takes each name that it hands on.
fn re_exports(folder: &Path) -> BTreeMap<String, String> {
    let root = ["mod.rs", "lib.rs"].map(|name| folder.join(name)).into_iter().find(|file| file.exists()).unwrap();
    let mut origins = BTreeMap::new();
    for import in Regex::new(r"use (\w+)::([^;]+);").unwrap().captures_iter(&code_of(&root)) {
        for name in import[2].split(['{', '}', ',']) {
            origins.insert(name.trim().to_owned(), import[1].to_owned());
        }
    }
    origins
}

/// Which of a folder's children imports which.
fn imports_within(folder: &Path) -> Imports {
    let from_source = folder.strip_prefix(project("src")).unwrap();
    let absolute: String = from_source.iter().map(|part| format!("{}::", part.display())).collect();
    let origins = re_exports(folder);
    let mut imports = Imports::new();
    for file in files_in(folder) {
        let parts: Vec<_> = file
            .strip_prefix(folder)
            .unwrap()
            .with_extension("")
            .iter()
            .map(|part| part.display().to_string())
            .collect();
        let depth = parts.iter().filter(|part| *part != "mod").count();
        if depth == 0 {
            continue;
        }
        let code = code_of(&file);
        let names = [names_after(&format!("crate::{absolute}"), &code), names_after(&"super::".repeat(depth), &code)];
        let imported = names.concat().into_iter().map(|name| origins.get(&name).cloned().unwrap_or(name));
        imports.entry(parts[0].clone()).or_default().extend(imported.filter(|name| *name != parts[0]));
    }
    imports
}

/// What is left when all that imports nothing, or that nothing imports, is taken away again and again.
fn cycles(mut imports: Imports) -> Vec<String> {
    loop {
        let before = imports.clone();
        imports.retain(|name, imported| {
            imported.iter().any(|other| before.contains_key(other)) && before.values().any(|names| names.contains(name))
        });
        if imports.len() == before.len() {
            return imports.into_keys().collect();
        }
    }
}

#[test]
fn no_parts_and_no_files_import_each_other() {
    let folders = walkdir::WalkDir::new(project("src")).into_iter().flatten().filter(|entry| entry.path().is_dir());
    let found = folders.map(|folder| (cycles(imports_within(folder.path())), folder.into_path()));
    assert_eq!(found.filter(|(cycle, _)| !cycle.is_empty()).collect::<Vec<_>>(), []);
}

#[test]
fn a_cycle_would_be_found() {
    let mut imports = imports_within(project("src").as_ref());
    assert!(imports["harvest"].contains("store"));
    imports.get_mut("store").unwrap().insert("harvest".to_owned());
    assert_eq!(cycles(imports), ["harvest", "store"]);
}

#[test]
fn no_two_types_share_a_name() {
    let definition = Regex::new(r"(?m)^(?:pub(?:\([^)]*\))? )?(?:struct|enum|trait|type) (\w+)").unwrap();
    let mut files_by_name: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for file in files_in(project("src")) {
        for found in definition.captures_iter(&code_of(&file)) {
            files_by_name.entry(found[1].to_owned()).or_default().push(file.clone());
        }
    }
    assert!(files_by_name.len() > 100);
    files_by_name.retain(|_, files| files.len() > 1);
    assert_eq!(files_by_name, BTreeMap::new());
}
