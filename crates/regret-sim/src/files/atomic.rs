//! Files that appear whole or not at all.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{SimError, SimResult};

/// Writes beside its target, and replaces the target only on [`Self::commit`].
pub(crate) struct AtomicFile {
    target: PathBuf,
    draft: BufWriter<NamedTempFile>,
}

impl AtomicFile {
    pub(crate) fn create(path: &Path) -> SimResult<Self> {
        // A link is followed, so that the file it points to is the one replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let existing = target.metadata().ok();
        if existing.as_ref().is_some_and(|found| !found.is_file()) {
            return Err(SimError::output(path, std::io::Error::other("it is not a regular file")));
        }
        let folder = target
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let create = |draft: &Path| std::fs::File::create_new(draft);
        let draft = tempfile::Builder::new().prefix(".draft-").make_in(folder, create);
        let draft = draft.map_err(|error| SimError::output(path, error))?;
        if let Some(found) = existing {
            draft
                .as_file()
                .set_permissions(found.permissions())
                .map_err(|error| SimError::output(path, error))?;
        }
        Ok(Self { target, draft: BufWriter::new(draft) })
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> SimResult<()> {
        self.draft.write_all(bytes).map_err(|error| SimError::output(&self.target, error))
    }

    pub(crate) fn commit(self) -> SimResult<()> {
        let finish = || -> std::io::Result<()> {
            let draft = self.draft.into_inner()?;
            draft.as_file().sync_data()?;
            draft.persist(&self.target)?;
            Ok(())
        };
        finish().map_err(|error| SimError::output(&self.target, error))
    }
}

/// Replaces a file in one step.
pub fn write_atomically(path: &Path, contents: &str) -> SimResult<()> {
    let mut file = AtomicFile::create(path)?;
    file.append(contents.as_bytes())?;
    file.commit()
}
