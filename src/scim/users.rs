//! `/Users`.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::document::{self, Document, member, prune, read_value, stamp, text};
use super::filter::Filter;
use super::patch::{Operation, read_operations};
use super::schema::{GROUP, USER, find};
use super::search::{Matches, ScimSearch};
use super::{Api, Error, Result, mapping};
use crate::identity::{LinkDelivery, ProfileChange, Revision};
use crate::policy::fold_name;
use crate::store::{ScimData, ScimUser, UserKey};

const MAX_STORED_BYTES: usize = 64 * 1024;
const MAX_EXTERNAL_ID_BYTES: usize = 1024;
const SCAN_BATCH: usize = 1000;
/// Among the stored attributes: the state in which a client removed `active`. That lets nobody in or out, and the
/// attribute is shown again once the state changes.
const ACTIVE_REMOVED_AT: &str = "activeRemovedAt";

impl Api<'_> {
    pub(super) async fn list_users(&self, search: &ScimSearch) -> Result<Matches> {
        let store = self.users.store;
        let with_groups = search.projection(&USER).shows("groups");
        let (page, total) = match search.filter(&USER)? {
            Some(filter) => self.filter_users(&filter, search).await?,
            None => {
                let page = store.scim_users(&UserKey::All, search.offset, search.count).await?;
                (page, store.user_count().await?.try_into().unwrap_or(0))
            }
        };
        let projection = search.projection(&USER);
        let documents = self.user_documents(&page, with_groups).await?;
        Ok(Matches { resources: documents.into_iter().map(|document| projection.apply(document)).collect(), total })
    }

    pub(super) async fn show_user(&self, id: &str, search: &ScimSearch) -> Result<Value> {
        let projection = search.projection(&USER);
        let documents = self.user_documents(&[self.stored_user(id).await?], projection.shows("groups")).await?;
        documents.into_iter().next().map(|document| projection.apply(document)).ok_or_else(Error::not_found)
    }

    /// Returns the new user's id.
    pub(super) async fn create_user(&self, sent: &Document) -> Result<String> {
        let new = document::read(&USER, sent)?;
        // The user may have signed in at their provider before it had `scim_claim`.
        if let [signed_in] = self.known_at_provider_as(text(&new, "externalId")).await?.as_slice()
            && signed_in.data.external_id.is_none()
        {
            self.replace_attributes(signed_in, sent).await?;
            return Ok(signed_in.user.id.clone());
        }
        let mut revision = revision(&Document::new(), &new)?;
        // Okta sends a made-up password even where it syncs none.
        if self.token.invites || self.provider_signs_in {
            revision.password = None;
        }
        let user = self.users.create(text(&new, "userName").unwrap_or_default(), revision).await?;
        if self.token.invites && !user.disabled && self.users.mail_address(&user).is_some() {
            self.users.create_link(&user, LinkDelivery::ByMail).await?;
        }
        Ok(user.id)
    }

    pub(super) async fn replace_user(&self, id: &str, sent: &Document) -> Result<()> {
        let stored = self.stored_user(id).await?;
        let active = find(USER.attributes, "active").zip(member(sent, "active"));
        let deactivates =
            active.is_some_and(|(attribute, sent)| read_value(attribute, sent).is_ok_and(|it| it == false));
        match self.replace_attributes(&stored, sent).await {
            Err(error) if deactivates && error.is_refusal() => self.deactivate_despite(&stored, &error).await,
            outcome => outcome,
        }
    }

    pub(super) async fn patch_user(&self, id: &str, message: &Document) -> Result<()> {
        let stored = self.stored_user(id).await?;
        let operations = read_operations(&USER, message)?;
        let last_word = operations.iter().flatten().rfind(|operation| operation.path.attribute.name == "active");
        let deactivates = last_word.is_some_and(|operation| operation.value == false);
        match self.patch_attributes(&stored, operations).await {
            Err(error) if deactivates && error.is_refusal() => self.deactivate_despite(&stored, &error).await,
            outcome => outcome,
        }
    }

    async fn replace_attributes(&self, stored: &ScimUser, sent: &Document) -> Result<()> {
        let mut new = document::read(&USER, sent)?;
        new.entry("active").or_insert((!stored.user.disabled_by_hand).into());
        self.save_user(stored, &new).await
    }

    async fn patch_attributes(&self, stored: &ScimUser, operations: Vec<Result<Operation>>) -> Result<()> {
        let mut new = writable_attributes(stored);
        for operation in operations {
            operation?.apply(&mut new)?;
        }
        document::finish_patch(&USER, &mut new)?;
        self.save_user(stored, &new).await
    }

    /// A leaver must not keep their access because something else in the request is refused.
    async fn deactivate_despite(&self, stored: &ScimUser, error: &Error) -> Result<()> {
        self.users.disable(&stored.user).await?;
        tracing::warn!(user = stored.user.name, "deactivated the user, and changed nothing else: {}", error.cause());
        self.disable_second_accounts(stored).await
    }

    pub(super) async fn delete_user(&self, id: &str) -> Result<()> {
        let stored = self.stored_user(id).await?;
        self.disable_second_accounts(&stored).await?;
        self.users.remove(&stored.user).await?;
        Ok(())
    }

    /// A store of format 2 may hold two accounts of one person: the one that SCIM made, and one from an earlier sign-in.
    async fn disable_second_accounts(&self, stored: &ScimUser) -> Result<()> {
        for other in self.known_at_provider_as(stored.data.external_id.as_deref()).await? {
            if other.data.external_id.is_none() {
                self.users.disable(&other.user).await?;
            }
        }
        Ok(())
    }

    async fn known_at_provider_as(&self, external_id: Option<&str>) -> Result<Vec<ScimUser>> {
        let Some(id) = external_id.filter(|id| !id.contains(char::is_control)) else { return Ok(Vec::new()) };
        Ok(self.users.store.scim_users(&UserKey::ScimClaim(id.to_owned()), 0, SCAN_BATCH).await?)
    }

    async fn save_user(&self, stored: &ScimUser, new: &Document) -> Result<()> {
        let user = &stored.user;
        let mut revision = revision(&writable_attributes(stored), new)?;
        if let Some(data) = &mut revision.scim
            && !new.contains_key("active")
        {
            data.attributes.insert(ACTIVE_REMOVED_AT.to_owned(), (!user.disabled_by_hand).into());
        }
        // What a user's provider says of them wins, and must not fail the rest, which may be their deactivation.
        if let Some(account) = self.users.store.external_account_of(&user.id).await? {
            revision.profile.claims.retain(|(claim, _)| !account.given.claim_names.contains(claim));
            revision.password = None;
        }
        self.users.revise(user, revision).await?;
        if new.get("active") == Some(&Value::Bool(false)) {
            self.disable_second_accounts(stored).await?;
        }
        Ok(())
    }

    async fn stored_user(&self, id: &str) -> Result<ScimUser> {
        self.users.store.scim_users(&UserKey::Id(id.to_owned()), 0, 1).await?.pop().ok_or_else(Error::not_found)
    }

    /// The page of matches, and the number of all. With no index for the filter, every user is read.
    async fn filter_users(&self, filter: &Filter, search: &ScimSearch) -> Result<(Vec<ScimUser>, usize)> {
        let indexed = index_for(filter);
        let mut after = UserKey::All;
        let mut read = 0;
        let mut page = Vec::new();
        let mut total = 0;
        loop {
            let batch = match &indexed {
                Some(key) => self.users.store.scim_users(key, read, SCAN_BATCH).await?,
                None => self.users.store.scim_users(&after, 0, SCAN_BATCH).await?,
            };
            let is_last = batch.len() < SCAN_BATCH;
            read += batch.len();
            after = UserKey::After(batch.last().map(|last| last.user.folded_name.clone()).unwrap_or_default());
            let documents = self.user_documents(&batch, filter.reads("groups")).await?;
            for (user, _) in batch.into_iter().zip(documents).filter(|(_, document)| filter.matches(document)) {
                if search.shows(total) {
                    page.push(user);
                }
                total += 1;
            }
            if is_last {
                return Ok((page, total));
            }
        }
    }

    async fn user_documents(&self, users: &[ScimUser], with_groups: bool) -> Result<Vec<Document>> {
        let names: BTreeSet<&String> =
            if with_groups { users.iter().flat_map(|stored| &stored.user.groups).collect() } else { BTreeSet::new() };
        let ids = self.users.store.group_ids(&Vec::from_iter(names.into_iter().cloned()), self.users.now).await?;
        let membership = |name: &String| {
            let id = ids.get(name)?;
            Some(json!({ "value": id, "$ref": self.location(&GROUP, id), "display": name, "type": "direct" }))
        };
        let mut documents = Vec::new();
        for stored @ ScimUser { user, created_at, .. } in users {
            let mut document = writable_attributes(stored);
            document.insert("groups".to_owned(), user.groups.iter().filter_map(membership).collect());
            stamp(&mut document, &USER, &self.base_url, &user.id, [*created_at, user.updated_at]);
            documents.push(document);
        }
        Ok(documents)
    }
}

fn writable_attributes(ScimUser { user, data, .. }: &ScimUser) -> Document {
    let mut document = data.attributes.clone();
    mapping::overlay(&mut document, user);
    let is_active = Value::from(!user.disabled_by_hand);
    if document.remove(ACTIVE_REMOVED_AT).as_ref() != Some(&is_active) {
        document.insert("active".to_owned(), is_active);
    }
    document.insert("userName".to_owned(), user.name.clone().into());
    document.insert("externalId".to_owned(), data.external_id.clone().into());
    document.retain(|_, value| prune(value));
    document
}

/// Only what differs is changed, so that two requests about one user undo nothing of each other's that decides access.
fn revision(old: &Document, new: &Document) -> Result<Revision> {
    let changed = |name| new.get(name).filter(|value| old.get(name) != Some(value));
    let mut attributes = new.clone();
    attributes.retain(|name, _| !["userName", "externalId", "active", "password"].contains(&name.as_str()));
    if Value::from(attributes.clone()).to_string().len() > MAX_STORED_BYTES {
        return Err(Error::bad(
            "invalidValue",
            format!("a user's attributes take at most {} KiB", MAX_STORED_BYTES / 1024),
        ));
    }
    Ok(Revision {
        name: changed("userName").and_then(Value::as_str).map(str::to_owned),
        profile: ProfileChange { claims: mapping::changed_claims(old, new), ..ProfileChange::default() },
        password: text(new, "password").map(Into::into),
        is_enabled: changed("active").and_then(Value::as_bool),
        scim: Some(ScimData { external_id: external_id(new)?, attributes }),
    })
}

pub(super) fn external_id(document: &Document) -> Result<Option<String>> {
    match text(document, "externalId") {
        Some(id) if id.len() > MAX_EXTERNAL_ID_BYTES || id.contains(char::is_control) => {
            let rule = format!("externalId takes at most {MAX_EXTERNAL_ID_BYTES} bytes, and no control character");
            Err(Error::bad("invalidValue", rule))
        }
        id => Ok(id.map(str::to_owned)),
    }
}

/// An index that holds every match of `filter`. For an e-mail address, that is every user whose main address it is.
fn index_for(filter: &Filter) -> Option<UserKey> {
    filter.equalities().into_iter().find_map(|(path, value)| {
        let value = value.as_str()?;
        match (path.attribute.name, path.compared_part().map(|part| part.name)) {
            ("id", _) => Some(UserKey::Id(value.to_owned())),
            ("userName", _) => Some(UserKey::FoldedName(fold_name(value))),
            ("externalId", _) => Some(UserKey::ExternalId(value.to_owned())),
            ("emails", Some("value")) => Some(UserKey::FoldedEmail(fold_name(value))),
            _ => None,
        }
    })
}
