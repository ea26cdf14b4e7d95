//! A short way to declare JSON, and its translation into JSON Schema.

use serde_json::{Map, Value, json};

#[derive(Clone, Copy)]
pub enum Type {
    Text,
    /// RFC 3339, in UTC.
    Time,
    Number,
    Integer,
    Bool,
    Null,
    Format,
    Words(&'static [&'static str]),
    /// The words of [`packctl::Code`].
    ErrorCode,
    Nullable(&'static Type),
    Either(&'static [Type]),
    List(&'static Type),
    /// An object with any keys.
    MapOf(&'static Type),
    Object(&'static [Keys]),
    /// A shape that several places share, with its name under `$defs`.
    Named(&'static str, &'static Type),
}

pub type Keys = &'static [Key];

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    kind: Type,
    about: &'static str,
    pub is_required: bool,
}

pub const fn key(name: &'static str, kind: Type, about: &'static str) -> Key {
    Key {
        name,
        kind,
        about,
        is_required: true,
    }
}

/// A key that may be absent.
pub const fn maybe(name: &'static str, kind: Type, about: &'static str) -> Key {
    Key {
        is_required: false,
        ..key(name, kind, about)
    }
}

pub const TEXT_OR_NULL: Type = Type::Nullable(&Type::Text);
pub const NUMBER_OR_NULL: Type = Type::Nullable(&Type::Number);
pub const INTEGER_OR_NULL: Type = Type::Nullable(&Type::Integer);
pub const TEXTS: Type = Type::List(&Type::Text);
pub const BYTES: Type = Type::List(&Type::Integer);

pub fn required(groups: &[Keys]) -> Vec<&'static str> {
    let keys = groups.iter().copied().flatten();
    let mut names = Vec::new();
    for key in keys.filter(|key| key.is_required) {
        if !names.contains(&key.name) {
            names.push(key.name);
        }
    }
    names
}

/// Collects the named shapes that it meets.
#[derive(Default)]
pub struct Writer {
    pub definitions: Map<String, Value>,
}

impl Writer {
    /// A later key takes the place of an earlier one of its name.
    pub fn properties(&mut self, groups: &[Keys]) -> Value {
        let mut properties = Map::new();
        for key in groups.iter().copied().flatten() {
            let mut schema = self.schema(key.kind);
            if !key.about.is_empty() {
                schema["description"] = key.about.into();
            }
            properties.insert(key.name.into(), schema);
        }
        properties.into()
    }

    pub fn schema(&mut self, kind: Type) -> Value {
        match kind {
            Type::Text => json!({"type": "string"}),
            Type::Time => json!({"type": "string", "format": "date-time"}),
            Type::Number => json!({"type": "number"}),
            Type::Integer => json!({"type": "integer"}),
            Type::Bool => json!({"type": "boolean"}),
            Type::Null => json!({"type": "null"}),
            Type::Format => json!({"const": crate::output::JSON_FORMAT}),
            Type::Words(words) => json!({"enum": words}),
            Type::ErrorCode => json!({"enum": packctl::Code::ALL}),
            Type::Nullable(inner) => self.either(&[*inner, Type::Null]),
            Type::Either(kinds) => self.either(kinds),
            Type::List(item) => json!({"type": "array", "items": self.schema(*item)}),
            Type::MapOf(value) => {
                json!({"type": "object", "additionalProperties": self.schema(*value)})
            }
            Type::Object(groups) => json!({
                "type": "object",
                "properties": self.properties(groups),
                "required": required(groups),
            }),
            Type::Named(name, inner) => {
                let definition = self.schema(*inner);
                self.definitions.insert(name.into(), definition);
                json!({"$ref": format!("#/$defs/{name}")})
            }
        }
    }

    fn either(&mut self, kinds: &[Type]) -> Value {
        let schemas: Vec<_> = kinds.iter().map(|kind| self.schema(*kind)).collect();
        let bare_type = |schema: &Value| {
            let is_bare = schema.as_object()?.len() == 1;
            schema
                .get("type")
                .filter(|kind| is_bare && kind.is_string())
                .cloned()
        };
        match schemas.iter().map(bare_type).collect::<Option<Vec<_>>>() {
            Some(types) => json!({"type": types}),
            None => json!({"anyOf": schemas}),
        }
    }
}
