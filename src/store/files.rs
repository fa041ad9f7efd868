//! Files that are for their owner alone, the master key's among them.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::MasterKey;
use super::open_error::OpenError;
use crate::base::token;
use crate::config::StoreSettings;

/// Creates a new file, and the folders above it, for their owner alone.
pub fn create_private(path: &Path) -> io::Result<fs::File> {
    create_private_folder(path)?;
    OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)
}

/// Gives the folder that `file` is to be in.
pub fn create_private_folder(file: &Path) -> io::Result<&Path> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    Ok(folder)
}

/// The key appears whole or not at all, and one that is there already stays.
pub fn create_key(path: &Path) -> io::Result<()> {
    if path.exists() {
        return Ok(());
    }
    let folder = create_private_folder(path)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(file, "{}", BASE64_STANDARD.encode(token::random::<{ MasterKey::BYTES }>()))?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => Err(failure.error),
        _ => fs::File::open(folder)?.sync_all(),
    }
}

pub fn read_key(settings: &StoreSettings) -> Result<MasterKey, OpenError> {
    let text = match &settings.key_env {
        Some(name) => std::env::var_os(name).ok_or_else(|| OpenError::UnsetKey(name.clone()))?.into_encoded_bytes(),
        None => read_key_file(&settings.key_file)?,
    };
    let bytes = BASE64_STANDARD.decode(text.trim_ascii()).ok().and_then(|bytes| bytes.try_into().ok());
    bytes.map(|bytes| MasterKey::new(&bytes)).ok_or_else(|| OpenError::MalformedKey(settings.key_name()))
}

fn read_key_file(path: &Path) -> Result<Vec<u8>, OpenError> {
    let mut text = Vec::new();
    match fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut text)) {
        Ok(_) => Ok(text),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(OpenError::MissingKey(path.to_owned())),
        Err(error) => Err(OpenError::File(path.to_owned(), error)),
    }
}
