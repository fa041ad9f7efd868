//! Filters and attribute paths (RFC 7644 §3.4.2.2, §3.5.2), and what they select.

use std::cmp::Ordering;

use serde_json::Value;

use super::document::Document;
use super::schema::{Attribute, AttributeType, find};
use crate::base::clock::Timestamp;
use crate::policy::fold_name;

/// A condition on a resource, or on one item of a list.
pub enum Filter {
    Present(Path),
    Compare(Path, Operator, Value),
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Not(Box<Filter>),
}

/// `extension:attribute[filter].part`.
pub struct Path {
    pub extension: Option<&'static Attribute>,
    pub attribute: &'static Attribute,
    pub filter: Option<Box<Filter>>,
    pub part: Option<&'static Attribute>,
}

/// How a value is compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Equal,
    Contains,
    StartsWith,
    EndsWith,
    Greater,
    GreaterOrEqual,
    Less,
    LessOrEqual,
}

impl Filter {
    pub fn matches(&self, document: &Document) -> bool {
        match self {
            Self::Present(path) => !path.values(document, path.part).is_empty(),
            Self::Compare(path, operator, wanted) => {
                let part = path.compared_part();
                let attribute = part.unwrap_or(path.attribute);
                path.values(document, part).into_iter().any(|value| operator.holds(attribute, value, wanted))
            }
            Self::All(filters) => filters.iter().all(|filter| filter.matches(document)),
            Self::Any(filters) => filters.iter().any(|filter| filter.matches(document)),
            Self::Not(filter) => !filter.matches(document),
        }
    }

    /// The `path eq value` that every match must meet.
    pub fn equalities(&self) -> Vec<(&Path, &Value)> {
        match self {
            Self::Compare(path, Operator::Equal, value) => vec![(path, value)],
            Self::All(filters) => filters.iter().flat_map(Self::equalities).collect(),
            _ => Vec::new(),
        }
    }

    pub fn reads(&self, name: &str) -> bool {
        match self {
            Self::Present(path) | Self::Compare(path, ..) => path.attribute.name == name,
            Self::All(filters) | Self::Any(filters) => filters.iter().any(|filter| filter.reads(name)),
            Self::Not(filter) => filter.reads(name),
        }
    }
}

impl Path {
    /// A complex attribute is compared by its `value`.
    pub fn compared_part(&self) -> Option<&'static Attribute> {
        self.part.or_else(|| find(self.attribute.parts(), "value"))
    }

    /// Whether the filter, if there is one, takes this item of a list.
    pub fn selects(&self, item: &Value) -> bool {
        self.filter.as_ref().is_none_or(|filter| item.as_object().is_some_and(|item| filter.matches(item)))
    }

    fn values<'a>(&self, document: &'a Document, part: Option<&Attribute>) -> Vec<&'a Value> {
        let value = match self.extension {
            Some(extension) => document.get(extension.name).and_then(|extension| extension.get(self.attribute.name)),
            None => document.get(self.attribute.name),
        };
        let items = match value {
            Some(Value::Array(items)) => items.as_slice(),
            Some(value) => std::slice::from_ref(value),
            None => &[],
        };
        let selected = items.iter().filter(|item| self.selects(item));
        selected.filter_map(|item| part.map_or(Some(item), |part| item.get(part.name))).collect()
    }
}

impl Operator {
    fn holds(self, attribute: &Attribute, value: &Value, wanted: &Value) -> bool {
        let (Value::String(value), Value::String(wanted)) = (value, wanted) else {
            return self == Self::Equal && value == wanted;
        };
        if let AttributeType::Time = attribute.kind {
            let times = Timestamp::parse(value).zip(Timestamp::parse(wanted));
            return times.is_some_and(|(value, wanted)| self.accepts(value.cmp(&wanted)));
        }
        let [value, wanted] =
            [value, wanted].map(|text| if attribute.is_case_exact { text.clone() } else { fold_name(text) });
        match self {
            Self::Contains => value.contains(&wanted),
            Self::StartsWith => value.starts_with(&wanted),
            Self::EndsWith => value.ends_with(&wanted),
            _ => self.accepts(value.cmp(&wanted)),
        }
    }

    fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Contains | Self::StartsWith | Self::EndsWith => false,
        }
    }
}
