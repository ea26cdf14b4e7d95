//! Imports run one way, as docs/architecture.md lists the layers.

use std::path::{Path, PathBuf};

use crate::support::ROOT;

#[rustfmt::skip]
const TOP_DOWN: [&str; 16] = [
    "battery", "station", "ops", "profile", "families", "chip", "bench", "host",
    "smbus", "bus", "field", "files", "sim", "lock", "clock", "error",
];
/// What an error carries, and so below even that.
const BOTTOM: &str = "state";

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                sources(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

/// Each module of the library by its path, with its code and no comments.
fn modules() -> Vec<(Vec<String>, String)> {
    let root = Path::new(ROOT).join("src");
    let module = |path: PathBuf| {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        let parts = name.iter().map(|part| part.to_str().unwrap().to_string());
        let text = std::fs::read_to_string(&path).unwrap();
        let code: Vec<_> = text
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"))
            .collect();
        (
            parts.filter(|part| part != "mod").collect::<Vec<_>>(),
            code.join("\n"),
        )
    };
    let modules = sources(&root).into_iter().map(module);
    let modules: Vec<_> = modules.filter(|(path, _)| path[0] != "lib").collect();
    assert!(modules.len() > 100);
    modules
}

/// The absolute path of everything that `code` names through `crate::` or `super::`.
fn imports(module: &[String], code: &str) -> Vec<Vec<String>> {
    let mut found = Vec::new();
    let (product, tests) = code.split_once("mod tests {").unwrap_or((code, ""));
    let in_tests = [module, &["tests".to_string()]].concat();
    for (module, code) in [(module, product), (&in_tests, tests)] {
        for word in code.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)) {
            let mut parts = word.split("::").peekable();
            let mut path = match parts.peek() {
                Some(&"crate") if word.contains("::") => Vec::new(),
                Some(&"super") if word.contains("::") => module.to_vec(),
                _ => continue,
            };
            for part in parts {
                match part {
                    "crate" => {}
                    "super" => drop(path.pop()),
                    _ => path.push(part.into()),
                }
            }
            found.push(path);
        }
    }
    found
}

fn depth(layer: &str) -> usize {
    let mut layers = TOP_DOWN.iter().chain([&BOTTOM]);
    let depth = layers.position(|known| *known == layer);
    depth.unwrap_or_else(|| panic!("`{layer}` is no layer; name its module, not a re-export"))
}

#[test]
fn the_scan_for_imports_sees_each_way_of_writing_one() {
    let module = ["bus", "serial"].map(String::from);
    let code = "use super::super::ops::x; let a = crate::chip::Y; use super::Bus; pub(crate) fn";
    let found: Vec<_> = imports(&module, code)
        .iter()
        .map(|path| path.join("/"))
        .collect();
    assert_eq!(found, ["ops/x", "chip/Y", "bus/Bus"]);
}

#[test]
fn imports_run_down_the_layers_and_never_up() {
    for (module, code) in modules() {
        for import in imports(&module, &code) {
            assert!(
                depth(&import[0]) >= depth(&module[0]),
                "{module:?} imports {import:?}"
            );
        }
    }
}

#[test]
fn a_family_is_named_only_by_its_own_folder_and_the_list() {
    let modules = modules();
    let in_family =
        |(module, _): &&(Vec<String>, String)| module[0] == "families" && module.len() > 1;
    let families: Vec<_> = modules
        .iter()
        .filter(in_family)
        .map(|(module, _)| &module[1])
        .collect();
    assert!(families.len() > 20);
    for (module, code) in &modules {
        for import in imports(module, code)
            .iter()
            .filter(|path| path[0] == "families")
        {
            let is_own = module.get(..2) == import.get(..2);
            let names_one = import.get(1).is_some_and(|name| families.contains(&name));
            let is_allowed = if module[0] == "families" {
                is_own
            } else {
                !names_one
            };
            assert!(is_allowed, "{module:?} imports {import:?}");
        }
    }
}

#[test]
fn the_simulator_shares_no_code_with_the_drivers() {
    let mut seen = 0;
    for (module, code) in modules().iter().filter(|(module, _)| module[0] == "sim") {
        for import in imports(module, code) {
            let allowed = ["sim", "clock", "error", "lock"];
            assert!(
                allowed.contains(&import[0].as_str()),
                "{module:?} imports {import:?}"
            );
            seen += 1;
        }
    }
    assert!(seen > 50);
}
