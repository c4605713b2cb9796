//! A line for each public item of a crate, at each path that reaches it.
//!
//! An addition that would break a user changes its parent's line: a variant of an exhaustive enum, a field of a
//! struct that can be written out, a trait's required item.

use serde_json::Value;

use super::types::{Crate, join, list, tagged};
use crate::Result;

/// The traits that the compiler implements, and that a user can count on.
const AUTO_TRAITS: [&str; 2] = ["Send", "Sync"];

/// The lines of rustdoc's JSON for one crate.
pub(super) fn of(json: &Value) -> Result<Vec<String>> {
    let mut walk = Walk { krate: Crate(json), lines: Vec::new() };
    let root = walk.krate.item(&json["root"]);
    walk.item(name(root), root);
    // What is not understood is marked, so that a newer rustdoc cannot make the comparison blind.
    match walk.lines.iter().find(|line| line.contains('¿')) {
        None if walk.lines.len() > 1 => Ok(walk.lines),
        line => {
            Err(format!("rustdoc's format {} is not understood: {line:?}", json["format_version"]))
        }
    }
}

fn name(item: &Value) -> &str {
    item["name"].as_str().unwrap_or("¿")
}

fn is_open(item: &Value) -> bool {
    list(&item["attrs"]).any(|attribute| attribute == "non_exhaustive")
}

struct Walk<'a> {
    krate: Crate<'a>,
    lines: Vec<String>,
}

impl<'a> Walk<'a> {
    fn items(&self, ids: &'a Value) -> impl Iterator<Item = &'a Value> + use<'a> {
        let krate = self.krate;
        list(ids).map(move |id| krate.item(id))
    }

    /// The members of `parent`. A private or hidden one is null.
    fn members(&mut self, parent: &str, ids: &'a Value) {
        for item in self.items(ids).filter(|item| !item.is_null()) {
            match tagged(&item["inner"]) {
                ("use", import) => self.import(parent, import),
                _ => self.item(&format!("{parent}::{}", name(item)), item),
            }
        }
    }

    fn import(&mut self, parent: &str, import: &'a Value) {
        let (item, is_glob) = (self.krate.item(&import["id"]), import["is_glob"] == true);
        let path = format!("{parent}::{}", if is_glob { "*" } else { name(import) });
        match tagged(&item["inner"]) {
            ("module", module) if is_glob => self.members(parent, &module["items"]),
            _ if item["crate_id"] == 0 && !is_glob => self.item(&path, item),
            _ => self
                .lines
                .push(format!("{path}: use {}", self.krate.name(&import["id"], &import["source"]))),
        }
    }

    fn item(&mut self, path: &str, item: &'a Value) {
        let (krate, (kind, inner)) = (self.krate, tagged(&item["inner"]));
        let generics = krate.generics(&inner["generics"]);
        let text = match kind {
            "module" => {
                self.members(path, &inner["items"]);
                "mod".into()
            }
            "struct" | "variant" => {
                format!("{kind}{generics}{}", self.fields(path, item, &inner["kind"]))
            }
            "enum" => {
                self.members(path, &inner["variants"]);
                let all =
                    join(self.items(&inner["variants"]).map(|variant| name(variant).into()), ", ");
                format!("enum{generics} {{ {} }}", if is_open(item) { ".." } else { &all })
            }
            "trait" => {
                self.members(path, &inner["items"]);
                let is_required = |member: &&Value| match tagged(&member["inner"]) {
                    ("function", function) => function["has_body"] == false,
                    ("assoc_type", alias) => alias["type"].is_null(),
                    (_, constant) => constant["value"].is_null(),
                };
                let mut required: Vec<_> =
                    self.items(&inner["items"]).filter(is_required).map(name).collect();
                required.sort_unstable();
                if inner["is_dyn_compatible"] == true {
                    self.lines.push(format!("{path}: usable as dyn"));
                }
                format!(
                    "trait{generics}{} {{ {} }}",
                    krate.bounded(&inner["bounds"]),
                    required.join(", ")
                )
            }
            "function" => {
                if inner["header"]["is_const"] == true {
                    self.lines.push(format!("{path}: usable as const"));
                }
                let safety = if inner["header"]["is_unsafe"] == true { "unsafe " } else { "" };
                format!("{safety}fn{generics}{}", krate.signature(&inner["sig"]))
            }
            "struct_field" => format!("field {}", krate.of(inner)),
            "constant" | "assoc_const" => format!("const {}", krate.of(&inner["type"])),
            "static" => format!("static {}", krate.of(&inner["type"])),
            "type_alias" | "assoc_type" if !inner["type"].is_null() => {
                format!("type{generics} = {}", krate.of(&inner["type"]))
            }
            "assoc_type" => format!("type{generics}{}", krate.bounded(&inner["bounds"])),
            "macro" => "macro".into(),
            other => format!("¿{other}"),
        };
        self.lines.push(format!("{path}: {text}"));
        for block in self.items(&inner["impls"]).chain(self.items(&inner["implementations"])) {
            self.implementation(path, &block["inner"]["impl"], kind == "trait");
        }
    }

    /// Lists the public fields, and returns what a pattern must name.
    fn fields(&mut self, path: &str, item: &'a Value, kind: &'a Value) -> String {
        let (ids, is_partial) = match tagged(kind) {
            ("tuple", ids) => (ids, list(ids).any(Value::is_null)),
            (_, named) => (&named["fields"], named["has_stripped_fields"] == true),
        };
        self.members(path, ids);
        if is_partial || is_open(item) {
            return " { .. }".into();
        }
        format!(" {{ {} }}", join(self.items(ids).map(|field| name(field).into()), ", "))
    }

    fn implementation(&mut self, path: &str, block: &'a Value, is_of_trait: bool) {
        let krate = self.krate;
        if block.is_null() || !block["blanket_impl"].is_null() || block["is_negative"] == true {
            return;
        }
        let (generics, subject) = (krate.generics(&block["generics"]), krate.of(&block["for"]));
        if block["trait"].is_null() {
            let first = self.lines.len();
            self.members(path, &block["items"]);
            if subject.contains('<') {
                self.lines[first..]
                    .iter_mut()
                    .for_each(|line| *line += &format!("  in impl{generics} {subject}"));
            }
            return;
        }
        let implemented = krate.path(&block["trait"]);
        let is_marker = block["is_synthetic"] == true || implemented == "StructuralPartialEq";
        // One for a type of this crate is listed with that type.
        let is_listed = is_of_trait && !krate.item(&block["for"]["resolved_path"]["id"]).is_null();
        if is_listed || is_marker && !AUTO_TRAITS.contains(&implemented.as_str()) {
            return;
        }
        let chosen = self.items(&block["items"]).filter_map(|item| {
            Some(format!(
                ", {} = {}",
                name(item),
                krate.of(&item["inner"].get("assoc_type")?["type"])
            ))
        });
        self.lines.push(format!(
            "{path}: impl{generics} {implemented} for {subject}{}",
            join(chosen, "")
        ));
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::process::{Command, Stdio};

    /// The lines of a crate of this source, from the toolchain's own rustdoc.
    fn lines(source: &str) -> Vec<String> {
        let mut rustdoc = Command::new("rustdoc");
        rustdoc.args("- --crate-name a --edition 2024 -Zunstable-options -w json -o -".split(' '));
        rustdoc.env("RUSTC_BOOTSTRAP", "1").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = rustdoc.spawn().unwrap();
        child.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
        super::of(&serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap())
            .unwrap()
    }

    const SOURCE: &str = "
        mod inner {
            #[derive(Clone)] pub struct Fit<T> { pub value: T, cost: u8 }
            impl<T: Copy> Fit<T> { pub fn scale(&self, by: f64) -> Option<&[T]> { None } }
        }
        pub use inner::Fit;
        pub struct Point { pub x: f64, }
        pub enum Closed { A, }
        #[non_exhaustive] pub enum Open { B, }
        pub trait Model { fn size(&self) -> usize; }";

    #[test]
    fn a_break_loses_a_line_and_an_addition_does_not() {
        let before = lines(SOURCE);
        let scale = "a::Fit::scale: fn(&Self, f64) -> Option<&[T]>  in impl<T: Copy> a::Fit<T>";
        assert!(before.iter().any(|line| line == scale), "{before:#?}");
        for (old, new, breaks) in [
            ("by: f64", "by: f32", true),
            ("pub fn scale", "fn scale", true),
            ("T: Copy", "T: Copy + Ord", true),
            ("#[derive(Clone)]", "", true),
            ("cost: u8", "cost: std::rc::Rc<u8>", true),
            ("pub x: f64,", "pub x: f64, pub y: f64", true),
            ("A,", "A, Z", true),
            ("usize; }", "usize; fn more(&self); }", true),
            ("usize; }", "usize; fn more(&self) {} }", false),
            ("B,", "B, Z", false),
            ("cost: u8", "cost: u8, pub more: u8", false),
            ("by: f64", "factor: f64", false),
            ("inner", "moved", false),
        ] {
            let after = lines(&SOURCE.replace(old, new));
            assert_eq!(before.iter().any(|line| !after.contains(line)), breaks, "{old} -> {new}");
        }
    }
}
