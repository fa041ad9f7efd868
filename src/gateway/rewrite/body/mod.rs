//! `rewrite_body`: maps the URLs in a response's body as it streams by.
//!
//! The scanners work on bytes and copy all that they do not change, so a page keeps its character set and its errors.

mod attribute;
mod css;
pub mod head;
mod html;
mod insertion;
mod links;
mod literal;
mod script;
mod stage;
pub mod webdav;

#[cfg(test)]
mod tests;

use std::io;

use bytes::Bytes;

use super::gzip::{Compressor, Decompressor};
use super::urls::UrlMapping;
use crate::config::Site;
use head::{Format, Plan};
use links::Links;
use script::ScriptKind;
use stage::{Arrival, Stage};

/// Rewrites one body. It holds a bounded part of it.
pub struct BodyRewriter<'a> {
    stages: Vec<Stage<'a>>,
    gzip: Option<Box<(Decompressor, Compressor)>>,
}

impl<'a> BodyRewriter<'a> {
    pub fn new(plan: &Plan, mapping: UrlMapping<'a>, site: Option<&'a Site>) -> Self {
        let links = Links::new(mapping, site);
        let mut stages = vec![match plan.format {
            Format::Html => Stage::new(html::Html::new(links, plan.keeps_inline_code)),
            Format::Css => Stage::new(css::Css::new(links)),
            Format::Script => Stage::new(script::Script::of_kind(links, ScriptKind::Module)),
            Format::Json => Stage::new(script::Script::new(links)),
            Format::WebDav => Stage::new(webdav::Hrefs::to_public(mapping)),
        }];
        if let Some(replacements) = &mapping.route.replacements {
            stages.push(Stage::new(literal::Literals(replacements)));
        }
        Self { stages, gzip: plan.is_gzip.then(Box::default) }
    }

    /// One that maps nothing.
    pub fn copying(plan: &Plan) -> Self {
        Self { stages: Vec::new(), gzip: plan.is_gzip.then(Box::default) }
    }

    /// Has the page start with `tag`.
    pub fn insert(&mut self, tag: String) {
        self.stages.push(Stage::new(insertion::Insertion::new(tag)));
    }

    /// Takes some of `input` off its front, and returns the output that is ready. A small piece of gzip can hold a huge
    /// text, so that is taken a little at a time.
    pub fn write(&mut self, input: &mut Bytes) -> io::Result<Bytes> {
        let text = match &mut self.gzip {
            Some(gzip) => gzip.0.take_from(input)?.into(),
            None => std::mem::take(input),
        };
        self.pass(text, Arrival::More)
    }

    /// What the scanners and the compressor hold back. It is for when the app has paused.
    pub fn flush(&mut self) -> io::Result<Bytes> {
        self.pass(Bytes::new(), Arrival::Pause)
    }

    /// The rest of the output. It is an error if the app's gzip is cut short.
    pub fn finish(&mut self) -> io::Result<Bytes> {
        if let Some(gzip) = &mut self.gzip {
            gzip.0.finish()?;
        }
        self.pass(Bytes::new(), Arrival::End)
    }

    fn pass(&mut self, mut text: Bytes, arrival: Arrival) -> io::Result<Bytes> {
        for stage in &mut self.stages {
            text = stage.pass(&text, arrival).into();
        }
        let Some(gzip) = &mut self.gzip else { return Ok(text) };
        let mut packed = gzip.1.write(&text, arrival == Arrival::End)?;
        if arrival == Arrival::Pause {
            packed.extend(gzip.1.flush()?);
        }
        Ok(packed.into())
    }
}
