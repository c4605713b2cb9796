//! rustdoc's types, bounds and signatures as text that does not depend on the files that they are in.

use serde_json::Value;

/// The variant and the content of one of rustdoc's enums.
pub(super) fn tagged(value: &Value) -> (&str, &Value) {
    let first = value.as_object().and_then(|object| object.iter().next());
    first.map_or((value.as_str().unwrap_or("¿"), &Value::Null), |(tag, inner)| (tag, inner))
}

pub(super) fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

pub(super) fn join(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or("¿").into()
}

/// `inner` between the two, unless it is empty.
fn around(before: &str, inner: String, after: &str) -> String {
    if inner.is_empty() { inner } else { format!("{before}{inner}{after}") }
}

/// The JSON of one crate.
#[derive(Clone, Copy)]
pub(super) struct Crate<'a>(pub(super) &'a Value);

impl<'a> Crate<'a> {
    /// Null if it is private, hidden or another crate's.
    pub(super) fn item(self, id: &Value) -> &'a Value {
        &self.0["index"][id.to_string()]
    }

    /// An item's crate and name, without the modules between them. The standard library goes unnamed.
    pub(super) fn name(self, id: &Value, written: &Value) -> String {
        let path: Vec<String> = list(&self.0["paths"][id.to_string()]["path"]).map(text).collect();
        match &path[..] {
            [] => text(written),
            [krate] => krate.clone(),
            [krate, .., name] if ["core", "alloc", "std"].contains(&krate.as_str()) => name.clone(),
            [krate, .., name] => format!("{}::{name}", krate.trim_start_matches("tenrail_")),
        }
    }

    pub(super) fn path(self, path: &Value) -> String {
        self.name(&path["id"], &path["path"]) + &self.arguments(&path["args"])
    }

    /// A type.
    pub(super) fn of(self, type_: &Value) -> String {
        let (kind, inner) = tagged(type_);
        let mutable = if inner["is_mutable"] == true { "mut " } else { "" };
        let lifetime = inner["lifetime"].as_str().unwrap_or_default().to_owned();
        match kind {
            "resolved_path" => self.path(inner),
            "generic" | "primitive" => text(inner),
            "tuple" => format!("({})", self.all(inner)),
            "slice" => format!("[{}]", self.of(inner)),
            "array" => format!("[{}; {}]", self.of(&inner["type"]), text(&inner["len"])),
            "borrowed_ref" => {
                format!("&{}{mutable}{}", around("", lifetime, " "), self.of(&inner["type"]))
            }
            "raw_pointer" => format!("*{mutable}{}", self.of(&inner["type"])),
            "impl_trait" => format!("impl {}", self.bounds(inner)),
            "dyn_trait" => {
                let traits = list(&inner["traits"]).map(|bound| self.path(&bound["trait"]));
                format!("dyn {}{}", join(traits, " + "), around(" + ", lifetime, ""))
            }
            "function_pointer" => format!("fn{}", self.signature(&inner["sig"])),
            "qualified_path" => {
                format!("{}::{}", self.of(&inner["self_type"]), text(&inner["name"]))
            }
            other => format!("¿{other}"),
        }
    }

    fn all(self, types: &Value) -> String {
        join(list(types).map(|type_| self.of(type_)), ", ")
    }

    fn result(self, output: &Value) -> String {
        if output.is_null() { String::new() } else { format!(" -> {}", self.of(output)) }
    }

    /// The types of the parameters and of the result. A method that takes `self` by value starts with it.
    pub(super) fn signature(self, signature: &Value) -> String {
        let inputs = list(&signature["inputs"]).map(|input| match self.of(&input[1]) {
            type_ if input[0] == "self" && type_ == "Self" => "self".into(),
            type_ => type_,
        });
        format!("({}){}", join(inputs, ", "), self.result(&signature["output"]))
    }

    fn term(self, term: &Value) -> String {
        match tagged(term) {
            ("type", type_) => self.of(type_),
            ("lifetime", name) => text(name),
            (_, constant) => text(&constant["expr"]),
        }
    }

    fn arguments(self, arguments: &Value) -> String {
        if let Some(call) = arguments.get("parenthesized") {
            return format!("({}){}", self.all(&call["inputs"]), self.result(&call["output"]));
        }
        let angled = &arguments["angle_bracketed"];
        let constraints = list(&angled["constraints"]).map(|each| match tagged(&each["binding"]) {
            ("equality", term) => format!("{} = {}", text(&each["name"]), self.term(term)),
            (_, bounds) => text(&each["name"]) + &self.bounded(bounds),
        });
        around(
            "<",
            join(list(&angled["args"]).map(|term| self.term(term)).chain(constraints), ", "),
            ">",
        )
    }

    fn bounds(self, bounds: &Value) -> String {
        let each = list(bounds).map(|bound| match tagged(bound) {
            ("trait_bound", bound) if bound["modifier"] == "maybe" => {
                format!("?{}", self.path(&bound["trait"]))
            }
            ("trait_bound", bound) => self.path(&bound["trait"]),
            ("outlives", lifetime) => text(lifetime),
            ("use", captured) => {
                format!("use<{}>", join(list(captured).map(|name| text(tagged(name).1)), ", "))
            }
            (other, _) => format!("¿{other}"),
        });
        join(each, " + ")
    }

    /// `: A + B`, or nothing.
    pub(super) fn bounded(self, bounds: &Value) -> String {
        around(": ", self.bounds(bounds), "")
    }

    /// The parameters, followed by the predicates of the `where` clause.
    pub(super) fn generics(self, generics: &Value) -> String {
        let outlives =
            |inner: &Value| around(": ", join(list(&inner["outlives"]).map(text), " + "), "");
        let parameters = list(&generics["params"]).filter_map(|parameter| {
            let name = text(&parameter["name"]);
            Some(match tagged(&parameter["kind"]) {
                // An `impl Trait` among the arguments, where it is shown.
                ("type", inner) if inner["is_synthetic"] == true => return None,
                ("type", inner) if inner["default"].is_null() => {
                    name + &self.bounded(&inner["bounds"])
                }
                ("type", inner) => format!(
                    "{name}{} = {}",
                    self.bounded(&inner["bounds"]),
                    self.of(&inner["default"])
                ),
                ("const", inner) => format!("const {name}: {}", self.of(&inner["type"])),
                (_, inner) => name + &outlives(inner),
            })
        });
        let predicates =
            list(&generics["where_predicates"]).map(|predicate| match tagged(predicate) {
                ("bound_predicate", inner) => {
                    format!("where {}{}", self.of(&inner["type"]), self.bounded(&inner["bounds"]))
                }
                ("lifetime_predicate", inner) => {
                    format!("where {}{}", text(&inner["lifetime"]), outlives(inner))
                }
                (other, _) => format!("¿{other}"),
            });
        around("<", join(parameters.chain(predicates), ", "), ">")
    }
}
