//! Importing users from a CSV file, in two steps: the file is checked and shown, and then imported.

use std::path::PathBuf;

use axum::response::Response;

use super::{USERS, console_page};
use crate::base::token;
use crate::identity::csv::UserList;
use crate::identity::groups_text;
use crate::identity::{IssuedLink, LinkDelivery, Newcomer, Result, blame_taken};
use crate::store;
use crate::web::gate::SignedIn;
use crate::web::link_address;
use crate::web::paths::IMPORT;
use crate::web::ui::builder::{Block, Link, PageBuilder};
use crate::web::ui::form::Form;
use crate::web::ui::table::{Cell, Column, Row, Table, Tone};

/// In base64 it must still fit into the form of the second step.
const MAX_FILE_BYTES: usize = 1 << 20;
const ROWS_SHOWN: usize = 20;

/// A file, and what is to be done with it.
#[derive(Clone)]
struct Submission {
    name: String,
    bytes: Vec<u8>,
    skips_existing: bool,
}

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    if !admin.is_fresh() {
        return Ok(admin.reauthenticate());
    }
    let skips_existing = !admin.posted("skip_existing").is_empty();
    let (name, bytes) = match (admin.action(), &admin.request.upload) {
        (Some("check_file"), Some(upload)) => (upload.name.clone(), upload.bytes.to_vec()),
        (Some("import"), _) => {
            (admin.posted("file_name").to_owned(), token::decode(admin.posted("content")).unwrap_or_default())
        }
        (Some("check_file"), None) => (String::new(), Vec::new()),
        _ => return Ok(ask_for_file(&admin, Vec::new())),
    };
    if !(1..=MAX_FILE_BYTES).contains(&bytes.len()) {
        admin.reject_field("file", "import-size");
        return Ok(ask_for_file(&admin, Vec::new()));
    }
    let submission = Submission { name, bytes, skips_existing };
    let (list, skipped) = match check(&admin, submission.clone()).await? {
        Ok(checked) => checked,
        Err(mistakes) => {
            admin.reject_field("file", "import-mistakes");
            return Ok(ask_for_file(&admin, mistakes));
        }
    };
    if admin.action() == Some("check_file") {
        return Ok(preview(&admin, &submission, &list, skipped));
    }
    let count = list.newcomers.len();
    let detail = format!("{count} from {}", submission.name);
    let outcome = admin.users().import(list.newcomers, Some(LinkDelivery::ByMail), &detail).await;
    match admin.note_refusal(outcome)? {
        Some(links) => Ok(report(&admin, count, &links)),
        None => Ok(ask_for_file(&admin, Vec::new())),
    }
}

/// The users to add and the number that are passed over, or else the mistakes.
async fn check(
    admin: &SignedIn,
    submission: Submission,
) -> Result<std::result::Result<(UserList, usize), Vec<String>>> {
    let Submission { name, bytes, skips_existing } = submission;
    let file = PathBuf::from(name);
    let now = admin.request.now;
    let zone = admin.zone().clone();
    let reading = tokio::task::spawn_blocking(move || (UserList::read(&file, bytes, None, &zone, now), file));
    let (mut list, file) = match reading.await.or(Err(store::Error::Internal("read the file")))? {
        (Ok(list), file) => (list, file),
        (Err(mistake), _) => return Ok(Err(vec![mistake])),
    };
    let taken;
    (list.newcomers, taken) = admin.users().free_and_taken(list.newcomers).await?;
    admin.users().note_shared_addresses(&list.newcomers, &file, &mut list.remarks).await?;
    if !skips_existing {
        blame_taken(&taken, &file, "tick the box to leave them as they are", &mut list.mistakes);
    }
    Ok(if list.mistakes.is_empty() { Ok((list, taken.len())) } else { Err(list.mistakes.lines().collect()) })
}

fn new_page(admin: &SignedIn) -> PageBuilder {
    console_page(admin, admin.locale.say("import-title"), USERS)
}

fn ask_for_file(admin: &SignedIn, mistakes: Vec<String>) -> Response {
    let file = admin.field("file", "file", "").attributes("accept=\".csv,.tsv,.txt,text/csv\" required");
    let form = admin.form("check_file", vec![file, admin.field("skip_existing", "checkbox", "")]);
    let mut page = new_page(admin);
    page.half_heading("import-file-heading");
    page.add(Block::Form(Form { has_file: true, ..form }));
    page.half_heading("import-format-heading");
    page.text("import-text");
    let example = ["username,email,name,groups,expires", "ada,ada@example.com,Ada King,staff;wiki,2027-03-31"];
    page.add(Block::Details(example.map(str::to_owned).into()));
    if !mistakes.is_empty() {
        page.heading("import-mistakes-heading");
        page.add(Block::Details(mistakes));
    }
    admin.show(page)
}

fn preview(admin: &SignedIn, submission: &Submission, list: &UserList, skipped: usize) -> Response {
    let locale = admin.locale;
    let admin_group = &admin.request.config().accounts.admin_group;
    let admins = list.newcomers.iter().filter(|new| new.user.groups.contains(admin_group)).count();
    let mut page = new_page(admin);
    page.heading("import-preview-heading");
    let counts = [("import-new", list.newcomers.len()), ("import-admins", admins), ("import-skipped", skipped)];
    page.add(Block::Facts(counts.map(|(key, count)| (locale.say(key), count.to_string())).into()));
    if !list.remarks.is_empty() {
        page.add(Block::Details(list.remarks.lines().collect()));
    }
    if !list.newcomers.is_empty() {
        let form = admin
            .form("import", Vec::new())
            .with("file_name", &submission.name)
            .with("content", token::encode(&submission.bytes));
        page.add(Block::Form(form.with("skip_existing", if submission.skips_existing { "yes" } else { "" })));
    }
    page.add(Block::Links(vec![admin.link("cancel", IMPORT, &[])]));

    let column = |key| Column::titled(locale.say(key));
    let columns = vec![
        column("column-user"),
        column("field-email").styled("extra"),
        column("field-groups"),
        column("field-expires").styled("extra"),
    ];
    let row = |Newcomer { user, .. }: &Newcomer| {
        let badges = Vec::from_iter(user.disabled.then(|| Tone::Bad.badge(locale.say("state-disabled"))));
        Row::of([
            Cell { aside: user.display_name.clone(), badges, ..Cell::text(&user.name) },
            Cell::text(user.email.clone().unwrap_or_default()),
            Cell::text(groups_text(&user.groups)),
            Cell::text(user.expires_at.map(|end| admin.zone().date_text(end)).unwrap_or_default()),
        ])
    };
    let rows = list.newcomers.iter().take(ROWS_SHOWN).map(row).collect();
    page.heading("import-rows-heading");
    page.table(Table { label: locale.say("import-rows-heading"), columns, rows, bulk: None }, "none");
    admin.show(page)
}

fn report(admin: &SignedIn, count: usize, links: &[(String, IssuedLink)]) -> Response {
    let issuer = &admin.request.config().issuer;
    let (mailed, by_hand): (Vec<_>, Vec<_>) = links.iter().partition(|(_, link)| link.mailed_to.is_some());
    let mut page = new_page(admin);
    page.add(Block::Done(
        admin.locale.say_with("import-done", &[("name", &count.to_string()), ("mailed", &mailed.len().to_string())]),
    ));
    if !by_hand.is_empty() {
        page.heading("import-links-heading");
        page.text("import-links-text");
        let line =
            |(name, link): &(String, IssuedLink)| format!("{name}\t{}", link_address(issuer, link.token.expose()));
        page.add(Block::Secrets(by_hand.into_iter().map(line).collect()));
    }
    page.add(Block::Links(vec![Link {
        marked: true,
        ..admin.link("continue", USERS, &[("sort", "added"), ("order", "desc")])
    }]));
    admin.show(page)
}
