//! One action on all the users that are ticked in the table.

use axum::response::Response;
use http::StatusCode;

use super::USERS;
use super::list::{List, PAGE_SIZE};
use crate::identity::{Error, LinkDelivery, ProfileChange, Refused, Result, User, Users};
use crate::telemetry::Reason;
use crate::web::form::Problem;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Block;
use crate::web::ui::form::Form;

const ACTIONS: [&str; 7] =
    ["add_group", "remove_group", "mail_link", "end_sessions", "disable", "enable", "remove_user"];

pub fn form(admin: &SignedIn) -> Form {
    let sends_mail = admin.request.config().accounts.sends_mail;
    let offered = ACTIONS.into_iter().filter(|action| sends_mail || *action != "mail_link");
    let choices = offered.map(|action| (action.to_owned(), admin.locale.say(&format!("bulk-{action}"))));
    let fields = vec![
        admin.field("action", "select", "").choices(choices.collect()),
        super::user_page::group_field(admin).attributes("autocomplete=\"off\""),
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
    let group = admin.posted("groups").trim().to_owned();
    let Some(action) = ACTIONS.into_iter().find(|action| *action == admin.posted("action")).filter(|_| !ids.is_empty())
    else {
        admin.reject_field("", "bulk-none-ticked");
        return Ok(None);
    };
    if action.ends_with("_group") && group.is_empty() {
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
    if action == "remove_user" && admin.posted("sure").is_empty() {
        return Ok(Some(confirm(admin, &chosen)));
    }

    // One who is refused does not hold up the others.
    let mut refusals = Vec::new();
    for user in &chosen {
        match apply(&admin.users(), user, action, &group).await {
            Ok(()) | Err(Error::Unknown(_)) => {}
            Err(Error::Refused(refused)) => {
                refusals.push(format!("{}: {}", user.name, admin.locale.say(&format!("refused-{}", refused.field))))
            }
            Err(failure) => return Err(failure),
        }
    }
    if refusals.is_empty() {
        return Ok(Some(admin.done(USERS, &list_of(admin).view(), "bulk")));
    }
    let text = admin.locale.say_of("bulk-refused", &refusals.join(" "));
    let reason = Reason::new(format!("{action} is refused for {} of the ticked users", refusals.len()));
    admin.set_problem(Problem::new(StatusCode::BAD_REQUEST, "", text).because(reason));
    Ok(None)
}

async fn apply(users: &Users<'_>, user: &User, action: &str, group: &str) -> Result<()> {
    let groups = vec![group.to_owned()];
    let is_member = user.groups.iter().any(|own| own == group);
    match action {
        // Adding it again would take away its end date.
        "add_group" if !is_member => {
            users.change(user, &ProfileChange { add_groups: groups, ..ProfileChange::default() }).await
        }
        "remove_group" if is_member => {
            users.change(user, &ProfileChange { remove_groups: groups, ..ProfileChange::default() }).await
        }
        "mail_link" if users.mail_address(user).is_none() => {
            Err(Refused::new("no_address", "the user has no verified address").into())
        }
        "mail_link" => users.create_link(user, LinkDelivery::ByMail).await.map(drop),
        "end_sessions" => users.end_sessions(user, None).await.map(drop),
        "disable" => users.disable(user).await.map(drop),
        "enable" => users.enable(user).await,
        "remove_user" => users.remove(user).await.map(drop),
        _ => Ok(()),
    }
}

fn confirm(admin: &SignedIn, chosen: &[User]) -> Response {
    let names: Vec<&str> = chosen.iter().map(|user| user.name.as_str()).collect();
    let mut form = admin.form("bulk", Vec::new()).with("action", "remove_user").with("sure", "yes").styled("danger");
    form.button = Some(admin.locale.say("do-remove_user"));
    for user in chosen {
        form = form.with("ids", &user.id);
    }
    let mut page = admin.new_page("confirm-bulk");
    page.add(Block::Text(names.join(", ")));
    page.text("explain-remove_user");
    page.add(Block::Form(form));
    page.add(Block::Links(vec![admin.link("cancel", USERS, &list_of(admin).view())]));
    admin.show(page)
}

pub fn list_of(admin: &SignedIn) -> List<'_> {
    List { admin, path: USERS, filters: &["q", "group", "state"] }
}
