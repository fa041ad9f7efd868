//! Reads the fields of an entry that formats 1 and 2 wrote, which has only its detail. It knows the events whose fields
//! the console puts into words.

use super::event::{AuditedApp, Event, ProfileEdit};

pub fn read(event: &str, detail: &str) -> Option<Event> {
    let text = || detail.to_owned();
    let amr = || detail.split(' ').map(str::to_owned).collect();
    let edits = || detail.split(", ").filter(|part| !part.is_empty()).map(edit).collect();
    let (kind, label) = detail.split_once(' ').unwrap_or((detail, ""));
    let [kind, label] = [kind, label].map(str::to_owned);
    Some(match event {
        "signed_in" => Event::SignedIn { amr: amr() },
        "second_factor_given" => Event::SecondFactorGiven { amr: amr() },
        "sign_in_failed" => Event::SignInFailed { cause: text() },
        "throttled" => Event::Throttled { guess: text() },
        "app_opened" => {
            // An app's label is its address, and then its name in parentheses if it has one.
            let name = detail.strip_suffix(')').and_then(|rest| rest.split_once(" (")).map(|(_, name)| name.to_owned());
            Event::AppOpened { app: AuditedApp { name, label: text(), ..AuditedApp::default() } }
        }
        "sessions_ended" => Event::SessionsEnded { all: detail == "all" },
        "user_added" => Event::UserAdded { edits: edits() },
        "user_changed" => Event::UserChanged { edits: edits() },
        "link_created" => {
            let kind = detail.strip_suffix(", by e-mail");
            Event::LinkCreated { kind: kind.unwrap_or(detail).to_owned(), by_mail: kind.is_some() }
        }
        "link_used" => Event::LinkUsed { to_set: text() },
        "factor_added" => Event::FactorAdded { kind, label },
        "factor_removed" => Event::FactorRemoved { kind, label },
        _ => return None,
    })
}

fn edit(part: &str) -> ProfileEdit {
    match (part.split_at_checked(1), part.split_once('=')) {
        (Some(("+", group)), _) => ProfileEdit::Joined { group: group.to_owned(), until: None },
        (Some(("-", group)), _) => ProfileEdit::Left(group.to_owned()),
        (_, Some(("email", address))) => ProfileEdit::Email(address.to_owned()),
        (_, Some(("expires", end))) => ProfileEdit::Expires(Some(end.to_owned())),
        _ => ProfileEdit::Claim(part.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_read_from_a_detail_gives_that_detail_again() {
        for (event, detail) in [
            ("signed_in", "pwd otp mfa"),
            ("app_opened", "https://wiki.test (The (old) wiki)"),
            ("user_changed", "+staff until 2030-01-01T00:00:00Z, -guests, email=a@b.test, name, expires=never"),
            ("user_added", ""),
            ("link_created", "reset, by e-mail"),
            ("factor_added", "totp My old phone"),
            ("sessions_ended", "one"),
        ] {
            assert_eq!(read(event, detail).unwrap().in_words(), (event, detail.to_owned()));
        }
    }
}
