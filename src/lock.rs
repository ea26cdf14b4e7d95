//! An exclusive lock on a file, which dies with the process.

use std::fs::{File, TryLockError};

pub struct Lock(File);

impl Lock {
    /// `None` while another holds it. Where the file system has no locks, nobody does.
    pub fn take(file: File) -> Option<Self> {
        (!matches!(file.try_lock(), Err(TryLockError::WouldBlock))).then(|| Self(file))
    }

    pub fn file(&self) -> &File {
        &self.0
    }
}

impl Drop for Lock {
    /// Closing is not enough: a program that another thread is starting shares the file until its
    /// exec.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_excludes_others_and_ends_although_its_file_is_still_shared() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let lock = Lock::take(file.reopen().unwrap()).unwrap();
        let _inherited = lock.file().try_clone().unwrap();
        assert!(Lock::take(file.reopen().unwrap()).is_none());
        drop(lock);
        assert!(Lock::take(file.reopen().unwrap()).is_some());
    }
}
