//! The values of one type, wherever they stand in a tree.

use serde_json::Value;

use crate::schema::{Kind, Type};

impl Type {
    /// Visits each value of the named type within a checked `tree` of this type.
    pub fn visit_named(self, tree: &mut Value, name: &str, visit: &mut impl FnMut(&mut Value)) {
        match (self.0, tree) {
            (Kind::Named(own), tree) if own == name => visit(tree),
            (Kind::Named(own) | Kind::Containing(own), tree) => Self(Kind::named(own)).visit_named(tree, name, visit),
            (Kind::List(_, entry), Value::Array(entries)) => {
                for value in entries {
                    Self(entry).visit_named(value, name, visit);
                }
            }
            (kind, tree) => {
                for field in kind.fields() {
                    if let Some(value) = tree.get_mut(&field.name) {
                        Self(&field.kind).visit_named(value, name, visit);
                    }
                }
            }
        }
    }
}
