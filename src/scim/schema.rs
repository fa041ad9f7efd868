//! The attributes of users and groups (RFC 7643 §4).

pub const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

/// A kind of resource.
pub struct Schema {
    pub name: &'static str,
    pub urn: &'static str,
    pub endpoint: &'static str,
    /// An extension is among them, as a complex attribute that is named by its URN.
    pub attributes: &'static [Attribute],
}

/// The definition of one attribute.
#[derive(Clone, Copy)]
pub struct Attribute {
    pub name: &'static str,
    pub kind: AttributeType,
    pub is_list: bool,
    pub is_required: bool,
    pub is_case_exact: bool,
    pub mutability: Mutability,
    /// The values that RFC 7643 suggests. Others are taken too.
    pub suggested: &'static [&'static str],
}

/// The type of an attribute's values.
#[derive(Clone, Copy)]
pub enum AttributeType {
    Text,
    Flag,
    Time,
    Binary,
    /// With the kind of thing that it points to.
    Reference(&'static str),
    Complex(&'static [Attribute]),
}

/// Who sets an attribute, and who sees it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mutability {
    ReadWrite,
    ReadOnly,
    WriteOnly,
    Immutable,
}

/// RFC 7643 §3.1. No schema lists these.
pub const COMMON: [&str; 3] = ["id", "externalId", "meta"];

const ID: Attribute = text("id").exact().read_only();
const EXTERNAL_ID: Attribute = text("externalId").exact();
const META: Attribute = complex(
    "meta",
    &[
        text("resourceType"),
        of("created", AttributeType::Time),
        of("lastModified", AttributeType::Time),
        text("location"),
    ],
)
.read_only();
const PRIMARY: Attribute = of("primary", AttributeType::Flag);
const PLACES: &[&str] = &["work", "home", "other"];

pub static USER: Schema = Schema {
    name: "User",
    urn: "urn:ietf:params:scim:schemas:core:2.0:User",
    endpoint: "Users",
    attributes: &[
        ID,
        EXTERNAL_ID,
        META,
        text("userName").required(),
        complex(
            "name",
            &[
                text("formatted"),
                text("familyName"),
                text("givenName"),
                text("middleName"),
                text("honorificPrefix"),
                text("honorificSuffix"),
            ],
        ),
        text("displayName"),
        text("nickName"),
        of("profileUrl", AttributeType::Reference("external")).exact(),
        text("title"),
        text("userType"),
        text("preferredLanguage"),
        text("locale"),
        text("timezone"),
        of("active", AttributeType::Flag),
        Attribute { mutability: Mutability::WriteOnly, ..text("password").exact() },
        list("emails", &labelled(text("value"), PLACES)),
        list("phoneNumbers", &labelled(text("value"), &["work", "home", "mobile", "fax", "pager", "other"])),
        list("ims", &labelled(text("value"), &[])),
        list("photos", &labelled(of("value", AttributeType::Reference("external")).exact(), &["photo", "thumbnail"])),
        list(
            "addresses",
            &[
                text("formatted"),
                text("streetAddress"),
                text("locality"),
                text("region"),
                text("postalCode"),
                text("country"),
                text("type").suggesting(PLACES),
                PRIMARY,
            ],
        ),
        list(
            "groups",
            &[
                text("value").exact().read_only(),
                of("$ref", AttributeType::Reference("Group")).exact().read_only(),
                text("display").read_only(),
                text("type").suggesting(&["direct"]).read_only(),
            ],
        )
        .read_only(),
        list("entitlements", &labelled(text("value"), &[])),
        list("roles", &labelled(text("value"), &[])),
        list("x509Certificates", &labelled(of("value", AttributeType::Binary).exact(), &[])),
        complex(
            ENTERPRISE,
            &[
                text("employeeNumber"),
                text("costCenter"),
                text("organization"),
                text("division"),
                text("department"),
                complex(
                    "manager",
                    &[
                        text("value").exact(),
                        of("$ref", AttributeType::Reference("User")).exact(),
                        text("displayName").read_only(),
                    ],
                ),
            ],
        ),
    ],
};

pub static GROUP: Schema = Schema {
    name: "Group",
    urn: "urn:ietf:params:scim:schemas:core:2.0:Group",
    endpoint: "Groups",
    attributes: &[
        ID,
        EXTERNAL_ID,
        META,
        // Rules tell "Staff" from "staff".
        text("displayName").required().exact(),
        list(
            "members",
            &[
                text("value").exact().immutable(),
                of("$ref", AttributeType::Reference("User")).exact().immutable(),
                text("type").suggesting(&["User"]).immutable(),
                text("display").read_only(),
            ],
        ),
    ],
};

/// Names are compared without case (RFC 7643 §2.1).
pub fn find(attributes: &'static [Attribute], name: &str) -> Option<&'static Attribute> {
    attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
}

impl Attribute {
    /// Empty unless it is complex.
    pub fn parts(&self) -> &'static [Attribute] {
        if let AttributeType::Complex(parts) = self.kind { parts } else { &[] }
    }

    pub fn is_extension(&self) -> bool {
        self.name.starts_with("urn:")
    }

    const fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    const fn exact(self) -> Self {
        Self { is_case_exact: true, ..self }
    }

    const fn read_only(self) -> Self {
        Self { mutability: Mutability::ReadOnly, ..self }
    }

    const fn immutable(self) -> Self {
        Self { mutability: Mutability::Immutable, ..self }
    }

    const fn suggesting(self, suggested: &'static [&'static str]) -> Self {
        Self { suggested, ..self }
    }
}

const fn of(name: &'static str, kind: AttributeType) -> Attribute {
    Attribute {
        name,
        kind,
        is_list: false,
        is_required: false,
        is_case_exact: false,
        mutability: Mutability::ReadWrite,
        suggested: &[],
    }
}

const fn text(name: &'static str) -> Attribute {
    of(name, AttributeType::Text)
}

const fn complex(name: &'static str, parts: &'static [Attribute]) -> Attribute {
    of(name, AttributeType::Complex(parts))
}

const fn list(name: &'static str, parts: &'static [Attribute]) -> Attribute {
    Attribute { is_list: true, ..complex(name, parts) }
}

/// The usual parts of an item in a list (RFC 7643 §2.4).
const fn labelled(value: Attribute, types: &'static [&'static str]) -> [Attribute; 4] {
    [value, text("display"), text("type").suggesting(types), PRIMARY]
}
