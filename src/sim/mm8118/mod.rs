use super::{Build, Device};
use crate::error::{Result, fail};

pub(super) fn build(build: Build) -> Result<Box<dyn Device>> {
    fail!(Usage, "there is no simulated `{}`", build.part)
}
