//! What a former administrator has made: the warning about it, and `guichet user revoke-issued`.

use anyhow::ensure;

use super::context::CommandContext;
use super::terminal::{count, say, warn};
use crate::policy::fold_name;
use crate::store::{Issued, Maker};

/// For after a command that may have taken the console from the user `name`.
pub async fn warn_of_leftovers(name: &str, context: &CommandContext) -> anyhow::Result<()> {
    for maker in context.users().former_admins().await?.iter().filter(|maker| is_named(maker, name)) {
        let made = describe(&context.store.issued_by(&maker.id, context.now).await?);
        let name = &maker.name;
        warn(format_args!(
            "{name} is no administrator, and what they made as one still works: {made}. To end that, run \
             `guichet user revoke-issued {name}`"
        ));
    }
    Ok(())
}

pub async fn revoke(name: &str, context: &CommandContext) -> anyhow::Result<()> {
    let makers = context.store.makers(context.now).await?;
    let named: Vec<&Maker> = makers.iter().filter(|maker| is_named(maker, name)).collect();
    ensure!(!named.is_empty(), "no SCIM token or link that still works was made by {name:?}");
    for maker in named {
        let made = describe(&context.store.issued_by(&maker.id, context.now).await?);
        context.users().revoke_issued(maker).await?;
        say(format_args!("revoked {made}"))?;
    }
    Ok(())
}

fn is_named(maker: &Maker, name: &str) -> bool {
    fold_name(&maker.name) == fold_name(name)
}

fn describe(issued: &Issued) -> String {
    let mut parts: Vec<String> = issued.scim_tokens.iter().map(|name| format!("the SCIM token {name:?}")).collect();
    if let Ok(links @ 1..) = usize::try_from(issued.link_count) {
        let more = if links > issued.link_holders.len() { " and others" } else { "" };
        parts.push(format!("{} for {}{more}", count(links, "link"), issued.link_holders.join(", ")));
    }
    parts.join("; ")
}
