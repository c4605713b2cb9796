//! Inside a crate, imports run one way, and name the module that defines an item.
//!
//! The source is read as text, in the form that rustfmt gives it. Comments, unit tests and a
//! macro's `$crate` do not count.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::{Result, files};

/// A source file: its path below `src`, and its code.
pub(super) type Source = (String, String);

/// The Rust files below `folder`, without their comments and unit tests.
pub(super) fn sources(folder: &Path) -> Result<Vec<Source>> {
    let mut all = Vec::new();
    for path in files::list(folder)? {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.is_dir() {
            let inner = sources(&path)?.into_iter();
            all.extend(inner.map(|(below, code)| (format!("{name}/{below}"), code)));
        } else if name.ends_with(".rs") && name != "tests.rs" {
            all.push((name.to_string(), code_of(&String::from_utf8_lossy(&files::read(&path)?))));
        }
    }
    Ok(all)
}

fn code_of(text: &str) -> String {
    let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The first name of each path that follows `root`, also within `root{a::b, c}`. Macros lie at a
/// crate's root wherever they are defined, and are left out.
fn heads<'a>(code: &'a str, root: &str) -> Vec<&'a str> {
    let mut heads = Vec::new();
    for (at, _) in code.match_indices(root) {
        if code[..at].ends_with(|c| is_word(c) || c == '$' || c == ':') {
            continue;
        }
        let (rest, mut starts, mut depth) = (&code[at + root.len()..], vec![0], 0);
        for (k, c) in rest.char_indices().take_while(|_| rest.starts_with('{')) {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => starts.push(k + 1),
                _ => {}
            }
        }
        let words = starts.into_iter().map(|k| rest[k..].trim_start().split(|c| !is_word(c)));
        heads.extend(words.filter_map(|mut word| word.next()).filter(|word| !word.is_empty()));
    }
    heads.retain(|head| !code.contains(&format!("{head}!")));
    heads
}

fn module_of(path: &str) -> &str {
    path.split(['/', '.']).next().unwrap_or_default()
}

/// What breaks the rules. A crate whose modules `may_cycle` must still name them.
pub(super) fn faults(sources: &[Source], may_cycle: bool) -> Vec<String> {
    let modules: BTreeSet<&str> = sources.iter().map(|(path, _)| module_of(path)).collect();
    let (mut faults, mut edges) = (Vec::new(), BTreeMap::new());
    for (path, code) in sources.iter().filter(|(path, _)| path != "lib.rs" && path != "main.rs") {
        let depth = path.trim_end_matches("/mod.rs").split('/').count();
        for head in [heads(code, "crate::"), heads(code, &"super::".repeat(depth))].concat() {
            if !modules.contains(head) {
                faults.push(format!("{path} takes {head} from the root, not from its module"));
            } else if head != module_of(path) {
                edges.entry((module_of(path), head)).or_insert(path);
            }
        }
    }
    for (&(from, to), path) in edges.iter().filter(|_| !may_cycle) {
        let (mut reached, mut known) = (BTreeSet::from([to]), 0);
        while known < reached.len() {
            known = reached.len();
            let next = edges.keys().filter(|(user, _)| reached.contains(user)).map(|edge| edge.1);
            reached.extend(next.collect::<Vec<_>>());
        }
        if reached.contains(from) {
            faults.push(format!("{path} uses {to}, which leads back to {from}"));
        }
    }
    faults.dedup();
    faults
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_and_imports_from_the_root_are_found() {
        for (a, b, count) in [
            ("use crate::b::{B, c::C};", "", 0),
            ("use crate::{b::B, Root};", "", 1),
            ("let x = crate::Root::new();", "", 1),
            ("use crate::{\n    b::{Root, B},\n};", "use crate::a::A;", 2),
            ("use super::b::B;", "use super::super::a::A;", 2),
            ("use crate::b::B;", "use super::a::A;", 0),
            ("use crate::b::B;", "/// crate::a::A\n$crate::a::f(); crate::ensure!(x);", 0),
            ("use crate::b::B;", "#[cfg(test)]\nmod tests { use crate::a::A; }", 0),
        ] {
            let sources = [("a.rs".into(), code_of(a)), ("b/inner.rs".into(), code_of(b))];
            assert_eq!(faults(&sources, false).len(), count, "{a} and {b}");
        }
    }
}
