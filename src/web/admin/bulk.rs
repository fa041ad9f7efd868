//! One action on all the users that are ticked in the table.

use std::collections::BTreeMap;

use axum::response::Response;
use http::StatusCode;

use super::USERS;
use super::confirm::Confirmation;
use super::fields::{group_field, posted_groups};
use super::list::{List, PAGE_SIZE};
use crate::identity::{Error, LinkDelivery, ProfileChange, Refused, Result, User, Users};
use crate::store;
use crate::telemetry::Reason;
use crate::web::form::{Problem, Report};
use crate::web::gate::SignedIn;
use crate::web::ui::form::Form;

/// Of one list in a report, which travels in a cookie.
const MAX_NAMES_BYTES: usize = 600;
const ACTIONS: [&str; 7] =
    ["add_group", "remove_group", "mail_link", "end_sessions", "disable", "enable", "remove_user"];

/// What the action came to for one user.
enum Effect {
    Changed,
    /// With the key of the message that says why.
    Unchanged(&'static str),
}

pub fn form(admin: &SignedIn) -> Form {
    let sends_mail = admin.request.config().accounts.sends_mail;
    let offered = ACTIONS.into_iter().filter(|action| sends_mail || *action != "mail_link");
    let choices = offered.map(|action| (action.to_owned(), admin.locale.say(&format!("bulk-{action}"))));
    let fields = vec![
        admin.field("action", "select", "").choices(choices.collect()),
        group_field(admin).attributes("autocomplete=\"off\""),
    ];
    Form { id: "bulk", ..admin.form("bulk", fields).styled("row bulk") }
}

/// The ids that were posted.
pub fn ticked(admin: &SignedIn) -> Vec<String> {
    admin.request.form.iter().flat_map(|form| form.all("ids")).take(PAGE_SIZE).map(str::to_owned).collect()
}

/// `None` when the table is to be shown, with the problem if there was one.
pub async fn act(admin: &mut SignedIn) -> Result<Option<Response>> {
    if admin.action() != Some("bulk") {
        return Ok(None);
    }
    let ids = ticked(admin);
    let groups = posted_groups(admin).await?;
    let Some(action) = ACTIONS.into_iter().find(|action| *action == admin.posted("action")).filter(|_| !ids.is_empty())
    else {
        admin.reject_field("", "bulk-none-ticked");
        return Ok(None);
    };
    if action.ends_with("_group") && groups.is_empty() {
        admin.reject_field("groups", "refused-groups");
        return Ok(None);
    }
    if super::user::may_grant_access(action) && !admin.is_fresh() {
        return Ok(Some(admin.reauthenticate()));
    }
    let mut chosen = Vec::new();
    for id in &ids {
        chosen.extend(admin.request.store().user(id).await?.map(|user| user.at_time(admin.request.now)));
    }
    let cancel = admin.link("cancel", USERS, &list_of(admin).place());
    if let Some(question) =
        confirmation(admin, &chosen, action, &groups).and_then(|question| question.ask(admin, cancel))
    {
        return Ok(Some(question));
    }

    // One who is refused does not hold up the others.
    let locale = admin.locale;
    let mut changed = Vec::new();
    let mut unchanged: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let mut refusals = Vec::new();
    for user in &chosen {
        match apply(&admin.users(), user, action, &groups).await {
            Ok(Effect::Changed) => changed.push(user.name.as_str()),
            Ok(Effect::Unchanged(why)) => unchanged.entry(why).or_default().push(&user.name),
            Err(Error::Unknown(_)) => unchanged.entry("unchanged-gone").or_default().push(&user.name),
            Err(Error::Refused(refused)) => {
                refusals.push(format!("{}: {}", user.name, locale.say(&format!("refused-{}", refused.field))))
            }
            Err(failure) => return Err(failure),
        }
    }

    let (count, total) = (changed.len().to_string(), ids.len().to_string());
    let mut reports = vec![match changed.as_slice() {
        [] => Report::Warning(locale.say("bulk-none-changed")),
        _ => Report::Done(
            locale.say_with("done-bulk", &[("count", &count), ("total", &total), ("name", &listed(&changed))]),
        ),
    }];
    reports.extend(unchanged.iter().map(|(why, names)| Report::Warning(locale.say_of(why, &listed(names)))));
    if chosen.len() < ids.len() {
        reports.push(Report::Warning(locale.say_of("unchanged-gone", &(ids.len() - chosen.len()).to_string())));
    }
    if refusals.is_empty() {
        return Ok(Some(admin.done_saying(USERS, &list_of(admin).place(), reports)));
    }
    let said = reports.into_iter().map(|(Report::Done(text) | Report::Warning(text))| text);
    let text = Vec::from_iter(said.chain([locale.say_of("bulk-refused", &refusals.join(" "))])).join(" ");
    let reason = Reason::new(format!("{action} is refused for {} of the ticked users", refusals.len()));
    admin.set_problem(Problem::new(StatusCode::BAD_REQUEST, "", text).because(reason));
    Ok(None)
}

async fn apply(users: &Users<'_>, user: &User, action: &str, groups: &[String]) -> Result<Effect> {
    let (held, lacking): (Vec<String>, Vec<String>) =
        groups.iter().cloned().partition(|group| user.groups.contains(group));
    match action {
        // Adding one again would take away its end date.
        "add_group" if lacking.is_empty() => return Ok(Effect::Unchanged("unchanged-member")),
        "add_group" => users.change(user, &ProfileChange { add_groups: lacking, ..ProfileChange::default() }).await?,
        "remove_group" if held.is_empty() => return Ok(Effect::Unchanged("unchanged-no-member")),
        "remove_group" => {
            users.change(user, &ProfileChange { remove_groups: held, ..ProfileChange::default() }).await?
        }
        "mail_link" if users.mail_address(user).is_none() => {
            return Err(Refused::new("no_address", "the user has no verified address").into());
        }
        "mail_link" => drop(users.create_link(user, LinkDelivery::ByMail).await?),
        "end_sessions" => {
            if users.end_sessions(user, None).await? == 0 {
                return Ok(Effect::Unchanged("unchanged-no-session"));
            }
        }
        "disable" if user.is_held => return Ok(Effect::Unchanged("unchanged-disabled")),
        "disable" => drop(users.disable(user).await?),
        "enable" => return enable(users, user).await,
        "remove_user" => drop(users.remove(user).await?),
        _ => return Err(store::Error::Internal("apply an action that does not exist").into()),
    }
    Ok(Effect::Changed)
}

async fn enable(users: &Users<'_>, user: &User) -> Result<Effect> {
    let was_kept_out = user.disabled || users.locked_until(user).await?.is_some();
    users.enable(user).await?;
    let after = users.with_id(&user.id).await?;
    Ok(match after.disabled {
        true if after.has_expired(users.now) => Effect::Unchanged("unchanged-expired"),
        true => Effect::Unchanged("unchanged-outside"),
        false if was_kept_out => Effect::Changed,
        false => Effect::Unchanged("unchanged-enabled"),
    })
}

fn confirmation(admin: &SignedIn, chosen: &[User], action: &str, groups: &[String]) -> Option<Confirmation> {
    let has_self = chosen.iter().any(|user| user.id == admin.user().id);
    match action {
        "remove_user" => {
            let names = Vec::from_iter(chosen.iter().map(|user| user.name.as_str())).join(", ");
            let lines = vec![names, admin.locale.say("explain-remove_user")];
            Some(Confirmation { title: admin.locale.say("confirm-bulk"), lines, button: "do-remove_user".to_owned() })
        }
        "disable" if has_self => Some(Confirmation::of_own_loss(admin)),
        "remove_group" if has_self && groups.contains(&admin.request.config().accounts.admin_group) => {
            Some(Confirmation::of_own_loss(admin))
        }
        _ => None,
    }
}

/// As many of `names` as a report has room for.
pub fn listed(names: &[&str]) -> String {
    let mut text = String::new();
    for (shown, name) in names.iter().enumerate() {
        if text.len() + name.len() > MAX_NAMES_BYTES {
            return format!("{text} +{}", names.len() - shown);
        }
        text += if shown == 0 { "" } else { ", " };
        text += name;
    }
    text
}

pub fn list_of(admin: &SignedIn) -> List<'_> {
    List { admin, path: USERS, filters: &["q", "group", "state"] }
}
