//! Building RRC sequences whose fields are optional.

use serde_json::Value;

/// A sequence without the fields that were left as `None`.
pub(super) fn without_nulls(mut sequence: Value) -> Value {
    if let Value::Object(fields) = &mut sequence {
        fields.retain(|_, value| !value.is_null());
    }
    sequence
}
