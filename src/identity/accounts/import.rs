//! Adding the accounts that another server's files hold.

use std::collections::HashSet;

use super::htpasswd::Account;
use crate::identity::password::verify::IMPORTED;
use crate::identity::{Refused, Result, Users};
use crate::policy::fold_name;
use crate::token;

impl Users<'_> {
    /// Parts the accounts whose names are free from those whose names are taken.
    pub async fn free_and_taken(&self, accounts: Vec<Account>) -> Result<(Vec<Account>, Vec<Account>)> {
        let names: Vec<String> = accounts.iter().map(|account| fold_name(&account.name)).collect();
        let taken: HashSet<String> = self.store.taken_names(&names).await?.into_iter().collect();
        Ok(accounts.into_iter().partition(|account| !taken.contains(&fold_name(&account.name))))
    }

    /// Adds all or none. `detail` goes to the audit log.
    pub async fn import(&self, accounts: &[Account], detail: &str) -> Result<()> {
        let mut ids: Vec<String> = accounts.iter().map(|_| token::random_id()).collect();
        // Indexes fill fastest in order, and sign-ins wait for the store meanwhile.
        ids.sort_unstable();
        let mut users = Vec::new();
        let mut memberships = Vec::new();
        for (account, id) in accounts.iter().zip(ids) {
            memberships.extend(account.groups.iter().map(|group| [id.clone(), group.clone()]));
            users.push([id, account.name.clone(), fold_name(&account.name), format!("{IMPORTED}{}", account.hash)]);
        }
        if !self.store.insert_users(&users, &memberships, self.now).await? {
            return Err(Refused::new("taken", "one of these names was taken just now, so nothing was imported").into());
        }
        self.store.audit("users_imported", &self.actor, "", detail, self.now).await;
        Ok(())
    }
}
