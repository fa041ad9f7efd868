//! What former administrators have made. It is not revoked unasked, since a company's provisioning may run on it.

use crate::audit::{Event, Subject};
use crate::identity::{Result, Users};
use crate::store::{Maker, Record};

impl Users<'_> {
    /// Those who can no longer use the console, and whose SCIM tokens or links still work.
    pub async fn former_admins(&self) -> Result<Vec<Maker>> {
        let mut former = Vec::new();
        for maker in self.store.makers(self.now).await? {
            let user = self.store.active_user(&maker.id, self.now).await?;
            if !user.is_some_and(|user| self.admin_rules().is_admin(&user)) {
                former.push(maker);
            }
        }
        Ok(former)
    }

    pub async fn revoke_issued(&self, maker: &Maker) -> Result<()> {
        let issued = self.store.issued_by(&maker.id, self.now).await?;
        let mut record = Record::default();
        for name in &issued.scim_tokens {
            let event = Event::ScimTokenRevoked { name: name.clone() };
            record.append(Record::of(event, &self.actor, Subject::NOBODY, self.now));
        }
        if issued.link_count > 0 {
            let event = Event::LinksRevoked { count: issued.link_count };
            record.append(Record::of(event, &self.actor, Subject::new(&maker.id, &maker.name), self.now));
        }
        Ok(self.store.revoke_issued(&maker.id, &record).await?)
    }
}
