//! Reads a form that has a file in it.

use axum::body::Body;
use bytes::Bytes;

use crate::base::params::Params;

const MAX_FIELDS: usize = 16;
const MAX_NAME_CHARACTERS: usize = 100;

/// The one file of a form.
pub struct UploadedFile {
    pub name: String,
    pub bytes: Bytes,
}

/// `None` unless `body` is well-formed `multipart/form-data`.
pub async fn read(content_type: &str, body: Bytes) -> Option<(Params, Option<UploadedFile>)> {
    let mut parts =
        multer::Multipart::new(Body::from(body).into_data_stream(), multer::parse_boundary(content_type).ok()?);
    let mut fields = Params::default();
    let mut upload = None;
    for _ in 0..MAX_FIELDS {
        let Some(part) = parts.next_field().await.ok()? else { return Some((fields, upload)) };
        let name = part.name()?.to_owned();
        match part.file_name().map(|name| name.chars().take(MAX_NAME_CHARACTERS).collect()) {
            Some(name) => upload = Some(UploadedFile { name, bytes: part.bytes().await.ok()? }),
            None => fields.push(name, part.text().await.ok()?),
        }
    }
    None
}
