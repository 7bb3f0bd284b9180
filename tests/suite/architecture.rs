//! The order of the modules in `docs/architecture.md`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::repository;

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_none() => vec![path.with_extension("rs")],
        Err(_) => vec![path.into()],
    }
}

#[test]
fn each_module_uses_only_those_above_it() {
    let page = fs::read_to_string(repository("docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| `")).take_while(|line| line.starts_with('|'));
    let order: Vec<&str> = table.map(|row| row.split('`').nth(1).unwrap()).collect();
    assert_eq!((order[0], order[order.len() - 1]), ("error", "cli"));
    for (index, module) in order.iter().enumerate() {
        let files = sources(Path::new(&repository(&format!("src/{module}"))));
        for file in files
            .iter()
            .filter(|file| !file.strip_prefix(repository("src")).unwrap().to_string_lossy().contains("test"))
        {
            let text = fs::read_to_string(file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let code = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<String>();
            for below in &order[index + 1..] {
                assert!(!code.contains(&format!("crate::{below}")), "{} uses {below}", file.display());
            }
        }
    }
}
