//! The apps that sessions have opened. Each is audited once for its session, whichever node sees it.

use std::collections::HashSet;
use std::sync::Arc;

use sqlx::AssertSqlSafe;

use super::db::query::rows_of_marks;
use super::{LockScope, Record, Result, Store, query_as};
use crate::audit::{Actor, AuditedApp, Event};
use crate::base::clock::Timestamp;

/// A session's request to an app, which may not be its first.
pub struct Opening {
    pub session_id: String,
    pub session_expires_at: Timestamp,
    pub actor: Actor,
    pub app: Arc<AuditedApp>,
    pub at: Timestamp,
}

impl Store {
    pub async fn record_openings(&self, openings: &[Opening]) -> Result<()> {
        let rows = rows_of_marks(openings.len(), 3);
        let mut insert = query_as(AssertSqlSafe(format!(
            "INSERT INTO opened_apps (id, app, expires_at) VALUES {rows} ON CONFLICT DO NOTHING RETURNING id, app"
        )));
        for opening in openings {
            insert =
                insert.bind(&opening.session_id).bind(&opening.app.label).bind(opening.session_expires_at.millis());
        }
        // Nodes take turns, since two batches with the same rows in another order could deadlock. No user has this id.
        let mut tx = self.begin_for(LockScope::User("opened apps")).await?;
        let mut new: HashSet<(String, String)> = insert.fetch_all(&mut *tx).await?.into_iter().collect();
        let mut record = Record::default();
        for Opening { session_id, actor, app, at, .. } in openings {
            if new.remove(&(session_id.clone(), app.label.clone())) {
                record.append(Record::of(
                    Event::AppOpened { app: AuditedApp::clone(app) },
                    actor,
                    actor.as_subject(),
                    *at,
                ));
            }
        }
        self.commit(tx, &record).await
    }
}
