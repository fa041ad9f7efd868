//! `guichet user show`: all that decides whether one user can sign in, and what they can open.

use serde_json::{Value, json};

use super::context::CommandContext;
use super::session::describe_if_live;
use super::terminal::{cell, inert, say, say_json, warn};
use crate::config::{Application, Client, Config, NOBODYS_ADDRESS};
use crate::identity::User;
use crate::store::LoginStatus;

pub async fn show(user: &User, as_json: bool, context: &CommandContext) -> anyhow::Result<()> {
    let logins = context.store.app_logins(Some(&user.id)).await?;
    let facts = facts_of(user, &logins, context).await?;
    if as_json {
        return say_json(&facts);
    }
    let field = |name: &str| facts.get(name).unwrap_or(&Value::Null);
    let each = |name: &str, line: &dyn Fn(&Value) -> String| -> Vec<String> {
        field(name).as_array().into_iter().flatten().map(line).collect()
    };
    let of = |object: &Value, name: &str| cell(object.get(name).unwrap_or(&Value::Null));
    let factor = |it: &Value| format!("{} {:?}, last used {}", of(it, "kind"), of(it, "label"), of(it, "used_at"));
    let session =
        |it: &Value| format!("{} from {}, last seen {}", of(it, "id"), of(it, "address"), of(it, "last_seen_at"));
    let lockout = field("locked_until").as_str().map(|until| format!("until {until}; `guichet user enable` ends it"));
    let group_ends = user.group_ends.iter().map(|(group, end)| format!("{group} until {end}"));
    let rows = [
        ("name", vec![user.name.clone()]),
        ("id", vec![user.id.clone()]),
        ("source", vec![user.source.clone().unwrap_or_else(|| "local".to_owned())]),
        ("status", vec![cell(field("status"))]),
        ("full name", Vec::from_iter(user.display_name.clone())),
        ("email", Vec::from_iter(user.email.clone())),
        ("expires", vec![cell(field("expires_at"))]),
        ("groups", [cell(field("groups"))].into_iter().chain(group_ends).collect()),
        ("claims", user.claims.iter().map(|(name, value)| format!("{name} = {value}")).collect()),
        ("password", vec![cell(field("password"))]),
        ("factors", each("factors", &factor)),
        ("recovery codes", vec![cell(field("recovery_codes"))]),
        ("last sign-in", vec![cell(field("last_sign_in"))]),
        ("lockout", Vec::from_iter(lockout)),
        ("sessions", each("sessions", &session)),
        ("apps", each("apps", &cell)),
        ("stored logins", logins.iter().map(LoginStatus::describe).collect()),
    ];
    for (label, lines) in rows {
        let mut lines = lines.iter().map(|line| inert(line));
        say(format_args!("{label:<15} {}", lines.next().as_deref().unwrap_or("-")))?;
        lines.try_for_each(|line| say(format_args!("{:<15} {line}", "")))?;
    }
    Ok(())
}

async fn facts_of(user: &User, logins: &[LoginStatus], context: &CommandContext) -> anyhow::Result<Value> {
    let store = &context.store;
    let factors = store.factors(&user.id).await?.into_iter().map(|factor| {
        json!({
            "kind": factor.kind.as_str(),
            "label": factor.label,
            "created_at": factor.created_at.to_string(),
            "used_at": factor.used_at.map(|at| at.to_string()),
        })
    });
    let sessions = store.user_sessions(&user.id).await?;
    let last_sign_in =
        sessions.iter().map(|session| session.authenticated_at).max().max(store.user_times(user).await?.1);
    let live: Value =
        sessions.into_iter().filter_map(|session| describe_if_live(&user.name, session, context)).collect();
    let more = [
        ("status", json!(status_of(user, context))),
        ("factors", factors.collect()),
        ("recovery_codes", json!(store.recovery_codes_left(&user.id).await?)),
        ("last_sign_in", json!(last_sign_in.map(|at| at.to_string()))),
        ("locked_until", json!(context.users().locked_until(user).await?.map(|at| at.to_string()))),
        ("sessions", live),
        ("apps", json!(apps_of(user, context))),
        ("stored_logins", logins.iter().map(LoginStatus::to_json).collect()),
    ];
    let mut facts = describe(user);
    if let Value::Object(members) = &mut facts {
        members.extend(more.map(|(name, value)| (name.to_owned(), value)));
    }
    Ok(facts)
}

fn status_of(user: &User, context: &CommandContext) -> String {
    match &user.source {
        _ if user.has_expired(context.now) => "expired; `guichet user set --expires` changes that".to_owned(),
        Some(source) if user.disabled && !user.disabled_by_hand => {
            format!("disabled by {source}; `guichet audit list --user` tells why")
        }
        _ if user.disabled => "disabled; `guichet user enable` undoes that".to_owned(),
        None if !user.has_password && !user.has_factors => "invited; `guichet user link` makes a new link".to_owned(),
        _ => "active".to_owned(),
    }
}

/// The routes and the clients whose rules let the user in, from an address that no `network:` rule names.
fn apps_of(user: &User, context: &CommandContext) -> Option<Vec<String>> {
    let config =
        Config::load(&context.file).inspect_err(|cause| warn(format_args!("cannot list the apps: {cause}"))).ok()?;
    if user.disabled {
        return Some(Vec::new());
    }
    let guarded = config.routes.iter().map(|route| &route.app);
    let signs_users_in = |app: &&Application| config.clients.get(&app.id).is_none_or(Client::signs_users_in);
    let all = guarded.chain(config.direct_applications().filter(signs_users_in));
    let admitting = all.filter(|app| app.admits(user.principal(), Some(NOBODYS_ADDRESS)));
    let mut apps: Vec<String> = admitting.map(Application::label).collect();
    apps.sort();
    apps.dedup();
    Some(apps)
}

pub fn describe(user: &User) -> serde_json::Value {
    json!({
        "id": user.id,
        "name": user.name,
        "display_name": user.display_name,
        "email": user.email,
        "groups": user.groups,
        "claims": user.claims,
        "source": user.source,
        "disabled": user.disabled,
        "expires_at": user.expires_at.map(|end| end.to_string()),
        "groups_expire_at": serde_json::Map::from_iter(user.group_ends.iter().map(|(group, end)| (group.clone(), end.to_string().into()))),
        "password": user.has_password,
        "second_factor": user.has_factors,
    })
}
