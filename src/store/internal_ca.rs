//! The root of the internal certificate authority, which all nodes share.

use secrecy::SecretSlice;

use super::{Error, Purpose, Result, Store, query, query_scalar};

impl Store {
    pub async fn internal_root(&self) -> Result<Option<SecretSlice<u8>>> {
        let sealed: Option<Vec<u8>> =
            query_scalar("SELECT sealed_root FROM internal_ca").fetch_optional(&self.reader).await?;
        let open = |sealed: Vec<u8>| self.master_key.open(Purpose::InternalCa, "", &sealed).map(Into::into);
        sealed.map(|sealed| open(sealed).ok_or(Error::Unreadable("root of the internal CA"))).transpose()
    }

    /// False when there is one already, which stays.
    pub async fn insert_internal_root(&self, root: &[u8]) -> Result<bool> {
        let sealed = self.master_key.seal(Purpose::InternalCa, "", root)?;
        let insert = query("INSERT INTO internal_ca (id, sealed_root) VALUES (1, $1) ON CONFLICT DO NOTHING");
        Ok(insert.bind(sealed).execute(&self.writer).await?.rows_affected() > 0)
    }
}
