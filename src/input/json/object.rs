//! A JSON object whose values are parsed only on demand.

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use std::fmt;

/// The members of an object, in order. The values are slices of the source text, so their offsets are known.
#[derive(Default)]
pub(super) struct JsonObject<'a> {
    pub members: Vec<(String, &'a RawValue)>,
}

impl<'a> JsonObject<'a> {
    /// Returns the value of a key. A `null` value is treated as absent.
    pub fn get(&self, key: &str) -> Option<&'a RawValue> {
        let (_, value) = self.members.iter().find(|(name, value)| name == key && !is_null(value))?;
        Some(value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn text(&self, key: &str) -> Option<String> {
        scalar(self.get(key)?)
    }

    pub fn object(&self, key: &str) -> Option<Self> {
        serde_json::from_str(self.get(key)?.get()).ok()
    }

    /// Removes and returns the value of the first of `keys` that has a string, number or boolean.
    pub fn take_scalar(&mut self, keys: &[&str]) -> Option<&'a RawValue> {
        let index_of = |key: &&str| self.members.iter().position(|(name, value)| name == key && is_scalar(value));
        let index = keys.iter().find_map(index_of)?;
        Some(self.members.remove(index).1)
    }
}

pub(super) fn is_null(value: &RawValue) -> bool {
    value.get() == "null"
}

pub(super) fn is_scalar(value: &RawValue) -> bool {
    !value.get().starts_with(['{', '[', 'n'])
}

/// Returns a string, number or boolean as text.
pub(super) fn scalar(value: &RawValue) -> Option<String> {
    if value.get().starts_with('"') {
        return serde_json::from_str(value.get()).ok();
    }
    is_scalar(value).then(|| value.get().to_owned())
}

impl<'de> Deserialize<'de> for JsonObject<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(MemberVisitor)
    }
}

/// Collects the members of a [`JsonObject`].
struct MemberVisitor;

impl<'de> Visitor<'de> for MemberVisitor {
    type Value = JsonObject<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some(member) = map.next_entry()? {
            members.push(member);
        }
        Ok(JsonObject { members })
    }
}
