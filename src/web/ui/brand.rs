//! The name, logo and colour that every page shows. One process has one, so pages need not be handed it.

use std::sync::{Arc, LazyLock};

use arc_swap::ArcSwap;

use super::page::hash_source;
use crate::config::Branding;

const STYLE: &str = include_str!("../assets/style.css");

static CURRENT: LazyLock<ArcSwap<Brand>> = LazyLock::new(|| ArcSwap::from_pointee(Brand::of(&Branding::default())));

/// The site's name, logo and stylesheet, ready to be put in a page.
pub struct Brand {
    pub name: Option<String>,
    pub logo: Option<String>,
    pub contact: Option<String>,
    pub style: String,
    /// How a Content-Security-Policy names that style.
    pub style_source: String,
}

pub fn set_brand(branding: &Branding) {
    CURRENT.store(Arc::new(Brand::of(branding)));
}

pub fn current() -> Arc<Brand> {
    CURRENT.load_full()
}

impl Brand {
    fn of(branding: &Branding) -> Self {
        let mut style = STYLE.to_owned();
        if let Some(color @ [red, green, blue]) = branding.color {
            // No one colour reads on both light and dark, so it fills buttons only, and links take the text's.
            let text = if luminance(color) > 0.179 { "#000" } else { "#fff" };
            style += &format!(
                ":root {{ --brand: #{red:02x}{green:02x}{blue:02x}; --on-brand: {text}; --accent: var(--text); }}\n"
            );
        }
        Self {
            name: branding.name.clone(),
            logo: branding.logo.clone(),
            contact: branding.contact.clone(),
            style_source: hash_source(&style),
            style,
        }
    }
}

/// WCAG 2's relative luminance. At 0.179, black and white contrast equally well, at 4.58 to 1.
fn luminance(color: [u8; 3]) -> f64 {
    let linear = |channel: u8| match f64::from(channel) / 255.0 {
        low @ ..=0.04045 => low / 12.92,
        high => ((high + 0.055) / 1.055).powf(2.4),
    };
    color.into_iter().zip([0.2126, 0.7152, 0.0722]).map(|(channel, weight)| linear(channel) * weight).sum()
}
