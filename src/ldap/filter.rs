//! Search filters (RFC 4511 §4.5.1.7). One is true, false or undefined for an entry, and only true returns it.

use ldap3_proto::proto::{LdapFilter, LdapMatchingRuleAssertion, LdapSubstringFilter};

use super::entry::Entry;
use super::schema::{AttributeType, MatchingRule, Purpose, Schema};
use crate::policy::Dn;

const MAX_DEPTH: usize = 32;
const MAX_TERMS: usize = 4096;

/// A filter whose names are looked up, and whose values are prepared.
pub enum Filter<'a> {
    And(Vec<Self>),
    Or(Vec<Self>),
    Not(Box<Self>),
    /// The same for every entry. `None` is undefined.
    Always(Option<bool>),
    Present(AttributeType<'a>),
    Assertion(Assertion<'a>),
}

/// What one value of an attribute must be like.
pub struct Assertion<'a> {
    /// `None` stands for all that the rule applies to.
    pub attribute: Option<AttributeType<'a>>,
    pub rule: MatchingRule,
    pub test: Test,
    /// The parts of the entry's name count too.
    pub looks_at_dn: bool,
    /// The result when no value is like that.
    otherwise: Option<bool>,
}

/// With prepared values.
pub enum Test {
    Equal(String),
    AtLeast(String),
    AtMost(String),
    Less(String),
    Pieces { first: String, middle: Vec<String>, last: String },
}

impl<'a> Filter<'a> {
    /// The error names the limit that `filter` passes.
    pub fn new(filter: &LdapFilter, schema: Schema<'a>) -> Result<Self, &'static str> {
        let mut terms = 0;
        measure(filter, 1, &mut terms)?;
        Ok(Self::compile(filter, schema))
    }

    pub fn matches(&self, entry: &Entry<'_>, schema: Schema<'_>) -> Option<bool> {
        // `decisive` settles the matter: false for And, and true for Or.
        let combine = |parts: &[Self], decisive: bool| {
            let mut result = Some(!decisive);
            for part in parts {
                match part.matches(entry, schema) {
                    Some(value) if value == decisive => return Some(decisive),
                    Some(_) => {}
                    None => result = None,
                }
            }
            result
        };
        match self {
            Self::And(parts) => combine(parts, false),
            Self::Or(parts) => combine(parts, true),
            Self::Not(inner) => inner.matches(entry, schema).map(|value| !value),
            Self::Always(value) => *value,
            Self::Present(attribute) => Some(entry.attributes.iter().any(|(name, _)| attribute.covers(name))),
            Self::Assertion(assertion) if assertion.holds_for(entry, schema) => Some(true),
            Self::Assertion(assertion) => assertion.otherwise,
        }
    }

    pub fn for_each_assertion<'s>(&'s self, visit: &mut impl FnMut(&'s Assertion<'a>)) {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.for_each_assertion(visit)),
            Self::Not(inner) => inner.for_each_assertion(visit),
            Self::Assertion(assertion) => visit(assertion),
            Self::Always(_) | Self::Present(_) => {}
        }
    }

    fn compile(filter: &LdapFilter, schema: Schema<'a>) -> Self {
        let each = |parts: &[LdapFilter]| parts.iter().map(|part| Self::compile(part, schema)).collect();
        let ordered = |name: &str, value: &str, test: fn(String) -> Test| {
            Self::about(name, schema, |attribute| Assertion::ordered(attribute, value, test))
        };
        match filter {
            LdapFilter::And(parts) => Self::And(each(parts)),
            LdapFilter::Or(parts) => Self::Or(each(parts)),
            LdapFilter::Not(inner) => Self::Not(Self::compile(inner, schema).into()),
            LdapFilter::Present(name) => match schema.attribute(name) {
                Some(attribute) => Self::Present(attribute),
                None => Self::Always(without_options(name, schema).map(|_| false)),
            },
            // A server that has no approximate matching uses equality.
            LdapFilter::Equality(name, value) | LdapFilter::Approx(name, value) => {
                Self::about(name, schema, |attribute| Assertion::equal(attribute, value, schema))
            }
            LdapFilter::GreaterOrEqual(name, value) => ordered(name, value, Test::AtLeast),
            LdapFilter::LessOrEqual(name, value) => ordered(name, value, Test::AtMost),
            LdapFilter::Substring(name, pieces) => {
                Self::about(name, schema, |attribute| Assertion::of_pieces(attribute, pieces))
            }
            LdapFilter::Extensible(given) => {
                Assertion::extensible(given, schema).map_or(Self::Always(None), Self::Assertion)
            }
        }
    }

    fn about(name: &str, schema: Schema<'a>, assert: impl Fn(AttributeType<'a>) -> Option<Assertion<'a>>) -> Self {
        match schema.attribute(name) {
            Some(attribute) => assert(attribute).map_or(Self::Always(None), Self::Assertion),
            None => Self::Always(without_options(name, schema).and_then(assert).map(|_| false)),
        }
    }
}

impl<'a> Assertion<'a> {
    /// `None` if `value` is not of the attribute's syntax.
    pub fn equal(attribute: AttributeType<'a>, value: &str, schema: Schema<'_>) -> Option<Self> {
        let value = if attribute.rule == MatchingRule::Oid { schema.class(value)? } else { value };
        let test = Test::Equal(attribute.rule.prepare(value)?);
        Some(Self::new(Some(attribute), attribute.rule, test, value.is_ascii()))
    }

    pub fn holds_for(&self, entry: &Entry<'_>, schema: Schema<'_>) -> bool {
        let passes = |value: &str| self.rule.prepare(value).is_some_and(|prepared| self.test.passes(&prepared));
        let mut concerned = entry.attributes.iter().filter(|(name, _)| self.concerns(name, schema));
        if concerned.any(|(_, values)| values.iter().any(|value| passes(value))) {
            return true;
        }
        if !self.looks_at_dn {
            return false;
        }
        let name: Dn = entry.dn.parse().unwrap_or_default();
        name.parts().iter().flat_map(|part| part.values()).any(|one| {
            let attribute = schema.attribute(&one.attribute);
            attribute.is_some_and(|attribute| self.concerns(attribute.name, schema)) && passes(&one.value)
        })
    }

    /// Whether it looks at the attribute that an entry has under `name`.
    pub fn concerns(&self, name: &str, schema: Schema<'_>) -> bool {
        match self.attribute {
            Some(attribute) => attribute.covers(name),
            None => schema.attribute(name).is_some_and(|attribute| self.rule.applies_to(attribute.rule)),
        }
    }

    /// Names and addresses here can go beyond ASCII, so such text is found where the syntax does not allow it.
    fn new(attribute: Option<AttributeType<'a>>, rule: MatchingRule, test: Test, is_ascii: bool) -> Self {
        let otherwise = (is_ascii || !rule.is_for_ascii()).then_some(false);
        Self { attribute, rule, test, looks_at_dn: false, otherwise }
    }

    fn ordered(attribute: AttributeType<'a>, value: &str, test: fn(String) -> Test) -> Option<Self> {
        let rule = Some(attribute.rule).filter(|rule| rule.serves(Purpose::Ordering))?;
        Some(Self::new(Some(attribute), rule, test(rule.prepare(value)?), true))
    }

    fn of_pieces(attribute: AttributeType<'a>, pieces: &LdapSubstringFilter) -> Option<Self> {
        let rule = Some(attribute.rule).filter(|rule| rule.serves(Purpose::Substrings))?;
        let LdapSubstringFilter { initial, any, final_ } = pieces;
        let at_edge = |piece: &Option<String>, is_first: bool| match piece {
            Some(piece) => rule.prepare_piece(piece, is_first, !is_first),
            None => Some(String::new()),
        };
        let middle = any.iter().map(|piece| rule.prepare_piece(piece, false, false)).collect::<Option<_>>()?;
        let test = Test::Pieces { first: at_edge(initial, true)?, middle, last: at_edge(final_, false)? };
        let is_ascii = initial.iter().chain(any).chain(final_).all(|piece| piece.is_ascii());
        Some(Self::new(Some(attribute), rule, test, is_ascii))
    }

    fn extensible(given: &LdapMatchingRuleAssertion, schema: Schema<'a>) -> Option<Self> {
        let value = given.match_value.as_str();
        let attribute = match &given.type_ {
            Some(name) => Some(schema.attribute(name)?),
            None => None,
        };
        let assertion = match &given.matching_rule {
            None => Self::equal(attribute?, value, schema)?,
            Some(name) => {
                let (rule, purpose) = MatchingRule::named(name)?;
                if attribute.is_some_and(|attribute| !rule.applies_to(attribute.rule)) {
                    return None;
                }
                let prepared = rule.prepare(if rule == MatchingRule::Oid { schema.class(value)? } else { value })?;
                let test = match purpose {
                    Purpose::Equality => Test::Equal(prepared),
                    Purpose::Ordering => Test::Less(prepared),
                    Purpose::Substrings => return None,
                };
                Self::new(attribute, rule, test, value.is_ascii())
            }
        };
        Some(Self { looks_at_dn: given.dn_attributes, ..assertion })
    }
}

impl Test {
    fn passes(&self, value: &str) -> bool {
        match self {
            Self::Equal(wanted) => value == wanted,
            Self::AtLeast(bound) => value >= bound.as_str(),
            Self::AtMost(bound) => value <= bound.as_str(),
            Self::Less(bound) => value < bound.as_str(),
            Self::Pieces { first, middle, last } => {
                let inner = value.strip_prefix(first.as_str()).and_then(|rest| rest.strip_suffix(last.as_str()));
                let found =
                    middle.iter().try_fold(inner, |rest, piece| Some(Some(rest?.split_once(piece.as_str())?.1)));
                found.flatten().is_some()
            }
        }
    }
}

/// The attribute of `cn;lang-fr`. No value here has such an option.
fn without_options<'a>(name: &str, schema: Schema<'a>) -> Option<AttributeType<'a>> {
    schema.attribute(name.split_once(';')?.0)
}

fn measure(filter: &LdapFilter, depth: usize, terms: &mut usize) -> Result<(), &'static str> {
    *terms += if let LdapFilter::Substring(_, pieces) = filter { 1 + pieces.any.len() } else { 1 };
    if depth > MAX_DEPTH {
        return Err("the filter is nested more than 32 deep");
    }
    if *terms > MAX_TERMS {
        return Err("the filter has more than 4,096 terms");
    }
    match filter {
        LdapFilter::And(parts) | LdapFilter::Or(parts) => {
            parts.iter().try_for_each(|part| measure(part, depth + 1, terms))
        }
        LdapFilter::Not(inner) => measure(inner, depth + 1, terms),
        _ => Ok(()),
    }
}
