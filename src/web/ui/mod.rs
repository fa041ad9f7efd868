//! What pages are made of: layout, forms, notices, branding and languages.

pub mod brand;
pub mod builder;
pub mod form;
pub mod icons;
pub mod language;
pub mod notice;
pub mod page;
pub mod table;
